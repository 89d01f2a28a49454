"""DNV's onshore demonstration project: its own files, and the tables that set it out afresh."""

from pathlib import Path

import numpy as np
import pytest

import plantvar
from plantvar.case.receptors import Receptors
from plantvar.io.named_files import NamedFiles
from plantvar.io.positions import PositionResolver

INPUTS = Path(__file__).parents[2] / "inputs"


@pytest.mark.filterwarnings("error")
def test_the_example_layouts_energy():
    case = plantvar.load_case(INPUTS / "hawaii.yaml")
    assert plantvar.evaluate(case, fine=False).aep_mwh == pytest.approx(69_114, abs=0.5)
    assert case.ground.margins(case.given.x, case.given.y, case.lowest_tip) == []


def receptors(path):
    keys = {"crs": "EPSG:32605", "noise": {"receptors": str(path)}}
    PositionResolver(NamedFiles({"noise": Path()}), None).resolve(keys, None)
    found = Receptors(**keys["noise"]["receptors"])
    return found.x, found.y


def test_the_tables_hold_what_the_files_in_three_systems_do(shared_data):
    pytest.importorskip("pyogrio")
    zones = [f"Buildable area/{name}.shp" for name in ("road", "exclusion", "Mookini_Heiau_exclusion")]
    ours, theirs = (
        plantvar.load_case(INPUTS / "hawaii.yaml"),
        plantvar.load_case(
            INPUTS / "hawaii.yaml",
            relative_to=shared_data / "hawaii",
            boundary={"file": "Buildable area/Boundary.shp", "exclusions": zones},
            layout="Turbines/My wind farm.shp",
            neighbours={"turbine": "nrel-5mw", "layout": "Turbines/Kohala neighbouring wind farm.shp"},
        ),
    )
    assert (ours.layout, ours.neighbours[0].layout) == (theirs.layout, theirs.neighbours[0].layout)
    assert np.abs(ours.site.clearance(*theirs.site.along_edge(np.linspace(0, 1, 999)))[0]).max() < 0.01
    homes = INPUTS / "hawaii_receptors.csv", shared_data / "hawaii/Receptors/Receptors.shp"
    np.testing.assert_allclose(*map(receptors, homes), rtol=0, atol=0.01)
