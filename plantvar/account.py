"""The account of a case's input: what was taken as what, what was left out, and what was assumed."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from plantvar.errors import InputWarning

Kind = Literal["took", "left out", "assumed"]


@dataclass(frozen=True)
class Entry:
    """One line of the account. `dataclasses.asdict` gives its JSON form, and `Entry(**that)` reads it."""

    source: str  #: the file, or else the key of the case, that the line is about
    kind: Kind
    text: str  #: a clause that reads on after "source: ", or that begins with the key
    remedy: str = ""  #: a clause that shows the key which settles it
    warns: bool = False  #: whether it could change a figure or a verdict, and so was an `InputWarning`
    key: str = ""  #: the top-level key of the case for which the file was read, if one alone

    def __str__(self) -> str:
        line = self.text if self.text.startswith(f"{self.source} ") else f"{self.source}: {self.text}"
        return f"{line}; {self.remedy}" if self.remedy else line


class _Open(NamedTuple):
    entries: list[Entry]
    warned: set[str]


_OPEN: ContextVar[_Open | None] = ContextVar("account", default=None)
_KEY: ContextVar[str] = ContextVar("key", default="")


def took(source: Path | str, text: str, remedy: str = "", *, warn: bool = False) -> None:
    """Record what a part of the file or key `source` was taken as. The parameters are those of `Entry`."""
    _record(Entry(str(source), "took", text, remedy, warn, _KEY.get()))


def left_out(source: Path | str, text: str, remedy: str = "", *, warn: bool = False) -> None:
    """Record what part of `source` is not used, and why. The parameters are those of `Entry`."""
    _record(Entry(str(source), "left out", text, remedy, warn, _KEY.get()))


def assumed(source: Path | str, text: str, remedy: str = "", *, warn: bool = False) -> None:
    """Record what `source` does not state, and is supposed. The parameters are those of `Entry`."""
    _record(Entry(str(source), "assumed", text, remedy, warn, _KEY.get()))


def _record(entry: Entry) -> None:
    entries, warned = _OPEN.get() or _Open([], set())
    entries.append(entry)
    if entry.warns and str(entry) not in warned:
        warned.add(str(entry))
        warnings.warn(str(entry), InputWarning, stacklevel=3)


@contextmanager
def collecting() -> Iterator[list[Entry]]:
    """Yield the list that gets what is recorded within, except within an inner `collecting`.

    No warning is given twice within the outermost one. Outside of any, entries only warn.
    """
    outer = _OPEN.get()
    entries: list[Entry] = []
    token = _OPEN.set(_Open(entries, outer.warned if outer else set()))
    try:
        yield entries
    finally:
        _OPEN.reset(token)


@contextmanager
def reading_for(key: str) -> Iterator[None]:
    """Mark what is recorded within as of the case's top-level `key`, so that it goes if that is replaced."""
    token = _KEY.set(key)
    try:
        yield
    finally:
        _KEY.reset(token)
