"""Run scripts, with the values at their top made tiny."""

import csv
import re
import sys
from pathlib import Path

import pytest

from plantvar.model.constraints.registry import REGISTERED

SCRIPTS = Path(__file__).parents[2] / "run_scripts"


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(SCRIPTS)  # as `python run_scripts/NAME.py` does
    monkeypatch.setattr(sys, "argv", ["script", "1"])
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")

    def run(name, **values):
        text = (SCRIPTS / f"{name}.py").read_text()
        for key, value in values.items():
            text, found = re.subn(rf"(?m)^{key} = .*", f"{key} = {value}", text)
            assert found == 1
        exec(compile(text, name, "exec"), {"__name__": "__main__", "__file__": str(SCRIPTS / name)})

    return run


@pytest.mark.parametrize(
    ("name", "values", "rows"),
    [
        ("table", {"TURBINES": [16], "ROSES": ["amalia"], "SHAPES": ["square"]}, 1),
        ("density", {"TURBINES": 4, "SPACINGS": [8]}, 2),
        ("pareto", {"TURBINES": 4, "POINTS": 1}, 6),
    ],
)
def test_thesis(script, name, values, rows):
    script(f"thesis_{name}", EFFORT=0.1, **values)
    with Path(f"results/runs/thesis/{name}.csv").open() as file:
        assert [row["starts"] for row in csv.DictReader(file)] == ["1"] * rows
    assert Path(f"results/runs/thesis/{name}.png").stat().st_size < 200_000
    assert [path.name for path in Path("results").iterdir()] == ["runs"]


def test_thesis_searched_writes_where_it_is_told(script):
    sys.argv += ["--out", "kept"]
    script("thesis_searched", EFFORT=0.1, TURBINES=4, ROSES=["amalia"], SHAPES=["square"])
    with Path("kept/searched.csv").open() as file:
        assert [row["first_effort"] for row in csv.DictReader(file)] == ["0", "0.1"]
    assert not Path("results").exists()


def test_by_hand(script, capsys):
    script("by_hand", TURBINES=3, EFFORT=0.1)
    assert capsys.readouterr().out.count("feasible: True") == 3
    assert {path.name for path in Path("results/runs/by_hand").iterdir()} >= {"n2.html", "pareto.sql"}


def test_two_step(script):
    script("two_step", TURBINES=3, STARTS=1, EFFORT=0.1)
    assert Path("results/runs/two_step/tradeoff.png").exists()


def numbers(capsys, unit):
    return [
        float(one.replace(",", "")) for one in re.findall(rf"(-?[\d,.]+){unit}\b", capsys.readouterr().out)
    ]


def test_1_evaluate(script, capsys):
    script("1_evaluate")
    assert numbers(capsys, " MWh")[0] == pytest.approx(8760 * 43.41, rel=1e-3)


def test_2_optimise(script):
    script("2_optimise", TURBINES=3, EFFORT=0.1)
    assert Path("results/runs/2_optimise/layout.png").read_bytes().startswith(b"\x89PNG")


def test_3_steady(script, capsys):
    script("3_steady", TURBINES=3, EFFORT=0.1)
    mean, risk, later_mean, later_risk = numbers(capsys, " MW")
    assert (later_mean >= 0.999 * mean - 1e-3, later_risk <= risk) == (True, True)
    assert Path("results/runs/3_steady/report.html").exists()


def test_4_add_a_constraint(script, capsys, monkeypatch):
    monkeypatch.setitem(REGISTERED, "near_substation", None)  # so that it is taken out again
    REGISTERED.pop("near_substation")
    script("4_add_a_constraint", TURBINES=3, EFFORT=0.1)
    assert numbers(capsys, " m")[1] >= 0


def test_5_drive_openmdao(script, capsys):
    script("5_drive_openmdao", TURBINES=3, EFFORT=0.1)
    start, local, searched = numbers(capsys, " MW")
    assert start < local <= searched


def test_6_go_to_a_cluster_in_two_shares(script, capsys, monkeypatch):
    monkeypatch.setenv("PLANTVAR_SHARE", "0/2")
    with pytest.raises(SystemExit):
        script("6_go_to_a_cluster", TURBINES=[2, 3], EFFORT=0)
    monkeypatch.setenv("PLANTVAR_SHARE", "1/2")
    script("6_go_to_a_cluster", TURBINES=[2, 3], EFFORT=0)
    assert numbers(capsys, " turbines lose") == [2, 3]
