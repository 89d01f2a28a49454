"""The wake models against the power measured at Lillgrund and Horns Rev 1, and the manual's account of it."""

import csv
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
#: The root mean square errors of PyWake's own models, in points and to one decimal: on Lillgrund's
#: efficiency, on its rows, and on Horns Rev's.
PYWAKE = {"niayifar": (4.4, 6.7, 6.0), "turbopark": (5.8, 9.4, 21.7)}


def table(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def column(path, name):
    return np.array([float(row[name]) for row in table(path)])


@pytest.fixture(scope="module")
def modelled(tmp_path_factory):
    """The folder that the validation script writes."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("validation"))
        patch.syspath_prepend(ROOT / "run_scripts")
        patch.setattr(sys, "argv", ["validation.py", *PYWAKE])
        runpy.run_path(ROOT / "run_scripts/validation.py")
    return folder / "results/runs/validation"


@pytest.mark.parametrize("wake", PYWAKE)
def test_it_is_as_near_the_measurements_as_pywakes_model(modelled, wake):
    circle, rows = (ROOT / "inputs/measured" / name for name in ("lillgrund_efficiency.csv", "rows.csv"))
    errors = [column(modelled / "efficiency.csv", wake) - column(circle, "efficiency_pct")]
    along = column(modelled / "rows.csv", wake) - column(rows, "power_pct")
    for farm in ("lillgrund", "horns_rev_1"):
        errors.append(along[[row["farm"] == farm and row["place"] != "1" for row in table(rows)]])
    for error, theirs in zip(errors, PYWAKE[wake], strict=True):
        assert np.sqrt(np.mean(error**2)) < theirs + 0.05


def test_niayifar_explains_three_quarters_of_lillgrunds_swing(modelled):
    measured = column(ROOT / "inputs/measured/lillgrund_efficiency.csv", "efficiency_pct")
    assert np.var(column(modelled / "efficiency.csv", "niayifar") - measured) < 0.25 * np.var(measured)


def test_the_committed_errors_are_todays(modelled):
    committed = table(ROOT / "results/validation/errors.csv")
    assert table(modelled / "errors.csv") == [row for row in committed if row["model"] in PYWAKE]


def test_the_manual_quotes_the_committed_errors():
    page = (ROOT / "docs/validation.md").read_text(encoding="utf-8").replace("−", "-")
    for row in table(ROOT / "results/validation/errors.csv"):
        name = "`" + row.pop("model").replace(", k = ", "`, `k: ") + "`"
        *errors, explained, size = map(float, row.values())
        cells = [f"{rmse:.1f} ({bias:+.1f})" for rmse, bias in zip(errors[::2], errors[1::2], strict=True)]
        assert f"| {name} | {' | '.join(cells)} |" in page
        assert f"| {name} | {explained:.0f} % | {size:.2f} |" in page
