"""The table of a case's settings."""

import numpy as np

from plantvar.case import Case
from plantvar.case.base import Section
from plantvar.case.rescore import labelled
from plantvar.optimizers.choice import name_of
from plantvar.report.markup import Markup, table
from plantvar.report.style import percent
from plantvar.results.rules import rule_settings
from plantvar.results.wording import MONEY, coordinates, count


def settings(case: Case) -> Markup:
    fleet, wind, fine = case.fleet, case.conditions, case.fine_conditions
    turbines = "; ".join(
        f"{used} × "
        * (not case.chooses)
        + f"{turbine.name or 'turbine'} ({turbine.rated_mw:.3g} MW, rotor {turbine.diameter:g} m, "
        f"hub {turbine.hub_height:g} m)"
        for turbine, used in zip(
            fleet.types, np.bincount(fleet.kind, minlength=len(fleet.types)), strict=True
        )
        if used or case.chooses
    )
    method = case.statistics.method or "rectangle"
    rose = (
        case.wind.rose
        if isinstance(case.wind.rose, str)
        else "a resource grid"
        if wind.resource
        else "the case's own"
    )
    ambient = case.wind.turbulence
    height = (
        "at hub height" if wind.height is None else f"at {wind.height:g} m, with a shear of {wind.shear:g}"
    )
    rows = [
        ("Study", f"{case.study}, {count(case.starts, 'start')} at effort {case.effort:g}, seed {case.seed}"),
        ("Effort of step 1", f"{case.first_effort:g}" if case.study == "two-step" else ""),
        ("Objective", MONEY.get(case.measure, case.measure)),
        ("Risk", case.risk.label + _settings_of(case.risk, "measure")),
        ("Allowance", f"{100 * case.allowance:g} % of the objective" if case.allowance else ""),
        (
            "Turbines",
            "chosen from " * case.chooses
            + turbines
            + (f"; {case.fixed.sum()} fixed" if case.fixed.any() else ""),
        ),
        ("Export limit", f"{case.export_limit_mw:g} MW" if case.export_limit_mw else ""),
        ("Site", f"{case.site.area / 1e6:.4g} km²" if case.site else "no boundary"),
        ("Coordinates", coordinates(case.crs) if case.crs else "the case's own metres, in no known system"),
        ("Neighbours", count(len(others.x), "turbine") if (others := case.farm.neighbours) else ""),
        ("Layout", "one regular grid" if case.grid else ""),
        *rule_settings(case),
        ("Wind rose", f"{rose}; speeds {height}"),
        ("Case's directions", f"{_grid(wind.speed.shape)} ({method})"),
        ("Fine directions", _grid(fine.speed.shape)),
        (
            "Ambient turbulence",
            percent(ambient, digits=1) if isinstance(ambient, float) else "by speed" * bool(ambient),
        ),
        ("Air density", f"{case.wind.density:g} kg/m³" if case.wind.density else ""),
        ("Spread of direction", f"{case.wind.direction_sd:g}°" if case.wind.direction_sd else ""),
        ("Wake model", case.wake.model + _settings_of(case.wake, "model")),
        (
            "Rescored under",
            "; ".join(name + _settings_of(wake, "model") for name, wake in labelled(case.rescore).items()),
        ),
        ("Optimiser", name_of(case.optimizer, case.farm)),
    ]
    for name, bounds in case.sizing or ():
        if isinstance(bounds, tuple):
            rows.append((f"Range of {name.replace('_', ' ')}", f"{bounds[0]:g} to {bounds[1]:g} m"))
    return table([], [row for row in rows if row[1]], "words")


def _settings_of(section: Section, name: str) -> str:
    given = section.model_dump(exclude={name}, exclude_defaults=True)
    return f" ({', '.join(f'{key} {value}' for key, value in given.items())})" if given else ""


def _grid(shape: tuple[int, ...]) -> str:
    return f"{shape[0]:,}, with " + ("one speed each" if shape[1] == 1 else f"{shape[1]:,} speeds each")
