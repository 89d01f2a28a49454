"""Keeping every case of a run script's recorders, in a problem that is set up anew for each search."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import openmdao.api as om


@contextmanager
def restarted(owners: Iterable[Any], work_dir: Path) -> Iterator[None]:
    """Around `final_setup`: the owners' recorders take in the variables as now posed, and count on."""
    counts = {
        recorder: recorder._counter
        for owner in owners
        for recorder in owner._rec_mgr
        if isinstance(recorder, om.SqliteRecorder)
    }
    for recorder in counts:
        recorder._started.clear()
        # OpenMDAO puts a bare name in the problem's own folder.
        if not (recorder._database_initialized or recorder._use_outputs_dir):
            recorder._filepath = str(_claim(Path(recorder._filepath).absolute(), work_dir))
    yield
    for recorder, cases in counts.items():
        recorder._counter = cases


def _claim(path: Path, work_dir: Path) -> Path:
    """`cases.sql` for the first problem of a run to ask, in any process, then `cases_2.sql` and so on."""
    if work_dir.absolute() in path.parents:
        return path
    run = work_dir.parent.parent
    claims = (run.parent if (run.parent / "sweep.json").exists() else run) / work_dir.parent.name
    claims.mkdir(exist_ok=True)
    digest = hashlib.sha256(bytes(path)).hexdigest()[:8]
    for number in count(1):
        with suppress(FileExistsError):
            (claims / f"recorder_{digest}_{number}").touch(exist_ok=False)
            break
    return path.with_stem(f"{path.stem}_{number}") if number > 1 else path
