"""What a run says while it works."""

import os
import re
import sys

import pytest

from plantvar.batch import local, progress, worker
from plantvar.batch.agenda import Agenda
from plantvar.batch.execute import prepare
from plantvar.batch.launch import Share
from plantvar.batch.ledger import Ledger
from plantvar.compiled import cache
from plantvar.studies import Solver


@pytest.fixture
def halfway(monkeypatch):
    """Tasks that compile twice, report their progress, and find nothing."""

    def solve(self, task, earlier, on_progress):
        cache._announce()
        cache._announce()
        for share in (0.25, 0.5):
            on_progress(share)
        return []

    monkeypatch.setattr(Solver, "solve", solve)
    monkeypatch.setattr(progress, "_LOG_PAUSES_S", (0, 0))
    monkeypatch.setattr(worker, "TICK_S", 0)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_log_shows_progress_within_a_start(workers, halfway, case, out, run, capfd, monkeypatch):
    monkeypatch.setattr(local, "MOST_WORKERS", 1)
    run(case.replace(starts=2), out, workers=workers, quiet=False)
    log = capfd.readouterr().err
    assert re.search(r"^ 25% 0/2 starts, \S+ so far, about \S+ left$", log, re.M)
    assert log.splitlines()[-1].startswith("100% 2/2 starts")
    assert (log.count("Compiling"), log.count("\r")) == (1, 0)


def test_a_terminal_gets_a_bar_and_a_quiet_run_nothing(halfway, case, tmp_path, run, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run(case, tmp_path / "quiet")
    assert capsys.readouterr().err == ""
    run(case, tmp_path / "shown", quiet=False)
    assert re.search(r"\r100%\|.*\| 4/4 starts", capsys.readouterr().err)


def test_the_time_left_leaves_out_the_compiling(case, out, capsys, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])
    agenda = Agenda([Ledger(folder) for folder in prepare(case, out)], Share())
    progress.Progress(shown=True).follow(agenda)
    ticket = agenda.take()
    for clock[0], news in (1, "compiling"), (50, 0.25), (60, 0.5):
        agenda.hear(ticket, news)
    assert capsys.readouterr().err.splitlines()[-1] == " 12% 0/4 starts, 01:00 so far, about 02:20 left"


def test_workers_are_capped_and_start_no_mpi(case, out, tmp_path, run, before_each_task, monkeypatch):
    monkeypatch.setattr(local, "MOST_WORKERS", 2)
    monkeypatch.delenv("PYOPTSPARSE_REQUIRE_MPI", raising=False)
    before_each_task(lambda _: (tmp_path / f"{os.getpid()}.{os.environ['PYOPTSPARSE_REQUIRE_MPI']}").touch())
    run(case, out, workers=4)
    assert len(list(tmp_path.glob("*.0"))) == 2


@pytest.mark.parametrize(("cores", "threads"), [(2, [1, 1, 1]), (4, [1, 1, 2]), (8, [2, 3, 3])])
def test_spare_cores_become_threads(cores, threads, case, out):
    agenda = Agenda([Ledger(folder) for folder in prepare(case.replace(starts=3), out)], Share())
    assert [agenda.take(cores).threads for _ in threads] == threads
