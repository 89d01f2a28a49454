"""Whose code something is, and what its bytecode says."""

import dis
import sys
import sysconfig
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


def is_users(value: FunctionType | type | ModuleType) -> bool:
    """False for what belongs to plantvar, to Python or to an installed package."""
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__ or ""
    file = getattr(value if isinstance(value, ModuleType) else sys.modules.get(name), "__file__", None)
    return is_users_module(name, file)


def is_users_module(name: str, file: str | None) -> bool:
    if name.partition(".")[0] in ("plantvar", *sys.builtin_module_names):
        return False
    if name == "__main__" or file is None:
        return True
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not installed and not file.startswith(_STANDARD_LIBRARY)


def steps(code: CodeType, constant: Callable[[Any], Any]) -> list[list[Any]]:
    """Without docstrings and line numbers. `constant` describes each constant that is used."""
    return [
        [
            step.opname,
            constant(code.co_consts[step.arg or 0]) if step.opcode in dis.hasconst else str(step.argval),
        ]
        for step in dis.get_instructions(code)
    ]


def operands(code: CodeType, *operations: str) -> Iterator[str]:
    """The names that these operations act on, in inner functions too."""
    for step in dis.get_instructions(code):
        if step.opname in operations:
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from operands(step.argval, *operations)


def globals_read(function: FunctionType) -> list[Any]:
    names = sorted(set(operands(function.__code__, "LOAD_GLOBAL", "LOAD_NAME")))
    return [function.__globals__.get(name) for name in names]


def enclosed(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not yet assigned
            continue
