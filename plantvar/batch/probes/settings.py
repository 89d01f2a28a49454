"""The public options of a driver or a component, as plain data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from openmdao.core.driver import Driver

from plantvar.batch.probes.reading import attempt
from plantvar.geometry import Site
from plantvar.results.folder import digest

#: Options that say only what is printed, and where.
_DISPLAY = {"disp", "debug_print", "print_results", "print_opt_prob", "title", "output_dir", "on_progress"}
_KNOWN = ("plantvar", "openmdao")


def plain(value: Any, unseen: list[str]) -> Any:
    """Code and other objects count by their names alone, which are added to `unseen`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, int | float):
        return f"{value:.10g}"
    if isinstance(value, list | tuple):
        return [plain(part, unseen) for part in value]
    if isinstance(value, Mapping):
        return {str(key): plain(part, unseen) for key, part in value.items()}
    if isinstance(value, Site):
        return digest([(ring.round(3) + 0.0).tolist() for ring in value.rings()])
    if isinstance(value, Driver):
        return _driver(value, unseen)
    unseen.append(getattr(value, "__name__", type(value).__name__))
    return unseen[-1]


def _driver(driver: Driver, unseen: list[str]) -> Any:
    """Without the options that are at their defaults, so that a release may add some."""
    kind, options = type(driver), dict(driver.options.items())
    if kind.__module__.partition(".")[0] not in _KNOWN:
        unseen.append(kind.__name__)
    defaults = attempt(lambda: dict(kind().options.items())) or {}
    given = {
        name: plain(value, unseen)
        for name, value in options.items()
        if name not in _DISPLAY and (name not in defaults or plain(value, []) != plain(defaults[name], []))
    }
    # SciPy's driver copies some of its options into these as it runs.
    further = {
        name: plain(value, unseen)
        for name, value in getattr(driver, "opt_settings", {}).items()
        if name not in _DISPLAY and not (name in options and value == options[name])
    }
    return [kind.__name__, given, further]
