"""A plant with cables and foundations, from its folder to its page."""

import csv
import json

import numpy as np
import pytest
from matplotlib.collections import LineCollection, QuadMesh
from typer.testing import CliRunner

import plantvar
from plantvar import cli, report
from plantvar.report.picks import featured
from plantvar.report.plates import plates
from plantvar.report.tables import cost_split

pytest.importorskip("optiwindnet")


@pytest.fixture(scope="module")
def results(case, tmp_path_factory):
    axis = [-600, 0, 600]
    plant = case.replace(
        study="max-mean",
        starts=1,
        objective="lcoe",
        economics={"capital_per_mw": 2e6, "fixed_capital": 1e6, "upkeep_share": 0.05},
        cables={
            "substations": [[-2500, 0]],
            "types": [{"turbines": 1, "cost_per_m": 300}, {"turbines": 4, "cost_per_m": 500}],
        },
        foundations={
            "seabed": {"x": axis, "y": axis, "depth": [[20, 30, 40]] * 3},
            "depth": [20, 40],
            "cost": [1e6, 2e6],
        },
    )
    return plantvar.load_results(
        plantvar.run(plant, tmp_path_factory.mktemp("plant"), workers=1, quiet=True).folder
    )


def test_the_stored_network_is_drawn_over_the_depth_out_to_its_substation(results):
    best = results.best()
    ax = report.plot_plant(results.case, best.layout, best.figures.network)
    cables = [
        path for each in ax.collections if isinstance(each, LineCollection) for path in each.get_segments()
    ]
    assert sum(np.hypot(*np.diff(path, axis=0).T).sum() for path in cables) == pytest.approx(
        best.figures.cable_m
    )
    (mesh,) = (each for each in ax.collections if isinstance(each, QuadMesh))
    assert mesh.get_array().tolist() == [[20, 30, 40]] * 3
    assert ax.get_xlim()[0] < -2500
    assert "plant" in (plate.name for plate in plates(results, featured(results)))


def test_the_cables_join_the_turbines_by_name(results):
    def rows(path):
        return list(csv.DictReader(path.read_text().splitlines()))

    turbines = rows(results.folder / "turbines.csv")
    places = {row["name"]: (row["x"], row["y"]) for row in turbines} | {"substation 1": ("-2500.0", "0.0")}
    stretches = rows(results.folder / "cables" / results.layout_path(results.best()).name)
    assert len(stretches) == len(turbines)
    for row in stretches:
        ends = np.array([places[row["turbine_name"]], places[row["to_name"]]], float).ravel()
        assert ends == pytest.approx([float(row[name]) for name in ("x0", "y0", "x1", "y1")])


def test_the_split_of_costs_adds_up_to_the_cost_of_energy(results):
    figures, terms = results.best().figures, results.case.costs
    text = cost_split(results.case, featured(results)[-1:])
    total = figures.lcoe * terms.annuity * terms.sold * figures.aep_mwh
    for name, cost in ("Total", total), ("Turbines", 4 * 3.35 * 2e6), ("Cables", figures.cable_cost):
        assert f"{name}</th><td>{cost:,.0f} ({100 * cost / total:.1f}" in text


def test_evaluate_gives_the_cables_length_and_cost(results):
    figures = json.loads(CliRunner().invoke(cli.app, ["evaluate", str(results.folder), "--json"]).stdout)
    assert 300 * figures["cable_m"] < figures["cable_cost"] < 500 * figures["cable_m"]
    text = CliRunner().invoke(cli.app, ["evaluate", str(results.folder)]).stdout
    assert f"{figures['cable_m']:,.0f} m" in text and "Foundation cost         6,000,000" in text
