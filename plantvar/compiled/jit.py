"""The decorators that every compiled function goes through."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted, register_jitable

from plantvar.compiled.cache import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

# These flags let loops vectorise, and leave out the assumption that no value is NaN or infinite.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"nsz", "arcp", "contract", "reassoc"},
    "error_model": "numpy",
    "nogil": True,
}


def inline(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def jitable(function: Callable[..., Any]) -> None:
    """Let compiled code call a plain function, which stays plain for Python's own callers."""
    register_jitable(forceinline=True, **_OPTIONS)(function)


def callback(function: Callable[..., Any], signature: Any, calls: Callable[..., Any]) -> Any:
    """Compile a closure over the function `calls` to a C function.

    It is cached only if `calls` is plantvar's own, since a user's may read anything in their script.
    """
    options = {key: value for key, value in _OPTIONS.items() if key != "nogil"}
    try:
        from numba.core.ccallback import CFunc

        compiled = CFunc(function, (signature.args, signature.return_type), {}, options)
    except (ImportError, TypeError):  # a private name; the public one compiles before a cache can be given
        return numba.cfunc(signature, **options)(function)
    if calls.__module__.startswith("plantvar."):
        digests = _digest(calls.__module__) + _digest(function.__module__)
        function.__qualname__ += f"_{calls.__name__}_{digests}"
        cache_on_disk(compiled, function)
    compiled.compile()
    return compiled


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function on first use and cache it on disk, where there is a folder to write to.

    numba drops a cached function when its own file changes, but not when a file that it calls into does.
    The cache is filed under the function's name, so a digest of those files is added to the name.
    """
    function.__qualname__ += "_" + _digest(function.__module__)
    compiled = numba.njit(**_OPTIONS | options)(function)
    if is_jitted(compiled):  # unless NUMBA_DISABLE_JIT is set
        cache_on_disk(compiled, function)
    return cast(Function, compiled)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no array. It counts no references, which would take as long as a short loop."""
    return kernel(function, _nrt=False)


@cache
def _digest(module: str) -> str:
    """Of a module's source, and of the modules that it takes constants or compiled functions from."""
    digest = hashlib.sha256()
    compiled = _reached(module, set())
    imported = (name for one in compiled for name in re.findall(r"^from (plantvar\S+)", _source(one), re.M))
    for name in sorted({*compiled, *imported}):
        digest.update(_source(name).encode())
    return digest.hexdigest()[:8]


@cache
def _source(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_text("utf-8", "replace") if path and Path(path).is_file() else ""


def _reached(module: str, seen: set[str]) -> set[str]:
    if module not in seen and module in sys.modules:
        seen.add(module)
        for value in list(vars(sys.modules[module]).values()):
            if is_jitted(value):
                _reached(value.py_func.__module__, seen)
            elif isinstance(value, ModuleType) and value.__name__.startswith("plantvar."):
                _reached(value.__name__, seen)
    return seen
