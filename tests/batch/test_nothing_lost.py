"""Whatever stops a run, the same call resumes it and redoes only what is unfinished."""

import errno
import json
import os
import resource
import shutil
import signal
import time
from pathlib import Path

import openmdao.api as om
import pytest

import plantvar
from plantvar import InputError


def files(folder):
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()
    }


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_signals(number, workers, case, out, tmp_path, request, run, content, serial, fork, wait_for):
    def hang(task):
        if task.start >= 2:
            (tmp_path / f"{os.getpid()}.pid").touch()
            time.sleep(600)

    def job():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        run(case, out, workers=workers)

    request.getfixturevalue("before_each_task")(hang)
    process = fork(job)
    wait_for(
        lambda: len(list(tmp_path.glob("*.pid"))) == workers and len(list(out.glob("tasks/*.json"))) == 2
    )
    time.sleep(0.2)
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    process.join()
    wait_for(lambda: not any(is_running(path.stem) for path in tmp_path.glob("*.pid")))
    if number != signal.SIGKILL:
        assert content(out) == serial[:4]
    if number == signal.SIGTERM:
        assert process.exitcode == 143

    names = request.getfixturevalue("solved")()
    assert content(run(case, out).folder) == serial
    assert names == ["start_0002", "start_0003"]


def test_dead_workers(case, out, tmp_path, run, content, serial, before_each_task, solved, fork):
    def die(task):
        once = tmp_path / "died"
        if task.start == 3 or (task.start == 1 and not once.exists()):
            once.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    before_each_task(die)
    results = run(case, out, workers=2)
    assert content(out) == serial[:6]
    assert list(results.failures) == ["start_0003"]
    assert "worker died" in results.summary()

    names = solved()
    assert not run(case, out).failures
    assert (names, content(out)) == (["start_0003"], serial)


def test_a_failing_start_is_recorded(case, out, run, content, serial, before_each_task):
    before_each_task(lambda task: 1 / (task.start - 1))
    run(case, out)
    assert content(out) == serial[:2] + serial[4:]
    assert plantvar.load_results(out).failures == {"start_0001": "ZeroDivisionError: division by zero"}
    assert "Traceback" in (out / "failed" / "start_0001.json").read_text()


def test_a_front_is_redone_when_a_failed_start_succeeds(
    pareto, out, run, content, serial_pareto, before_each_task, solved
):
    before_each_task(lambda task: 1 / (task.name != "start_0000"))
    assert list(run(pareto, out).failures) == ["start_0000"]
    names = solved()
    assert content(run(pareto, out).folder) == serial_pareto
    assert "start_0001" not in names


def test_a_disk_that_fills(case, out, run, content, serial, before_each_task, solved, fork):
    def job():
        before_each_task(
            lambda task: task.start == 2 and resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        )
        try:
            run(case, out)
        except OSError as error:
            os._exit(error.errno)

    process = fork(job)
    process.join()
    assert process.exitcode == errno.EFBIG
    assert sorted(path.name for path in (out / "tasks").iterdir()) == ["start_0000.json", "start_0001.json"]
    names = solved()
    assert content(run(case, out).folder) == serial
    assert names == ["start_0002", "start_0003"]


@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize(
    "name",
    ["tasks/start_0002.json", "designs.csv", "layouts/start_0001-max-mean.csv", "case.json", "plantvar.json"],
)
def test_a_truncated_file(name, kept, case, out, run, content, serial, serial_folder, solved):
    shutil.copytree(serial_folder, out)
    os.truncate(out / name, int(kept * (out / name).stat().st_size))
    if not name.startswith("tasks"):
        with pytest.raises(InputError, match="damaged"):
            plantvar.load_results(out)
    with pytest.raises(InputError, match="another case"):
        run(case.replace(seed=1), out)
    names = solved()
    assert content(run(case, out).folder) == serial
    assert names == (["start_0002"] if name.startswith("tasks") else [])
    assert plantvar.load_results(out).case == case


def test_more_and_fewer_starts(case, pareto, tmp_path, out, run, content, serial, serial_pareto, solved):
    run(case.replace(starts=2), out)
    names = solved()
    assert content(run(case, out).folder) == serial
    before = files(out)
    assert len(run(case.replace(starts=1), out).designs) == 8
    assert (names, files(out)) == (["start_0002", "start_0003"], before)

    run(pareto.replace(starts=1), tmp_path / "front")
    assert content(run(pareto, tmp_path / "front").folder) == serial_pareto


def test_a_changed_input_file(keys, tmp_path, out, run):
    rose = tmp_path / "rose.csv"
    rose.write_text("direction,frequency,speed\n0,0.25,8\n90,0.25,9\n180,0.25,7\n270,0.25,8\n")
    keys |= {"wind": {"rose": str(rose), "directions": 12}, "starts": 1}
    run(plantvar.load_case(keys), out)
    before = files(out)
    rose.write_text(rose.read_text().replace(",9", ",9.001"))
    with pytest.raises(InputError, match=r"differs in wind\.rose\.speed"):
        run(plantvar.load_case(keys), out)
    assert files(out) == before


def test_other_files_are_left_alone(case, out, run):
    out.mkdir()
    (out / "designs.csv").write_text("mine")
    with pytest.raises(InputError, match="holds other files"):
        run(case, out)
    with pytest.raises(InputError, match="is a file"):
        run(case, out / "designs.csv" / "below")
    assert [path.read_text() for path in out.iterdir()] == ["mine"]


def test_two_cases_that_race_for_a_folder(case, out, run, fork):
    def job(seed):
        try:
            run(case.replace(seed=seed, starts=1), out)
        except InputError:
            os._exit(2)

    processes = [fork(lambda seed=seed: job(seed)) for seed in range(4)]
    for process in processes:
        process.join()
    codes = [process.exitcode for process in processes]
    assert sorted(codes) == [0, 2, 2, 2]
    assert plantvar.load_results(out).case.seed == codes.index(0)


def test_a_refused_customize_leaves_the_folder_to_the_corrected_one(case, out, run):
    with pytest.raises(InputError, match="the study sets"):
        run(case.replace(starts=1), out, customize=lambda problem: problem.model.add_objective("mean"))
    assert run(case.replace(starts=1), out, customize=lambda problem: None).best().feasible
    with pytest.raises(InputError, match="customize"):
        run(case, out)


def test_other_package_versions_are_pointed_out(case, out, run, serial_folder):
    shutil.copytree(serial_folder, out)
    manifest = json.loads((out / "plantvar.json").read_text())
    manifest["packages"]["scipy"] = "0.1"
    (out / "plantvar.json").write_text(json.dumps(manifest))
    with pytest.warns(plantvar.InputWarning, match=r"scipy 0\.1"):
        run(case, out)


def test_recordings(case, out, run):
    run(case.replace(record=True, starts=2), out, workers=2)
    assert om.CaseReader(out / "recordings" / "start_0001.sql").list_cases(out_stream=None)
    assert not (out / "work").exists()
