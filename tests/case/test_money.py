import numpy as np
import pytest
from pydantic import ValidationError

from plantvar import InputError, InputWarning
from plantvar.case.economics import Economics
from plantvar.case.sizing import Sizing
from plantvar.turbines.fleet import BUILT_IN, Fleet

FLEET = Fleet.of([BUILT_IN["iea-3.35mw"]], [0, 0])


@pytest.mark.parametrize(
    ("section", "keys", "cause"),
    [
        (Sizing, {}, "give bounds"),
        (Sizing, {"diameter": [130, 80]}, "130 is above 80"),
        (Sizing, {"hub_height": [0, 80]}, "greater than 0"),
        (Economics, {"discount_rate": 6}, "less than 1"),
        (Economics, {"price": float("nan")}, "finite"),
        (Economics, {"capital": "surface", "capital_per_mw": 2e6}, "no effect"),
    ],
)
def test_bad_values_are_refused(section, keys, cause):
    with pytest.raises(ValidationError, match=cause):
        section(**keys)


def test_stored_terms_read_back():
    terms = Economics(capital="surface", price=100)
    assert Economics(**terms.model_dump(mode="json")) == terms


def test_bounds_must_let_free_turbines_clear_the_ground():
    sizing = Sizing(hub_height=(40, 70))
    sizing.check(FLEET, np.array([True, True]))
    with pytest.raises(InputError, match="rotor of 130 m on a hub at 70 m"):
        sizing.check(FLEET, np.array([True, False]))


def test_the_cost_surface_knows_its_range():
    surface = Economics(capital="surface")
    with pytest.warns(InputWarning, match="extrapolated"):
        surface.check(FLEET, Sizing(diameter=(100, 160)))
    with pytest.raises(InputError, match="negative"):
        surface.check(FLEET, Sizing(hub_height=(80, 260), diameter=(38, 130)))
