"""The `constraints` key, and every rule that a case's layouts must keep."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from plantvar.case.faults import suggest
from plantvar.compiled.arrays import Floats
from plantvar.model.constraints.base import Constraint
from plantvar.model.constraints.own import Own
from plantvar.model.constraints.registry import REGISTERED
from plantvar.model.constraints.spacing import Metric

if TYPE_CHECKING:
    from plantvar.case.case import Case


def _registered(name: str) -> str:
    if name not in REGISTERED:
        advice = suggest(name, REGISTERED) if REGISTERED else "; call `plantvar.register_constraint` first"
        raise ValueError(f"no constraint is registered as {name!r}{advice}")
    return name


ConstraintNames = Annotated[
    tuple[Annotated[str, AfterValidator(_registered)], ...],
    Field(max_length=100),
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    AfterValidator(lambda names: tuple(dict.fromkeys(names))),
]


def metric_of(case: "Case") -> Metric:
    return Metric(case.spacing)


def further_constraints(case: "Case", typical: Callable[[], list[Floats]]) -> tuple[Constraint, ...]:
    """Those beyond the site, the spacing and the sizes. `typical` gives a few layouts, as tables."""
    rotor = float(case.fleet.diameter.mean())
    return tuple(
        Own(name, REGISTERED[name], typical(), rotor) for name in case.constraints if name in REGISTERED
    )
