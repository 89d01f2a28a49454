"""A digest of the user's own code in a study, so that a change to it is noticed like a change to the case.

It follows a function into the values, functions and classes that it refers to, and stops at installed
packages. Comments, docstrings and line numbers do not count. Files that the code reads are not seen.
"""

import dis
import hashlib
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from plantvar.case import Case
from plantvar.results.folder import digest, identity
from plantvar.wakes.registry import BUILT_IN, MODELS

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


def fingerprint(case: Case, customize: Callable[..., Any] | None) -> str | None:
    """None if the study uses no code but plantvar's."""
    wake = MODELS.get(case.wake.model)
    own_wake = wake if case.wake.model not in BUILT_IN else None
    if customize is None and own_wake is None:
        return None
    return digest(_Describer()([customize, own_wake]))


class _Describer:
    """Turns a value into nested lists of text that are the same in every process."""

    def __init__(self) -> None:
        self._within: list[int] = []

    def __call__(self, value: Any) -> Any:
        if value is None or isinstance(value, str | bytes | int | float | complex):
            return repr(value)
        if id(value) in self._within:
            return "itself"
        self._within.append(id(value))
        try:
            return self._describe(value)
        finally:
            self._within.pop()

    def _describe(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype != object:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, list | tuple):
            return [self(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(digest(self(item)) for item in value)
        if isinstance(value, Mapping):
            return self(list(value.items()))
        if isinstance(value, Case):
            return digest(identity(value))
        if isinstance(value, CodeType):
            return [[step.opname, self._argument(step, value)] for step in dis.get_instructions(value)]
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, partial):
            return self([value.func, value.args, value.keywords])
        if isinstance(value, MethodType):
            return self([value.__func__, value.__self__])
        if isinstance(value, property):
            return self(value.fget)
        if isinstance(value, FunctionType | type):
            return self._definition(value) if _is_users(value) else value.__name__
        if wrapped := getattr(value, "__wrapped__", None):  # compiled, cached or static
            return self(wrapped)
        if is_dataclass(value):
            return self([type(value), [getattr(value, field.name, None) for field in fields(value)]])
        if _is_users(type(value)):
            return self([type(value), getattr(value, "__dict__", None)])
        if hasattr(value, "__array__"):  # a table, whose repr leaves rows out
            return self(np.asarray(value).tolist())
        # A shapely geometry's repr is cut short too.
        return getattr(value, "wkb_hex", None) or re.sub(r"0x[0-9a-fA-F]+", "", repr(value))

    def _definition(self, value: FunctionType | type) -> Any:
        if isinstance(value, type):
            members = {
                name: member
                for name, member in vars(value).items()
                if not name.startswith("_") or isinstance(member, FunctionType)
            }
            return self([value.__bases__, members])
        names = sorted(set(_globals_read(value.__code__)))
        used = [value.__globals__.get(name) for name in names]
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                used.append(cell.cell_contents)
        # A value in a module of the user's is reached as `settings.LIMIT`.
        for module in [one for one in used if isinstance(one, ModuleType) and _is_users(one)]:
            used += [vars(module).get(name) for name in value.__code__.co_names]
        return self([value.__code__, value.__defaults__, value.__kwdefaults__, used])

    def _argument(self, step: dis.Instruction, code: CodeType) -> Any:
        return self(code.co_consts[step.arg or 0]) if step.opcode in dis.hasconst else str(step.argval)


def _globals_read(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from _globals_read(step.argval)


def _is_users(value: FunctionType | type | ModuleType) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__ or ""
    if name.partition(".")[0] in ("plantvar", *sys.builtin_module_names):
        return False
    file = getattr(sys.modules.get(name), "__file__", None)
    if name == "__main__" or file is None:
        return True
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not installed and not file.startswith(_STANDARD_LIBRARY)
