"""Every way of running gives the designs of one process working alone."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import threadpoolctl

import plantvar
from plantvar.batch import launch

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

#: With no `__main__` guard, and with a wake and a constraint of its own.
SCRIPT = """
import dataclasses
import openmdao.api as om
import plantvar
from plantvar.batch import local
from plantvar.wakes.gaussian import GAUSSIAN

EAST = -60.0

class Middle(om.ExplicitComponent):
    def setup(self):
        self.add_input("x", shape=4, units="m")
        self.add_output("middle", units="m")
        self.declare_partials("middle", "x", val=0.25)

    def compute(self, inputs, outputs):
        outputs["middle"] = inputs["x"].mean()

def customize(problem):
    problem.model.add_subsystem("own", Middle(), promotes=["*"])
    problem.model.add_constraint("middle", upper=EAST, ref=100)

print("the script ran")
plantvar.register_wake("wide", dataclasses.replace(GAUSSIAN, k=0.06))
plantvar.register_risk("square", lambda p, wind: ((wind.weight * p**2).sum(), 2 * wind.weight * p))
case = plantvar.load_case("case.yaml", wake="wide", risk="square", starts=2)
plantvar.run(case, "serial", workers=1, customize=customize, quiet=True)
plantvar.run(case, "default", workers=2, customize=customize, quiet=True)
local.START_METHOD = "spawn"
plantvar.run(case, "spawn", workers=2, customize=customize, quiet=True)
"""

MPI_SCRIPT = """
import os, sys
from pathlib import Path
import plantvar
from plantvar.studies import Solver

solve = Solver.solve
def noted(self, task, *more):
    Path(f"solved-{self._case.study}-{task.name}-{os.getpid()}").touch()
    return solve(self, task, *more)
Solver.solve = noted

case = plantvar.load_case("case.yaml")
results = plantvar.run(case, "out", quiet=True)
plantvar.run(case.replace(study="pareto", starts=2, pareto={"points": 2, "corner": []}), "front", quiet=True)
for seed, out in [(1, "out"), (os.getpid(), "other")]:
    try:
        plantvar.run(case.replace(seed=seed), out, quiet=True)
    except plantvar.InputError as error:
        sys.stdout.write(f"{plantvar.is_first_rank()} {len(results.designs)} {error}\\n")
"""


def test_local_workers(case, pareto, tmp_path, run, content, serial, serial_pareto):
    assert len(serial) == 8
    assert content(run(case, tmp_path / "a", workers=3).folder) == serial
    assert content(run(pareto, tmp_path / "b", workers=2).folder) == serial_pareto
    assert "pareto" in {row["step"] for row in serial_pareto}


def test_a_start_does_not_depend_on_those_solved_before_it(case, out, run, content, serial, monkeypatch):
    for part in (3, 2, 1):
        monkeypatch.setenv(launch.SHARE, f"{part}/4")
        with pytest.raises(SystemExit, match="0"):
            run(case, out)
        assert not (out / "designs.csv").exists()
    monkeypatch.setenv(launch.SHARE, "0/4")
    assert content(run(case, out).folder) == serial


def test_array_tasks_that_start_together(pareto, out, run, content, serial_pareto, fork):
    def task(part):
        os.environ[launch.SHARE] = f"{part}/3"
        run(pareto, out)

    for _ in plantvar.studies.plan(pareto):
        for process in [fork(lambda part=part: task(part)) for part in range(3)]:
            process.join()
            assert process.exitcode == 0
    assert content(out) == serial_pareto


def test_threads(case, out, run, content, serial):
    assert content(run(case.replace(starts=1), out, workers=4).folder) == serial[:2]


def test_numerical_libraries_keep_to_one_thread(case, out, run, before_each_task):
    seen = set()
    before_each_task(lambda task: seen.update(one["num_threads"] for one in threadpoolctl.threadpool_info()))
    with threadpoolctl.threadpool_limits(2):
        before = threadpoolctl.threadpool_info()
        run(case.replace(starts=1), out)
        assert all(one in threadpoolctl.threadpool_info() for one in before)
    assert seen <= {1}


def test_a_plain_script_with_its_own_wake_and_constraint(case_file, tmp_path, content):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "the script ran\n"), done.stderr
    assert content(tmp_path / "serial") == content(tmp_path / "default") == content(tmp_path / "spawn")
    assert {path.name for path in tmp_path.iterdir()} == {
        "case.yaml",
        "script.py",
        "serial",
        "default",
        "spawn",
    }

    results = plantvar.load_results(tmp_path / "spawn")  # here, where the wake is unknown
    assert len(results.designs) == 4
    assert all(design.feasible and design.layout.x.mean() < -59.8 for design in results.designs)


@pytest.mark.skipif(MPIEXEC is None, reason="no mpiexec")
def test_mpi_ranks(case_file, tmp_path, content, serial, serial_pareto):
    pytest.importorskip("mpi4py")
    (tmp_path / "script.py").write_text(MPI_SCRIPT)
    command = [MPIEXEC, "-n", "2", sys.executable, "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert content(tmp_path / "out") == serial
    assert content(tmp_path / "front") == serial_pareto
    tasks, ranks = zip(
        *(path.name.rsplit("-", 1) for path in tmp_path.glob("solved-two-step-*")), strict=True
    )
    assert (len(tasks), len(set(tasks)), len(set(ranks))) == (4, 4, 2)
    for first in (True, False):
        assert f"{first} 8 out holds the results of another case (it differs in seed)" in done.stdout
        assert f"{first} 8 The MPI ranks were given different cases" in done.stdout


def test_mpiexec_without_mpi4py(case, out, run, monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(plantvar.InputError, match="2 MPI ranks, but mpi4py"):
        run(case, out)
    assert not out.exists()
