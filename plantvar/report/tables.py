"""The page's tables."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from plantvar.case import Case
from plantvar.design import Design
from plantvar.optimizers.choice import name_of
from plantvar.report.markup import Markup, table, tag
from plantvar.report.picks import Pick, step_label
from plantvar.report.style import MONEY, number, percent
from plantvar.results.results import Results, merit
from plantvar.results.summary import change, count

#: The page lists so many designs; designs.csv has all.
MOST_DESIGNS = 50

_FIGURES: tuple[tuple[str, str, Callable[[Any], str]], ...] = (
    ("mean_mw", "Mean power (MW)", number),
    ("fine_mean_mw", "… on the fine directions", number),
    ("variance_mw2", "Variance (MW²)", number),
    ("fine_variance_mw2", "… on the fine directions", number),
    ("std_mw", "Standard deviation (MW)", number),
    ("p10_mw", "10th percentile of power (MW)", number),
    ("p50_mw", "Median power (MW)", number),
    ("p90_mw", "90th percentile of power (MW)", number),
    ("aep_mwh", "Annual energy (MWh)", number),
    ("wake_loss", "Wake loss", percent),
    ("capacity_factor", "Capacity factor", percent),
    ("npv", "Net present value", number),
    ("profit", "Profit a year", number),
    ("lcoe", "Levelised cost of a MWh", number),
)
_LOSSES = (0.0, 0.005, 0.01, 0.02, 0.05, 0.1)


def comparison(picks: list[Pick]) -> Markup:
    """The featured layouts, a column each. Shares change by percentage points."""
    rows = []
    for name, label, written in _FIGURES:
        values = [getattr(pick.figures, name) for pick in picks]
        if values[-1] is None:
            continue
        cells = [written(value) for value in values]
        if len(picks) == 2 and written is percent:
            cells.append(percent(values[1] - values[0], "+").replace("%", "pt"))
        elif len(picks) == 2:
            cells.append(percent(change(values[1], values[0]), "+"))
        rows.append([label, *cells])
    if any(pick.design for pick in picks):
        rows.append(["Start", *(str(pick.design.start) if pick.design else "" for pick in picks)])
        rows[-1] += [""] * (len(picks) - 1)
    return table(["", *(pick.label for pick in picks), *["Change"] * (len(picks) - 1)], rows)


def trades(results: Results) -> Markup:
    """The least variance within each of several losses of mean."""
    top, rows = results.best(0.0).figures, []
    for loss in _LOSSES:
        figures = results.best(loss).figures
        names = ("mean_mw", "variance_mw2", "fine_mean_mw", "fine_variance_mw2")
        changes = (percent(change(getattr(figures, name), getattr(top, name)), "+") for name in names)
        rows.append([f"{100 * loss:g} %", number(figures.mean_mw), number(figures.variance_mw2), *changes])
    header = ["Loss allowed", "Mean (MW)", "Variance (MW²)", "Mean", "Variance", "Fine mean", "Fine variance"]
    return table(header, rows)


def designs(results: Results) -> Markup:
    """The leading designs: feasible before infeasible, undominated before dominated, then the best first."""
    measure = results.case.measure
    ranked = sorted(
        results.designs, key=lambda d: (not d.feasible, bool(d.dominated), -merit(results.case, d))
    )
    columns: dict[str, Callable[[Design], str]] = {
        "Start": lambda design: str(design.start),
        "Design": lambda design: tag("span", step_label(results, design.step), class_="words"),
        "Mean (MW)": lambda design: number(design.figures.mean_mw),
        "Fine mean": lambda design: number(design.figures.fine_mean_mw),
        "Variance (MW²)": lambda design: number(design.figures.variance_mw2),
        "Fine variance": lambda design: number(design.figures.fine_variance_mw2),
    }
    if measure in MONEY:
        title = MONEY[measure][0].upper() + MONEY[measure][1:]
        columns[title] = lambda design: number(getattr(design.figures, measure))
    if any(design.reduction is not None for design in ranked):
        columns["Removed"] = lambda design: percent(design.reduction)
        columns["Fine removed"] = lambda design: percent(design.fine_reduction)
    columns["Flags"] = lambda design: tag("span", "; ".join(_flags(design)), class_="words flag")
    header = [tag("span", name, class_="words") if name in ("Design", "Flags") else name for name in columns]
    return table(header, ([cell(design) for cell in columns.values()] for design in ranked[:MOST_DESIGNS]))


def _flags(design: Design) -> Iterator[str]:
    if not design.feasible:
        yield f"infeasible by {number(design.violation_m, 3)} m"
    if design.survives is False:
        yield "gain does not survive"
    if design.dominated:
        yield "dominated"
    if design.note:
        yield design.note


def settings(case: Case) -> Markup:
    fleet, wind, fine = case.fleet, case.conditions, case.fine_conditions
    turbines = "; ".join(
        f"{used} × {turbine.name or 'turbine'} ({turbine.rated_mw:.3g} MW, rotor {turbine.diameter:g} m, "
        f"hub {turbine.hub_height:g} m)"
        for turbine, used in zip(fleet.types, np.bincount(fleet.kind), strict=False)
        if used
    )
    method = case.statistics.method or "rectangle"
    rose = case.wind.rose if isinstance(case.wind.rose, str) else "the case's own"
    height = (
        "at hub height" if wind.height is None else f"at {wind.height:g} m, with a shear of {wind.shear:g}"
    )
    rows = [
        ("Study", f"{case.study}, {count(case.starts, 'start')} at effort {case.effort:g}, seed {case.seed}"),
        ("Objective", MONEY.get(case.measure, case.measure)),
        ("Turbines", turbines + (f"; {case.fixed.sum()} fixed" if case.fixed.any() else "")),
        ("Site", f"{case.site.area / 1e6:.4g} km²" if case.site else "no boundary"),
        ("Least spacing", f"{case.spacing:g} rotor diameters"),
        ("Wind rose", f"{rose}; speeds {height}"),
        ("Case's directions", f"{_grid(wind.speed.shape)} ({method})"),
        ("Fine directions", _grid(fine.speed.shape)),
        ("Wake model", case.wake.model),
        ("Optimiser", name_of(case.optimizer, case.farm)),
    ]
    for name, bounds in case.sizing or ():
        if isinstance(bounds, tuple):
            rows.append((f"Range of {name.replace('_', ' ')}", f"{bounds[0]:g} to {bounds[1]:g} m"))
    return table([], rows, "words")


def _grid(shape: tuple[int, ...]) -> str:
    return f"{shape[0]:,}, with " + ("one speed each" if shape[1] == 1 else f"{shape[1]:,} speeds each")
