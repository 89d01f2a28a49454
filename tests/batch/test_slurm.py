"""Job scripts, run by a real shell with a stand-in for sbatch."""

import os
import shlex
import subprocess

import pytest

import plantvar
from plantvar.batch.slurm import Request, write_job

AWKWARD = "a b'c\"$(touch oops);`touch oops` #"


def directives(script):
    lines = [line for line in script.read_text().splitlines() if line.startswith("#SBATCH")]
    return dict(shlex.split(line.removeprefix("#SBATCH"))[0].partition("=")[::2] for line in lines)


def array_task(script, index, *arguments, **variables):
    """What it asked sbatch to submit."""
    tools = script.parent.parent
    (tools / "sbatch").write_text('#!/bin/sh\nprintf "%s\\n" "$@" > submitted\n')
    (tools / "sbatch").chmod(0o755)
    (tools / "squeue").write_text('#!/bin/sh\n[ "$5" = 7_0 ] && echo 1-02:00:00\n')
    (tools / "squeue").chmod(0o755)
    (tools / "submitted").write_text("")
    slurm = {"SLURM_ARRAY_TASK_ID": str(index), "SLURM_ARRAY_JOB_ID": "7", "SLURM_CPUS_PER_TASK": "1"}
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SLURM_")}
    environment |= slurm | variables | {"PATH": f"{tools}:{os.environ['PATH']}"}
    subprocess.run(["sh", script, *arguments], env=environment, cwd=tools, check=True, capture_output=True)
    return (tools / "submitted").read_text().splitlines()


def test_an_array_task_does_its_share_and_values_stay_text(pareto, tmp_path):
    request = Request(AWKWARD, "short", "4:00:00", "2G", at_once=1, options=["qos=long", "--requeue"])
    script = write_job(pareto, tmp_path / AWKWARD, request)
    asked = {
        "--account": AWKWARD,
        "--partition": "short",
        "--time": "4:00:00",
        "--mem": "2G",
        "--qos": "long",
    }
    assert directives(script).items() >= (asked | {"--array": "0-1%1", "--requeue": ""}).items()
    assert array_task(script, 0) == ["--dependency=afterany:7", str(script), "2"]
    assert [path.name for path in (script.parent / "tasks").iterdir()] == ["start_0000.json"]
    assert not list(tmp_path.rglob("oops"))


def test_a_run_script_is_told_its_share_and_the_last_round_ends_the_chain(tmp_path, out, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("import os; open('share', 'w').write(os.environ['PLANTVAR_SHARE'])")
    script = write_job(tmp_path / "mine.py", out, Request(tasks=5, rounds=2))
    assert array_task(script, 3) == []
    assert (tmp_path / "share").read_text() == "3/5"
    assert array_task(script, 0, "2") == []


def test_a_requeued_job_keeps_its_log_and_queues_no_second_chain(tmp_path, out):
    (tmp_path / "mine.py").touch()
    script = write_job(tmp_path / "mine.py", out, Request(rounds=2))
    assert directives(script)["--open-mode"] == "append"
    assert array_task(script, 0, SLURM_RESTART_COUNT="0")
    assert array_task(script, 0, SLURM_RESTART_COUNT="1") == []


def test_a_job_that_is_requeued_before_its_script_runs_still_queues_the_next_round(tmp_path, out):
    (tmp_path / "mine.py").touch()
    script = write_job(tmp_path / "mine.py", out, Request(rounds=2))
    assert array_task(script, 0, SLURM_RESTART_COUNT="1")[-1] == "2"
    assert array_task(script, 0, SLURM_RESTART_COUNT="2") == []


def test_what_sbatch_was_told_reaches_the_next_round(tmp_path, out):
    (tmp_path / "mine.py").touch()
    script = write_job(tmp_path / "mine.py", out, Request(rounds=2))
    granted = {"JOB_ID": "9", "JOB_ACCOUNT": AWKWARD, "MEM_PER_NODE": "900", "CPUS_PER_TASK": "4"}
    asked = array_task(script, 0, **{f"SLURM_{name}": value for name, value in granted.items()})
    assert asked[1:-2] == [f"--account={AWKWARD}", "--mem=900", "--cpus-per-task=4", "--time=1-02:00:00"]


def test_an_array_beyond_the_usual_limit(tmp_path, out, recwarn):
    write_job(tmp_path / "mine.py", out, Request(tasks=1001))
    assert not recwarn
    with pytest.warns(plantvar.InputWarning, match="MaxArraySize"):
        write_job(tmp_path / "mine.py", out, Request(tasks=1002))


def test_a_sweep_gets_one_array(keys, out):
    sweep = plantvar.load_sweep(keys | {"sweep": {"seed": [0, 1, 2]}})
    assert directives(write_job(sweep, out, Request()))["--array"] == "0-11"
    assert directives(write_job(sweep.replace(starts=500), out, Request()))["--array"] == "0-99"


@pytest.mark.parametrize(
    "bad",
    [
        {"account": "a\ntouch oops"},
        {"partition": ""},
        {"time": "4h"},
        {"options": ["a b"]},
        {"options": ["array=1"]},
    ],
)
def test_bad_requests_write_nothing(case, out, bad):
    with pytest.raises(plantvar.InputError):
        write_job(case, out, Request(**bad))
    assert not out.exists()
