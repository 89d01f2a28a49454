import numpy as np
import openmdao.api as om
import pytest
from scipy.spatial.distance import pdist

from plantvar.components import Boundary, Spacing
from plantvar.geometry import Site

ELL = [[0, 0], [2000, 0], [2000, 900], [900, 900], [900, 2000], [0, 2000]]
SITES = {
    "circle": lambda: Site.circle(900, centre=(700, 800)),
    "square": lambda: Site.square(3000),
    "concave": lambda: Site.polygons([ELL], [[[200, 200], [600, 250], [300, 700]]]),
}
FIXED = np.array([False, True, False, True, False, False, False])


@pytest.fixture
def run(tmp_path):
    def run(component, **inputs):
        problem = om.Problem(reports=False, work_dir=str(tmp_path))
        problem.model.add_subsystem("part", component, promotes=["*"])
        problem.setup()
        for name, value in inputs.items():
            problem[name] = value
        problem.run_model()
        return problem

    return run


def assert_partials(problem, count):
    found = problem.check_partials(out_stream=None, form="central", step=1e-4)["part"]
    assert len(found) == count
    for partial in found.values():
        assert np.abs(partial["J_fd"]).max() > 0
        np.testing.assert_allclose(partial["J_fwd"], partial["J_fd"], atol=1e-7)


def points(count=7):
    return dict(zip("xy", np.random.default_rng(3).uniform(-300, 2300, (2, count)), strict=True))


def test_separation_counts_the_larger_rotor_and_skips_fixed_pairs(run):
    diameter, at, pairs = np.linspace(80, 200, 7), points(), np.triu_indices(7, 1)
    problem = run(Spacing(spacing=2.5, diameter=diameter, fixed=FIXED), **at)
    expected = pdist(np.column_stack([at["x"], at["y"]])) - 2.5 * np.maximum.outer(diameter, diameter)[pairs]
    np.testing.assert_allclose(problem["separation"], expected[~np.outer(FIXED, FIXED)[pairs]])
    np.testing.assert_allclose(problem.get_val("separation", "km"), problem["separation"] / 1000)
    assert_partials(problem, 2)


def test_separation_is_smooth_where_variable_diameters_are_equal(run):
    problem = run(Spacing(spacing=2, diameter=np.full(7, 130.0), sized=True), **points())
    assert_partials(problem, 3)

    problem["diameter"] = diameter = np.linspace(200, 80, 7)
    problem.run_model()
    constant = run(Spacing(spacing=2, diameter=diameter), **points())
    np.testing.assert_allclose(problem["separation"].reshape(2, -1).min(axis=0), constant["separation"])


@pytest.mark.parametrize("sized", [False, True])
def test_a_step_along_the_gradient_parts_coincident_turbines(run, sized):
    problem = run(Spacing(spacing=2, diameter=np.full(2, 100.0), sized=sized), x=[5.0, 5.0], y=[7.0, 7.0])
    np.testing.assert_array_equal(problem["separation"], -200)
    for name, slope in problem.compute_totals("separation", ["x", "y"], return_format="dict")[
        "separation"
    ].items():
        problem[name] += 100 * slope.mean(axis=0)
    problem.run_model()
    np.testing.assert_allclose(problem["separation"], 0)


@pytest.mark.parametrize("name", SITES)
def test_boundary_rows_are_those_of_the_free_turbines(run, name):
    site, at = SITES[name](), points()
    problem = run(Boundary(site=site, fixed=FIXED), **at)
    np.testing.assert_allclose(problem["clearance"], site.clearance(**at)[0][~FIXED])
    inside = problem["clearance"] >= 0
    assert 0 < inside.sum() < 5
    np.testing.assert_array_equal((problem["walls"].reshape(5, -1) >= 0).all(axis=1), inside)
    assert_partials(problem, 4)


def test_nothing_to_constrain_is_feasible(run):
    alone = run(Spacing(spacing=2, diameter=np.array([100.0])), x=0.0, y=0.0)
    assert alone["separation"] > 0
    assert not alone.compute_totals("separation", "x", return_format="array").any()
    exempt = run(Boundary(site=Site.circle(10), fixed=np.array([True])), x=500.0, y=0.0)
    assert exempt["walls"] > 0 and exempt["clearance"] > 0
