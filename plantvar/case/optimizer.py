"""The `optimizer` section of a case."""

from typing import Literal

from pydantic import Field

from plantvar.case.base import Named

OptimizerName = Literal[
    "slsqp",
    "lbfgs",
    "pyoptsparse-snopt",
    "pyoptsparse-ipopt",
    "pyoptsparse-slsqp",
    "hooke-jeeves",
    "annealing",
    "pattern-search",
]


class Optimizer(Named):
    """With no name: SLSQP, or the pattern search for a wake that has no gradients."""

    named_by = "name"

    name: OptimizerName | None = None
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)
