"""The direct searches and the sizing study, through the batch runner and the run scripts."""

import csv
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import plantvar

ROOT = Path(__file__).parent.parent
DUPONT = ROOT / "inputs" / "dupont_a_neutral.yaml"


def run(case, folder, **more):
    return plantvar.run(case, folder, workers=1, quiet=True, **more)


def test_two_steps_on_a_wake_without_gradients(tmp_path):
    wind = {"rose": "amalia", "directions": 36}
    case = plantvar.Case(
        turbine="iea-3.35mw", wind=wind, wake="park", boundary={"circle": 700}, layout=9, starts=1, effort=2
    )
    ((first, second),) = run(case, tmp_path).pairs()
    assert second.feasible
    assert second.figures.mean_mw >= first.figures.mean_mw
    assert second.figures.variance_mw2 < first.figures.variance_mw2


def test_duponts_profit_is_his_objective(tmp_path):
    run(plantvar.load_case(DUPONT).replace(layout=12, starts=1), tmp_path)
    design = plantvar.load_results(tmp_path).best()
    h, r = design.layout.hub_height, design.layout.diameter / 2
    cost = 2.454e6 - 2.161e5 * r - 1.203e4 * h + 6039 * r**2 + 2455 * r * h - 161.2 * h**2
    revenue = design.figures.mean_mw * 1000 * 8760 * 20 * 0.375 * 0.1
    assert design.step == "max-profit"
    assert design.figures.npv == pytest.approx(revenue - 0.007 * revenue - cost.sum())
    assert design.figures.npv > 3e7
    assert np.all(h >= 2 * r - 1e-9)


def test_gradients_and_the_pattern_search_agree_on_a_lone_turbines_size(tmp_path):
    wind = {"rose": {"direction": [180], "frequency": [1], "speed": [9]}, "height": 50, "shear": 0.1}
    case = plantvar.load_case(DUPONT).replace(
        layout=1, wake="floris", starts=1, wind=wind | {"directions": "native"}
    )
    one, other = (
        run(case.replace(optimizer=name), tmp_path / name).best() for name in ("slsqp", "pattern-search")
    )
    assert 40 < one.layout.diameter[0] < 75
    assert other.layout.diameter == pytest.approx(one.layout.diameter, abs=1.6)
    assert other.figures.profit == pytest.approx(one.figures.profit, rel=0.01)


@pytest.mark.parametrize(
    ("script", "table", "rows"), [("west", "density.csv", 4), ("dupont", "best.csv", 12)]
)
def test_run_scripts(script, table, rows, tmp_path, monkeypatch):
    run_sweep = plantvar.run_sweep
    monkeypatch.setattr(
        plantvar, "run_sweep", lambda sweep, out: run_sweep(sweep, out, workers=1, quiet=True)
    )
    monkeypatch.setattr(sys, "argv", [script, "1", "2"])
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "run_scripts")
    runpy.run_path(str(ROOT / "run_scripts" / f"{script}.py"))
    with (tmp_path / "results/runs" / script / table).open(encoding="utf-8") as file:
        assert len(list(csv.DictReader(file))) == rows
    assert len(list((tmp_path / "results/runs" / script).glob("*.png"))) == 2
