"""An edit to a run script's code, or to what it uses, is noticed; running that code is no edit."""

import json
import os
import subprocess
import sys

import openmdao.api as om
import pytest
from openmdao.components import exec_comp

import plantvar
from plantvar import InputError, InputWarning
from plantvar.batch.fingerprint import fingerprint
from plantvar.model.risks import RISKS
from plantvar.results.folder import open_folder

HEAD = """
import collections, dataclasses, functools, logging
import numpy as np, openmdao.api as om, shapely
from scipy import interpolate, spatial
X = np.arange(5.0)
XY = np.column_stack([X, X**2 % 3])
"""
#: Each makes `thing` with a 7 in it that matters, and may say how it is used.
THINGS = [
    "thing = om.ExecComp('b = 7 * a', a={'shape': 2, 'units': 'm'}, b={'shape': 2})",
    "thing = om.ExecComp('b = c * a', c={'val': 7.0, 'constant': True}, has_diag_partials=True)",
    "thing = om.ExecComp(); thing.add_expr('b = a + c', c={'val': np.array([7.0])})",
    "thing = om.ExecComp('b = a'); thing.add_constraint('b', upper=7, ref=2, indices=[0])",
    "thing = om.IndepVarComp('b', 7.0)",
    "thing = om.AddSubtractComp('c', ['a', 'b'], scaling_factors=[1, 7])",
    "thing = om.KSComp(width=2, rho=7.0)",
    "thing = om.BalanceComp('b', rhs_val=7.0)",
    "thing = om.EQConstraintComp('b', rhs_val=7.0, add_constraint=True)",
    "thing = om.SplineComp(method='akima', x_cp_val=X, x_interp_val=X / 2)\n"
    "thing.add_spline('a', 'b', 7 * X)",
    "thing = om.MetaModelStructuredComp(); thing.add_input('a', 1.0, X); thing.add_output('b', 1.0, 7 * X)",
    "thing = om.MetaModelUnStructuredComp(default_surrogate=om.ResponseSurface())\n"
    "thing.add_input('a', 1.0, training_data=X); thing.add_output('b', 1.0, training_data=7 * X)",
    "thing = om.Group(); thing.add_subsystem('one', om.ExecComp('b = 7 * a'), promotes=['*'])\n"
    "thing.add_subsystem('two', om.ExecComp('c = b')); thing.connect('b', 'two.b')",
    "thing = om.Group(); thing.add_subsystem('one', om.ExecComp('b = a'), promotes=['*'])\n"
    "thing.set_input_defaults('a', 7.0); thing.nonlinear_solver = om.NonlinearBlockGS(iprint=-1)",
    "thing = om.ScipyOptimizeDriver(optimizer='SLSQP', maxiter=7, disp=False)",
    "thing = om.ScipyOptimizeDriver(disp=False); thing.opt_settings['ftol'] = 7e-3",
    """
class Part(om.ExplicitComponent):
    def __init__(self, limit):
        super().__init__()
        self._limit = limit
    def setup(self):
        self.add_input('a'); self.add_output('b'); self.prepare()
    def prepare(self):
        self.twice = 2 * self._limit
    def compute(self, inputs, outputs):
        self.last = outputs['b'] = inputs['a'] + self.twice
thing = Part(7)""",
    "thing = interpolate.interp1d(X, 7 * X, kind='cubic'); use = lambda: thing(1.5)",
    "thing = interpolate.CubicSpline(X, 7 * X); use = lambda: thing(1.5)",
    "thing = interpolate.UnivariateSpline(X, 7 * X); use = lambda: thing(1.5)",
    "thing = interpolate.make_interp_spline(X, 7 * X); use = lambda: thing(1.5)",
    "thing = interpolate.RectBivariateSpline(X, X, 7 * np.eye(5)).ev; use = lambda: thing(1, 1)",
    "thing = interpolate.RegularGridInterpolator((X, X), 7 * np.eye(5), 'cubic')\n"
    "use = lambda: thing([1, 1])",
    "thing = interpolate.LinearNDInterpolator(XY, 7 * X); use = lambda: thing(2, 0.5)",
    "thing = interpolate.NearestNDInterpolator(7 * XY, X); use = lambda: thing(2, 0.5)",
    "thing = interpolate.RBFInterpolator(XY, 7 * X); use = lambda: thing(XY)",
    "thing = interpolate.PchipInterpolator(X, 7 * X); use = lambda: thing(1.5)",
    "thing = interpolate.splrep(X, 7 * X)",
    "thing = interpolate.SmoothBivariateSpline(*XY.T, 7 * X, kx=1, ky=1, s=1e3); use = lambda: thing(1, 1)",
    "thing = interpolate.CloughTocher2DInterpolator(XY, 7 * X); use = lambda: thing(2, 0.5)",
    "thing = spatial.KDTree(7 * XY, leafsize=1)",
    "thing = shapely.box(0, 0, 7, 1); use = lambda: shapely.prepare(thing)",
    "from matplotlib.path import Path; thing = Path(7 * XY); use = lambda: thing.contains_point((1, 1))",
    "thing = np.polynomial.Polynomial([1, 7])",
    "thing = np.vectorize(lambda a: 7 * a); use = lambda: thing(X)",
    "thing = functools.cache(lambda a: 7 * a); use = lambda: thing(1)",
    "thing = {'a': 7}.get",
    "thing = collections.namedtuple('Limits', 'a')(7), logging.getLogger('mine'), {'a', 'b', 'c'}",
    "class thing:\n    _LIMIT = 7",
    "class Slots:\n    __slots__ = ('a',)\nthing = Slots(); thing.a = 7",
    "def thing(a=7): pass",
    "def thing(): pass\nthing.limit = 7",
    "import pandas; thing = pandas.DataFrame({'a7': X}); use = lambda: thing['a7']",
    "import xarray; thing = xarray.DataArray(X, {'a': 7 * X}); use = lambda: thing.sel(a=0)",
]


def load(text, **names):
    names["__name__"] = "__main__"
    exec(HEAD + text + "\ndef customize(problem):\n    return thing" * ("def customize" not in text), names)
    return names


def use(names, folder):
    thing = names["thing"]
    problem = om.Problem(reports=False, work_dir=str(folder))
    problem.model.add_subsystem("bowl", om.ExecComp("z = (w - 2)**4"), promotes=["*"])
    problem.model.add_design_var("w")
    problem.model.add_objective("z")
    if isinstance(thing, om.ScipyOptimizeDriver):
        problem.driver = thing
    elif hasattr(thing, "add_constraint"):
        problem.model.add_subsystem("thing", thing, promotes=["*"])
    else:
        return names.get("use", list)()
    problem.setup()
    problem.run_driver()


@pytest.mark.parametrize("text", THINGS)
def test_an_edit_counts_and_use_does_not(text, case, tmp_path):
    names = load(text)
    before = fingerprint(case, names["customize"])
    assert before.doubts == ()
    assert before.digest != fingerprint(case, load(text.replace("7", "8"))["customize"]).digest
    use(names, tmp_path)
    assert before == fingerprint(case, names["customize"])


def test_another_process_agrees(case, case_file):
    script = f"""
import json, plantvar, runpy
from plantvar.batch.fingerprint import fingerprint
tests, case = runpy.run_path({__file__!r}), plantvar.load_case({str(case_file)!r})
print(json.dumps([repr(fingerprint(case, tests["load"](text)["customize"])) for text in tests["THINGS"]]))
"""
    environment = os.environ | {"PYTHONHASHSEED": "1", "OPENMDAO_USE_MPI": "0"}
    theirs = json.loads(subprocess.check_output([sys.executable, "-c", script], env=environment))
    assert theirs == [repr(fingerprint(case, load(text)["customize"])) for text in THINGS]


def test_code_counts_and_comments_do_not(case):
    script = """
LIMIT, ZONE = 3.0, np.arange(2000.0)
class Part(om.ExplicitComponent):
    def compute(self, inputs, outputs):
        outputs["a"] = helper(inputs["x"]) + ZONE.sum()
def helper(x):
    return 2 * x
def customize(problem, name="a"):
    problem.model.add_subsystem("part", Part())
    problem.model.add_constraint(name, upper=LIMIT)
"""

    def of(text):
        return fingerprint(case, load(text)["customize"])

    assert of(script) == of("# a comment\nSTARTS = 9\n" + script)
    edits = [("3.0", "3.1"), ("2 * x", "2 + x"), ("2000", "2001"), ('="a"', '="b"'), ("upper", "lower")]
    assert len({of(script), *(of(script.replace(*edit)) for edit in edits)}) == 1 + len(edits)
    assert fingerprint(case, None) is None


@pytest.mark.parametrize(
    "text",
    [
        "import own_settings\ndef thing(): return [own_settings.LIMIT for _ in X]",
        "import own_settings\nthing = functools.partial(lambda a: getattr(a, 'LIMIT'), own_settings)",
        "def thing():\n    from own_settings import LIMIT\n    return LIMIT",
    ],
)
def test_a_module_of_the_users(text, case, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    found = []
    for source in ("LIMIT = 1", "LIMIT = 1; OTHER = 2", "LIMIT = 10"):
        (tmp_path / "own_settings.py").write_text(source)
        found.append(fingerprint(case, load(text)["customize"]))
        del sys.modules["own_settings"]
    assert found[0] == found[1] != found[2]


def test_a_function_that_an_expression_calls(case, monkeypatch):
    script = """
om.ExecComp.register("depth", interpolate.CubicSpline(X, 7 * X), complex_safe=False)
def thing(): return om.ExecComp("b = depth(sum(a))")
"""
    found = []
    for text in (script, script, script.replace("7", "8")):
        monkeypatch.setattr(exec_comp, "_expr_dict", {"sum": sum})
        monkeypatch.setattr(exec_comp, "_not_complex_safe", set())
        found.append(fingerprint(case, load(text)["customize"]))
    assert found[0] == found[1] != found[2]


def test_an_installed_package_of_the_users(case, tmp_path, monkeypatch):
    (folder := tmp_path / "site-packages").mkdir()
    monkeypatch.syspath_prepend(folder)
    found = []
    for source in ("def thing(): 1", "def thing(): 1", "def thing(): 20"):
        (folder / "own_package.py").write_text(source)
        found.append(fingerprint(case, load("from own_package import thing")["customize"]).unsteady)
        del sys.modules["own_package"]
    assert found[0] == found[1] != found[2]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("import os\ndef thing(): return os.environ['LIMIT']", "environment"),
        ("def thing(name): return np.loadtxt(f'{name}.csv')", "reads files"),
        ("def thing(): return np.random.rand()", "random numbers"),
        ("thing = (a for a in X)", "generator"),
        ("thing = om.Problem(reports=False)", "Problem"),
    ],
)
def test_what_cannot_be_seen_is_named(text, doubt, case):
    assert doubt in " ".join(fingerprint(case, load(text)["customize"]).doubts)


@pytest.fixture
def small(case):
    return case.replace(starts=1, effort=0, study="max-mean")


@pytest.mark.filterwarnings("error::plantvar.InputWarning")
def test_a_second_run_in_one_process(small, out, run):
    script = """
calls, middle = [], om.ExecComp("middle = sum(x) / 4", x={"shape": 4, "units": "m"})
def customize(problem):
    calls.append(1)
    problem.model.add_subsystem("own", middle, promotes=["*"])
    problem.model.add_constraint("middle", upper=-20, ref=100)
"""
    customize = load(script)["customize"]
    for starts in (1, 2, 2):
        assert len(run(small.replace(starts=starts), out, customize=customize).designs) == starts
    assert run(small, out, customize=load(script)["customize"]).best().feasible
    with pytest.raises(InputError, match="was different"):
        run(small, out, customize=load(script.replace("/ 4", "/ 4 + 50"))["customize"])


def test_files_that_the_code_reads_and_writes(small, out, tmp_path, run):
    script = """
def customize(problem):
    np.loadtxt(HERE / "limit.txt")
    with open(HERE / "calls.txt", "a") as file:
        file.write("once more")
"""
    customize = load(script, HERE=tmp_path)["customize"]
    for name in ("limit.txt", "calls.txt"):
        (tmp_path / name).write_text("1")
    run(small, out, customize=customize)
    with pytest.warns(InputWarning, match="cannot be ruled out: its code reads files"):
        run(small, out, customize=customize)
    (tmp_path / "limit.txt").write_text("20")
    with pytest.raises(InputError, match=r"limit\.txt, which was different"):
        run(small, out, customize=customize)
    assert len(plantvar.load_results(out).designs) == 1


def test_state_that_may_differ_by_itself_is_a_warning(small, out, run):
    script = "thing = np.random.default_rng()"
    run(small, out, customize=load(script)["customize"])
    with pytest.warns(InputWarning, match="state is not what it was"):
        run(small, out, customize=load(script)["customize"])


@pytest.mark.filterwarnings("error::plantvar.InputWarning")
def test_a_registered_risk(small, out, run, monkeypatch):
    script = """
import plantvar
def thing(power, conditions):
    gap = np.maximum(7 - power, 0)
    return (conditions.weight * gap**2).sum(), -2 * conditions.weight * gap
plantvar.register_risk("shortfall", thing)
"""
    monkeypatch.setitem(RISKS, "shortfall", None)
    for starts in (1, 2):
        load(script)
        results = run(small.replace(risk="shortfall", study="two-step", starts=starts), out)
    load(script.replace("7", "8"))
    with pytest.raises(InputError, match="risk was different"):
        run(results.case.replace(starts=3), out)
    del RISKS["shortfall"]
    opened = plantvar.load_results(out)
    assert [one.figures.risk_mw2 for one in opened.designs] == [
        one.figures.risk_mw2 for one in results.designs
    ]
    assert "2 of 2" in opened.summary()
    with pytest.raises(InputError, match="register_risk"):
        open_folder(out).require_wake()
