"""Every study and optimiser holds the rules. Each design is judged by code that shares nothing with them."""

import numpy as np
import pytest
import shapely

import plantvar
from plantvar.model.constraints.registry import REGISTERED
from plantvar.studies import Solver, check, conclude, plan

AT = np.array([500_000, 6_000_000])
HOMES = AT + np.array([[-1100, 1100], [1150, -1050]])
ROAD = AT + np.array([[-1000, 700], [-300, 1000]])
EAST = AT + np.array([[0, -1000], [1000, -1000], [1000, 1000], [0, 1000]])
SPEEDS, DIRECTIONS = np.arange(10.0, 21), np.arange(0.05, 360, 0.1)
RULES = {
    "boundary": {
        "square": 2000,
        "centre": AT,
        "exclusions": [{"lines": [ROAD], "setback": {"tip_heights": 2}}],
    },
    "spacing": {"along": 5, "across": 3, "direction": 250},
    "zones": {"polygons": EAST, "least": 4},
    "noise": {"receptors": HOMES, "limit": 36, "ground": 0.5},
    "turbulence_limit": {"reference": "C", "ambient": 0.11},
    "layout": {"add": {"large": 4, "small": 2}},
    "study": "max-mean",
    "starts": 1,
    "effort": 0.3,
}
FIXED = {"x": [AT[0] - 300], "y": [AT[1]], "type": ["large"], "fixed": True, "add": {"large": 3, "small": 2}}
VARIANTS = {
    "local solves": {"effort": 0, "study": "two-step"},
    "two steps": {"study": "two-step", "first_effort": 0.3, "allowance": 0.002, "risk": "direction"},
    "pair table": {"wake": "niayifar", "wind": {"turbulence": 0.1, "directions": 360}},
    "a front": {"study": "pareto", "pareto": {"points": 1}, "effort": 0.1},
    "lbfgs": {"optimizer": "lbfgs"},
    "hooke-jeeves": {"optimizer": "hooke-jeeves", "effort": 0},
    "annealing": {"optimizer": "annealing", "effort": 0},
    "pattern-search": {"optimizer": "pattern-search", "effort": 0},
    "grid": {"grid": True},
    "fixed": {"layout": FIXED},
    "sizing": {"sizing": {"hub_height": [70, 140], "diameter": [70, 125]}},
}


@pytest.fixture
def solve(tmp_path):
    def designs_of(case):
        check(case)
        solver, designs = Solver(case, work_dir=tmp_path), []
        for stage in plan(case):
            designs += [design for task in stage for design in solver.solve(task, designs)]
        return conclude(case, designs)

    return designs_of


@pytest.fixture
def broken(farm, checks):
    """The names of the rules that a layout breaks."""
    frequency, scale = (
        farm.rose[key][((DIRECTIONS + 15) // 30 % 12).astype(int), None] for key in ("frequency", "scale")
    )
    shares = frequency / scale**2 * np.exp(-((SPEEDS / scale) ** 2))
    shares /= shares.sum(axis=0)

    def names(case, layout):
        fleet, own = case.fleet.at(layout), np.column_stack([layout.x, layout.y])
        places, hubs = np.vstack([own, AT + farm.places[6]]), np.append(fleet.hub_height, 70)
        types = [farm.types[["large", "small"][kind]] for kind in [*fleet.kind, 1]]
        thrusts = [np.interp(SPEEDS, one["curve"]["speed"], one["curve"]["ct"]) for one in types]
        smooth = checks.direction_shares(case.wind.rose, SPEEDS, DIRECTIONS)
        wind = SPEEDS, DIRECTIONS, shares if case.wind.directions == "native" else smooth
        ratios = checks.turbulence_ratios(places, np.append(fleet.diameter, 80), thrusts, *wind, 0.11, 0.12)
        tips = fleet.hub_height + fleet.diameter / 2
        kept = {
            "boundary": np.abs(own - AT).max() < 1000.001,
            "setback": (shapely.LineString(ROAD).distance(shapely.points(own)) > 2 * tips - 0.001).all(),
            "spacing": checks.ellipse_ratio(own, fleet.diameter, 5, 3, 250) > 1 - 1e-5,
            "zones": checks.counts(own, [EAST])[0] >= 4,
            "noise": checks.noise_db(places, hubs, [one["sound_power"] for one in types], HOMES, 4, 0.5).max()
            < 36.0001,
            "turbulence": ratios[:6].max() < 1.002,
        }
        return {name for name, holds in kept.items() if not holds}

    return names


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_design_keeps_every_rule(farm, solve, broken, variant):
    changes = VARIANTS[variant]
    wind = {"rose": farm.rose, "directions": "native", "height": 100, "shear": 0} | changes.get("wind", {})
    case = farm.case(AT, **RULES | changes | {"wind": wind})
    designs = solve(case)
    assert designs
    assert [(one.feasible, broken(case, one.layout)) for one in designs] == [(True, set())] * len(designs)


def test_each_of_those_rules_is_easily_broken(farm, broken):
    case, rng = farm.case(AT, **RULES), np.random.default_rng(0)
    found = [broken(case, plantvar.Layout(*(AT + rng.uniform(-1050, 1050, (6, 2))).T)) for _ in range(20)]
    assert set.union(*found) == {"boundary", "setback", "spacing", "zones", "noise", "turbulence"}


def test_a_given_layout_is_repaired_before_step_2(farm, solve, broken):
    keys = {key: value for key, value in RULES.items() if key != "layout"}
    case = farm.case(AT, **keys | {"study": "reduce-variance"})
    (design,) = solve(case)
    assert broken(case, case.given) and design.feasible and not broken(case, design.layout)


def test_a_limit_that_no_layout_meets_gives_the_least_breach(farm, solve):
    """Two turbines can do no better than the farthest corner."""
    noise = {"receptors": [[1500, 1500]], "limit": 12, "ground": 0}
    keys = {"turbine": farm.types["large"], "layout": 2, "neighbours": [], "noise": noise}
    (design,) = solve(farm.case(**keys, study="max-mean", starts=1, effort=0.3))
    assert not design.feasible
    assert np.hypot(design.layout.x + 1000, design.layout.y + 1000).max() < 245


def ring(x, y):
    """Each turbine stands 600 to 700 m from the centre, and their mean lies 300 m east of it. In km²."""
    east, north = (x - AT[0]) / 1000, (y - AT[1]) / 1000
    square, by_x, by_y = east**2 + north**2, np.diag(east / 500), np.diag(north / 500)
    margins = np.concatenate([square - 0.6**2, 0.7**2 - square, [east.mean() - 0.3]])
    return margins, np.vstack([by_x, -by_x, 0 * x + 0.001 / len(x)]), np.vstack([by_y, -by_y, 0 * x])


@pytest.fixture
def register():
    yield lambda function: plantvar.register_constraint("ring", function)
    REGISTERED.pop("ring", None)


@pytest.mark.parametrize("variant", ["local solves", "two steps", "pair table", "lbfgs", "pattern-search"])
def test_a_registered_constraint_is_held(farm, solve, register, variant):
    register(ring)
    wind = {"rose": farm.rose, "height": 100, "shear": 0, "directions": 24} | VARIANTS[variant].get(
        "wind", {}
    )
    keys = {key: RULES[key] for key in ("layout", "study", "starts", "effort")} | VARIANTS[variant]
    for design in solve(farm.case(AT, constraints="ring", **keys | {"wind": wind})):
        assert design.feasible and ring(design.layout.x, design.layout.y)[0].min() > -1e-6


def test_annealing_itself_holds_a_registered_constraint(farm, solve, register, monkeypatch):
    """It is not left to the local solves to mend."""
    from plantvar.optimizers.annealing.annealer import Annealer

    cool, cooled = Annealer.cool, []
    monkeypatch.setattr(Annealer, "cool", lambda *given: cooled.append(cool(*given)) or cooled[-1])
    register(ring)
    solve(farm.case(AT, constraints="ring", study="max-mean", starts=1, effort=1))
    assert cooled
    assert min(ring(one.x + AT[0], one.y + AT[1])[0].min() for one, _ in cooled) > -0.02


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x, y: x, "return three arrays"),
        (lambda x, y: (x, x, y), r"Jacobians of the shape \(margins, turbines\) = \(6, 6\)"),
        (lambda x, y: (np.nan, 0 * x, 0 * y), "finite margins"),
        (lambda x, y: (x[x > 0], np.eye(6)[x > 0], 0 * np.eye(6)[x > 0]), "as many for every layout"),
    ],
)
def test_a_faulty_function_is_named(farm, solve, register, function, words):
    register(function)
    with pytest.raises(plantvar.InputError, match=f"registered as 'ring' must .*{words}"):
        solve(farm.case(constraints="ring"))


def test_wrong_slopes_are_warned_of(farm, register):
    register(lambda x, y: (x.mean(), 0 * x, 0 * y + 1 / len(x)))
    with pytest.warns(RuntimeWarning, match="a finite difference contradicts"):
        farm.rule("ring_constraint", constraints="ring")


def test_what_cannot_be_registered():
    with pytest.raises(ValueError, match="letters, digits and underscores"):
        plantvar.register_constraint("far east", ring)
    with pytest.raises(TypeError, match="not a list"):
        plantvar.register_constraint("east", [])
