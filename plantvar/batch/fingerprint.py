"""A digest of the user's own code in a study, so that a change to it is noticed like a change to the case."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from plantvar.batch.user_code.describer import Describer
from plantvar.case import Case
from plantvar.model import risks
from plantvar.results.folder import digest
from plantvar.wakes import registry as wakes

#: What code may depend on that no digest of it shows, by the names that give it away.
_BEYOND = {
    "reads files": r"(open|load|read)(_\w+)?|load(txt|mat)|genfromtxt|from_?file|memmap|Dataset|File|sqlite3",
    "reads the environment or the command line": r"environ|getenv|argv|parse_args",
    "runs other programs": r"subprocess|Popen|popen|ctypes|CDLL|urlopen|requests",
    "draws random numbers": r"random",
    "looks up code by name": r"eval|exec|globals|import_module|__import__|run_path",
}
#: Files that are compared as code, or that a run only writes.
_NOT_DATA = (".py", ".sql", ".log")
_MOST_TEXTS, _MOST_FOLDERS = 2000, 20


@dataclass(frozen=True)
class Fingerprint:
    """Another `digest` means other code. Another `unsteady` may, or may only be what a run has left."""

    digest: str
    unsteady: str
    #: Why the code may have changed although both are the same.
    doubts: tuple[str, ...] = field(compare=False)
    #: The existing files that the code names.
    files: tuple[str, ...] = field(compare=False)


#: What code has become by being run in this process, and what it was before.
_BEFORE_RUNNING: dict[str, Fingerprint] = {}


def own_models(case: Case) -> list[object]:
    """The case's wake, those that it rescores with, and its risk: each as registered, or None if built in."""
    names, risk = [wake.model for wake in (case.wake, *case.rescore)], case.risk.measure
    models = [None if name in wakes.BUILT_IN else wakes.MODELS.get(name) for name in names]
    return [*models, None if risk in risks.BUILT_IN else risks.RISKS.get(risk)]


def fingerprint(case: Case, customize: Callable[..., Any] | None) -> Fingerprint | None:
    """None if the study uses no code but plantvar's."""
    now = _as_it_is(case, customize)
    if now and (before := _BEFORE_RUNNING.get(now.digest + now.unsteady)):
        return replace(now, digest=before.digest, unsteady=before.unsteady)
    return now


@contextmanager
def fingerprints(
    cases: Sequence[Case], customize: Callable[..., Any] | None
) -> Iterator[list[Fingerprint | None]]:
    """One for each case. What the code does to itself within this, such as count its calls, is no change."""
    keys = [tuple(map(id, own_models(case))) for case in cases]
    kinds = dict(zip(keys, cases, strict=True))
    found = {kind: fingerprint(case, customize) for kind, case in kinds.items()}
    try:
        yield [found[key] for key in keys]
    finally:
        for kind, case in kinds.items():
            if (before := found[kind]) and (after := _as_it_is(case, customize)):
                _BEFORE_RUNNING[after.digest + after.unsteady] = before


def _as_it_is(case: Case, customize: Callable[..., Any] | None) -> Fingerprint | None:
    code = [customize, *own_models(case)]
    if all(part is None for part in code):
        return None
    seen = Describer()
    steady = seen.with_modules(code)
    doubts = [doubt for doubt, names in _BEYOND.items() if any(map(re.compile(names).fullmatch, seen.names))]
    if seen.opaque:
        doubts.append(f"uses what cannot be compared ({', '.join(sorted(seen.opaque)[:3])})")
    return Fingerprint(steady, digest(seen.unsteady), tuple(doubts), _files_among(seen.texts))


def _files_among(texts: Iterable[str]) -> tuple[str, ...]:
    """Each text is tried from the working folder, from the script's, and from those that the others name."""
    paths = [Path(text) for text in sorted(texts, key=lambda text: ("." not in text, text))[:_MOST_TEXTS]]
    files, folders = set(), [Path(), Path(sys.path[0])]
    for path in paths:
        for folder in folders[:2]:
            with suppress(OSError, ValueError):
                if path.suffix == ".py" or (path.name and (folder / path).is_dir()):
                    folders.append(path.parent if path.suffix == ".py" else folder / path)
    for folder in list(dict.fromkeys(folders))[:_MOST_FOLDERS]:
        for path in paths:
            with suppress(OSError, ValueError, RuntimeError):
                if path.suffix not in _NOT_DATA and (file := folder / path.expanduser()).is_file():
                    files.add(str(file))
    return tuple(sorted(files))
