"""A value as a digest that is the same in every process.

The user's functions and classes count by their bytecode and by all that they refer to. A library's count by
name, and its objects by the state that pickling would save. Nothing is unpickled.
"""

import hashlib
import importlib.util
import io
import os
import random
import re
import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from plantvar.batch.user_code.bytecode import (
    enclosed,
    globals_read,
    is_users,
    is_users_module,
    operands,
    steps,
)
from plantvar.batch.user_code.openmdao_state import expression_functions, given_state, is_openmdaos
from plantvar.case import Case
from plantvar.case.base import Section
from plantvar.results.disk import file_digest
from plantvar.results.folder import digest, identity

#: Packages whose objects are known to save the same state in every process.
_STEADY = {"numpy", "scipy", "shapely", "pyproj", "openmdao", "plantvar", *sys.stdlib_module_names}
#: What SciPy's triangulations and interpolators work out on first use.
_LAZY = {"_transform", "_vertex_to_simplex", "_vertex_neighbor_vertices", "_spline"}
_RANDOM = (np.random.Generator, np.random.RandomState, random.Random)
#: Modules whose objects take no part in a result.
_INERT: tuple[str, ...] = ("logging", "threading", "_thread", "tqdm", "openmdao.recorders", "_abc")
_INERT += ("matplotlib.pyplot", "matplotlib.figure", "matplotlib.axes", "matplotlib.lines")


class Describer:
    """Call it with a value. What it met on the way is gathered in its attributes."""

    def __init__(self) -> None:
        #: Digests of state that may differ between two runs of one script.
        self.unsteady: list[str] = []
        #: The types of the objects that could not be looked into.
        self.opaque: set[str] = set()
        #: The names that the user's code mentions, and every text and path that it can reach.
        self.names: set[str] = set()
        self.texts: set[str] = set()
        self._modules: dict[str, ModuleType] = {}
        self._seen: dict[int, tuple[object, str]] = {}  # holds each value, so that its id stays its own

    def with_modules(self, value: object) -> str:
        """With the values of the user's modules that the code may reach as `settings.LIMIT`."""
        described = {"": self(value)}
        called = {word for text in self.texts for word in re.findall(r"(\w+)\s*\(", text)}
        described |= {f"{name}()": self(part) for name, part in expression_functions(called).items()}
        while reached := {
            f"{module.__name__}.{name}": member
            for module in self._modules.values()
            for name, member in vars(module).items()
            if (name in self.names or name in self.texts)
            and not name.startswith("__")
            and f"{module.__name__}.{name}" not in described
        }:
            described |= {name: self(reached[name]) for name in sorted(reached)}
        return digest(described)

    def __call__(self, value: Any) -> str:
        if isinstance(value, str | PurePath):
            self.texts.add(str(value))
        if value is None or isinstance(value, str | PurePath | bytes | int | float | complex | np.generic):
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "itself"
            try:
                self._seen[id(value)] = value, digest(self._describe(value))
            except Exception:  # an object that will not be pickled may raise anything
                self.opaque.add(type(value).__name__)
        return self._seen[id(value)][1]

    def _describe(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return self(value.tolist())
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, CodeType):
            self.names.update(value.co_names)
            return steps(value, self)
        if isinstance(value, ModuleType):
            self.names.add(value.__name__)
            if is_users(value):
                self._modules[value.__name__] = value
            else:
                self._installed(value.__name__)
            return value.__name__
        if isinstance(value, type):
            if is_users(value):
                return self._class(value)
            self._installed(value.__module__)
            return value.__name__
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, set | frozenset):
            return sorted(map(self, value))
        if value is os.environ or value is sys.argv:
            return self.names.add("environ")
        if isinstance(value, list | tuple | dict) and type(value) in (list, tuple, dict):
            return (
                [[*map(self, item)] for item in value.items()]
                if isinstance(value, dict)
                else [*map(self, value)]
            )
        return self([type(value), self._state(value)])

    def _state(self, value: Any) -> Any:
        kind = type(value)
        package = kind.__module__.partition(".")[0]
        if kind.__module__.startswith(_INERT) or (isinstance(value, io.IOBase) and value.writable()):
            return None
        if isinstance(value, Case):
            return digest(identity(value))
        if isinstance(value, Section):
            return digest(value.model_dump(mode="json", exclude_defaults=True))
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return value.func
        if isinstance(value, np.ufunc):
            if "vectorized" in value.__name__:  # by `frompyfunc`, which hides the function
                self.opaque.add("ufunc")
            return value.__name__
        if isinstance(value, _RANDOM):  # which may have no seed
            return self.unsteady.append(self(value.__reduce__()[1:]))
        if is_openmdaos(value):
            if hasattr(value, "run_driver") or "ExternalCode" in str(kind.__mro__):  # its values, its program
                self.opaque.add(kind.__name__)
            state, overwritten = given_state(value)
            self.unsteady += map(self, overwritten.values())
            return state
        if is_users(kind):
            items = dict(value) if isinstance(value, dict) else None
            items = list(value) if isinstance(value, list | tuple) else items  # type: ignore[assignment]
            return [items, _without_caches(kind, object.__getstate__(value))]
        if wrapped := getattr(value, "__wrapped__", None):  # compiled, cached or static
            return wrapped
        if is_dataclass(value):
            # Without the defaults, so that a release may add fields.
            parts = [(field, getattr(value, field.name, None)) for field in fields(value)]
            return {field.name: part for field, part in parts if part is not field.default}
        if isinstance(value, Mapping) and package in sys.stdlib_module_names:
            return [dict(value), getattr(value, "default_factory", None)]
        if package == "xarray" and hasattr(value, "to_dict"):
            return value.to_dict(data="array")
        if hasattr(value, "__array__") and package != "scipy":  # a table, or a quantity
            labels = [getattr(value, name, None) for name in ("index", "columns") if package == "pandas"]
            return [np.asarray(value), labels, str(getattr(value, "units", ""))]
        if package == "scipy" and kind.__name__.endswith("KDTree"):  # whose saved nodes hold addresses
            return [value.data, value.boxsize]
        if package == "scipy" and hasattr(value, "get_knots") and hasattr(value, "ext"):
            return [value.get_knots(), value.get_coeffs(), value.ext]  # it also saves unfilled work space
        if package in _STEADY or kind.__module__ == "matplotlib.path":
            return _pickled_state(value)
        self.unsteady.append(self(_pickled_state(value)))
        return re.sub(r"0x[0-9a-fA-F]+", "", repr(value))

    def _installed(self, module: str) -> None:
        """A user's own code may have been installed as a package, and may then be installed anew."""
        if (package := module.partition(".")[0]) not in _STEADY and not module.startswith(_INERT):
            version = vars(sys.modules.get(package, sys)).get("__version__")
            source = getattr(sys.modules.get(module), "__file__", None) or ""
            self.unsteady.append(f"{version} {file_digest(source)}")

    def _class(self, kind: type) -> str:
        members = {
            name: member
            for name, member in vars(kind).items()
            if not name.startswith("__") or isinstance(member, FunctionType | classmethod | staticmethod)
        }
        return self([kind.__bases__, members])

    def _function(self, function: FunctionType) -> str:
        code = function.__code__
        # A decorator's wrapper takes the module of what it wraps, but keeps its own globals.
        home = function.__globals__
        if not is_users_module(home.get("__name__") or "", home.get("__file__")):
            self.names.add(function.__name__)
            self._installed(home.get("__name__") or "")
            return self([code.co_name, list(enclosed(function))])
        given = [function.__defaults__, function.__kwdefaults__, vars(function), list(enclosed(function))]
        return self([code, given, globals_read(function), self._imported(function)])

    def _imported(self, function: FunctionType) -> list[ModuleType]:
        """The user's modules that the function imports when it is called."""
        modules = []
        for name in operands(function.__code__, "IMPORT_NAME"):
            top = name.partition(".")[0]
            try:
                module = sys.modules.get(top)
                spec = None if module else importlib.util.find_spec(top)
                if is_users(module) if module else is_users_module(top, spec.origin if spec else None):
                    inner = [one for one in function.__code__.co_names if one.isidentifier()]
                    modules += [__import__(name, fromlist=inner), sys.modules[top]]
            except Exception:  # such as a relative import
                self.opaque.add(f"module {name}".strip())
        return modules


def _pickled_state(value: object) -> Any:
    saved = value.__reduce_ex__(4)
    if isinstance(saved, str):
        return saved
    _, arguments, state, items, pairs = (*saved, None, None, None)[:5]
    return [arguments, _without_caches(type(value), state), list(items or ()), list(pairs or ())]


def _without_caches(kind: type, state: Any) -> Any:
    if not isinstance(state, dict):
        return state
    lazy = _LAZY if kind.__module__.startswith("scipy.") else ()
    return {
        name: state[name]
        for name in sorted(state, key=str)
        if name not in lazy and not isinstance(getattr(kind, str(name), None), cached_property)
    }
