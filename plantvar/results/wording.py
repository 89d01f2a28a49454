"""One layout's figures as plain text, for a terminal."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from plantvar.case import Case
from plantvar.case.crs import parse_crs
from plantvar.case.rescore import labelled
from plantvar.design import Design, Figures, Layout
from plantvar.results.grid import grid_axes
from plantvar.results.key_figures import change
from plantvar.results.objective import OBJECTIVES, objective_of

#: What the measures of money are called.
MONEY = {key: one.name for key, one in OBJECTIVES.items() if one.is_money}


def describe(case: Case, design: Design) -> str:
    figures = design.figures
    parts = [farm_words(case, design.layout)] * case.chooses
    parts += [f"mean {figures.mean_mw:.3f} MW", f"variance {figures.variance_mw2:.3f} MW^2"]
    if case.risk.measure != "variance":
        parts.append(f"{case.risk.label} {figures.risk_mw2:.5g} MW^2")
    parts.append(f"AEP {figures.aep_mwh:,.0f} MWh")
    if case.sold < 1 or figures.p90_mwh is not None:
        parts.append(f"P50 {case.sold * figures.aep_mwh:,.0f} MWh")
    if figures.p90_mwh is not None:
        parts.append(f"P90 {figures.p90_mwh:,.0f} MWh")
    parts += [f"{label} {value}" for label, value in _money(figures)]
    if "cable_m" in figures.more:
        parts.append(f"{figures.cable_m / 1000:.1f} km of cable")
    return f"{', '.join(parts)} (start {design.start}, {design.step})"


def farm_words(case: Case, layout: Layout, times: str = "x") -> str:
    """As in "9 turbines (4 x large and 5 x small)". The types are left out if the case has only one."""
    fleet = case.for_layout(layout).fleet
    used = {one.name: n for one, n in zip(fleet.types, np.bincount(fleet.kind), strict=False) if n}
    if len(used) > 1:
        return f"{len(layout)} turbines ({listed([f'{n} {times} {name}' for name, n in used.items()])})"
    return count(len(layout), "turbine") + f" of type {min(used)}" * (len(fleet.types) > 1)


def changes(case: Case, old: Figures, new: Figures) -> str:
    """From `old` to `new`: the objective if it is money, the energy and the risk."""
    parts, objective = [], objective_of(case)
    for one in [objective] * objective.is_money + [OBJECTIVES["aep"]]:
        before, after = one.of(old), one.of(new)
        size = f"{amount(after - before, '+')} {one.unit}".rstrip()
        parts.append(f"{one.name} {size}" + f" ({percent(change(after, before), '+')})" * (before > 0))
    return ", ".join([*parts, f"{case.risk.label} {percent(change(new.risk_mw2, old.risk_mw2), '+')}"])


def trade(case: Case, design: Design, top: Design) -> str:
    """What `design` gains and gives up against `top`."""

    def moved(prefix: str) -> list[str]:
        return [
            percent(change(getattr(design.figures, name, None), getattr(top.figures, name, None)), "+")
            for name in (f"{prefix}risk_mw2", f"{prefix}mean_mw")
        ]

    trials = {"fine": "fine directions"} | {label: label for label in labelled(case.rescore)}
    others = "; ".join(f"{name}: {', '.join(moved(f'{prefix}_'))}" for prefix, name in trials.items())
    risk, mean = moved("")
    text = f"{case.risk.label} {risk}, mean {mean} ({others})"
    if (objective := objective_of(case)).is_money:
        text += f", {objective.name} {amount(objective.of(design.figures) - objective.of(top.figures), '+')}"
    return text


def figure_lines(case: Case, figures: Figures) -> Iterator[str]:
    """What `plantvar evaluate` prints."""
    return aligned(_figure_rows(case, figures))


def aligned(rows: Iterable[tuple[str, str]]) -> Iterator[str]:
    return (f"{label:<23} {text}" for label, text in rows)


def _figure_rows(case: Case, figures: Figures) -> Iterator[tuple[str, str]]:
    risk, own_risk = case.risk.label, case.risk.measure != "variance"
    yield "Mean power", f"{figures.mean_mw:.4f} MW"
    yield "Variance", f"{figures.variance_mw2:.4f} MW^2"
    if (part := figures.direction_variance_mw2) is not None and figures.variance_mw2 > 1e-9:
        yield "  due to direction", f"{part:.4f} MW^2 ({percent(part / figures.variance_mw2)})"
    if own_risk:
        yield "Risk", f"{figures.risk_mw2:.4f} MW^2 ({risk})"
    yield "Standard deviation", f"{figures.std_mw:.4f} MW"
    yield "AEP", f"{figures.aep_mwh:,.2f} MWh"
    if figures.curtailed_mwh is not None:
        yield "Curtailed", f"{figures.curtailed_mwh:,.2f} MWh more, over {case.export_limit_mw:g} MW"
    if case.named_losses or case.uncertainty:
        less = [f"{loss_label(name)} {100 * share:.4g} %" for name, share in case.named_losses.items()]
        yield "P50, the energy sold", f"{figures.p50_mwh:,.2f} MWh" + f", less {listed(less)}" * bool(less)
    for name in ("p75", "p90") if figures.p90_mwh is not None else ():
        life, year = (getattr(figures, f"{name}{span}_mwh") for span in ("", "_one_year"))
        yield name.upper(), f"{life:,.2f} MWh over {count(case.life_years, 'year')}, {year:,.2f} in any one"
    yield "Wake loss", percent(figures.wake_loss)
    if figures.neighbour_loss is not None:
        yield "  due to neighbours", percent(figures.neighbour_loss)
    yield "Capacity factor", percent(figures.capacity_factor)
    yield "Percentiles 10, 50, 90", f"{figures.p10_mw:.3f}, {figures.p50_mw:.3f}, {figures.p90_mw:.3f} MW"
    if figures.fine_mean_mw is not None:
        text = f"mean {figures.fine_mean_mw:.4f} MW, variance {figures.fine_variance_mw2:.4f} MW^2"
        yield "On fine directions", text + f", {risk} {figures.fine_risk_mw2:.4f} MW^2" * own_risk
    for label in labelled(case.rescore):
        mean, value = (figures.more[f"{label}_{name}"] for name in ("mean_mw", "risk_mw2"))
        yield f"Under {label}", f"mean {mean:.4f} MW, {risk} {value:.4f} MW^2"
    if "cable_m" in figures.more:
        yield "Cable length", f"{figures.cable_m:,.0f} m"
    yield from ((capital(name.replace("_", " ")), f"{cost:,.0f}") for name, cost in costs(figures).items())
    if figures.imbalance_cost is not None:
        yield "Imbalance cost", f"{amount(figures.imbalance_cost)} a year"
    yield from _money(figures)
    if case.crs:
        yield "Coordinates", coordinates(case.crs)


def costs(figures: Figures) -> dict[str, float]:
    """The capital that depends on the turbines' places, by its columns' names."""
    return {name: value for name, value in figures.more.items() if name.endswith("_cost")}


def loss_label(name: str) -> str:
    return name.replace("_", " ")


def _money(figures: Figures) -> Iterator[tuple[str, str]]:
    for name, label in MONEY.items():
        if (value := getattr(figures, name)) is not None:
            yield capital(label), amount(value)


def grid_words(case: Case, layout: Layout) -> str:
    """Each pitch with its bearing. Empty if there is no grid."""
    diameter = case.for_layout(layout).fleet.at(layout).diameter.max()
    return " and ".join(
        f"{pitch:.0f} m ({pitch / diameter:.2f} D) at {round(bearing, 1) % 180:.1f} degrees"
        for pitch, bearing in grid_axes(case, layout)
    )


def coordinates(crs: str) -> str:
    """A coordinate system's code, with its name where it has one."""
    name = parse_crs(crs).name
    return crs if name == "unknown" else name if name in crs else f"{crs} ({name})"


def amount(value: float | None, sign: str = "") -> str:
    """Money or energy: to the unit, or to four digits if it is small."""
    if value is None:
        return "-"
    return f"{value:{sign},.0f}" if abs(value) >= 1000 else f"{round(value, 6) + 0.0:{sign}.4g}"


def listed(parts: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def percent(share: float | None, sign: str = "", digits: int = 2) -> str:
    return "-" if share is None else f"{round(100 * share, digits) + 0.0:{sign}.{digits}f} %"
