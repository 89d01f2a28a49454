"""Resource grids from WAsP's and windIO's files, through to a farm's figures."""

import contextlib
import gzip

import numpy as np
import pytest
import yaml
from scipy.stats import weibull_min

import plantvar
from plantvar import InputError
from plantvar.turbines.fleet import BUILT_IN

X, Y = 500_000 + 2000.0 * np.arange(3), 6_000_000 + 3000.0 * np.arange(2)
CORNER = np.array([X[0], Y[0]])
_rng, _size = np.random.default_rng(0), (len(X), len(Y), 12)
FREQUENCY, SCALE = _rng.integers(40, 130, _size), _rng.integers(60, 100, (*_size[:2], 1)) + np.arange(12)
SHAPE = _rng.integers(180, 260, _size)
NODES = list(np.ndindex(_size[:2]))


def point(i, j, height=110.0):
    start = f"GridPoint {X[i]:10.1f}{Y[j]:10.1f}{12:8.1f}{height:5.1f}{8:5.2f}{2:6.3f}{400:15.4e} 12"
    sectors = zip(FREQUENCY[i, j], SCALE[i, j] * int(height) // 110, SHAPE[i, j], strict=True)
    return start + "".join(f"{f:4d}{a:4d}{k:5d}" for f, a, k in sectors) + "\n"


def windio(**more):
    share = FREQUENCY / FREQUENCY.sum(axis=2, keepdims=True)
    values = {"sector_probability": share, "weibull_a": SCALE / 10, "weibull_k": SHAPE / 100}
    resource = {
        name: {"dims": ["wind_direction", "y", "x"], "data": one.T.tolist()} for name, one in values.items()
    }
    resource |= {"x": X.tolist(), "y": Y.tolist(), "wind_direction": list(range(0, 360, 30))} | more
    return yaml.safe_dump({"name": "hill", "wind_resource": resource})


RSF = "".join(point(*node) for node in NODES)
WRG = f"3 2 {X[0]} {Y[0]} 2000\n" + RSF
FILES = {
    "site.wrg": WRG,
    "site.wrg.gz": gzip.compress(WRG.encode()),
    "site.rsf": "".join(point(*node, height) for node in NODES[::-1] for height in (60.0, 110.0)),
    "site.yaml": windio(),
}


def case_of(files, name, layout, content=None, **keys):
    wind = {"rose": files.write(name, content or FILES[name])}
    return files.case(turbine="iea-3.35mw", wind=wind, layout=np.array(layout).tolist(), **keys)


@pytest.mark.parametrize("name", FILES)
def test_each_turbine_has_the_climate_of_its_own_place(files, name):
    case = case_of(files, name, [(X[i], Y[j]) for i, j in NODES], wake={"model": "jensen", "k": 0.9})
    speed = np.arange(0.005, 45, 0.01)
    for node, aep in zip(NODES, plantvar.evaluate(case, fine=False).turbine_aep_mwh, strict=True):
        density = weibull_min.pdf(speed[:, None], SHAPE[node] / 100, scale=SCALE[node] / 10)
        exact = np.average(BUILT_IN["iea-3.35mw"].power(speed) @ density * 0.01, weights=FREQUENCY[node])
        assert aep == pytest.approx(8760 * exact, rel=6e-3)


def test_gradients_in_position(files):
    layout = np.array([(310, 420), (905, 655), (2510, 1730)]) + CORNER
    problem = plantvar.build_problem(case_of(files, "site.wrg", layout, wake="gaussian"))
    problem.run_model()
    checks = problem.check_totals(
        ["mean", "variance"], ["x", "y"], form="central", step=1e-3, out_stream=None
    )
    for check in checks.values():
        np.testing.assert_allclose(check.get("J_rev", check.get("J_fwd")), check["J_fd"], rtol=1e-3)


@pytest.mark.parametrize("name", ["site.wrg", "site.yaml"])
def test_a_site_beyond_the_grid_is_refused(files, name):
    inside = [(X[0] + 100, Y[0] + 100)]
    with pytest.raises(InputError, match="the turbines reach beyond the resource grid"):
        case_of(files, name, [*inside, (X[0] - 500, Y[0])])
    with pytest.raises(InputError, match="the site reaches beyond the resource grid"):
        case_of(files, name, inside, boundary=(np.array([(0, 0), (4100, 0), (0, 900)]) + CORNER).tolist())


def test_windios_turbulence(files):
    content = windio(turbulence_intensity={"dims": [], "data": 0.07})
    case = case_of(files, "site.yaml", [(X[1], Y[1])], content, wake="niayifar")
    assert (case.conditions.turbulence == 0.07).all()


def test_damaged_grids_give_a_result_or_an_input_error(files):
    rng, scraps = np.random.default_rng(0), [*"\n -.09e", "", "nan", "inf", "1e99", "²"]
    for _ in range(200):
        letters = list(rng.choice([WRG, RSF, point(0, 0)]))
        for at in rng.integers(len(letters), size=rng.integers(1, 4)):
            letters[at] = rng.choice(scraps)
        with contextlib.suppress(InputError):
            files.rose("".join(letters), "site.wrg")


def test_a_grid_cut_to_one_node_is_refused(files):
    with pytest.raises(InputError, match="has only 1 of its 3 × 2 nodes"):
        files.rose(WRG[: WRG.index("\n") + 1] + point(0, 0), "site.wrg")


def test_each_turbine_has_its_own_row_whatever_its_height(files):
    places = [(X[i], Y[j]) for i, j in NODES]
    level = case_of(files, "site.rsf", places, RSF)
    mixed = "".join(point(*node).replace("110.0", f"{80 + 10 * n:5.1f}", 1) for n, node in enumerate(NODES))
    case = case_of(files, "site.rsf", places, mixed)
    assert case.wind.rose == level.wind.rose and case.wind.height is None
    assert files.noticed("its points are at 80 to 130 m") and not files.noticed("states no height")


def test_without_a_boundary_the_wind_is_that_around_the_layout():
    frequency = np.zeros((5, 2, 4))
    frequency[:2, :, 3] = frequency[2:, :, 0] = 1  # westerly at the row, and northerly far from it
    rose = {"x": [0, 2000, 4000, 6000, 8000], "y": [0, 1000], "direction": [0, 90, 180, 270]}
    rose |= {"frequency": frequency, "scale": 8 + 0 * frequency, "shape": 2 + 0 * frequency}
    wind = {"rose": rose, "directions": "native"}
    case = plantvar.Case(turbine="nrel-5mw", wind=wind, layout=[[500, 500], [1000, 500]])
    assert case.conditions.weight[case.conditions.direction == 270].sum() == pytest.approx(1)
