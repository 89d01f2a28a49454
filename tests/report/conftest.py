"""Results made by hand from real figures, so that the plots' tests need no optimiser."""

from dataclasses import replace

import numpy as np
import pytest

from plantvar import Case, Design, Layout, Results, evaluate

SQUARE = Layout(np.array([-300.0, 300, -300, 300]), np.array([-300.0, -300, 300, 300]))


@pytest.fixture(scope="module")
def case():
    wind = {"rose": "amalia", "directions": 12}
    return Case(turbine="iea-3.35mw", wind=wind, boundary={"circle": 500}, layout=SQUARE, starts=2, effort=0)


@pytest.fixture(scope="module")
def offshore(case):
    """With a distribution of speed, a coordinate system, a neighbour upwind and a second wake model."""
    at = np.array([500_000.0, 6_000_000.0])
    return case.replace(
        wind={"rose": "amalia", "directions": 12, "weibull": {"shape": 2, "scale": 9}, "turbulence": 0.06},
        boundary={"circle": 500, "centre": at},
        layout=Layout(SQUARE.x + at[0], SQUARE.y + at[1]),
        neighbours=[{"turbine": "nrel-5mw", "layout": {"x": [499_200, 491_000], "y": [6_000_300, 6e6]}}],
        risk="direction",
        allowance=0.01,
        rescore=["jensen"],
        crs="EPSG:32631",
    )


@pytest.fixture(scope="module")
def scored():
    """Two-step results from a case's own layout and a tighter one, with the model's true figures."""

    def make(case, folder):
        old = case.given
        new = Layout(*(values.mean() + 0.8 * (values - values.mean()) for values in (old.x, old.y)))
        before, after = evaluate(case, old), evaluate(case, new)
        gain = {
            "reduction": 1 - after.risk_mw2 / before.risk_mw2,
            "fine_reduction": 1 - after.fine_risk_mw2 / before.fine_risk_mw2,
            "fine_mean_change": after.fine_mean_mw / before.fine_mean_mw - 1,
        }
        designs = [
            Design(0, "max-mean", old, before, True),
            Design(0, "reduce-variance", new, after, True, **gain),
        ]
        return Results(case.replace(starts=1), designs, folder)

    return make


@pytest.fixture(scope="module")
def design(case):
    figures = evaluate(case)

    def make(start, step, mean, variance, feasible=True, **more):
        spreads = dict.fromkeys(["variance_mw2", "risk_mw2"], variance)
        spreads |= dict.fromkeys(["fine_variance_mw2", "fine_risk_mw2"], 1.01 * variance)
        own = replace(figures, mean_mw=mean, fine_mean_mw=mean, **spreads)
        return Design(start, step, SQUARE, own, feasible, **more)

    return make


@pytest.fixture
def two_step(case, design, tmp_path):
    path = ((0, 7.0, 10.0), (50, 7.0, 9.0))
    designs = [
        design(0, "max-mean", 7.0, 10.0),
        design(
            0, "reduce-variance", 7.0, 9.0, reduction=0.1, fine_reduction=0.09, survives=True, history=path
        ),
        design(1, "max-mean", 7.2, 12.0),
        design(1, "reduce-variance", 7.2, 9.6, reduction=0.2, fine_reduction=0.01, survives=False),
    ]
    return Results(case, designs, tmp_path)
