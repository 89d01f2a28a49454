"""Careful access to the nested data of a YAML or JSON file, with errors that name the place."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.case.faults import Key, spell
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.yaml_file import Include


@dataclass(frozen=True)
class Node:
    """A value in a file, and the keys that lead to it. Making one reads the file that it includes."""

    path: Path
    value: Any
    key: Key = ()

    def __post_init__(self) -> None:
        while isinstance(self.value, Include):
            object.__setattr__(self, "path", self.value.path)
            object.__setattr__(self, "value", self.value.data)

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {spell(self.key)}: {cause}" if self.key else f"{self.path}: {cause}")

    def __contains__(self, name: str) -> bool:
        return isinstance(self.value, dict) and self.value.get(name) is not None

    def __getitem__(self, name: str) -> "Node":
        if name not in self:
            raise self.fault(f"the key {name!r} is missing")
        return Node(self.path, self.value[name], (*self.key, name))

    def get(self, name: str) -> Any:
        return self[name].value if name in self else None

    def inside(self, name: str) -> "Node":
        """What is under the key, or this node itself if it has no such key."""
        return Node(self.path, self.value[name], (*self.key, name)) if name in self else self

    def names(self) -> list[str]:
        if not isinstance(self.value, dict):
            raise self.fault("must be a section of keys and values")
        return list(self.value)

    def entries(self) -> list["Node"]:
        if not isinstance(self.value, list):
            raise self.fault("must be a list")
        return [Node(self.path, item, (*self.key, index)) for index, item in enumerate(self.value)]

    def each(self) -> list["Node"]:
        """The entries of a list, or else this node alone."""
        return self.entries() if isinstance(self.value, list) else [self]

    def array(self, *shape: int | None, gaps: bool = False) -> Floats:
        """Numbers in the given shape, where None is any length; in any shape if none is given."""
        if isinstance(self.value, list) and any(isinstance(row, Include) for row in self.value):
            return Node(self.path, [row.value for row in self.entries()], self.key).array(*shape, gaps=gaps)
        try:
            values = np.array(self.value, dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            raise self.fault("must hold numbers only, in rows of equal length") from None
        if not values.size or not (gaps or np.isfinite(values).all()):
            raise self.fault("has a missing or infinite value")
        if shape and (
            len(shape) != values.ndim
            or any(n not in (None, m) for n, m in zip(shape, values.shape, strict=True))
        ):
            wanted, found = (" × ".join(str(n or "N") for n in one) or "1" for one in (shape, values.shape))
            raise self.fault(f"must be a list of {wanted} numbers, not {found}")
        return values

    def number(self) -> float:
        values = self.array()
        if values.size != 1 or isinstance(self.value, bool):
            raise self.fault("must be one number")
        return float(values.item())
