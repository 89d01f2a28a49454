"""The validation script, against measured power and the tables that the manual quotes."""

import csv
import runpy
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def errors(folder):
    with (folder / "errors.csv").open() as file:
        return {row.pop("model"): {key: float(row[key]) for key in row} for row in csv.DictReader(file)}


def test_niayifar_is_as_near_the_measurements_as_pywakes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "run_scripts")
    monkeypatch.setattr(sys, "argv", ["validation.py", "niayifar"])
    runpy.run_path(ROOT / "run_scripts/validation.py")
    assert not Path("results/validation").exists()
    found = errors(Path("results/runs/validation"))["niayifar"]
    assert [found[key] for key in found if key.endswith("rmse")] == [4.4, 6.7, 6.0]
    assert found == errors(ROOT / "results/validation")["niayifar"]
