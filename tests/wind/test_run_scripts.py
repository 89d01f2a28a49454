"""The uncertainty run scripts, at a tiny size."""

import csv
import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

SCRIPTS = Path(__file__).parents[2] / "run_scripts"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    return lambda name: importlib.import_module(name if name == "padron" else f"uncertainty_{name}")


@pytest.fixture
def run(script, monkeypatch, tmp_path):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, "--sets", "2", "--out", str(tmp_path), *map(str, arguments)])
        script(name).main()
        return list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))

    return run


@pytest.fixture
def farm(tmp_path):
    (tmp_path / "farm.csv").write_text("x,y\n0,0\n900,0\n0,700\n800,900\n400,400\n")
    return tmp_path / "farm.csv"


def test_the_scripts_own_layouts(script):
    padron = script("padron")
    site = padron.hull(padron.staggered(60))
    grid, scattered = padron.grid(site, 60), padron.scattered(site, 60)
    assert (len(set(grid.x)), len(set(grid.y))) == (6, 10)
    assert np.ptp(grid.x) * np.ptp(grid.y) == pytest.approx(site.area)
    assert shapely.contains_xy(site, scattered.x, scattered.y).all()
    assert pdist(np.column_stack([scattered.x, scattered.y])).min() >= 3 * padron.DIAMETER


@pytest.mark.parametrize(
    ("error", "expected"), [([2, 0.5, 2, 0.5], "40"), ([0.5] * 4, "10"), ([0, 0, 0, 1], ">40")]
)
def test_samples_needed_are_those_from_which_the_error_stays_small(script, error, expected):
    assert script("convergence").needed(np.array([10, 20, 30, 40]), np.array(error)) == expected


def test_convergence(run, farm, script, monkeypatch, tmp_path):
    monkeypatch.setattr(script("convergence"), "REFERENCE", {})
    rows = run("convergence", farm, "--turbines", 4, "--most-samples", 16)
    assert {row["layout"] for row in rows} == {"grid", "random", "optimised", "farm.csv"}
    assert len({row["method"] for row in rows}) == 5
    assert (tmp_path / "convergence.png").exists()


def test_optimisation(run, farm, tmp_path):
    rows = run("optimisation", farm, "--monte-carlo", 500)
    assert len(rows) == 3 * 6
    assert all(float(row["gain_on_own_samples"]) >= 0 for row in rows if row["start"] == "given")
    assert (tmp_path / "optimisation.png").exists()


def test_default(run, script, monkeypatch):
    monkeypatch.setattr(script("default"), "DENSE", (360, 50))
    rows = run("default", "--turbines", 3)
    assert [float(row["more_aep"]) for row in rows if row["method"] == "rectangle"] == [0, 0]
    assert all(abs(float(row["aep_bias"])) < 2 for row in rows)


def test_a_missing_layout_file_is_a_usage_error(run, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        run("optimisation", tmp_path / "absent.csv")
    assert "absent.csv" in capsys.readouterr().err
