"""Against PyWake: live where it is installed, and everywhere against figures that it gave."""

import numpy as np
import pytest

from plantvar import Case, InputError, build_problem, evaluate

# An invented farm of two types. The small one's thrust passes 0.899, where the Gaussian wake's first width
# stops growing, and two rotors stand so close that the radicand of the loss is floored.
SPEED = [3.0, 4.0, 6.0, 8.0, 10.0, 12.0, 25.0]
SMALL = {"power_kw": [0, 90, 420, 1050, 1900, 2300, 2300], "ct": [0, 0.97, 0.92, 0.83, 0.7, 0.45, 0.06]}
LARGE = {"power_kw": [0, 200, 850, 2100, 3600, 4000, 4000], "ct": [0, 0.84, 0.82, 0.8, 0.62, 0.36, 0.05]}
TYPES = {"a": (SMALL, 90.0, 80.0), "b": (LARGE, 130.0, 105.0)}
X = [0.0, 410.0, 830.0, 960.0, 150.0, 620.0, 1240.0]
Y = [0.0, 35.0, -20.0, 5.0, 480.0, 520.0, 430.0]
KIND = [0, 1, 0, 0, 1, 0, 1]
DIRECTIONS, SPEEDS = [17.0, 88.0, 231.0, 268.0], [5.0, 8.5, 13.0]

#: The farm's power in MW, (direction, speed), from PyWake 2.6.20 as `pywake_model` sets it up.
RECORDED = {
    "gaussian": [
        [2.174605516, 10.99477565, 20.94441291],
        [1.45497245, 8.050847495, 19.58781347],
        [2.300233143, 11.58507339, 21.13196987],
        [1.429498978, 7.794883028, 19.29993706],
    ],
    "jensen": [
        [2.229673056, 11.4140369, 21.2],
        [1.535213347, 8.944231308, 21.025397],
        [2.257536942, 11.51931002, 21.2],
        [1.52764449, 9.074444048, 20.99192072],
    ],
}

#: All that the turbulent wakes depend on. The neighbours are of the second type.
WIND = {"height": 90, "shear": 0.14, "turbulence": {"speed": [4, 14], "intensity": [0.12, 0.05]}}
NEIGHBOURS = {"x": [-900.0, -1000.0, 2300.0], "y": [-60.0, 430.0, 80.0]}
SPREADS = [0, 4]
turbulent = pytest.mark.parametrize("wake", ["niayifar", "turbopark"])


def small_farm(wake, wind=None, neighbours=False, **keys):
    types = {
        label: {"curve": {"speed": SPEED} | curve, "diameter": diameter, "hub_height": height}
        for label, (curve, diameter, height) in TYPES.items()
    }
    rose = {"direction": DIRECTIONS, "speed": SPEEDS, "probability": np.full((4, 3), 1 / 12)}
    return Case(
        turbine={"types": types},
        wind={"rose": rose, "directions": "native"} | (wind or {}),
        wake=wake,
        layout={"x": X, "y": Y, "type": ["ab"[kind] for kind in KIND]},
        neighbours=[{"turbine": types["b"], "layout": NEIGHBOURS}] if neighbours else [],
        **keys,
    )


def pywake_model(site, turbines, wake):
    from py_wake.deficit_models import BastankhahGaussianDeficit, NOJDeficit
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.literature import Niayifar_PorteAgel_2016, Nygaard_2022
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind

    if wake in ("niayifar", "turbopark"):
        return (Niayifar_PorteAgel_2016 if wake == "niayifar" else Nygaard_2022)(site, turbines)
    deficit = {"gaussian": BastankhahGaussianDeficit, "jensen": NOJDeficit}[wake](ct2a=ct2a_mom1d)
    return PropagateDownwind(site, turbines, deficit, SquaredSum())


def pywake_small_model(wake, shear=None):
    from py_wake.site import UniformSite
    from py_wake.wind_turbines import WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    curves, diameters, heights = zip(*TYPES.values(), strict=True)
    tables = [PowerCtTabular(SPEED, curve["power_kw"], "kW", curve["ct"]) for curve in curves]
    return pywake_model(UniformSite(shear=shear), WindTurbines(list(TYPES), diameters, heights, tables), wake)


def pywake_turbine_aep(wake, spread):
    """In MWh. The spread is averaged here, in steps of a quarter of a degree."""
    from py_wake.site.shear import PowerShear

    offsets = np.arange(-20 * spread, 20 * spread + 1) / 4
    flow = pywake_small_model(wake, PowerShear(WIND["height"], WIND["shear"]))(
        X + NEIGHBOURS["x"],
        Y + NEIGHBOURS["y"],
        type=[*KIND, 1, 1, 1],
        wd=np.add.outer(DIRECTIONS, offsets).ravel() % 360,
        ws=SPEEDS,
        TI=np.interp(SPEEDS, *WIND["turbulence"].values()),
    )
    power = flow.Power.values[: len(X)].reshape(len(X), len(DIRECTIONS), -1, len(SPEEDS)).mean(axis=(1, 3))
    return 8760e-6 * np.average(power, axis=1, weights=np.exp(-0.5 * (offsets / (spread or 1)) ** 2))


@pytest.fixture(scope="module")
def recorded_aep(reference):
    return np.genfromtxt(reference / "pywake_turbine_aep.csv", delimiter=",", names=True)


@pytest.mark.parametrize("wake", ["gaussian", "jensen"])
def test_a_mixed_farm_gives_the_power_that_pywake_gave(wake):
    case = small_farm(wake)
    np.testing.assert_allclose(case.farm.power(case.given), RECORDED[wake], rtol=1e-7)


@pytest.mark.parametrize("wake", ["gaussian", "jensen"])
def test_the_recorded_power_is_pywakes(wake):
    pytest.importorskip("py_wake")
    flow = pywake_small_model(wake)(X, Y, type=KIND, wd=DIRECTIONS, ws=SPEEDS)
    np.testing.assert_allclose(flow.Power.values.sum(axis=0) / 1e6, RECORDED[wake], rtol=1e-7)


@turbulent
@pytest.mark.parametrize("spread", SPREADS)
def test_each_turbine_has_the_aep_that_pywake_gave(wake, spread, recorded_aep):
    figures = evaluate(small_farm(wake, WIND | {"direction_sd": spread}, neighbours=True), fine=False)
    np.testing.assert_allclose(figures.turbine_aep_mwh, recorded_aep[f"{wake}_sd{spread}"], rtol=1e-3)
    assert sum(figures.turbine_aep_mwh) == pytest.approx(figures.aep_mwh)


@turbulent
@pytest.mark.parametrize("spread", SPREADS)
def test_the_recorded_aep_is_pywakes(wake, spread, recorded_aep):
    pytest.importorskip("py_wake")
    np.testing.assert_allclose(
        pywake_turbine_aep(wake, spread), recorded_aep[f"{wake}_sd{spread}"], rtol=1e-6
    )


@turbulent
@pytest.mark.parametrize("mode", ["fwd", "rev"])
@pytest.mark.filterwarnings("ignore:Inefficient choice")
def test_the_same_farms_totals_match_central_differences(wake, mode):
    sizing = {"hub_height": [75, 130], "diameter": [80, 140]}
    problem = build_problem(small_farm(wake, WIND | {"direction_sd": 4}, neighbours=True, sizing=sizing))
    problem.setup(mode=mode)
    problem.run_model()
    names = ["x", "y", "hub_height", "diameter"]
    checks = problem.check_totals(["mean", "variance"], names, step=1e-4, form="central", out_stream=None)
    assert len(checks) == 8
    for check in checks.values():
        assert abs(check["J_fd"]).max() > 1e-5
        np.testing.assert_allclose(check[f"J_{mode}"], check["J_fd"], atol=1e-5 * abs(check["J_fd"]).max())


@turbulent
def test_a_case_without_turbulence_is_refused(wake):
    with pytest.raises(InputError, match=rf"{wake} needs the ambient turbulence; give `wind\.turbulence`"):
        small_farm(wake)


def horns_rev(wake, directions):
    """PyWake's model and its simulation of Horns Rev 1, and the same wind conditions as a case."""
    data = pytest.importorskip("py_wake.examples.data.hornsrev1")
    model = pywake_model(data.Hornsrev1Site(), data.V80(), wake)
    flow = model(data.wt_x, data.wt_y, wd=directions)
    speed, watts = data.power_curve.T
    curve = {"speed": speed, "power_kw": watts / 1e3, "ct": data.ct_curve[:, 1]}
    rose = {
        "direction": directions,
        "speed": flow.ws.values,
        "probability": flow.P.values,
        "normalise": False,
    }
    case = Case(
        turbine={"curve": curve, "diameter": 80, "hub_height": 70},
        wind={"rose": rose, "directions": "native", "turbulence": flow.TI.item()},
        wake=wake,
        layout={"x": data.wt_x, "y": data.wt_y},
    )
    return model, flow, case


@pytest.mark.parametrize("wake", ["gaussian", "jensen"])
def test_horns_rev_agrees_with_pywake(wake):
    _, flow, case = horns_rev(wake, np.arange(360.0))
    np.testing.assert_allclose(case.farm.power(case.given), flow.Power.values.sum(axis=0) / 1e6, rtol=1e-6)
    assert 8760 * case.farm.moments(case.given)[0] == pytest.approx(1e3 * flow.aep().sum().item(), rel=1e-8)


@turbulent
def test_each_of_horns_revs_turbines_has_pywakes_aep(wake):
    _, flow, case = horns_rev(wake, np.arange(0.0, 360, 5))
    theirs = 1e3 * flow.aep().values.sum(axis=(1, 2))
    np.testing.assert_allclose(evaluate(case, fine=False).turbine_aep_mwh, theirs, rtol=1e-3)


@pytest.mark.parametrize("wake", ["gaussian", "jensen"])
def test_the_gradient_of_horns_revs_aep_agrees_with_pywakes_autograd(wake):
    directions = np.arange(7.0, 360, 30)
    model, _, case = horns_rev(wake, directions)
    theirs = 1e3 * np.array(
        model.aep_gradients(wrt_arg=["x", "y"], x=case.given.x, y=case.given.y, wd=directions)
    )
    ours = 8760 * case.farm.evaluate(case.given, ("mean",)).gradient({"mean": 1.0})
    np.testing.assert_allclose(ours, theirs, atol=1e-8 * abs(theirs).max())
