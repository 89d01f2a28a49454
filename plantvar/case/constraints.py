"""The `constraints` key, and every rule that a case's layouts must keep."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from plantvar.case.faults import suggest
from plantvar.model.constraints.registry import REGISTERED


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
