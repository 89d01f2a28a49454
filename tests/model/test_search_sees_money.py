"""A search heeds the export limit and the imbalance, on a site where they reverse the best choice.

One turbine is fixed. The other has two small plots, south and east of it, and starts on the wrong one. No
gradient leads across, so the annealer must see what is at stake.
"""

import numpy as np
import pytest

import plantvar
from plantvar.optimizers import work

SOUTH, EAST = (0, -450), (450, 0)
SQUARE = np.array([[-8, -8], [8, -8], [8, 8], [-8, 8]])


def case_at(place, north_share, **changes):
    """A strong wind from about north, and a light one from about west."""
    direction, speed = np.arange(0, 360, 5), np.arange(4, 13)
    frequency = sum(
        share * np.outer(abs((direction - middle + 180) % 360 - 180) <= 10, speed == typical)
        for middle, typical, share in [(0, 11, north_share), (270, 6, 1 - north_share)]
    )
    rose = {"direction": direction, "speed": speed, "probability": frequency / frequency.sum()}
    keys = {
        "turbine": "iea-3.35mw",
        "wind": {"rose": rose, "directions": "native", "turbulence": 0.06},
        "boundary": {"polygons": [SQUARE + at for at in ((0, 0), SOUTH, EAST)]},
        "layout": {"x": [0, place[0]], "y": [0, place[1]], "fixed": [True, False]},
        "study": "max-mean",
        "starts": 1,
        "effort": 3,
    }
    return plantvar.load_case(keys | changes)


IMBALANCE = {"price": 150, "direction_sd": 8, "speed_sd": 1.5}
STAKES = {
    "limit": (0.5, {}, {"export_limit_mw": 3.5}, EAST, SOUTH),
    "imbalance": (
        0.1,
        {"objective": "npv", "economics": {}},
        {"economics": {"imbalance": IMBALANCE}},
        SOUTH,
        EAST,
    ),
}


@pytest.mark.parametrize("stake", STAKES)
@pytest.mark.parametrize("search", ["wakes", "pair table", "coarse surrogate", "direct"])
def test_the_search_crosses_to_the_plot_that_is_then_better(stake, search, tmp_path, monkeypatch):
    share, plain, heeded, was_best, now_best = STAKES[stake]
    for keys, better, worse in (plain, was_best, now_best), (plain | heeded, now_best, was_best):
        one, other = (plantvar.evaluate(case_at(at, share, **keys), fine=False) for at in (better, worse))
        assert (one.npv or one.mean_mw) > (other.npv or other.mean_mw)
    monkeypatch.setattr(work, "is_costly", lambda *_: search != "wakes")
    if search == "coarse surrogate":
        monkeypatch.setattr("plantvar.model.pair_table.suits", lambda *_: False)
    keys = plain | heeded | ({"optimizer": "annealing"} if search == "direct" else {})
    best = plantvar.run(case_at(was_best, share, **keys), out=tmp_path, workers=1, quiet=True).best().layout
    assert (best.x[1], best.y[1]) == pytest.approx(now_best, abs=8.01)
