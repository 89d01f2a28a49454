"""Noise, flicker, turbulence and zones, as the commands, the map and the page show them."""

import re

import numpy as np
import pytest
from matplotlib.contour import ContourSet

import plantvar
from plantvar.report import plot_layout
from plantvar.report.page import page
from plantvar.report.picks import featured
from plantvar.results.impacts import impacts
from plantvar.results.turbines import turbine_table

X, Y = 500_000.0, 6_000_000.0
#: PyWake's ISO 9613-2 gives 39.71 and 32.55 dB(A) at 500 and 1000 m from this turbine.
TURBINE = {
    "curve": {"speed": [3, 12, 25], "power_kw": [0, 3000, 3000], "ct": [0.8, 0.8, 0.1]},
    "diameter": 130,
    "hub_height": 123,
    "sound_power": [87.1, 93.6, 97.1, 99.6, 100.2, 98.3, 94.3, 83.6],
}
HOMES = {"x": [X, X + 500], "y": [Y - 1000, Y], "name": ["<b>South", "East{0}"], "limit": [35, 39.71]}


@pytest.fixture(scope="module")
def ruled(case):
    north = [[X - 400, Y + 100], [X + 400, Y + 100], [X, Y + 450]]
    return case.replace(
        turbine=TURBINE,
        layout={"x": [X], "y": [Y]},
        boundary={"circle": 500, "centre": [X, Y]},
        crs="EPSG:32631",
        noise={"receptors": HOMES | {"limit": [35, 38]}, "ground": 0.5},
        flicker={"receptors": HOMES | {"limit": None}, "hours": 5},
        turbulence_limit={"reference": "A", "ambient": 0.1, "speeds": [10, 20]},
        zones=[{"name": "North", "polygons": [north], "least": 1}],
        study="max-mean",
        starts=1,
    )


def test_the_lists_follow_the_inputs_order(ruled):
    found = impacts(ruled, ruled.given)
    assert found["noise_db"] == pytest.approx([32.55, 39.71], abs=0.01)
    assert found["turbulence_ratio"] == pytest.approx([0.1 * 20 / (0.16 * (0.75 * 20 + 5.6))])
    assert turbine_table(ruled, ruled.given)["turbulence_ratio"] == found["turbulence_ratio"]
    south, east = found["flicker_hours"]  # at 54° N, the sun is never due north
    assert south == 0 < east


def test_the_contour_of_a_limit_passes_where_the_level_is_that_limit(ruled):
    ax = plot_layout(ruled.replace(noise={"receptors": HOMES}), box=(X - 900, Y - 1100, X + 900, Y + 900))
    limits = next(one for one in ax.collections if isinstance(one, ContourSet))
    assert np.hypot(*(limits.get_paths()[1].vertices - [X, Y]).T) == pytest.approx(500, abs=2)
    labels = {text.get_text() for text in plot_layout(ruled).get_legend().get_texts()}
    assert labels >= {"Receptor", "Over its noise limit", "Zone North: at least 1 turbine"}


def test_the_page_tables_each_receptor_and_zone(ruled, tmp_path):
    design = plantvar.Design(0, "max-mean", ruled.given, plantvar.evaluate(ruled), False, violation_m=1)
    results = plantvar.Results(ruled, [design], tmp_path)
    html = page(results, featured(results), [], "n2.html")
    text = re.sub("(<[^>]*>)+", "|", html)
    assert "<b>" not in html and "No design is feasible." in text
    assert "|&lt;b&gt;South|32.55|35.00|2.45|East{0}|39.71|38.00|−1.71|broken|" in text
    assert "|zone North|0|−1|broken|" in text
    assert re.search(r"\|East\{0\}\|[\d.]+\|\d+\|over\|", text)
    assert "receptor East{0} hears 39.71 dB(A), 1.71 over its limit of 38" in results.summary()
