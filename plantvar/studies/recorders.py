"""Keeping every case of a run script's recorders, in a problem that is set up anew for each search."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import openmdao.api as om


class Recorders:
    """Those of one problem. Each gets a file that no other problem of the run writes to."""

    def __init__(self, work_dir: Path) -> None:
        self._work_dir = work_dir
        self._known: set[om.SqliteRecorder] = set()

    @contextmanager
    def restarted(self, owners: Iterable[Any]) -> Iterator[None]:
        """Around `final_setup`: the owners' recorders take in the variables as now posed, and count on."""
        for recorder in {one for owner in owners for one in owner._rec_mgr} - self._known:
            if isinstance(recorder, om.SqliteRecorder):
                self._adopt(recorder)
        counts = {recorder: recorder._counter for recorder in self._known}
        for recorder in counts:
            recorder._started.clear()
        yield
        for recorder, cases in counts.items():
            recorder._counter = cases

    def _adopt(self, recorder: om.SqliteRecorder) -> None:
        """One that was made outside `customize` may have served an earlier problem."""
        if recorder._database_initialized:
            recorder.shutdown()
        path = vars(recorder).setdefault("_given_path", recorder._filepath)
        # OpenMDAO puts a name with no folder in the problem's own.
        recorder._filepath = path if recorder._use_outputs_dir else str(self._claim(Path(path).absolute()))
        recorder._database_initialized, recorder._counter = False, 0
        self._known.add(recorder)

    def _claim(self, path: Path) -> Path:
        """`cases.sql` for the first problem of a run to ask, in any process, then `cases_2.sql` and so on."""
        if self._work_dir.absolute() in path.parents:
            return path
        work = self._work_dir.parent
        sweep = work.parent.parent
        claims = sweep / work.name if (sweep / "sweep.json").exists() else work
        claims.mkdir(exist_ok=True)
        digest = hashlib.sha256(bytes(path)).hexdigest()[:8]
        for number in count(1):
            with suppress(FileExistsError):
                (claims / f"recorder_{digest}_{number}").touch(exist_ok=False)
                break
        return path.with_stem(f"{path.stem}_{number}") if number > 1 else path
