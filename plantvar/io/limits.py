"""Limits on what all the files of a case add up to."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from plantvar.case.layout import MOST_TURBINES
from plantvar.errors import InputError

_SPENT: ContextVar[Counter["Limit"] | None] = ContextVar("spent", default=None)


@dataclass(frozen=True)
class Limit:
    """At most `most` of `what`, a plural noun, in all the files of a case together."""

    most: int
    what: str

    @property
    def left(self) -> int:
        """How much the files not yet read may hold."""
        return self.most - (_SPENT.get() or Counter())[self]

    def spend(self, path: Path | str, amount: int) -> None:
        """Count `amount` of the file `path`, before it is read. Raises `InputError` beyond the limit."""
        if amount > self.left:
            together = "" if amount > self.most else "with the case's other files, "
            raise InputError(f"{path}: {together}is over the limit of {self.most:,} {self.what}")
        if (spent := _SPENT.get()) is not None:
            spent[self] += amount


#: The case's own and its neighbours'.
TURBINES = Limit(MOST_TURBINES, "turbines")
#: Each format has a limit of its own on one file, too. A file counts each time that the case names it.
BYTES = Limit(1_000_000_000, "bytes, unpacked")
LINES = Limit(20_000_000, "lines of tables")
YAML_BYTES = Limit(100_000_000, "bytes of YAML")


@contextmanager
def counting() -> Iterator[None]:
    """The files read within this count together. Outside of it, each counts alone."""
    token = _SPENT.set(Counter())
    try:
        yield
    finally:
        _SPENT.reset(token)
