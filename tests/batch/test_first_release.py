"""Folders that release 0.1.0 (4c5a1e2) made. Never regenerate `first_release/`."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import plantvar
from plantvar import InputError, InputWarning
from plantvar.results.folder import identity
from plantvar.wakes.registry import MODELS

pytestmark = pytest.mark.filterwarnings("ignore:.*was begun with", "ignore:turbine")

MADE = Path(__file__).parent / "first_release"
KEYS = {
    "turbine": "iea-3.35mw",
    "wind": {"rose": "amalia", "directions": 12},
    "boundary": {"circle": 300},
    "layout": 3,
    "starts": 1,
    "effort": 0.05,
}
SHORT_CT = {"speed": [3, 12, 25], "power_kw": [0, 3000, 3000], "ct": [0.8, 0.8], "ct_speed": [3, 7]}
TURBINE = {"diameter": 100, "hub_height": 90, "curve": SHORT_CT}
CASES = {
    "two_step": KEYS,
    "pareto": KEYS | {"study": "pareto", "pareto": {"points": 1, "corner": []}},
    "customize": KEYS | {"study": "max-mean", "wake": "wide"},
    "weibull": KEYS | {"study": "max-mean", "wind": KEYS["wind"] | {"weibull": {"scale": 9, "shape": 2}}},
    "short_ct": KEYS | {"study": "max-mean", "wake": "gaussian", "turbine": TURBINE, "effort": 0},
}


@pytest.fixture
def copy(tmp_path):
    return lambda name: shutil.copytree(MADE / name, tmp_path / name)


@pytest.fixture
def script():
    """Run the folder's script, with some text replaced, and return its `customize`."""

    def load(*edit):
        names = {"__name__": "__main__"}
        exec((MADE / "script.py").read_text().replace(*edit or ("", "")), names)
        return names["customize"]

    yield load
    MODELS.pop("wide", None)


def assert_intact(folder, name, steps=None):
    """Every stored figure, to the last digit. With `steps`, only of those, and not what dominates them."""

    def rows(place):
        with (place / "designs.csv").open() as file:
            return {row["layout"]: row for row in csv.DictReader(file)}

    now = rows(folder)
    for layout, row in rows(MADE / name).items():
        if steps is None or row["step"] in steps:
            assert (
                now[layout].items()
                >= (row | ({"dominated": now[layout]["dominated"]} if steps else {})).items()
            )
            assert (folder / layout).read_text() == (MADE / name / layout).read_text()


@pytest.mark.parametrize("name", CASES)
def test_it_opens(name):
    with (MADE / name / "designs.csv").open() as file:
        stored = [(float(row["mean_mw"]), float(row["variance_mw2"])) for row in csv.DictReader(file)]
    designs = plantvar.load_results(MADE / name).designs
    assert [(one.figures.mean_mw, one.figures.variance_mw2) for one in designs] == stored


@pytest.mark.filterwarnings("error:.*has since changed")
@pytest.mark.parametrize("name", ["two_step", "pareto"])
def test_it_resumes_and_extends(name, copy, run, solved):
    folder, names = copy(name), solved()
    run(plantvar.load_case(CASES[name]), folder)
    assert names == []
    assert_intact(folder, name)
    (folder / "plantvar.json").write_text("")
    assert not run(plantvar.load_case(CASES[name], starts=2), folder).failures
    assert [one for one in names if one.startswith("start")] == ["start_0001"]
    assert_intact(folder, name, ("max-mean", "reduce-variance", "min-variance"))
    assert plantvar.load_results(folder).case.starts == 2


def test_a_sweep_extends(copy, solved):
    folder, names = copy("sweep"), solved()
    sweep = plantvar.load_sweep(KEYS | {"study": "max-mean", "sweep": {"seed": [0, 1, 2]}})
    assert len(plantvar.run_sweep(sweep, folder, workers=1, quiet=True).rows) == 3
    assert names == ["start_0000"]
    for seed in "01":
        assert_intact(folder / seed, f"sweep/{seed}")


def test_a_script_resumes_with_a_warning_and_an_edited_one_does_not(copy, script, run):
    folder = copy("customize")

    def resume(*edit, starts=1):
        customize = script(*edit)
        return run(plantvar.load_case(CASES["customize"], starts=starts), folder, customize=customize)

    for edit, cause in (("-20.0", "-200.0"), "breaks the constraint 'middle'"), (("0.06", "0.0601"), "wide"):
        with pytest.raises(InputError, match=f"was different: .*{cause}"):
            resume(*edit)
    for starts in (1, 2):
        with pytest.warns(InputWarning, match="cannot be ruled out: .* a looser constraint"):
            assert len(resume(starts=starts).designs) == starts
        assert_intact(folder, "customize")
    with pytest.raises(InputError, match="first resumed it"):
        resume("-20.0", "-19.0")


def test_a_corrected_model_is_not_mixed_with_the_old(copy, run):
    """The thrust table's last value is now held beyond its end."""
    folder = copy("short_ct")
    with pytest.warns(InputWarning, match="has since changed: start 0 has a mean of"):
        run(plantvar.load_case(CASES["short_ct"]), folder)
    with pytest.raises(InputError, match="none are added"):
        run(plantvar.load_case(CASES["short_ct"], starts=2), folder)
    assert plantvar.load_results(folder).case.starts == 1
    assert_intact(folder, "short_ct")


def test_a_slight_correction_is_told_and_stays_in_the_notes(copy, run):
    """Speed bins now end at cut-in and cut-out."""
    folder = copy("weibull")
    for starts in (2, 3):
        with pytest.warns(InputWarning, match="has since changed: start 0 has a mean of"):
            run(plantvar.load_case(CASES["weibull"], starts=starts), folder)
    assert_intact(folder, "weibull")
    notes = [design.note for design in plantvar.load_results(folder).designs]
    assert ["a later model than start 0" in note for note in notes] == [False, True, True]


def test_cables_that_only_add_figures_are_left_out(copy, run):
    folder, cables = copy("two_step"), {"substations": [[0, 400]], "types": [{"turbines": 3}]}
    pytest.importorskip("optiwindnet")
    with pytest.warns(InputWarning, match="before plantvar routed cables"):
        assert len(run(plantvar.load_case(KEYS, starts=2, cables=cables), folder).designs) == 4
    assert_intact(folder, "two_step")
    assert plantvar.load_results(folder).case.cables is None


def test_other_fine_figures_are_pointed_out(copy, run):
    path = copy("two_step") / "tasks" / "start_0000.json"
    record = json.loads(path.read_text())
    record["designs"][0]["fine_mean_mw"] *= 1.001
    path.write_text(json.dumps(record))
    with pytest.warns(InputWarning, match="has a fine mean of"):
        assert len(run(plantvar.load_case(KEYS, starts=2), path.parents[1]).designs) == 4


@pytest.mark.filterwarnings("ignore::plantvar.InputWarning")
def test_keys_count_only_where_they_are_used(tmp_path):
    rng = np.random.default_rng(0)
    rows = (f"{360 * rng.random():.1f},{4 + 9 * rng.random():.1f}" for _ in range(500))
    (tmp_path / "mast.csv").write_text("\n".join(["direction,speed", *rows]))
    full = plantvar.load_case(
        KEYS,
        wind={"rose": str(tmp_path / "mast.csv"), "turbulence": 0.07},
        turbine=TURBINE | {"curve": SHORT_CT | {"density": 1.1}},
        crs="EPSG:32631",
    )
    wind = full.wind.model_dump(mode="json")
    assert wind["series"]

    def same(changes, **both):
        one, other = full.replace(**both), full.replace(**both | changes)
        return identity(one) == identity(other)

    assert same({"wind": wind | {"series": None, "turbulence": None}, "turbine": TURBINE, "crs": None})
    assert not same({"wind": wind | {"turbulence": 0.08}}, wake="niayifar")
    assert not same({"turbine": TURBINE}, wind=wind | {"density": 1.2})
