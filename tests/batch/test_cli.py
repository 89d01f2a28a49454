"""The commands: in this process for speed, and once as a real one."""

import io
import json
import shutil
import subprocess
import sys

import pytest
import yaml

import plantvar


def test_evaluate_imports_only_what_it_needs(keys, tmp_path):
    (tmp_path / "rose.csv").write_text("direction,frequency,speed\n0,3,12\n90,0,12\n180,0,12\n270,1,2\n")
    keys |= {"wind": {"rose": "rose.csv", "directions": "native"}, "layout": {"x": [0], "y": [0]}}
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(keys))
    arguments = ["-X", "importtime", "-m", "plantvar", "evaluate", "case.yaml", "--json"]
    done = subprocess.run(
        [sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    figures = json.loads(done.stdout)
    # Rated power for three quarters of the time, and none for the rest.
    assert figures["mean_mw"] == pytest.approx(0.75 * 3.35)
    assert figures["variance_mw2"] == pytest.approx(0.75 * 0.25 * 3.35**2)
    assert figures["aep_mwh"] == pytest.approx(8760 * figures["mean_mw"])
    lines = done.stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert not imported & {"openmdao", "matplotlib", "scipy.optimize", "pandas", "windIO", "shapely"}
    notice, *_ = (line for line in lines if not line.startswith("import time"))
    assert notice.startswith("warning: rose.csv")


def test_run_then_everything_that_reads_its_folder(command, case_file, tmp_path, out, content, serial):
    status, text, errors = command("run", case_file, "--out", out, "--starts", 3, "--workers", 1)
    assert (status, "3 of 3 starts done" in text, "3/3" in errors) == (0, True, True)
    assert (out / "overview.png").read_bytes().startswith(b"\x89PNG")
    assert {path.name for path in tmp_path.iterdir()} == {"case.yaml", "out"}

    moved = out.rename(tmp_path / "moved")
    case_file.unlink()
    assert command("run", moved, "--starts", 4, "--workers", 1)[0] == 0
    assert content(moved) == serial

    means, variances = ([float(row[name]) for row in serial] for name in ("mean_mw", "variance_mw2"))
    assert json.loads(command("best", moved, "--json")[1])["mean_mw"] == max(means)
    steady = json.loads(command("best", moved, "--loss", "50%", "--json")[1])
    assert steady["variance_mw2"] == min(variances)
    again = json.loads(command("evaluate", moved, "--layout", steady["layout"], "--json")[1])
    assert again["variance_mw2"] == pytest.approx(steady["variance_mw2"], rel=1e-12)
    assert f"{steady['mean_mw']:.4f} MW" in command("evaluate", moved, "--layout", steady["layout"])[1]

    assert command("export", moved, "--loss", "0.5", "--out", "new/farm.yaml")[0] == 0
    exported = plantvar.load_case({"windio": "new/farm.yaml"}).given
    assert exported.x.tolist() == plantvar.load_results(moved).best(0.5).layout.x.tolist()
    assert command("n2", moved, "--out", "new/n2.html")[0] == 0
    assert {path.name for path in (tmp_path / "new").iterdir()} == {"farm.yaml", "n2.html"}


def test_status_and_report_of_a_killed_run(command, out, serial_folder, content, serial):
    shutil.copytree(serial_folder, out, ignore=shutil.ignore_patterns("layouts", "designs.csv", "*3.json"))
    (tally,) = json.loads(command("status", out, "--json")[1])
    assert (tally["done"], tally["failed"], tally["missing"]) == (3, {}, ["start_0003"])
    assert content(out) == serial[:6]
    assert "3 of 4 tasks done, 0 failed, 1 missing" in command("status", out)[1]
    (out / "designs.csv").unlink()
    assert command("report", out)[0] == 0
    assert "3 of 4 starts" in (out / "report.html").read_text()


def test_a_sweep_through_slurm_run_and_status(command, keys, tmp_path, out):
    (tmp_path / "sweep.yaml").write_text(yaml.safe_dump(keys | {"sweep": {"layout": [2, 3]}}))
    assert "sbatch" in command("slurm", "sweep.yaml", "--out", out, "--starts", 1, "--time", "10")[1]
    assert command("status", out)[1].count("1 missing") == 2
    assert "Sweep of 2 cases" in command("run", out, "--workers", 1)[1]
    assert command("status", out)[1].count("0 missing") == 2
    best = json.loads(command("best", out, "--json")[1])
    assert (best["case"], best["mean_mw"]) == ("3", plantvar.load_results(out / "3").best().figures.mean_mw)


def test_a_name_that_the_output_cannot_show_is_escaped(command, case, out, monkeypatch):
    def windows_output():
        monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
        return lambda: (stream.flush(), stream.buffer.getvalue())[1]

    printed = windows_output()
    plantvar.run(case.replace(name="Bałtyk Süd", starts=1, effort=0), out, workers=1)
    assert b"Ba\\u0142tyk S\xfcd" in printed()
    printed = windows_output()
    assert command("status", out)[0] == 0
    assert b"Ba\\u0142tyk S\xfcd" in printed()


def test_no_feasible_design_is_status_1(command, case_file, out, before_each_task):
    before_each_task(lambda task: 1 / 0)
    status, text, errors = command("run", case_file, "--out", out, "--workers", 1)
    assert (status, "4 tasks failed" in text, "no feasible design" in errors) == (1, True, True)
    assert command("best", out)[0] == 1


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"spaceing": 2}, "run case.yaml --out out", "spacing"),
        ({"layout": 100}, "run case.yaml --out out", "100 turbines"),
        ({"boundary": None}, "run case.yaml --out out", "boundary"),
        ({}, "run absent.yaml --out out", "absent.yaml"),
        ({}, "run case.yaml", "--out"),
        ({}, "run case.yaml --out .", "holds other files"),
        ({}, "run case.yaml --out case.yaml/out", "is a file"),
        ({}, "evaluate case.yaml", "number of turbines"),
        ({}, "check case.yaml --map site.txt", ".png"),
        ({}, "init .", "already has a case.yaml"),
        ({}, "init case.yaml/farm", "cannot be made a folder"),
        ({}, "n2 case.yaml --out case.yaml", ".html"),
        ({}, "report out", "no such folder"),
        ({}, "status .", "not the results folder"),
        ({}, "best . --loss 2", "--loss"),
        ({}, "export case.yaml --out farm.yaml", "results folder"),
        ({}, "slurm case.yaml --out out --time soon", "--time"),
        ({}, "slurm absent.py --out out", "absent.py"),
    ],
)
def test_bad_input_is_one_message_and_status_2(command, keys, tmp_path, changes, arguments, message):
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(keys | changes))
    status, text, errors = command(*arguments.split())
    assert (status, text, errors.count("\n")) == (2, "", 1)
    assert errors.startswith("error: ")
    assert message in errors
    assert [path.name for path in tmp_path.iterdir()] == ["case.yaml"]


def test_usage(command):
    assert command("--version")[1].startswith("plantvar ")
    assert command("run", "case.yaml", "--workers", 0)[0] == 2
