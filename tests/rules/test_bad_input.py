"""Rules that cannot be posed are refused, and those that no layout can meet are warned of."""

import numpy as np
import pytest

import plantvar

HOME = {"receptors": [[0, 1500]]}
BOX = [[0, 0], [900, 0], [900, 900], [0, 900]]
ALL = [[-1000, -1000], [1000, -1000], [1000, 1000], [-1000, 1000]]
CLASS = {"reference": "A", "ambient": 0.1}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"spacing": {"along": 5}}, "spacing.across"),
        ({"spacing": {"along": 500, "across": 300}}, "spacing.along.*100"),
        ({"spacing": {"along": 5, "across": 3, "direction": "west"}}, "spacing.direction"),
        ({"noise": HOME}, "noise.limit.*receptor 1 has no limit"),
        ({"noise": HOME | {"limit": 450}}, "noise.limit.*120"),
        ({"noise": HOME | {"limit": True}}, "noise.limit"),
        ({"noise": HOME | {"limit": 45, "ground": 50}}, "noise.ground"),
        ({"noise": HOME | {"limit": 45, "method": "nord2000"}}, "noise.method.*interim"),
        ({"noise": {"receptors": [], "limit": 45}}, "noise.receptors"),
        ({"noise": {"receptors": [[0, 1, 45]], "limit": 45}}, r"noise.receptors.*\[x, y\]"),
        ({"noise": {"receptors": [[0, np.nan]], "limit": 45}}, "noise.receptors"),
        ({"noise": {"receptors": {"x": [0], "y": [0], "limit": [0]}}}, "receptor 1's limit must be from 10"),
        ({"noise": {"receptors": {"x": [0], "y": [0], "limit": [40, 45]}}}, "x has 1 values but limit has 2"),
        ({"noise": {"receptors": "nowhere.csv", "limit": 45}}, "nowhere.csv"),
        (
            {"noise": HOME | {"limit": 45}, "turbine": "nrel-5mw", "layout": 3},
            "turbine.*needs its `sound_power`",
        ),
        ({"turbulence_limit": "A"}, "turbulence_limit.ambient.*required"),
        ({"turbulence_limit": "IIB"}, r"turbulence_limit.*a class \(A\+, A, B, C\)"),
        ({"turbulence_limit": CLASS | {"reference": 16}}, "a share such as 0.16, not 16"),
        ({"turbulence_limit": CLASS | {"ambient": 12}}, "write 0.12 for 12 %"),
        ({"turbulence_limit": CLASS | {"speeds": [20, 10]}}, "turbulence_limit.speeds.*lowest"),
        (
            {"turbulence_limit": CLASS | {"ambient": {"speed": [9], "intensity": [0.1], "sd": [0.1]}}},
            "ambient.sd",
        ),
        ({"zones": {"polygons": BOX}}, "zones.*give `least`, `most` or both"),
        ({"zones": {"polygons": BOX, "least": 3, "most": 2}}, "most.*at least `least`, 3"),
        ({"zones": {"polygons": BOX, "least": 1.5}}, "zones.*least"),
        ({"zones": {"polygons": [[0, 0], [1, 1], [2, 2]], "least": 1}}, "zones.*polygons"),
        ({"flicker": HOME}, "flicker.*needs the case's `crs`"),
        ({"constraints": ["east"]}, "no constraint is registered as 'east'"),
    ],
)
def test_refused(farm, keys, words):
    with pytest.raises(plantvar.InputError, match=words):
        farm.case(**keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"noise": {"receptors": [[1010, -400]], "limit": 35}},
            "the neighbours alone give 4.* at receptor 1",
        ),
        ({"noise": {"receptors": [[5e5, 6e6]], "limit": 45}}, "km from the farm"),
        ({"noise": HOME | {"limit": 45, "method": "interim", "ground": 1}}, "not used by the interim"),
        (
            {"noise": HOME | {"limit": 45}, "neighbours": {"turbine": "nrel-5mw", "layout": [[2000, 0]]}},
            "not heard",
        ),
        ({"turbulence_limit": {"reference": "C", "ambient": 0.13}}, "at 20 m/s .* the class allows 0.124"),
        ({"zones": {"polygons": BOX, "least": 7}}, "takes 7 turbines, of 6 to place"),
        ({"zones": {"polygons": ALL, "most": 5}}, "room for 5 turbines, of 6"),
        ({"zones": {"polygons": np.add(BOX, 5000), "least": 1}}, "has no ground on the site"),
    ],
)
def test_warned_of(farm, keys, words):
    with pytest.warns(plantvar.InputWarning, match=words):
        farm.case(**keys)


def test_a_table_gives_each_receptor_its_own_limit(farm, tmp_path):
    (path := tmp_path / "homes.csv").write_text("name,x,y,limit\nMill,0,1500,40\nFarm,1500,0,\n")
    noise = farm.case(noise={"receptors": path, "limit": 45}).noise
    assert (noise.receptors.labels, noise.limits.tolist()) == (["Mill", "Farm"], [40, 45])
