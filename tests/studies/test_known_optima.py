"""The search against optima known without it, with margins that any seed clears; and its records."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import plantvar
from plantvar.space import Space
from plantvar.studies import Solver, plan

ROOT = Path(__file__).parents[2]
INPUTS = ROOT / "inputs"
SIDE = 3 * 5 * 130
THESIS = {"turbine": "iea-3.35mw", "boundary": {"square": SIDE}, "layout": 16}
CURVE = {"speed": [3, 13, 25], "power_kw": [0, 2000, 2000], "ct": 0.8}


@pytest.fixture
def best(tmp_path):
    def design_of(keys, **changes):
        is_case = isinstance(keys, plantvar.Case)
        case = keys if is_case else plantvar.load_case({"study": "max-mean"} | keys, **changes)
        design = Solver(case, work_dir=tmp_path).solve(plan(case)[0][0])[-1]
        assert design.feasible
        return design

    return design_of


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_wakes_are_left_behind_where_there_is_just_room(best):
    """In winds from two directions, eight turbines can stand like rooks."""
    rose = {"direction": [180, 270], "frequency": [1, 1], "speed": [9, 9]}
    keys = THESIS | {"wind": {"rose": rose, "directions": "native"}, "wake": "gaussian", "layout": 8}
    assert best(keys, effort=3).figures.wake_loss < 0.002


@pytest.mark.parametrize("rose", ["victorville", "redding"])
def test_a_search_beats_plain_slsqp(best, reference, rose):
    (known,) = (row for row in table(reference / "optima.csv") if f"square-{rose}-16" in row["layout"])
    design = best(THESIS, wind={"rose": rose, "directions": 70}, effort=3)
    assert design.figures.mean_mw > float(known["mean_mw"])


def test_step_2_removes_a_tenth_of_the_variance_of_plain_slsqps_optimum(best, reference):
    layout = reference / "optima" / "square-victorville-16.csv"
    keys = THESIS | {"wind": {"rose": "victorville", "directions": 70}, "study": "reduce-variance"}
    assert best(keys, layout=layout, effort=3).reduction > 0.1


def test_a_short_search_beats_the_published_layout_of_the_740_10_plant(best):
    unpriced = {"objective": "mean", "economics": None, "cables": None, "study": "max-mean"}
    case = plantvar.load_case(INPUTS / "iea740.yaml", layout=INPUTS / "iea740_irregular.csv", **unpriced)
    published, design = plantvar.evaluate(case, fine=False), best(case.replace(layout=74, effort=0.3))
    assert design.figures.mean_mw > 1.001 * published.mean_mw


@pytest.mark.parametrize(
    ("corner", "count", "distance"), [((1000, 1000), 9, 500), ((4000, 20), 6, 500)], ids=["exact", "strip"]
)
def test_a_grid_is_found_where_only_just_one_fits(best, corner, count, distance):
    design = best(
        {"turbine": {"curve": CURVE, "diameter": 100, "hub_height": 100}, "wake": "gaussian", "grid": True},
        wind={"rose": "amalia", "directions": 36},
        boundary={"polygons": [(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * corner).tolist()]},
        layout=count,
        spacing=5,
        effort=0.2,
    )
    places = np.column_stack([design.layout.x, design.layout.y])
    assert pdist(places).min() > distance - 1e-3
    assert places.min() > -1e-3 and (places < np.add(corner, 1e-3)).all()


@pytest.mark.parametrize(
    "row", table(ROOT / "results" / "iea37" / "summary.csv"), ids=lambda row: row["case"]
)
def test_the_record_layouts_of_task_37_keep_the_rules_and_give_their_aep(shared_data, row):
    number, count = int(row["case"][4]), int(row["case"][6:])
    own = f"-cs{number}" * (number > 1)
    case = plantvar.load_case(
        {"turbine": "iea37-10mw.yaml" if own else "iea37-335mw.yaml", "wake": "iea37-gaussian"},
        wind={"rose": f"iea37-windrose{own}.yaml", "directions": "native"},
        boundary=f"iea37-boundary{own}.yaml" if own else {"circle": {16: 1300, 36: 2000, 64: 3000}[count]},
        layout=ROOT / "results" / "iea37" / f"{row['case']}.csv",
        relative_to=shared_data / "iea37",
    )
    assert len(case.given) == count and Space.of(case).violation(case.given) < 1e-5
    assert plantvar.evaluate(case, fine=False).aep_mwh == pytest.approx(float(row["aep_mwh"]), abs=0.06)
