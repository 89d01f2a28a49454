"""Keeping compiled functions on disk, and telling whoever waits that one is being compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_listeners: list[Callable[[], object]] = []


def cache_on_disk(dispatcher: Any, function: Any) -> None:
    """What `cache=True` does for a function, and no more if numba has changed its private names."""
    try:
        from plantvar.compiled.shared_cache import share

        return share(dispatcher, function, _announce)
    except (ImportError, AttributeError, TypeError):
        with suppress(AttributeError, RuntimeError, OSError):
            dispatcher.enable_caching()
    except (RuntimeError, OSError):  # no cache folder can be written
        compile_form = dispatcher.compile

        def compile_aloud(*signature: Any) -> Any:
            _announce()
            return compile_form(*signature)

        dispatcher.compile = compile_aloud


@contextmanager
def on_compiling(listener: Callable[[], object]) -> Iterator[None]:
    """Within this, `listener` is called whenever a function is not in the cache. The innermost one counts."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def _announce() -> None:
    for listener in _listeners[-1:]:
        listener()
