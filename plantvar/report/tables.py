"""The page's tables of designs and their figures."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from plantvar.case import Case
from plantvar.case.rescore import labelled
from plantvar.design import Design
from plantvar.report.markup import LIST, Markup, table, tag
from plantvar.report.picks import Pick, step_label
from plantvar.report.style import number, percent
from plantvar.report.wind import fine_split
from plantvar.results.grid import grid_axes
from plantvar.results.key_figures import against_best, change
from plantvar.results.results import Results
from plantvar.results.rows import installed_mw
from plantvar.results.steadiness import capping_of, trades_variance
from plantvar.results.study import merit
from plantvar.results.wording import MONEY, capital, costs, count

#: The page lists so many designs; designs.csv has all.
MOST_DESIGNS = 50

#: A column of `designs.csv`, its label, and how it is written.
Row = tuple[str, str, Callable[[Any], str]]

_FIGURES: tuple[Row, ...] = (
    ("std_mw", "Standard deviation (MW)", number),
    ("p10_mw", "10th percentile of power (MW)", number),
    ("p50_mw", "Median power (MW)", number),
    ("p90_mw", "90th percentile of power (MW)", number),
    ("aep_mwh", "Annual energy (MWh)", number),
    ("curtailed_mwh", "Curtailed, and not in it (MWh)", number),
    ("p50_mwh", "P50 (MWh a year)", number),
    ("p90_mwh", "P90 over its life (MWh a year)", number),
    ("wake_loss", "Wake loss", percent),
    ("neighbour_loss", "… of which to the neighbours", percent),
    ("capacity_factor", "Capacity factor", percent),
    ("cable_m", "Length of cable (m)", number),
    ("mean_depth_m", "Mean water depth (m)", lambda depth: number(depth, 3)),
    ("imbalance_cost", "Cost of imbalance a year", number),
    ("npv", "Net present value", number),
    ("profit", "Profit a year", number),
    ("lcoe", "Levelised cost of a MWh", number),
)
_TOTAL = "Total"
_LOSSES = (0.0, 0.001, 0.005, 0.01, 0.02, 0.05, 0.1)


def comparison(case: Case, picks: list[Pick]) -> Markup:
    """The featured layouts, a column each, and the last against the others. Shares change by points."""
    rows = []
    if case.chooses:
        sizes = [(len(pick.layout), installed_mw(case, pick.layout)) for pick in picks]
        for label, size in zip(("Turbines", "Installed (MW)"), zip(*sizes, strict=True), strict=True):
            rows.append([label, *(f"{one:.5g}" for one in size), *_changes(size)])
    for name, label, written in (*_statistics(case), *_FIGURES):
        values: list[Any] = [getattr(pick.figures, name, None) for pick in picks]
        if None in values:
            continue
        rows.append([label, *map(written, values), *_changes(values, in_points=written is percent)])
    grids = [grid_axes(case, pick.layout) for pick in picks]
    for i, name in enumerate(["first", "second"][: max(map(len, grids))]):
        axes = [grid[i] if i < len(grid) else None for grid in grids]
        cells = [
            f"{number(axis.pitch, 4)} at {round(axis.bearing, 1) % 180:.1f}°" if axis else "–"
            for axis in axes
        ]
        rows.append([f"The grid's {name} pitch (m), and its bearing", *cells, *[""] * (len(picks) - 1)])
    if any(pick.design for pick in picks):
        rows.append(["Start", *(str(pick.design.start) if pick.design else "" for pick in picks)])
        rows[-1] += [""] * (len(picks) - 1)
    return table(_header("", picks), rows)


def _header(corner: str, picks: list[Pick]) -> list[str]:
    labels = [pick.label for pick in picks]
    *earlier, last = (label.partition(":")[0] for label in labels)
    changes = (
        ["Change"] if len(picks) == 2 else [f"{last} against {one[0].lower()}{one[1:]}" for one in earlier]
    )
    return [corner, *labels, *changes]


def _changes(values: Any, in_points: bool = False) -> list[str]:
    """From each of the earlier values to the last."""
    if in_points:
        return [percent(values[-1] - old, "+").replace("%", "pt") for old in values[:-1]]
    return [percent(change(values[-1], old), "+") for old in values[:-1]]


def _statistics(case: Case) -> Iterator[Row]:
    """The mean and the risk under each trial, and the variance."""
    for name, label in (("mean_mw", "Mean power (MW)"), ("risk_mw2", f"{capital(case.risk.label)} (MW²)")):
        yield name, label, number
        yield f"fine_{name}", "… on the fine directions", number
        yield from ((f"{wake}_{name}", f"… under {wake}", number) for wake in labelled(case.rescore))
    if case.risk.measure != "variance":
        yield "variance_mw2", "Whole variance (MW²)", number
        yield "fine_variance_mw2", "… on the fine directions", number


def split(case: Case, picks: list[Pick]) -> Markup:
    """The parts of each featured layout's variance, on the fine conditions."""
    parts = np.array([fine_split(case, pick.layout) for pick in picks])
    whole, rows = parts.sum(axis=1), []
    for label, values in zip(("Due to speed", "Due to direction", "Whole"), (*parts.T, whole), strict=True):
        shares = values / np.where(whole > 0, whole, 1)
        cells = [f"{number(one)} ({percent(share)})" for one, share in zip(values, shares, strict=True)]
        rows.append([label, *cells, *_changes(values)])
    return table(_header("Variance (MW²)", picks), rows)


def cost_split(case: Case, picks: list[Pick]) -> Markup:
    """Each featured layout's costs, with their shares where the case has economics."""
    parts = [_costs(case, pick) for pick in picks]
    rows = []
    for name in parts[-1]:
        values = [part[name] for part in parts]
        shares = [
            f" ({percent(part[name] / (part[_TOTAL] or 1), digits=1)})" if case.costs else ""
            for part in parts
        ]
        cells = [number(value) + share for value, share in zip(values, shares, strict=True)]
        rows.append([name, *cells, *_changes(values)])
    return table(_header("Cost", picks), rows)


def _costs(case: Case, pick: Pick) -> dict[str, float]:
    placed = {capital(name.removesuffix("_cost")) + "s": cost for name, cost in costs(pick.figures).items()}
    if not (terms := case.costs):
        return placed
    turbines, upkeep = terms.of_turbines(case.for_layout(pick.layout).fleet.at(pick.layout))[:2]
    upkeep += terms.upkeep_share * terms.price * terms.sold * pick.figures.aep_mwh
    parts = (
        {"Turbines": turbines}
        | placed
        | ({"Fixed capital": terms.fixed_capital} if terms.fixed_capital else {})
    )
    parts[f"Upkeep over {count(terms.years, 'year')}, discounted"] = terms.annuity * upkeep
    if pick.figures.imbalance_cost is not None:
        parts["Imbalance, discounted likewise"] = terms.annuity * pick.figures.imbalance_cost
    return parts | {_TOTAL: sum(parts.values())}


def trades(results: Results) -> Markup:
    """The least risk within each of several losses of mean."""
    case, top, rows = results.case, results.best(0.0), []
    risk = case.risk.label
    columns = {
        "mean_mw": "Mean",
        "risk_mw2": capital(risk),
        "fine_mean_mw": "Fine mean",
        "fine_risk_mw2": f"Fine {risk}",
    }
    for wake in labelled(case.rescore):
        columns |= {f"{wake}_mean_mw": f"Mean, {wake}", f"{wake}_risk_mw2": f"{capital(risk)}, {wake}"}
    capping = capping_of(results, top, of_top=True) if trades_variance(case) else None
    for loss in _LOSSES:
        figures = results.best(loss).figures
        changes = [change(getattr(figures, name), getattr(top.figures, name)) for name in columns]
        changes += [-capping.reduction(-(changes[0] or 0))] if capping else []
        sizes = number(figures.mean_mw), number(figures.risk_mw2)
        rows.append([f"{100 * loss:g} %", *sizes, *(percent(one, "+") for one in changes)])
    header = ["Loss allowed", "Mean (MW)", f"{capital(risk)} (MW²)", *columns.values()]
    return table(header + ["Variance, by a cap instead"] * bool(capping), rows, LIST)


def designs(results: Results) -> Markup:
    """The leading designs: feasible before infeasible, undominated before dominated, then the best first."""
    measure, risk = results.case.measure, results.case.risk.label
    best = results.best() if any(design.feasible for design in results.designs) else None
    ranked = sorted(
        results.designs,
        key=lambda d: (d is not best, not d.feasible, bool(d.dominated), -merit(results.case, d)),
    )
    columns: dict[str, Callable[[Design], str]] = {
        "Start": lambda design: str(design.start),
        "Design": lambda design: tag("span", step_label(results, design.step), class_="words"),
        "Mean (MW)": lambda design: number(design.figures.mean_mw),
        "Fine mean": lambda design: number(design.figures.fine_mean_mw),
        f"{capital(risk)} (MW²)": lambda design: number(design.figures.risk_mw2),
        f"Fine {risk}": lambda design: number(design.figures.fine_risk_mw2),
    }
    if results.case.chooses:
        columns["Turbines"] = lambda design: str(len(design.layout))
    if measure in MONEY:
        columns[capital(MONEY[measure])] = lambda design: number(getattr(design.figures, measure))
    if any(design.reduction is not None for design in ranked):
        columns["Removed"] = lambda design: percent(design.reduction)
        columns["Fine removed"] = lambda design: percent(design.fine_reduction)
    if len(gains := against_best(results)) > 1:
        columns["Removed from the best step 1"] = lambda design: percent(gains.get(design, [None])[0])
    columns["Flags"] = lambda design: tag("span", "; ".join(_flags(design)), class_="words flag")
    header = [tag("span", name, class_="words") if name in ("Design", "Flags") else name for name in columns]
    return table(
        header, ([cell(design) for cell in columns.values()] for design in ranked[:MOST_DESIGNS]), LIST
    )


def _flags(design: Design) -> Iterator[str]:
    if not design.feasible:
        yield f"infeasible by {number(design.violation_m, 3)} m"
    if design.survives is False and "survive" not in design.note:
        yield "gain does not survive"
    if design.dominated:
        yield "dominated"
    if design.note:
        yield design.note
