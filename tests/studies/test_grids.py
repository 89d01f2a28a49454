import itertools

import numpy as np
import pytest
import shapely

import plantvar
from plantvar.geometry.grid import Grid, off_grid

ELL = [[-1500, -900], [900, -900], [900, 0], [0, 100], [0, 1500], [-1500, 1500]]
POND = [[-1000, -300], [-500, -300], [-500, 400], [-1000, 400]]
BASE = {
    "turbine": "iea-3.35mw",
    "wind": {"rose": "amalia", "directions": 36},
    "boundary": {"polygons": [ELL], "exclusions": [POND]},
    "layout": 12,
    "grid": True,
    "starts": 1,
    "effort": 0.5,
    "first_effort": 0.5,
    "allowance": 0.005,
}


def run(tmp_path, **changes):
    return plantvar.run(plantvar.load_case(BASE | changes), out=tmp_path / "out", workers=1).designs


def is_lattice(xy):
    """Three points of a lattice span a whole number of its cells."""
    a, b, c = (xy[list(corner)] for corner in zip(*itertools.combinations(range(len(xy)), 3), strict=True))
    (ux, uy), (vx, vy) = (b - a).T, (c - a).T
    areas = np.abs(ux * vy - uy * vx)
    cells = areas / areas[areas > 100].min()
    return np.allclose(cells, cells.round(), atol=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_a_grid_is_found_from_some_of_its_nodes(seed):
    rng = np.random.default_rng(seed)
    row = rng.uniform(300, 900) * np.exp(1j * rng.uniform(0, 7))
    column = row * complex(rng.uniform(-0.5, 0.5), rng.uniform(1, 6))
    i, j = np.divmod(rng.permutation(150)[: rng.integers(20, 150)], 10)
    points = 5e5 + 6e6j + i * row + j * column
    assert off_grid(points.real, points.imag) < 1e-6
    assert Grid.through(points).area == pytest.approx(Grid(0, row, column).area)
    assert Grid.through(points.round()).area == pytest.approx(Grid(0, row, column).area, rel=0.01)
    points[seed] += 7
    assert off_grid(points.real, points.imag) > 3


def test_both_steps_keep_to_one_lattice_in_an_awkward_site(tmp_path):
    first, second = run(tmp_path)
    land = shapely.Polygon(ELL, [POND])
    for design in first, second:
        xy = np.column_stack([design.layout.x, design.layout.y])
        assert design.feasible
        assert is_lattice(xy)
        assert shapely.distance(land, shapely.points(xy)).max() < 1e-3
        assert min(np.hypot(*(p - q)) for p, q in itertools.combinations(xy, 2)) > 260 - 1e-3
    assert second.figures.mean_mw >= 0.995 * first.figures.mean_mw
    assert second.reduction > 0.01


def test_the_only_grid_that_fits_is_found(tmp_path):
    (design,) = run(tmp_path, study="max-mean", layout=16, boundary={"square": 785})
    assert design.feasible
    for axis in design.layout.x, design.layout.y:
        assert np.sort(axis) == pytest.approx(np.repeat([-390, -130, 130, 390], 4), abs=10)


def test_rows_are_turned_out_of_a_single_wind(tmp_path):
    wind = {"rose": {"direction": [270], "frequency": [1], "speed": [8]}}
    (design,) = run(
        tmp_path, study="max-mean", wind=wind, wake="gaussian", layout=4, boundary={"circle": 900}
    )
    assert design.figures.wake_loss < 1e-3


def test_fixed_turbines_need_not_be_on_it(tmp_path):
    layout = {"x": [-1300, 517], "y": [1203, -431], "fixed": [True, True], "add": 9}
    (design,) = run(tmp_path, study="max-mean", layout=layout)
    assert design.feasible
    assert design.layout.x[:2].tolist() == [-1300, 517]
    assert is_lattice(np.column_stack([design.layout.x, design.layout.y])[2:])


def test_a_given_grid_that_was_rounded_is_snapped_and_steadied(tmp_path):
    points = (
        np.add.outer(np.arange(-1, 2) * (503.37 + 61.3j), np.arange(-1, 2) * (-90.71 + 555.55j))
    ).ravel()
    layout = {"x": points.real.round(), "y": points.imag.round()}
    (design,) = run(tmp_path, study="reduce-variance", layout=layout, boundary={"circle": 1000})
    assert design.feasible
    assert is_lattice(np.column_stack([design.layout.x, design.layout.y]))
    assert design.reduction > 0


def test_a_front_of_grids(tmp_path):
    designs = run(tmp_path, study="pareto", layout=8, effort=0.3, pareto={"points": 1, "corner": []})
    assert len(designs) > 2
    assert all(is_lattice(np.column_stack([one.layout.x, one.layout.y])) and one.feasible for one in designs)


def test_another_optimizer_is_refused(tmp_path):
    with pytest.raises(plantvar.InputError, match="a grid has a search of its own"):
        run(tmp_path, optimizer="annealing")
