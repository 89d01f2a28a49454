"""Each way of taking statistics, against closed forms and chaospy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from plantvar.case.wind import Statistics, Wind
from plantvar.wind import sampling

METHODS = ["rectangle", "monte-carlo", "lattice", "pc-quadrature", "pc-regression"]
WEIBULL = {"shape": 1.8, "scale": 12.55, "min": 3, "max": 25}
SPEED = stats.truncweibull_min(1.8, 3 / 12.55, 25 / 12.55, scale=12.55)
UNIFORM = Wind(rose={"direction": [0, 90, 180, 270], "frequency": [1, 1, 1, 1]}, weibull=WEIBULL)
# Light winds from the east half, strong ones from the west.
SCALE = np.repeat([4.0, 8.0], 18)
SPLIT = Wind(
    rose={
        "direction": range(5, 360, 10),
        "frequency": [1] * 36,
        "scale": SCALE.tolist(),
        "shape": [2.5] * 36,
    },
    directions="native",
)


def cubic(conditions):
    return conditions.direction[:, None] / 360 * conditions.speed**2


def rough(conditions):
    return np.tanh(conditions.speed / 8) * (2 + np.sin(np.radians(3 * conditions.direction[:, None])))


def build(wind, method, samples, seed=0, pilot=None, **keys):
    return wind.conditions(Statistics(method=method, samples=samples, **keys), seed, pilot)


@pytest.mark.parametrize(
    ("method", "samples", "tolerance"),
    [
        ("rectangle", 40_000, 1e-3),
        ("monte-carlo", 100_000, 2e-2),
        ("lattice", 4181, 5e-3),
        ("pc-quadrature", 9, 3e-5),
        ("pc-regression", 60, 3e-5),
    ],
)
def test_moments_of_a_polynomial(method, samples, tolerance):
    offset = {"offset": 0.5} if method == "rectangle" else {}
    conditions = build(UNIFORM, method, samples, pilot=cubic, **offset)
    mean = SPEED.moment(2) / 2
    assert conditions.weight.size == samples
    assert conditions.moments(cubic(conditions))[:2] == pytest.approx(
        (mean, SPEED.moment(4) / 3 - mean**2), rel=tolerance
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "wind",
    [
        Wind(rose="amalia"),
        Wind(rose="redding", directions="native"),
        Wind(rose={"direction": [270], "frequency": [1], "speed": [9]}),
        Wind(rose={"direction": [270], "frequency": [1]}, weibull={"shape": 2, "scale": 9}),
        Wind(
            rose={"direction": [0, 90, 180, 270], "speed": [5, 9, 12], "probability": np.eye(4, 3).tolist()}
        ),
        SPLIT,
    ],
    ids=["steady", "native", "one condition", "one direction", "table", "sectors"],
)
def test_every_method_takes_every_kind_of_wind(wind, method):
    conditions, fine = (
        build(wind, method, None, pilot=lambda c: c.speed),
        wind.fine_conditions(Statistics(), 0),
    )
    assert conditions.weight.sum() == pytest.approx(1)
    assert (
        conditions.speed.shape
        == conditions.weight.shape
        == (len(conditions.direction), conditions.speed.shape[1])
    )
    (mean, variance, _), exact = conditions.moments(conditions.speed), fine.moments(fine.speed)
    assert mean == pytest.approx(exact[0], rel=0.02)
    assert variance == pytest.approx(exact[1], rel=0.1, abs=1e-12)


@pytest.mark.parametrize("method", ["pc-quadrature", "pc-regression"])
def test_sectors_capture_speed_that_depends_on_direction(method):
    def power(conditions):
        return conditions.direction[:, None] * conditions.speed

    direction = np.arange(5, 360, 10)
    first, second = (np.mean((direction * SCALE) ** n) * special.gamma(1 + n / 2.5) for n in (1, 2))
    halves, whole = (build(SPLIT, method, 200, pilot=power, sectors=count) for count in (2, 1))
    assert halves.moments(power(halves))[:2] == pytest.approx((first, second - first**2), rel=2e-4)
    assert whole.moments(power(whole))[0] < 0.9 * first


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("method", ["pc-quadrature", "pc-regression"])
def test_chaos_matches_chaospy(method):
    chaospy = pytest.importorskip("chaospy")
    variables = chaospy.Uniform(0, 1), chaospy.Trunc(chaospy.Weibull(1.8, 12.55), 3, 25)
    joint = chaospy.J(*variables)
    regression = method == "pc-regression"
    ours = build(UNIFORM, method, 120, order=4) if regression else build(UNIFORM, method, 25)
    power = rough(ours)
    points = [np.broadcast_to(ours.direction[:, None] / 360, power.shape).ravel(), ours.speed.ravel()]
    basis = chaospy.generate_expansion(4, joint, normed=True, cross_truncation=1 if regression else np.inf)
    if regression:
        _, coefficients = chaospy.fit_regression(basis, points, power.ravel(), retall=1)
    else:
        nodes, weights = chaospy.generate_quadrature(4, joint, rule="gaussian")
        values = rough(replace(ours, direction=360 * nodes[0], speed=nodes[1][:, None]))
        _, coefficients = chaospy.fit_quadrature(basis, nodes, weights, values.ravel(), retall=1)
    assert len(coefficients) == (15 if regression else 25)
    expected = coefficients[0], np.sum(coefficients[1:] ** 2)
    assert ours.moments(power)[:2] == pytest.approx(expected, rel=2e-4)


def test_cross_validation_finds_the_order_under_noise_and_asks_the_pilot_once():
    calls = []

    def noisy(conditions):
        calls.append((conditions.height, conditions.shear))
        return cubic(conditions) + np.random.default_rng(1).normal(0, 3, conditions.speed.shape)

    wind = UNIFORM.model_copy(update={"height": 30, "shear": 0.1})
    assert len(build(wind, "pc-regression", 300, pilot=noisy).modes) == 10  # the terms of order 3
    assert calls == [(30, 0.1)]


@pytest.mark.parametrize("sectors", [1, 6])
def test_regression_does_not_run_away_in_a_tail_that_its_samples_miss(sectors):
    def power(conditions):
        return np.minimum(conditions.speed / 11, 1) ** 3

    wind = Wind(rose="amalia", weibull={"shape": 2, "scale": 9})
    speed = stats.weibull_min(2, scale=9).ppf((np.arange(10_000) + 0.5) / 10_000)
    exact = np.std(np.minimum(speed / 11, 1) ** 3)
    for seed in range(8):
        conditions = build(wind, "pc-regression", 630, seed, power, sectors=sectors)
        assert conditions.moments(power(conditions))[1] ** 0.5 == pytest.approx(exact, rel=0.15)


def test_regression_samples_are_a_latin_hypercube():
    conditions = build(UNIFORM, "pc-regression", 50)
    for level in (conditions.direction / 360, SPEED.cdf(conditions.speed[:, 0])):
        np.testing.assert_allclose(np.sort(level) * 50, np.arange(50) + 0.5, atol=0.501)


@pytest.mark.parametrize(("count", "steps"), [(89, (34, 55)), (987, (377, 610)), (46368, (17711, 28657))])
def test_fibonacci_counts_give_the_fibonacci_lattice(count, steps):
    assert sampling.generator(count) in steps


@pytest.mark.parametrize("samples", [89, 100, 256, 360])
def test_a_lattice_of_any_size_is_far_closer_than_monte_carlo(samples):
    exact = 2 * SPEED.expect(lambda speed: np.tanh(speed / 8))
    lattice, random = (
        np.mean(
            [abs(c.moments(rough(c))[0] - exact) for c in (build(UNIFORM, m, samples, s) for s in range(5))]
        )
        for m in ("lattice", "monte-carlo")
    )
    assert lattice < random / 10


@pytest.mark.parametrize("method", ["monte-carlo", "lattice", "pc-regression"])
def test_samples_follow_the_seed(method):
    first, again, other = (build(UNIFORM, method, 40, seed) for seed in (3, 3, 4))
    np.testing.assert_array_equal([first.speed, first.weight], [again.speed, again.weight])
    assert not np.isin(first.direction, other.direction).any()


@pytest.mark.parametrize("method", [*METHODS, "unnormalised"])
def test_the_slope_of_the_variance(method):
    conditions = build(SPLIT, method if method in METHODS else "rectangle", 300)
    if method == "unnormalised":
        conditions = replace(conditions, weight=0.97 * conditions.weight)
    power, step = np.random.default_rng(0).random((2, *conditions.weight.shape))
    difference = (conditions.moments(power + step)[1] - conditions.moments(power - step)[1]) / 2
    assert np.vdot(conditions.moments(power)[2], step) == pytest.approx(difference, rel=1e-9)
