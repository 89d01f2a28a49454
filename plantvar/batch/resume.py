"""Whether a folder may be a study's: that its work is of the same case, the same code and the same model."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from plantvar import studies
from plantvar.batch.fingerprint import Claim, check_code, has_own_code
from plantvar.batch.ledger import Ledger
from plantvar.batch.worker import Customize
from plantvar.case import Case
from plantvar.errors import InputError, InputWarning
from plantvar.results.disk import read_json
from plantvar.results.folder import CASE, MANIFEST, Folder, folder_for, read_manifest
from plantvar.results.scoring import AGREES_WITHIN, evaluate

#: A study goes on, and says so, if a correction to the model moves its figures by less than this.
_SLIGHT = 0.005
#: What a manifest has as its `customize` if the study uses a run script's code. Earlier ones have a digest.
_OWN_CODE = "own code"


def claim(
    cases: Sequence[tuple[Case, Path]], customize: Customize | None
) -> tuple[list[Folder], list[Claim]]:
    """Each (case, path)'s folder, and the fingerprints to store; or an InputError. Nothing is written."""
    for case, _ in cases:
        studies.check(case)
    folders, claims = [], []
    for case, path in cases:
        own_code = has_own_code(case, customize)
        mark = (read_manifest(path / MANIFEST).get("customize") or _OWN_CODE) if own_code else None
        folder = _with_finished_starts(folder_for(_without_new_cables(case, path), path, mark))
        if own_code:
            designs = [design for designs in Ledger(folder).done.values() for design in designs]
            claims.append(check_code(folder.case, customize, path, designs))
        folders.append(_with_model_checked(folder))
    return folders, list(filter(None, claims))


def _without_new_cables(case: Case, path: Path) -> Case:
    """A windIO system's cables are read unasked where they only add figures. Earlier folders have none."""
    stored = read_json(path / CASE)
    if not case.cables or case.costs or not stored or "cables" in stored:
        return case
    _warn(f"{path} was begun before plantvar routed cables, so its designs have none.")
    return case.replace(cables=None)


def _with_finished_starts(folder: Folder) -> Folder:
    """Asking for fewer starts than are finished must not drop any from the tables."""
    starts = 1 + max(_starts(folder), default=0)
    return replace(folder, case=folder.case.replace(starts=starts)) if starts > folder.case.starts else folder


def _starts(folder: Folder) -> dict[int, str]:
    """The name of each start that has a record, in order."""
    found = (re.fullmatch(r"start_([0-9]{4,6})", name) for name in folder.names("tasks"))
    return dict(sorted((int(match[1]), match[0]) for match in found if match))


def _with_model_checked(folder: Folder) -> Folder:
    """Score the first start and the last again. A correction to the model shows in their figures."""
    names = list(_starts(folder).values())
    records = filter(None, map(folder.record, dict.fromkeys(names[:1] + names[-1:])))
    designs = [design for record in records for design in record.designs[:1]]
    if not designs:
        return folder
    ledger = Ledger(folder)
    is_open = len(ledger.done) < len(ledger.tasks)
    for design in designs:
        then, now = vars(design.figures), vars(evaluate(folder.case, design.layout, fine=is_open))
        if not (
            change := _difference(then, now, AGREES_WITHIN) or _difference(then, now, AGREES_WITHIN, "fine_")
        ):
            continue
        found = f"{folder.path} was computed with a model that has since changed: start {design.start} has"
        if not is_open:
            _warn(f"{found} {change}. For today's figures, run the study into another folder.")
        elif large := _difference(then, now, _SLIGHT):
            raise InputError(
                f"{found} {large}. New designs could not be compared with its own, so none are added. "
                "Run the study into another folder. This one still opens, with its figures."
            )
        else:
            _warn(f"{found} {change}. Its figures stay, and each new design says this in its note.")
        return replace(folder, note=f"scored by a later model than start {design.start}, which has {change}")
    return folder


def _difference(
    then: Mapping[str, Any], now: Mapping[str, Any], share: float, prefix: str = ""
) -> str | None:
    for name, unit, power in ("mean_mw", "MW", 1), ("variance_mw2", "MW²", 2), ("risk_mw2", "MW²", 2):
        old, new = then.get(prefix + name), now.get(prefix + name)
        least = share * abs(now["mean_mw"]) ** power
        if old is not None and new is not None and not math.isclose(old, new, rel_tol=share, abs_tol=least):
            label = " ".join((prefix + name).split("_")[:-1])
            return f"a {label} of {old:.7g} {unit} where the same layout now gives {new:.7g}"
    return None


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
