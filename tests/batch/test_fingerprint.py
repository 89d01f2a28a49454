"""A run script's code is judged by what it gives: an edit that matters is refused, and no other is."""

import json
import shutil
from pathlib import Path

import numpy as np
import openmdao.api as om
import pytest

import plantvar
from plantvar import InputError, InputWarning
from plantvar.batch import local
from plantvar.batch.fingerprint import PROBES, readings_of
from plantvar.batch.probes.reading import Reading, difference
from plantvar.model.constraints.registry import REGISTERED
from plantvar.model.risks import RISKS
from plantvar.results.folder import open_folder
from plantvar.wakes.registry import MODELS

pytestmark = pytest.mark.filterwarnings("error:.*cannot be ruled out")

HEAD = """
import dataclasses, numpy as np, openmdao.api as om, plantvar
from plantvar.wakes.gaussian import GAUSSIAN
XY = {name: {"shape": 4, "units": "m"} for name in "xy"}
customize = None
def hold(problem, expression, **bounds):
    name = expression.split()[0]
    problem.model.add_subsystem(name + "_part", om.ExecComp(expression, **XY), promotes=["*"])
    problem.model.add_constraint(name, **bounds)
"""
MIDDLE = "hold(problem, 'middle = sum(x + 0 * y) / 4', upper=-7, ref=100)"
SLOPED = """
class Part(om.ExplicitComponent):
    def setup(self):
        self.add_input("x", shape=4, units="m"); self.add_output("b"); self.declare_partials("b", "x", val=7)
    def compute(self, inputs, outputs):
        outputs["b"] = inputs["x"].sum()
"""
RISK = """
def risk(power, conditions):
    gap = np.maximum(7 - power, 0)
    return (conditions.weight * gap**2).sum(), -2 * conditions.weight * gap
plantvar.register_risk("own", risk)
"""
EAST = "plantvar.register_constraint('own', lambda x, y: ([x.mean() - 7], [0 * x + 0.25], [0 * y]))"


def body(*lines):
    return "def customize(problem):\n" + "".join(f"    {line}\n" for line in lines)


#: Each script has a 7 in it that matters, and comes with the case's keys.
EDITS = {
    "a bound": (body(MIDDLE), {}),
    "a far bound": (body("problem.model.add_constraint('x', upper=7e4, indices=[2])"), {}),
    "a small zone": (
        body("hold(problem, 'b = min(minimum(((x - 90)**2 + y**2)**0.5, 17)) - 17', lower=0)"),
        {},
    ),
    "what the study poses": (body("problem.model.add_constraint('mean', lower=7)"), {}),
    "a Jacobian": (
        SLOPED
        + body(
            "problem.model.add_subsystem('a', Part(), promotes=['*'])",
            "problem.model.add_constraint('b', lower=0)",
        ),
        {},
    ),
    "the spacing": (body("problem.model.spacing.options['spacing'] = 2.07"), {}),
    "the site": (body("problem.model.boundary.options['site'] = plantvar.geometry.Site.circle(307)"), {}),
    "the effort": (body("problem.driver.options['effort'] = 7"), {}),
    "a driver": (
        body("problem.driver = om.ScipyOptimizeDriver()", "problem.driver.opt_settings['a'] = 7"),
        {},
    ),
    "the model": (
        body("part = problem.model.statistics", "if 7 % 2: part.compute = lambda inputs, outputs: None"),
        {},
    ),
    "a size": (
        body("problem.model.add_constraint('diameter', upper=127)"),
        {"sizing": {"diameter": [90, 140]}},
    ),
    "a grid": (body("problem.model.add_constraint('grid_pitch', lower=270)"), {"grid": True}),
    "map coordinates": (
        body("hold(problem, 'b = sum(0 * x + y) / 4', lower=6e6 + 0.007)"),
        {"boundary": {"circle": 330, "centre": [5e5, 6e6]}},
    ),
    "a risk": (RISK.replace("7 -", "0.7 -"), {"risk": "own"}),
    "a wake": ("plantvar.register_wake('own', dataclasses.replace(GAUSSIAN, k=0.0507))", {"rescore": "own"}),
    "a constraint": (EAST, {"constraints": "own"}),
}


@pytest.fixture(autouse=True)
def load():
    """Run a script, and return its `customize`."""

    def customize_of(text, **names):
        exec(HEAD + text, names)
        return names["customize"]

    yield customize_of
    for registry in RISKS, MODELS, REGISTERED:
        registry.pop("own", None)


@pytest.fixture
def small(case):
    return case.replace(starts=1, effort=0, study="max-mean")


@pytest.fixture
def readings(case, load, monkeypatch):
    monkeypatch.setattr(local, "START_METHOD", "spawn")  # under which the probes need no new process

    def of(text, **keys):
        customize = load(text)
        return readings_of(case.replace(**keys), customize)

    return of


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_shows(name, readings):
    text, keys = EDITS[name]
    before = readings(text, **keys)
    assert all(any(one.values) for one in before if one.values) and before[0].kind != "error"
    assert difference(before, readings(text.replace("7", "8"), **keys))


def test_an_edit_that_changes_nothing(readings):
    north = "problem.model.add_constraint('y', lower=-300)"
    again = body(
        "problem.driver.add_recorder(om.SqliteRecorder('cases.sql'))",
        "problem.model.spacing.options['spacing'] = 2",
        north,
        "hold(problem, 'centre = sum(x / 4 + 0 * y) + 7', upper=0, ref=100)",
    )
    assert difference(readings(body(MIDDLE, north)), readings(again)) is None
    assert (
        difference(readings(body(MIDDLE, north)), readings(body(north))) == "the constraint 'middle' is gone"
    )


def test_rounding_is_no_edit():
    values = np.random.default_rng(0).normal(6e6, 1000, (50, 2))
    old = Reading("it", "", values.tolist())
    assert old.agrees_with(Reading("it", "", (values * (1 + 1e-14)).tolist()))
    values[7, 1] += 0.001
    assert not old.agrees_with(Reading("it", "", values.tolist()))


def test_a_study_resumes_until_a_file_that_it_reads_changes(small, out, tmp_path, run, load):
    script = body(MIDDLE.replace("-7", "np.loadtxt(FILE).item()"), "calls.append(1)")
    (file := tmp_path / "limit.txt").write_text("-20")
    customize = load(script, FILE=file, calls=(calls := []))
    for starts in (1, 2):
        assert len(run(small.replace(starts=starts), out, customize=customize).designs) == starts
    assert len(calls) == 2 or local.START_METHOD != "fork"
    file.write_text("-19")
    with pytest.raises(InputError, match="was different: the constraint 'middle' is not what it was"):
        run(small, out, customize=customize)
    assert len(plantvar.load_results(out).designs) == 2


def test_a_limit_that_only_the_designs_come_near(small, out, run, load):
    """The edit changes nothing unless every turbine is within some metres of where the study put it."""

    def resume(x, reach):
        line = f"hold(problem, 'b = minimum(sum((x - {x})**2 + 0 * y), {reach}) - {reach}', lower=-1000)"
        return run(small, out, customize=load(body(line)))

    x = resume(0, 0).best().layout.x.tolist()
    resume(x, 0)
    with pytest.raises(InputError, match="the constraint 'b' is not what it was"):
        resume(x, 100)


def test_probing_leaves_a_recording_alone(small, out, tmp_path, run):
    def customize(problem):
        problem.model.add_recorder(om.SqliteRecorder(tmp_path / "cases.sql", record_viewer_data=False))

    for _ in range(2):
        run(small, out, customize=customize)
        assert om.CaseReader(tmp_path / "cases.sql").list_cases(out_stream=None)


def test_a_driver_of_the_scripts_own_is_named(small, out, run, load):
    customize = load("class Mine(om.ScipyOptimizeDriver): pass\n" + body("problem.driver = Mine(disp=False)"))
    run(small, out, customize=customize)
    with pytest.warns(InputWarning, match="cannot be ruled out: Mine"):
        run(small, out, customize=customize)


def test_a_registered_risk(small, out, run, load):
    for starts in (1, 2):
        load(RISK)
        results = run(small.replace(risk="own", study="two-step", starts=starts), out)
    load(RISK.replace("7", "8"))
    with pytest.raises(InputError, match="risk was different"):
        run(results.case.replace(starts=3), out)
    del RISKS["own"]
    opened = plantvar.load_results(out)
    assert [one.figures.risk_mw2 for one in opened.designs] == [
        one.figures.risk_mw2 for one in results.designs
    ]
    assert "2 of 2" in opened.summary()
    with pytest.raises(InputError, match="register_risk"):
        open_folder(out).require_wake()


def test_without_its_probes_a_folder_is_judged_by_its_designs(small, out, run, load):
    load(EAST.replace("- 7", "+ 900"))
    run(case := small.replace(constraints="own"), out)
    (out / PROBES).write_text(json.dumps({"box": 1}))
    load(EAST.replace("- 7", "- 900"))
    with pytest.raises(InputError, match="start 0's design now breaks the constraint 'own'"):
        run(case, out)


@pytest.mark.filterwarnings("ignore:.*was begun with")
def test_a_folder_of_the_second_release(out, run, monkeypatch):
    made = Path(__file__).parent / "second_release"
    shutil.copytree(made / "study", out)
    monkeypatch.setitem(RISKS, "shortfall", None)

    def resume(*edit):
        exec((made / "script.py").read_text().replace(*edit or ("", "")), names := {})
        return run(names["case"].replace(starts=2), out, customize=names["customize"])

    for *edit, cause in ("= 3", "= 4.9", "spacing"), ("150", "-150", "'x'"), ("7 -", "7.1 -", "shortfall"):
        with pytest.raises(InputError, match=f"was different: .*{cause}"):
            resume(*edit)
    with pytest.warns(InputWarning, match="cannot be ruled out"):
        designs = resume().designs
    stored = plantvar.load_results(made / "study").designs
    assert len(designs) == 4 and [one.figures for one in designs[:2]] == [one.figures for one in stored]
