"""numba's disk cache, made fit for many processes that start at once.

numba numbers a function's compiled forms in one index file, so two processes that save different forms (other
argument types, or another node's CPU) can each be handed the other's. A damaged file or a full disk makes it
raise. Here each form has its own index, any trouble only costs a compilation, and processes on one machine
wait for whichever of them is compiling a form.
"""

import hashlib
import os
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

_LONGEST_WAIT_S = 90


def cache_on_disk(dispatcher: Any, function: Any) -> None:
    """What `cache=True` does for a compiled function. Does nothing where no cache folder can be written."""
    try:
        cache = _Cache(function)
    except (RuntimeError, OSError):
        return
    compile_form = dispatcher.compile

    def compile_in_turn(*signature: Any) -> Any:
        with global_compiler_lock, cache.turn:
            return compile_form(*signature)

    dispatcher._cache, dispatcher.compile = cache, compile_in_turn


class _Cache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._stamp = self._impl.locator.get_source_stamp()
        self.turn = ExitStack()  # holds the lock from a miss until the compilation ends

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        stem = self._select(sig, target_context.codegen())
        compiled = self._try_load(sig, target_context)
        if compiled is None:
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
        form = hashlib.sha256(repr((sig, codegen.magic_tuple())).encode()).hexdigest()[:8]
        stem = f"{self._impl.filename_base}.{form}"
        self._cache_file = IndexDataCacheFile(self.cache_path, stem, self._stamp)
        return stem

    def _wait_for_turn(self, lock: Path) -> None:
        """Only saves work: where the file system refuses the lock, every process compiles for itself."""
        if sys.platform == "win32":
            return
        import fcntl

        descriptor = os.open(lock, os.O_RDONLY | os.O_CREAT, 0o666)
        self.turn.callback(os.close, descriptor)
        deadline = time.monotonic() + _LONGEST_WAIT_S
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            time.sleep(0.05)
