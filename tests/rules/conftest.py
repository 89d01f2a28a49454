"""The farm of `reference/rules_by_peers.py`, and the independent checks of `run_scripts/rule_checks.py`."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import plantvar
from plantvar.space import Space

OCTAVES = np.array([87.1, 93.6, 97.1, 99.6, 100.2, 98.3, 94.3, 83.6])
PLACES = np.array([[-310, 120], [205, -260], [640, 310], [-75, 545], [330, 95], [-620, -330], [1010, -140]])
HOMES = np.array([[-1250, 410], [1180, 820], [90, -980], [-150, 1120], [700, -420], [6500, 2000]])
ROSE = {
    "direction": np.arange(0, 360, 30),
    "frequency": np.array([3, 4, 5, 7, 8, 6, 9, 12, 16, 14, 10, 6]) / 100,
    "scale": 8 + np.arange(12) / 5,
    "shape": [2] * 12,
}


def turbine(diameter, hub_height, ct, sound_power):
    curve = {"speed": [3, 10, 25], "power_kw": [0, diameter**2 / 4, diameter**2 / 4], "ct": ct}
    return {"curve": curve, "diameter": diameter, "hub_height": hub_height, "sound_power": sound_power}


TYPES = {
    "large": turbine(120, 123, [0.85, 0.75, 0.1], OCTAVES),
    "small": turbine(80, 70, [0.9, 0.8, 0.3], OCTAVES - np.linspace(1, 6, 8)),
}


@pytest.fixture(scope="session")
def checks():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "run_scripts/rule_checks.py")))


@pytest.fixture(scope="session")
def farm():
    """Four large turbines and two small ones, beside a neighbour's small one."""

    def case(at=(0, 0), **changes):
        x, y = (PLACES + at).T
        keys = {
            "turbine": {"types": TYPES},
            "wind": {"rose": ROSE, "directions": "native", "height": 100, "shear": 0},
            "wake": "gaussian",
            "boundary": {"square": 2000, "centre": at},
            "layout": {"x": x[:6], "y": y[:6], "type": ["large"] * 4 + ["small"] * 2},
            "neighbours": [{"turbine": TYPES["small"], "layout": {"x": x[6:], "y": y[6:]}}],
        }
        return plantvar.load_case(keys | changes)

    def rule(name, **changes):
        """One constraint, and the layout as a table."""
        space = Space.of(whole := case(**changes))
        return next(one for one in space.constraints if one.name == name), space.table(whole.given)

    return SimpleNamespace(case=case, rule=rule, places=PLACES, homes=HOMES, types=TYPES, rose=ROSE)
