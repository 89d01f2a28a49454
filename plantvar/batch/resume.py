"""Whether a folder may be a study's: that its work is of the same case, the same code and the same model."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from plantvar import studies
from plantvar.batch.fingerprint import Fingerprint, own_models
from plantvar.batch.ledger import Ledger
from plantvar.batch.user_code.first_digest import FirstDigest
from plantvar.case import Case
from plantvar.errors import InputError, InputWarning
from plantvar.results.disk import file_digest, read_json
from plantvar.results.folder import CASE, MANIFEST, Folder, folder_for, read_manifest, taken
from plantvar.results.scoring import evaluate

#: Figures that differ by less than this share of the mean, or of its square, differ by rounding.
_ROUNDING = 1e-6
#: A study goes on, and says so, if a correction to the model moves its figures by less than this.
_SLIGHT = 0.005
#: Pairs of a first digest and a fingerprint that this process has found to be of the same code.
_MATCHED: set[tuple[str, str]] = set()


def claim(cases: Sequence[tuple[Case, Path, Fingerprint | None]], customize: object) -> list[Folder]:
    """The folder for each (case, path, fingerprint), or an InputError. Nothing is written."""
    for case, _, _ in cases:
        studies.check(case)
    return [_with_model_checked(_with_finished_starts(_folder_for(*one, customize))) for one in cases]


def _folder_for(case: Case, path: Path, code: Fingerprint | None, customize: object) -> Folder:
    case = _without_new_cables(case, path)
    if code is None:
        return folder_for(case, path)
    manifest = read_manifest(path / MANIFEST) if any(path.glob("tasks/*.json")) else {}
    before = manifest.get("code")
    first = manifest.get("customize") if before is None else None
    if first and _may_be_the_same(first, code, case, path, customize):
        folder = folder_for(case, path, first)
        _doubt(path, ["was recorded by an earlier plantvar, which did not look into library objects"])
        return folder
    folder = folder_for(case, path, code.digest)
    if not isinstance(before, dict):
        return replace(
            folder, code={"unsteady": code.unsteady, "files": {one: file_digest(one) for one in code.files}}
        )
    folder, doubts = replace(folder, code=before), list(code.doubts)
    if changed := folder.changed_files():
        if edited := sorted(set(changed) - folder.written_files()):
            raise taken(path, f"a run script whose code names {edited[0]}, which was different then")
        doubts.append(f"names {changed[0]}, which changed during the run")
    if before.get("unsteady") != code.unsteady:
        doubts.append("uses an installed package or an object whose state is not what it was")
    _doubt(path, doubts)
    return folder


def _without_new_cables(case: Case, path: Path) -> Case:
    """A windIO system's cables are read unasked where they only add figures. Earlier folders have none."""
    stored = read_json(path / CASE)
    if not case.cables or case.costs or not stored or "cables" in stored:
        return case
    _warn(f"{path} was begun before plantvar routed cables, so its designs have none.")
    return case.replace(cables=None)


def _may_be_the_same(first: str, code: Fingerprint, case: Case, path: Path, customize: object) -> bool:
    if (first, code.digest) not in _MATCHED:
        try:
            now = FirstDigest(customize, own_models(case)[0], read_json(path / CASE) or {})
        except Exception:  # it would have done so then too, so this is other code
            return False
        if now.digest != first and now.is_comparable:
            return False
        _MATCHED.add((first, code.digest))
    return True


def _doubt(path: Path, doubts: Sequence[str]) -> None:
    if doubts:
        _warn(
            f"{path} is resumed, but a change to the run script cannot be ruled out: its code "
            f"{', and '.join(doubts)}. If you have changed anything that it uses, choose another folder."
        )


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
        if not (change := _difference(then, now, _ROUNDING) or _difference(then, now, _ROUNDING, "fine_")):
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
