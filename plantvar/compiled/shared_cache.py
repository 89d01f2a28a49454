"""numba's disk cache, made fit for many processes that start at once.

numba numbers a function's compiled forms in one index file, so two processes that save different forms (other
argument types, or another node's CPU) can each be handed the other's. A damaged file or a full disk makes it
raise. Here each form has its own index, any trouble only costs a compilation, and processes on one machine
wait for whichever of them is compiling a form. This rests on numba's private names.
"""

import hashlib
import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

_LONGEST_WAIT_S = 90


def share(dispatcher: Any, function: Any, on_miss: Callable[[], object]) -> None:
    """Give a compiled function this cache. It is left as it was if that raises."""
    cache, compile_form = _Cache(function, on_miss), dispatcher.compile
    if not all(hasattr(*one) for one in [(dispatcher, "_cache"), (cache, "_load_overload")]):
        raise AttributeError("numba's cache has changed")

    def compile_in_turn(*signature: Any) -> Any:
        with global_compiler_lock, cache.turn:
            return compile_form(*signature)

    dispatcher._cache, dispatcher.compile = cache, compile_in_turn


class _Cache(FunctionCache):
    def __init__(self, function: Any, on_miss: Callable[[], object]) -> None:
        super().__init__(function)
        self._stamp, self._on_miss = self._impl.locator.get_source_stamp(), on_miss
        # Fails here, and not in the middle of a run, if numba has changed what `_select` needs.
        self._cache_file = type(self._cache_file)(self.cache_path, self._impl.filename_base, self._stamp)
        self.turn = ExitStack()  # holds the lock from a miss until the compilation ends

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        stem = self._select(sig, target_context.codegen())
        compiled = self._try_load(sig, target_context)
        if compiled is None:
            self._on_miss()
            with suppress(OSError):
                self._wait_for_turn(Path(self.cache_path, stem + ".lock"))
            compiled = self._try_load(sig, target_context)
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        self._select(sig, data.codegen)
        with suppress(OSError):
            self._cache_file.flush()  # the index may be damaged
            super().save_overload(sig, data)

    def _try_load(self, sig: Any, target_context: Any) -> Any:
        """With numba's runtime only. Its own loader first imports the whole compiler, which is slow."""
        with suppress(Exception):  # a damaged file can raise nearly anything
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        return None

    def _select(self, sig: Any, codegen: Any) -> str:
        """The index is saved first. Named by version, it cannot lead to older code if the disk then fills."""
        form = hashlib.sha256(repr((sig, codegen.magic_tuple(), numba.__version__)).encode()).hexdigest()[:8]
        stem = f"{self._impl.filename_base}.{form}"
        self._cache_file = type(self._cache_file)(self.cache_path, stem, self._stamp)
        return stem

    def _wait_for_turn(self, lock: Path) -> None:
        """Only saves work: where the file system refuses the lock, every process compiles for itself."""
        if sys.platform == "win32":
            return
        import fcntl

        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)  # NFS locks only what is open for writing
        self.turn.callback(os.close, descriptor)
        deadline = time.monotonic() + _LONGEST_WAIT_S
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            time.sleep(0.05)
