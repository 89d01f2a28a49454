"""Wind farm layouts with the highest mean power, and the lowest variance at that mean."""

from importlib import import_module
from typing import Any

# Names are imported on first use, so that a command pays only for the libraries it needs.
_HOMES = {
    "Case": "plantvar.case",
    "Design": "plantvar.design",
    "FarmGroup": "plantvar.components",
    "InputError": "plantvar.errors",
    "InputWarning": "plantvar.errors",
    "Layout": "plantvar.design",
    "PairWake": "plantvar.wakes.pairwise",
    "Results": "plantvar.results.results",
    "SearchDriver": "plantvar.optimizers.driver",
    "build_problem": "plantvar.problem",
    "evaluate": "plantvar.results.scoring",
    "is_first_rank": "plantvar.batch.launch",
    "load_case": "plantvar.io.case_file",
    "load_results": "plantvar.results.results",
    "load_sweep": "plantvar.batch.sweep",
    "register_constraint": "plantvar.model.constraints.registry",
    "register_risk": "plantvar.model.risks",
    "register_wake": "plantvar.wakes.registry",
    "run": "plantvar.runs",
    "run_sweep": "plantvar.runs",
    "write_n2": "plantvar.problem",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'plantvar' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
