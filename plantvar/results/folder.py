"""The results folder: whose it is, and the record of each task.

The records under `tasks/` are the only store of work. `designs.csv` and `layouts/` are gathered from them.
The manifest, the case and every record each say which study they belong to, so any of them may be lost.
"""

import hashlib
import json
import platform
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from plantvar.account import Entry
from plantvar.case import Case
from plantvar.case.risk import Risk
from plantvar.case.wake import Wake, wake_names
from plantvar.design import Design
from plantvar.errors import InputError, InputWarning
from plantvar.model.constraints.registry import REGISTERED
from plantvar.model.risks import RISKS
from plantvar.results.disk import json_text, read_json, write_atomic, write_if_changed
from plantvar.results.identity import LABELS, differences, identity
from plantvar.results.rows import decode, encode

FORMAT = 1
MANIFEST = "plantvar.json"
CASE = "case.json"
ACCOUNT = "account.json"
TABLE = "designs.csv"
JOB_SCRIPT = "job.sh"
LOGS = "logs"
EDITED = "a run script whose `customize` function, constraint, wake model or risk was different"
_PACKAGES: tuple[str, ...] = ("plantvar", "openmdao", "numpy", "scipy", "numba", "akima", "shapely")
_PACKAGES += ("pyoptsparse", "mpi4py", "optiwindnet")


@dataclass(frozen=True)
class Record:
    """A finished task. `after` identifies the earlier stages' tasks that it built on."""

    designs: list[Design]
    after: str


@dataclass(frozen=True)
class Failure:
    message: str
    traceback: str = ""
    is_bad_input: bool = False


@dataclass(frozen=True)
class Folder:
    """A results folder and the study in it. `customize` is set if the study uses a run script's own code."""

    path: Path
    case: Case
    study: str
    customize: str | None = None
    #: For the note of every design that is stored from now on.
    note: str = ""

    def create(self) -> None:
        """Make the folder this study's. Any number of processes may do so at once."""
        self.path.mkdir(parents=True, exist_ok=True)
        manifest = {"format": FORMAT, "study": self.study, "customize": self.customize}
        text = json.dumps(manifest | {"packages": package_versions()}, indent=2) + "\n"
        if not (self.path / MANIFEST).exists():
            write_atomic(self.path / MANIFEST, text, replace=False)
        found = read_json(self.path / MANIFEST) or {}
        owner = found.get("study")
        if owner != self.study:
            if owner is not None and not has_only_failures(self.path):
                raise taken(self.path, "another case")
            for failure in self.path.glob("failed/*.json"):
                failure.unlink(missing_ok=True)
            write_atomic(self.path / MANIFEST, text)
        self._write_case(is_resumed=owner == self.study)
        self._write_account(is_new=owner != self.study)
        (self.path / "tasks").mkdir(exist_ok=True)

    def _write_case(self, is_resumed: bool) -> None:
        case, stored = self.case.model_dump(mode="json"), read_json(self.path / CASE)
        if is_resumed and stored and stored.keys() != case.keys():
            # An earlier release's spelling stays: that is what its digests were taken of.
            case = stored | {"name": case["name"], "starts": case["starts"]}
        if stored != case:
            write_atomic(self.path / CASE, json_text(case) + "\n")

    def _write_account(self, is_new: bool) -> None:
        """That of the files as the study first read them."""
        if is_new or not any(self.path.glob("tasks/*.json")):
            text = json.dumps({"entries": [asdict(entry) for entry in self.case.account]}, indent=2)
            write_if_changed(self.path / ACCOUNT, text + "\n")

    def require_wake(self) -> None:
        """For what computes flows. Tables can be read without a run script's wake model or risk."""
        wakes = (self.case.wake, *self.case.rescore)
        missing = [("wake model", one.model, "wake") for one in wakes if one.model not in wake_names()]
        missing += [("risk", self.case.risk.measure, "risk")] * (self.case.risk.measure not in RISKS)
        missing += [
            ("constraint", one, "constraint") for one in self.case.constraints if one not in REGISTERED
        ]
        for what, name, kind in missing[:1]:
            raise InputError(
                f"{self.path} uses the {what} {name!r}, which a run script registered. "
                f"Do this from Python, after the same `register_{kind}`."
            )

    def names(self, kind: str) -> set[str]:
        """The tasks that have a file under `tasks` or under `failed`."""
        return {path.stem for path in (self.path / kind).glob("*.json")}

    def store(self, task: str, after: str, outcome: Sequence[Design] | Failure) -> None:
        head = {"study": self.study, "after": after}
        failed = self.path / "failed" / f"{task}.json"
        if isinstance(outcome, Failure):
            failed.parent.mkdir(exist_ok=True)
            body: dict[str, Any] = {"message": outcome.message, "traceback": outcome.traceback.splitlines()}
            write_atomic(failed, json.dumps(head | body, indent=2) + "\n")
        else:
            body = {"designs": [encode(design) for design in outcome]}
            write_atomic(self.path / "tasks" / f"{task}.json", json.dumps(head | body) + "\n")
            failed.unlink(missing_ok=True)

    def record(self, task: str) -> Record | None:
        """None for a record that is missing, damaged or another study's."""
        data = read_json(self.path / "tasks" / f"{task}.json")
        if data is not None and data.get("study") == self.study:
            with suppress(KeyError, TypeError, ValueError, AttributeError):
                return Record([decode(design) for design in data["designs"]], data["after"])
        return None

    def failure(self, task: str, after: str | None = None) -> Failure | None:
        """With `after`, only a failure that built on that."""
        data = read_json(self.path / "failed" / f"{task}.json")
        if data is None or data.get("study") != self.study or after not in (None, data.get("after")):
            return None
        return Failure(str(data.get("message")))


def open_folder(path: Path) -> Folder:
    """The folder of a study that has been started."""
    if not (path / MANIFEST).is_file():
        cause = f"it has no {MANIFEST}" if path.is_dir() else "there is no such folder"
        raise InputError(f"{path} is not the results folder of a case: {cause}.")
    manifest, case = read_manifest(path / MANIFEST), stored_case(path)
    if case is None or "study" not in manifest:
        name = CASE if case is None else MANIFEST
        raise InputError(
            f"{path / name} is damaged. The command that made the folder restores it: run it again."
        )
    return Folder(path, case, manifest["study"], manifest.get("customize"))


def folder_for(case: Case, path: Path, customize: str | None = None) -> Folder:
    """Where `case` may be run or resumed; InputError if the folder is another's. Nothing is written."""
    new = Folder(path, case, digest([identity(case), customize]), customize)
    if is_vacant(path, MANIFEST):
        return new
    manifest, stored = read_manifest(path / MANIFEST), stored_case(path)
    owner = manifest.get("study") or next(_owners(path), None)
    if has_only_failures(path):
        return new
    if stored is not None and (changed := list(differences(identity(stored), identity(case)))):
        error = taken(path, f"another case (it differs in {', '.join(changed[:6])})")
        if (read_json(path / CASE) or {}).keys() != Case.model_fields.keys() and not customize:
            raise InputError(
                f"{error} If the input files are as they were, an earlier plantvar read them otherwise. "
                f"To go on with the case as it was read then, use `plantvar run {path}`."
            )
        raise error
    if "study" in manifest and manifest.get("customize") != customize:
        raise taken(path, EDITED)
    if owner not in (None, new.study) and (stored is None or "study" not in manifest):
        spelt = {key: part for key, part in (read_json(path / CASE) or {}).items() if key not in LABELS}
        if owner != digest([spelt, customize]):
            raise taken(path, "another case")
    before, now = manifest.get("packages", {}), package_versions()
    if moved := [f"{name} {before[name]}" for name in now if before.get(name, now[name]) != now[name]]:
        message = (
            f"{path} was begun with {', '.join(moved)}; new starts may differ from what those would give."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    # A later release may spell the same case with more keys, so the folder's own name for it stands.
    return Folder(path, case, owner or new.study, customize)


def is_vacant(path: Path, marker: str) -> bool:
    """True if there is nothing at `path` yet, False if it holds the file `marker`, and else an InputError."""
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if not nearest.is_dir():
        raise InputError(f"{path} cannot be the results folder: {nearest} is a file.")
    entries = [entry.name for entry in path.iterdir() if entry.name[0] != "."] if path.exists() else []
    entries = [name for name in entries if name not in (JOB_SCRIPT, LOGS)]
    if (path / marker).exists():
        return False
    if entries:
        raise InputError(
            f"{path} holds other files, such as {min(entries)}, and no {marker}. Choose a new or empty one."
        )
    return True


def read_manifest(path: Path) -> dict[str, Any]:
    """Empty if it is damaged."""
    manifest = read_json(path) or {}
    if manifest and manifest.get("format") not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} is in results format {manifest.get('format')}, and this plantvar reads up to "
            f"{FORMAT}. Upgrade plantvar."
        )
    return manifest


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def stored_case(path: Path) -> Case | None:
    data = read_json(path / CASE)
    if data is None:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # given when the case was first read
            own = _unregistered(data)
            case = Case(**{key: data[key] for key in data if key not in own}).model_copy(update=own)
    except InputError as error:
        raise InputError(f"{path / CASE}: {error}") from None
    return case.with_account(_stored_account(path))


def _stored_account(path: Path) -> list[Entry]:
    """Empty if it is damaged, or if the folder is an earlier release's. No figure rests on it."""
    with suppress(KeyError, ValidationError):
        return TypeAdapter(list[Entry]).validate_python((read_json(path / ACCOUNT) or {})["entries"])
    return []


def _unregistered(data: Mapping[str, Any]) -> dict[str, Any]:
    """The sections, unchecked, that name a model which a run script registered in another process."""
    own: dict[str, Any] = {}
    with suppress(KeyError, TypeError):  # an earlier release's case, or one that `Case` will refuse
        if data["wake"]["model"] not in wake_names():
            own["wake"] = Wake.model_construct(**data["wake"])
        if data["risk"]["measure"] not in RISKS:
            own["risk"] = Risk.model_construct(**data["risk"])
        if any(wake["model"] not in wake_names() for wake in data["rescore"]):
            own["rescore"] = tuple(Wake.model_construct(**wake) for wake in data["rescore"])
        if any(name not in REGISTERED for name in data["constraints"]):
            own["constraints"] = tuple(map(str, data["constraints"]))
    return own


def _owners(path: Path) -> Iterator[str]:
    records = (read_json(record) or {} for record in path.glob("tasks/*.json"))
    return (record["study"] for record in records if "study" in record)


def has_only_failures(path: Path) -> bool:
    """Whether every start failed, so that a corrected case may have the folder."""
    if any(path.glob("tasks/*.json")) or any(path.glob("layouts/*.csv")):
        return False
    starts = (read_json(path / CASE) or {}).get("starts")
    return isinstance(starts, int) and len(list(path.glob("failed/*.json"))) >= starts


def taken(path: Path, by: str) -> InputError:
    return InputError(f"{path} holds the results of {by}. Choose another folder, or remove this one.")
