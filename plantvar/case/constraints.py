"""The `constraints` key, and every rule that a case's layouts must keep."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from plantvar.account import assumed, took
from plantvar.case.faults import suggest
from plantvar.case.receptors import Receptors
from plantvar.case.spacing import Ellipse
from plantvar.case.zones import zones_of
from plantvar.compiled.arrays import Floats
from plantvar.model.constraints.base import Constraint
from plantvar.model.constraints.own import Own
from plantvar.model.constraints.registry import REGISTERED
from plantvar.model.constraints.setbacks import Setback, Setbacks
from plantvar.model.constraints.spacing import Metric
from plantvar.wind.directions import most_energetic

if TYPE_CHECKING:
    from plantvar.case.case import Case

#: Receptors that are all more metres than this from the farm have probably gone astray.
_ASTRAY = 20_000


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
    if isinstance(case.spacing, Ellipse):
        return Metric.ellipse(case.spacing.along, case.spacing.across, spacing_direction(case))
    return Metric(case.spacing)


def spacing_direction(case: "Case") -> float:
    """The degrees from the y axis along which the case's ellipse lies."""
    given = case.spacing.direction if isinstance(case.spacing, Ellipse) else None
    return (
        (most_energetic(case.wind.climate(case._place)) if given is None else given) + case.wind.turn
    ) % 360


def further_constraints(case: "Case", typical: Callable[[], list[Floats]]) -> tuple[Constraint, ...]:
    """Those beyond the site, the spacing and the sizes. `typical` gives a few layouts, as tables."""
    rotor = float(case.fleet.diameter.mean())
    own = [Own(name, REGISTERED[name], typical(), rotor) for name in case.constraints if name in REGISTERED]
    return (*_setbacks(case), *_of_keys(case).values(), *own)


def check_rules(case: "Case") -> None:
    """Refuse rules that lack something, and record what they assume and what no layout can meet."""
    if isinstance(case.spacing, Ellipse) and case.spacing.direction is None:
        text = (
            f"the ellipse lies along the most energetic wind, {spacing_direction(case):.4g}° from the y axis"
        )
        assumed("spacing.direction", f"spacing.direction is not given: {text}")
    for rule in filter(None, [case.noise, case.turbulence_limit, case.flicker]):
        rule.check(case)
    for key, heard in (("noise", case.noise), ("flicker", case.flicker)):
        if heard:
            _check_near(f"{key}.receptors", heard.receptors, case)
    for key, constraint in _of_keys(case).items():
        for reason in constraint.unmet():
            took(key, f"no layout can meet it: {reason}", warn=True)


def _of_keys(case: "Case") -> dict[str, Constraint]:
    found: dict[str, Constraint] = {"zones": zones_of(case)} if case.zones else {}
    if case.noise:
        found["noise"] = case.noise.build(case)
    if case.turbulence_limit:
        found["turbulence_limit"] = case.turbulence_limit.build(case)
    return found


def _setbacks(case: "Case") -> list[Setbacks]:
    """If a free turbine is, or may become, taller than the one that the site was cut for."""
    ground, fleet = case.ground, case.fleet
    taller = (fleet.hub_height + fleet.diameter / 2)[~case.fixed] > case.lowest_tip
    if not (case.site and ground.depends_on_tip and len(taller) and (case.sizing or taller.any())):
        return []
    listed = [Setback(one, one.tip_heights) for one in ground.exclusions if one.tip_heights]
    if ground.outline and (of_edge := float(ground.edge_setback(1.0) - ground.edge_setback(0.0))):
        listed.append(Setback(ground.outline, of_edge))
    return [Setbacks(listed, case.site, ground.margins, fleet, case.fixed, case.sizing is not None)]


def _check_near(key: str, receptors: Receptors, case: "Case") -> None:
    farm = np.reshape(case.site.bounds if case.site else case._place, (-1, 2))  # type: ignore[arg-type]
    places = np.column_stack([receptors.x, receptors.y])
    if len(farm):
        away = np.linalg.norm(places - places.clip(farm.min(axis=0), farm.max(axis=0)), axis=1).min()
        if away > _ASTRAY:
            remedy = "if they are in another coordinate system, give their `crs`"
            took(key, f"the nearest is {away / 1000:,.0f} km from the farm", remedy, warn=True)
