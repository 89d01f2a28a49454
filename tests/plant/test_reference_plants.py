"""The 740-10 plant's published figures, and the committed layouts against the committed tables."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import plantvar

ROOT = Path(__file__).parents[2]


@pytest.fixture
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "run_scripts")
    return importlib.import_module("iea_plants")


def plant(layout):
    return plantvar.load_case(ROOT / "inputs" / "iea740.yaml", layout=ROOT / layout)


def tabled(name, layout, column):
    rows = importlib.import_module("common").read_table(ROOT / "results" / "iea740" / name)
    return next(float(row[column]) for row in rows if row["layout"] == layout)


def recipe_gwh(scripts, case, turned):
    case = scripts.as_published(case, range(4, 26), turned=turned)
    return (
        8.76 * case.replace(wake={"model": "jensen", "k": 0.05, "rotor": "hub"}).farm.moments(case.given)[0]
    )


def test_the_recipe_gives_the_published_aep(scripts):
    assert recipe_gwh(scripts, plant("inputs/iea740_irregular.csv"), 0) == pytest.approx(3429.63, abs=0.02)


@pytest.mark.parametrize(("turned", "column"), [(0, "recipe_gwh"), (0.5, "recipe_turned_gwh")])
def test_the_best_layout_is_feasible_and_gives_what_pywake_found(scripts, turned, column):
    case = plant("results/iea740/max_aep.csv")
    assert case.site.clearance(case.given.x, case.given.y)[0].min() > -1e-3
    assert pdist(np.column_stack([case.given.x, case.given.y])).min() >= 2 * 198
    assert recipe_gwh(scripts, case, turned) == pytest.approx(
        tabled("energy.csv", "max_aep", column), abs=0.02
    )


def test_the_network_of_the_published_layout_is_within_a_hundredth_of_the_tabled_cost(scripts):
    pytest.importorskip("optiwindnet")
    case = plant("inputs/iea740_irregular.csv")
    assert case.network(case.given).cost < 1.01 * tabled("costs.csv", "published irregular", "cable_cost")
    unpriced = case.replace(
        cables=case.cables.model_dump() | {"types": [{"turbines": 7}]}, objective="mean", economics=None
    )
    assert unpriced.network(case.given).length_m < 1.005 * 136.4e3
