"""Every pairwise wake, against reference values, the plain formulas, and finite differences."""

import platform
import re
from dataclasses import replace

import numpy as np
import pytest

from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.model.mover import mover_for
from plantvar.turbines.fleet import BUILT_IN, Fleet, tabulated
from plantvar.wakes import pair_blocks, simd_math, threads
from plantvar.wakes.jensen import JENSEN_AT_HUB
from plantvar.wakes.registry import MODELS
from plantvar.wind.conditions import Conditions

THESIS = BUILT_IN["iea-3.35mw"]
CURVED = tabulated(
    [3, 6, 9, 12, 25], [0, 600, 2000, 3000, 3000], [0.99, 0.85, 0.75, 0.45, 0.05], diameter=110, hub_height=95
)
WAKES = {
    **MODELS,
    "jensen-hub": replace(JENSEN_AT_HUB, superposition="product"),
    "gaussian-product": replace(MODELS["gaussian"], superposition="product"),
    "jensen-linear": replace(MODELS["jensen"], superposition="linear"),
}
FLEETS = {"constant": [THESIS, BUILT_IN["nrel-5mw"]], "curve": [CURVED, THESIS]}
BOTH = {"mean": 1.0, "variance": 1.0}
every_model = pytest.mark.parametrize("name", WAKES)
every_fleet = pytest.mark.parametrize("types", FLEETS)


def generic_farm(name, types, count=9, directions=11, speeds=3):
    rng = np.random.default_rng(1)
    weight = rng.random((directions, speeds))
    speed = rng.uniform(3, 13, weight.shape)
    conditions = Conditions(rng.uniform(0, 360, directions), speed, weight / weight.sum(), 50.0, 0.15)
    layout = Layout(*rng.uniform(0, 1500, (2, count)), *rng.uniform(80, 150, (2, count)))
    return Farm(Fleet.of(FLEETS[types], np.arange(count) % 2), conditions, WAKES[name]), layout


def flow_of(farm, layout, sized=False):
    at, inflow, rotors = farm.wind(layout)
    return farm.wake.flow(at["downwind"], at["crosswind"], inflow, rotors, sized)


def evaluated(farm, layout, sized=False):
    return replace(farm, sized=sized).fitted_to(layout).evaluate(layout, ("mean", "variance"))


def deficits(layout, direction):
    direction = np.array(direction, float)
    ones = np.ones((len(direction), 1))
    farm = Farm(Fleet.of([THESIS], [0] * len(layout)), Conditions(direction, ones, ones), MODELS["floris"])
    return 1 - flow_of(farm, layout).speed[:, 0]


def test_floris_pairs_match_the_fortran(reference):
    for s, c, expected in np.loadtxt(reference / "floris_pairs.csv", delimiter=",", skiprows=1):
        found = deficits(Layout(np.array([0, s]), np.array([0, c])), [270])
        assert found[0] == pytest.approx([0, expected], abs=1e-11)


def test_floris_mixed_farm_matches_the_fortran(reference):
    table = np.loadtxt(reference / "floris_mixed_farm.csv", delimiter=",", skiprows=1).T
    found = deficits(Layout(*table[:4]), [0, 45, 90, 180, 235, 270])
    np.testing.assert_allclose(found, table[4:], rtol=0, atol=1e-11)


def lens(distance, wake, rotor):
    if distance >= wake + rotor or wake <= 0:
        return 0.0
    if distance <= abs(wake - rotor):
        return min(wake / rotor, 1) ** 2
    angles = [
        np.arccos((distance**2 + a**2 - b**2) / (2 * distance * a)) for a, b in [(wake, rotor), (rotor, wake)]
    ]
    area = wake**2 * angles[0] + rotor**2 * angles[1] - distance * wake * np.sin(angles[0])
    return area / (np.pi * rotor**2)


def plain_loss(name, s, c, z, d, rotor, ct):
    a = (1 - np.sqrt(1 - ct)) / 2
    if name == "floris":
        a = 0.143 + np.sqrt(0.0203 - 0.6427 * (0.889 - ct)) if ct > 0.96 else a
        k, end = 0.065, d / 0.065
        inner = d - k * s if s < end - d else k * max(end + d - s, 0) ** 2 / (4 * d)
        discs = [inner, d + 0.44 * k * s, d + 2 * k * s]
        zones = np.diff([0] + [lens(np.hypot(c + 4.5 + 0.01 * s, z), disc / 2, rotor) for disc in discs])
        return 2 * a * zones @ (d / (d + 2 * k * s * np.array([0.5, 1, 5.5]) / np.cos(np.radians(5)))) ** 2
    if name.startswith("jensen"):
        radius = d / 2 + 0.1 * s
        share = np.hypot(c, z) < radius if name == "jensen-hub" else lens(np.hypot(c, z), radius, rotor)
        return 2 * a * (d / 2 / radius) ** 2 * share
    root = np.sqrt(1 - min(ct, 0.899))
    ct, width = (8 / 9, 8**-0.5) if name == "iea37-gaussian" else (ct, 0.2 * np.sqrt((1 + root) / (2 * root)))
    sigma = 0.0324555 * s + width * d
    return (1 - np.sqrt(max(1 - ct * d**2 / (8 * sigma**2), 0))) * np.exp(-(c**2 + z**2) / (2 * sigma**2))


@every_model
@every_fleet
def test_speeds_follow_the_plain_formulas(name, types):
    farm, layout = generic_farm(name, types)
    fleet = farm.fleet.at(layout)
    found = flow_of(farm, layout).speed
    h, d = layout.hub_height, layout.diameter
    for (row, column), free in np.ndenumerate(farm.conditions.speed):
        t = np.radians(270 - farm.conditions.direction[row])
        s, c = layout.x * np.cos(t) + layout.y * np.sin(t), layout.y * np.cos(t) - layout.x * np.sin(t)
        ct = {}
        for j in np.argsort(s):
            losses = [
                plain_loss(name, s[j] - s[i], c[j] - c[i], h[j] - h[i], d[i], d[j] / 2, ct[i]) for i in ct
            ]
            kept = {
                "rss": 1 - np.linalg.norm(losses),
                "product": np.prod(np.maximum(1 - np.array(losses), 1e-3)),
                "linear": 1 - sum(losses),
            }[farm.wake.superposition]
            speed = free * (h[j] / 50) ** 0.15 * kept
            ct[j] = float(fleet.types[fleet.kind[j]].thrust(speed))
            assert found[row, column, j] == pytest.approx(speed, abs=1e-7)


@every_model
@every_fleet
@pytest.mark.parametrize("widen", [1, 2])
def test_gradients_match_central_differences(name, types, widen):
    farm, layout = generic_farm(name, types)
    farm, blend = replace(farm, widen=widen), {"mean": 1.0, "variance": -0.1}
    point = np.array([layout.x, layout.y, layout.hub_height, layout.diameter])

    def merit(at):
        return np.dot(farm.moments(Layout(*at)), list(blend.values()))

    expected = np.zeros_like(point)
    for index in np.ndindex(point.shape):
        step = np.zeros_like(point)
        step[index] = 1e-4
        expected[index] = (merit(point + step) - merit(point - step)) / 2e-4
    assert np.abs(expected).max(axis=1).min() > 1e-6
    for sized in (False, True):
        found = evaluated(farm, layout, sized).gradient(blend)
        np.testing.assert_allclose(found, expected[: len(found)], rtol=1e-5, atol=1e-8)


@every_model
@every_fleet
@pytest.mark.parametrize("sized", [False, True])
def test_forward_products_are_the_transpose_of_reverse_ones(name, types, sized):
    farm, layout = generic_farm(name, types)
    flow, rng = flow_of(farm, layout, sized), np.random.default_rng(2)
    weight = rng.normal(size=flow.speed.shape)
    gradient = flow.pull_back(weight)
    change = rng.normal(size=gradient.shape)
    assert np.vdot(weight, flow.push_forward(change)) == pytest.approx(np.vdot(gradient, change), rel=1e-10)


@every_model
@every_fleet
def test_coincident_and_overlapping_rotors_stay_finite(name, types):
    farm, _ = generic_farm(name, types, count=40)
    x = np.concatenate([np.zeros(20), np.geomspace(1e-12, 100, 20)])
    result = evaluated(farm, Layout(x, np.where(x > 1, -4.5 - 0.01 * x, 0)), sized=True)
    assert np.isfinite(result.values["power"]).all()
    assert np.isfinite(result.gradient(BOTH)).all()


@pytest.mark.parametrize("name", ["floris", "gaussian"])
def test_more_speeds_than_a_block_holds(name):
    farm, layout = generic_farm(name, "curve", speeds=230)

    def mean_and_gradient(part):
        wind = farm.conditions
        some = replace(wind, speed=wind.speed[:, part], weight=wind.weight[:, part])
        result = evaluated(replace(farm, conditions=some), layout)
        return np.append(result.values["mean"], result.gradient({"mean": 1.0}))

    parts = mean_and_gradient(slice(100)) + mean_and_gradient(slice(100, None))
    np.testing.assert_allclose(mean_and_gradient(slice(None)), parts, rtol=1e-12, atol=1e-14)


@every_fleet
def test_threads_change_no_bit(types, monkeypatch):
    monkeypatch.setattr(threads, "_PAIRS_A_THREAD", 1)
    farm, layout = generic_farm("floris", types, count=70)
    one, three = evaluated(farm, layout), evaluated(replace(farm, threads=3), layout)
    np.testing.assert_array_equal(one.values["power"], three.values["power"])
    np.testing.assert_array_equal(one.gradient(BOTH), three.gradient(BOTH))
    monkeypatch.setattr("plantvar.model.farm._PAIRS_AT_ONCE", 20_000)
    assert (
        replace(farm, threads=3).moments(layout)
        == farm.moments(layout)
        == pytest.approx((one.values["mean"], one.values["variance"]))
    )


@every_model
@every_fleet
def test_moves_agree_with_full_evaluations(name, types):
    farm, layout = generic_farm(name, types, count=20, directions=70)
    turbines, rng = (
        np.array([layout.x, layout.y, layout.hub_height, layout.diameter]),
        np.random.default_rng(3),
    )
    mover = mover_for(farm, layout)
    for index in rng.integers(5, size=60):
        trial = turbines.copy()
        trial[:, index] = *rng.uniform(0, 1500, 2), *rng.uniform(80, 170, 2)
        assert mover.trial(index, *trial[:, index]) == pytest.approx(farm.moments(Layout(*trial)), rel=1e-8)
        if rng.random() < 0.5:
            mover.accept()
            turbines = trial
        assert (mover.mean, mover.variance) == pytest.approx(farm.moments(Layout(*turbines)), rel=1e-8)


def test_the_vectorised_exponential_and_logarithm():
    exponents = np.linspace(-340, 40, 4001)
    np.testing.assert_allclose([simd_math.fast_exp(x) for x in exponents], np.exp(exponents), rtol=2e-13)
    np.testing.assert_allclose([simd_math.fast_log(x) for x in np.exp(exponents)], exponents, 0, 2e-13)


@pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64"), reason="other compilers may choose otherwise"
)
def test_the_loop_over_pairs_is_vectorised():
    def loss(s, c, z, source, receiver, ct, k):
        value = simd_math.fast_exp(c) * simd_math.fast_log(s) * simd_math.covered(z, source, receiver)[0]
        return value, value, value, value, value, value, value

    assert re.search(r"fdiv [\w ]*<\d+ x double>", pair_blocks.compiled(loss).inspect_llvm())
