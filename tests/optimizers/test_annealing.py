"""Annealing, and the table of pairs that it may work on, against the exact model."""

from pathlib import Path

import numpy as np
import pytest

import plantvar
from plantvar.model import pair_table
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.surrogates import Surrogates
from plantvar.space import Space, random_layout
from plantvar.space.repair import settled

REAL = plantvar.load_case(
    Path(__file__).parents[2] / "inputs" / "horns_rev_1.yaml", layout=14, boundary={"circle": 900}, spacing=3
)
TYPES = {"types": {"own": REAL.turbine, "large": "iea-3.35mw"}}
NEIGHBOUR = {"turbine": "nrel-5mw", "layout": [[-1400, -500], [-1400, 0], [-1400, 500]]}
FARMS = {
    "cheap": lambda: REAL.replace(
        turbine="iea-3.35mw", wind={"rose": "amalia", "directions": 70}, wake="floris", rescore=(), layout=9
    ),
    "real": lambda: REAL,
    "mixed": lambda: REAL.replace(turbine=TYPES, layout={"add": {"own": 7, "large": 4}}),
    "neighbours": lambda: REAL.replace(neighbours=[NEIGHBOUR]),
}


@pytest.mark.parametrize("name", ["real", "mixed", "neighbours"])
def test_the_table_of_pairs_follows_the_exact_model_on_layouts_that_it_has_not_seen(name):
    farm, space = (case := FARMS[name]()).farm, Space.of(case)
    layouts = [random_layout(space, np.random.default_rng(seed)) for seed in range(30)]
    table, powers = pair_table.PairTable(farm, layouts[0]), [farm.power(one) for one in layouts]
    table.learn(layouts[:10], powers[:10])
    weight, found = farm.conditions.weight, []
    for layout in layouts[10:]:
        places = farm.positions(farm.inputs(layout))
        swing = table.from_bins @ pair_table.loads_of(table.pairs, places)[1]
        found.append(-np.vdot(weight, np.outer(swing, table.shape)))
    least = 0.7 if name == "mixed" else 0.9  # the swing leaves out that unlike rotors lose more one way
    assert np.corrcoef(found, [np.vdot(weight, power) for power in powers[10:]])[0, 1] > least


@pytest.mark.parametrize("name", FARMS)
def test_annealing_alone_beats_random_layouts_and_all_but_keeps_the_rules(name):
    case, rng = FARMS[name](), np.random.default_rng(0)
    goal = Goal(case.farm, Space.of(case))
    random = [goal.assess(random_layout(goal.space, rng)) for _ in range(20)]
    models, means = Surrogates(goal, random[0].layout), [point.mean for point in random]
    models.prepare(goal, random[0])
    for _ in range(3):  # a table of pairs learns from each round what it got wrong
        layout = models.anneal(goal, random[0], 0.1, 3000, 0.0, rng)[0]
        models.learn([layout])
    assert goal.space.violation(layout) < 0.3 * case.fleet.diameter.min()
    assert goal.assess(settled(goal.space, layout)).mean > np.mean(means) + 3 * np.std(means)
