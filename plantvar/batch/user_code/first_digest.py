"""The digest of a user's code that folders without a `code` entry in their manifest hold.

It does not see into library objects. It must give what it gave when those folders were made: do not mend it.
"""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from plantvar.batch.user_code.bytecode import enclosed, globals_read, is_users, steps
from plantvar.case import Case
from plantvar.design import Layout
from plantvar.results.folder import digest
from plantvar.wakes.pairwise import PairWake

_WAKE_FIELDS = ("loss", "reach", "k", "induction", "superposition", "fixed_ct", "smooth")


class FirstDigest:
    """`stored` is the folder's `case.json`, which shows the keys that a case had."""

    def __init__(self, customize: object, wake: object, stored: Mapping[str, Any]) -> None:
        self._stored = {key: value for key, value in stored.items() if key not in ("starts", "name")}
        self._within: list[int] = []
        #: False if the code refers to something that would have another digest now, even unchanged.
        self.is_comparable = True
        self.digest = digest(self([customize, wake]))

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
            keys = _with_keys_of(self._stored, value.model_dump(mode="json"))
            self.is_comparable &= keys == self._stored
            return digest(keys)
        if isinstance(value, PairWake) and not is_users(type(value)):
            return self([PairWake, [getattr(value, name) for name in _WAKE_FIELDS]])
        if isinstance(value, CodeType):
            return steps(value, self)
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, partial):
            return self([value.func, value.args, value.keywords])
        if isinstance(value, MethodType):
            return self([value.__func__, value.__self__])
        if isinstance(value, property):
            return self(value.fget)
        if isinstance(value, FunctionType | type):
            return self._definition(value) if is_users(value) else value.__name__
        if wrapped := getattr(value, "__wrapped__", None):
            return self(wrapped)
        is_plantvars = type(value).__module__.startswith("plantvar.") and not isinstance(value, Layout)
        if is_plantvars or (is_users(type(value)) and getattr(value, "_problem_meta", None)):  # or is set up
            self.is_comparable = False
            return None
        if is_dataclass(value):
            return self([type(value), [getattr(value, field.name, None) for field in fields(value)]])
        if is_users(type(value)):
            return self([type(value), getattr(value, "__dict__", None)])
        if hasattr(value, "__array__"):
            return self(np.asarray(value).tolist())
        return getattr(value, "wkb_hex", None) or re.sub(r"0x[0-9a-fA-F]+", "", repr(value))

    def _definition(self, value: FunctionType | type) -> Any:
        if isinstance(value, type):
            members = {
                name: member
                for name, member in vars(value).items()
                if not name.startswith("_") or isinstance(member, FunctionType)
            }
            return self([value.__bases__, members])
        used = [*globals_read(value), *enclosed(value)]
        for module in [one for one in used if isinstance(one, ModuleType) and is_users(one)]:
            used += [vars(module).get(name) for name in value.__code__.co_names]
        return self([value.__code__, value.__defaults__, value.__kwdefaults__, used])


def _with_keys_of(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: _with_keys_of(old[key], new[key]) for key in old if key in new}
    return new
