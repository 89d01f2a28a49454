"""Each rule's slopes against central differences, and its compiled form against the rule itself."""

import numpy as np
import openmdao.api as om
import pytest

from plantvar.components.constraints import Margins
from plantvar.space import Space

SIZING = {"hub_height": [20, 150], "diameter": [20, 130]}
ROAD = {"lines": [[[-900, 380], [0, 310], [500, 900]]], "setback": {"tip_heights": 1.2}}
RULES = {
    "spacing": {"spacing": {"along": 7, "across": 4, "direction": 233}},
    "noise": {"noise": {"receptors": [[-1250, 410], [700, -420], [6500, 2000]], "limit": 40, "height": 2}},
    "turbulence": {"turbulence_limit": {"reference": 0.11, "ambient": 0.1}},
    "zones": {"zones": {"polygons": [[0, -1100], [1100, -900], [400, 1100]], "least": 4, "most": 4}},
    "setbacks": {"boundary": {"square": 2000, "setback": {"tip_heights": 1}, "exclusions": [ROAD]}},
}


def generic(table):
    """The last hub is so low that the ground near it counts."""
    table = table + np.random.default_rng(1).normal(0, 3, table.shape)
    table[2, -1] = 6.3
    return table


@pytest.mark.parametrize("name", RULES)
def test_a_components_partials(farm, name):
    rule, table = farm.rule(name, sizing=SIZING, **RULES[name])
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("rule", Margins(constraint=rule), promotes=["*"])
    problem.setup()
    for key, row in zip(("x", "y", "hub_height", "diameter"), generic(table), strict=True):
        if key in rule.inputs:
            problem[key] = row
    problem.run_model()
    found = problem.check_partials(out_stream=None, form="central", step=1e-3)["rule"]
    for block in found.values():
        size = np.abs(block["J_fd"]).max()
        assert size
        np.testing.assert_allclose(block["J_fwd"], block["J_fd"], rtol=0, atol=1e-4 * size)


@pytest.mark.parametrize("name", RULES)
def test_the_penaltys_gradient(farm, name):
    rule, table = farm.rule(name, sizing=SIZING, **RULES[name])
    table, gradient = generic(table), np.zeros(table.shape)
    assert rule.excess(table, 5.0, gradient).any()
    for step in 1e-4 * np.random.default_rng(2).normal(size=(3, *table.shape)):
        ahead, behind = ((rule.excess(table + one, 5.0, 0 * table) ** 2).sum() / 2 for one in (step, -step))
        assert (ahead - behind) / 2 == pytest.approx((gradient * step).sum(), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("noise", {"noise": {"receptors": [[-1250, 410], [90, -1180]], "limit": 41}}),
        ("zones", {}),
        ("setbacks", {}),
    ],
)
def test_a_budget_is_kept_just_where_its_rule_is(farm, name, changes):
    layout = {"x": [-600], "y": [-500], "type": ["large"], "fixed": True, "add": {"large": 3, "small": 2}}
    case = farm.case(layout=layout, **RULES[name] | changes)
    space, rng, verdicts = Space.of(case), np.random.default_rng(0), set()
    (rule,) = space.further
    for _ in range(150):
        budget = rule.compiled(table := space.scattered(rng))
        used = sum(budget.share(i, *table[:2, [i]])[0] for i in space.free)
        verdicts.add((bool((used <= budget.limit).all()), bool(rule.margins(table).min() >= 0)))
    assert verdicts == {(True, True), (False, False)}


def test_an_exposure_bounds_the_turbulence(farm):
    rule, table = farm.rule("turbulence", neighbours=[], turbulence_limit={"reference": "C", "ambient": 0.1})
    load, verdicts = rule.compiled(table).load, set()
    for table[:2] in np.random.default_rng(0).uniform(-900, 900, (50, 2, 6)):
        loads = np.array([load(j, *(table[:2, [j]] - table[:2]) / table[3, j]) for j in range(6)])
        np.fill_diagonal(loads, 0.0)
        verdicts |= set(zip(loads.sum(axis=0) <= 1, rule.margins(table) >= 0, strict=True))
    assert verdicts - {(False, True)} == {(True, True), (False, False)}
