"""Tiny studies, and real processes to run them in. A forked process is the cheapest real one."""

import csv
import multiprocessing
import os
import sys
import time
import warnings

import pytest
import yaml

import plantvar
from plantvar import cli
from plantvar.studies import Solver

KEYS = {
    "turbine": "iea-3.35mw",
    "wind": {"rose": "amalia", "directions": 12},
    "boundary": {"circle": 330},
    "layout": 4,
    "starts": 4,
    "effort": 0.2,
}
PARETO = {"study": "pareto", "starts": 2, "effort": 0.2, "pareto": {"points": 2, "corner": []}}


@pytest.fixture
def keys():
    return dict(KEYS)


@pytest.fixture
def case():
    return plantvar.load_case(KEYS)


@pytest.fixture
def pareto():
    return plantvar.load_case(KEYS | PARETO)


@pytest.fixture
def case_file(tmp_path):
    path = tmp_path / "case.yaml"
    path.write_text(yaml.safe_dump(KEYS))
    return path


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """(exit status, stdout, stderr)"""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli, "_tune_process", lambda: None)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["plantvar", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            cli.main()
        return end.value.code or 0, *capsys.readouterr()

    return call


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(scope="session")
def run():
    return lambda case, out, **options: plantvar.run(case, out, **{"workers": 1, "quiet": True} | options)


@pytest.fixture(scope="session")
def content():
    """All that a folder says of its designs, to the last digit, but for the time that they took."""

    def read(folder):
        with (folder / "designs.csv").open() as file:
            rows = list(csv.DictReader(file))
        return [row | {"seconds": None, "xy": (folder / row["layout"]).read_text()} for row in rows]

    return read


@pytest.fixture(scope="session")
def serial_folder(tmp_path_factory, run):
    """Not to be changed."""
    return run(plantvar.load_case(KEYS), tmp_path_factory.mktemp("serial")).folder


@pytest.fixture(scope="session")
def serial(serial_folder, content):
    return content(serial_folder)


@pytest.fixture(scope="session")
def serial_pareto(tmp_path_factory, run, content):
    return content(run(plantvar.load_case(KEYS | PARETO), tmp_path_factory.mktemp("pareto")).folder)


@pytest.fixture
def before_each_task(monkeypatch):
    """Have `hook(task)` called first, in this process and in those forked from it."""
    solve = Solver.solve

    def install(hook):
        monkeypatch.setattr(
            Solver, "solve", lambda self, task, *more: (hook(task), solve(self, task, *more))[1]
        )

    return install


@pytest.fixture
def solved(before_each_task):
    """Call it to get a list that collects the names of the tasks solved from then on."""

    def collect():
        names = []
        before_each_task(lambda task: names.append(task.name))
        return names

    return collect


@pytest.fixture
def fork():
    """Run a function in a process that leads a group of its own, as a shell's job does."""
    if sys.platform != "linux":
        pytest.skip("forks")
    started = []

    def start(function):
        process = multiprocessing.get_context("fork").Process(target=lambda: (os.setpgid(0, 0), function()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            process.start()
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.join()


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait
