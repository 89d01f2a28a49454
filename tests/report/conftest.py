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
def design(case):
    figures = evaluate(case)

    def make(start, step, mean, variance, feasible=True, **more):
        own = replace(
            figures, mean_mw=mean, variance_mw2=variance, fine_mean_mw=mean, fine_variance_mw2=1.01 * variance
        )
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
