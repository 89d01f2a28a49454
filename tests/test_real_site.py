import csv
import runpy
import shutil
from pathlib import Path

import pytest
import shapely
import yaml

import plantvar

ROOT = Path(__file__).parent.parent


def test_the_worked_example_runs_and_keeps_to_its_site(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "inputs", tmp_path / "inputs")
    (tmp_path / "run_scripts").mkdir()
    script, file = tmp_path / "run_scripts" / "real_site.py", tmp_path / "inputs" / "real_site.yaml"
    shutil.copy(ROOT / "run_scripts" / "real_site.py", script)
    keys = yaml.safe_load(file.read_text())
    file.write_text(yaml.safe_dump(keys | {"layout": 4, "wind": keys["wind"] | {"directions": 12}}))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "run_scripts")
    monkeypatch.setattr("sys.argv", [str(script), "1", "0"])
    runpy.run_path(str(script))

    out = tmp_path / "results" / "runs" / "real_site"
    full, steady, _ = csv.DictReader((out / "summary.csv").read_text().splitlines())
    assert float(full["between_directions_pct"]) < 20
    assert float(steady["between_directions_pct"]) == pytest.approx(100)
    land = shapely.Polygon(keys["boundary"]["polygons"][0], keys["boundary"]["exclusions"])
    for design in plantvar.load_results(out / "runs" / "full").designs:
        assert shapely.distance(land, shapely.points(design.layout.x, design.layout.y)).max() < 1e-3
