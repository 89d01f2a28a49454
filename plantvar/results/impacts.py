"""What a layout does to its receptors and its own turbines: noise, shadow flicker and turbulence."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from plantvar.case import Case
from plantvar.case.flicker import Flicker, shadow_hours
from plantvar.compiled.arrays import Bools
from plantvar.design import Layout
from plantvar.model.constraints.noise import Noise
from plantvar.model.constraints.turbulence import Turbulence
from plantvar.model.flicker import Shadows
from plantvar.results.rules import standings
from plantvar.results.wording import count, percent


def impacts(case: Case, layout: Layout) -> dict[str, Any]:
    """The lists of `evaluate --json` that the case has keys for, each in its input's order."""
    case = case.for_layout(layout)
    rules, found = standings(case, layout) if case.noise or case.turbulence_limit else {}, {}
    for name, key in (Noise.name, "noise_db"), (Turbulence.name, "turbulence_ratio"):
        if name in rules:
            found[key] = np.asarray(rules[name].rows.value).tolist()
    if case.noise:
        found["noise_receptors"] = case.noise.receptors.labels
    if case.flicker:
        hours, minutes = shadow_hours(case, layout)
        found |= {"flicker_hours": hours.tolist(), "flicker_minutes": minutes.tolist()}
        found["flicker_receptors"] = case.flicker.receptors.labels
    return found


def impact_rows(case: Case, layout: Layout) -> Iterator[tuple[str, str]]:
    """The worst of each kind, as a label and its words."""
    case = case.for_layout(layout)
    found = impacts(case, layout)
    if case.noise:
        i = int(np.argmax(found["noise_db"] - case.noise.limits))
        where = f"receptor {found['noise_receptors'][i]}, whose limit is {case.noise.limits[i]:g}"
        yield "Noise", f"{found['noise_db'][i]:.2f} dB(A) at {where}"
    if ratios := found.get("turbulence_ratio"):
        name = case.turbine_names(len(layout))[int(np.argmax(ratios))]
        yield "Effective turbulence", f"{percent(max(ratios))} of the class's at turbine {name}"
    if hours := found.get("flicker_hours"):
        where = f" at receptor {found['flicker_receptors'][int(np.argmax(hours))]}" * bool(max(hours))
        yield "Shadow flicker", f"{max(hours):.1f} hours a year{where}"


def over_flicker(flicker: Flicker, shadows: Shadows) -> Bools:
    """Whether each receptor gets more than is usually allowed."""
    return (shadows.hours > flicker.hours) | (shadows.worst_minutes > flicker.minutes)


def flicker_caution(case: Case, layout: Layout) -> Iterator[str]:
    """So that "keeps every rule" is not taken to cover it."""
    if (flicker := case.flicker) and (
        over := over_flicker(flicker, shadow_hours(case.for_layout(layout), layout))
    ).any():
        yield (
            f"Worst-case shadow flicker is over {flicker.hours:g} hours a year or {flicker.minutes:g} "
            f"minutes a day at {over.sum():,} of {count(len(over), 'receptor')}. No rule limits it."
        )
