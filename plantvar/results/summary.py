"""A study in a few figures and in a few lines."""

import math
import statistics
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from plantvar.design import Design, Figures

if TYPE_CHECKING:
    from plantvar.results.results import Results

_PARETO_LOSSES = (0.01, 0.02, 0.05)


def key_figures(results: "Results") -> dict[str, float | None]:
    """One row of `sweep.csv`. Reductions are shares, over the starts whose step 2 is feasible."""
    feasible = [design for design in results.designs if design.feasible]
    best = results.best().figures if feasible else None
    second = second_steps(results)
    gained = [design for design in second if design.survives is not None]
    first = [design.figures.mean_mw for design in feasible if design.step in {"max-mean", "max-profit"}]
    row: dict[str, float | None] = {
        "starts": results.case.starts,
        "starts_done": len({design.start for design in results.designs if design.step != "pareto"}),
        "failed": len(results.failures),
        "feasible_designs": len(feasible),
        "turbines": results.case.turbine_count,
    }
    for name in ("mean_mw", "variance_mw2", "aep_mwh", "fine_mean_mw", "wake_loss", "npv", "profit", "lcoe"):
        row[f"best_{name}"] = getattr(best, name, None)
    row["step1_mean_mw"] = _mean(first)
    for name in ("reduction", "fine_reduction"):
        values = _values(second, name)
        row[f"mean_{name}"] = _mean(values)
        row[f"{name}_stderr"] = statistics.stdev(values) / math.sqrt(len(values)) if len(values) > 1 else None
        row[f"max_{name}"] = max(values, default=None)
    row["fine_mean_change"] = _mean(_values(second, "fine_mean_change"))
    row["share_improved"] = _mean([value > 0 for value in _values(second, "reduction")])
    row["share_surviving"] = _mean([bool(design.survives) for design in gained])
    row["seconds"] = sum(design.seconds for design in results.designs)
    return row


def summarise(results: "Results") -> str:
    case, row = results.case, key_figures(results)
    label = f"{case.name}: " if case.name else ""
    done = f"{row['starts_done']} of {count(case.starts, 'start')} done"
    lines = [f"{label}{case.study} study of {count(case.turbine_count, 'turbine')}, {done}"]
    if results.failures:
        name, message = next(iter(results.failures.items()))
        lines.append(f"{count(len(results.failures), 'task')} failed; see failed/. {name}: {message}")
    infeasible = sum(not design.feasible for design in results.designs)
    if infeasible == len(results.designs):
        lines.append("No feasible design was found.")
    else:
        if infeasible:
            lines.append(f"Infeasible, and left out below: {infeasible} of {len(results.designs)} designs.")
        lines.append(f"Best design: {describe(results.best())}")
        if case.study == "reduce-variance" and "repaired" in (note := results.best().note):
            lines.append(f"{note[0].upper()}{note[1:]}.")
        lines += _front(results) if case.study == "pareto" else _step_2(results, row)
    return "\n  ".join(lines)


def describe(design: Design) -> str:
    figures = design.figures
    text = (
        f"mean {figures.mean_mw:.3f} MW, variance {figures.variance_mw2:.3f} MW^2, "
        f"AEP {figures.aep_mwh:,.0f} MWh"
    )
    text += "".join(f", {label} {value}" for label, value in _money(figures))
    return f"{text} (start {design.start}, {design.step})"


def figure_lines(figures: Figures) -> Iterator[str]:
    """What `plantvar evaluate` prints."""
    rows = {
        "Mean power": f"{figures.mean_mw:.4f} MW",
        "Variance": f"{figures.variance_mw2:.4f} MW^2",
        "Standard deviation": f"{figures.std_mw:.4f} MW",
        "AEP": f"{figures.aep_mwh:,.2f} MWh",
        "Wake loss": percent(figures.wake_loss),
        "Capacity factor": percent(figures.capacity_factor),
        "Percentiles 10, 50, 90": f"{figures.p10_mw:.3f}, {figures.p50_mw:.3f}, {figures.p90_mw:.3f} MW",
    }
    if figures.fine_mean_mw is not None:
        rows["On fine directions"] = (
            f"mean {figures.fine_mean_mw:.4f} MW, variance {figures.fine_variance_mw2:.4f} MW^2"
        )
    rows |= dict(_money(figures))
    return (f"{label:<24}{text}" for label, text in rows.items())


def _money(figures: Figures) -> Iterator[tuple[str, str]]:
    for name, label in (("npv", "NPV"), ("profit", "Profit"), ("lcoe", "LCOE")):
        if (value := getattr(figures, name)) is not None:
            yield label, f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def percent(share: float | None, sign: str = "") -> str:
    return "-" if share is None else f"{100 * share:{sign}.2f} %"


def _step_2(results: "Results", row: dict[str, float | None]) -> Iterator[str]:
    second = second_steps(results)
    if not second:
        return
    nothing = sum(not design.reduction for design in second)
    if nothing == len(second):
        yield "Step 2 found nothing: no start lowered the variance, so each keeps its layout."
        return
    error = f" (standard error {percent(row['reduction_stderr'])})" if len(second) > 1 else ""
    if (mean := row["mean_reduction"] or 0.0) < 0:  # from an infeasible layout
        yield f"The variance is {percent(-mean)} above the given layout's on average{error}."
    else:
        most = percent(row["max_reduction"])
        yield f"Step 2 lowered the variance by {percent(mean)} on average{error}, {most} at most."
    if nothing:
        yield f"It found nothing in {nothing} of {len(second)} starts, which keep the layout they began with."
    if (fine := row["mean_fine_reduction"]) is not None:
        yield (
            f"On the fine directions, which the optimiser never saw: variance "
            f"{percent(0 - fine, '+')}, mean {percent(row['fine_mean_change'], '+')}."
        )
    if lost := sum(design.survives is False for design in second):
        yield f"{lost} of {count(len(second) - nothing, 'gain')} did not survive the fine directions."


def _front(results: "Results") -> Iterator[str]:
    front = [design for design in results.designs if design.feasible and not design.dominated]
    yield f"Pareto front: {count(len(front), 'design')} that no other dominates."
    top = shown = results.best(0.0)
    for loss in _PARETO_LOSSES:
        design = results.best(loss)
        if design is not shown:
            shown = design
            yield f"Within {100 * loss:g} % of the best mean: {trade(design, top)}"


def trade(design: Design, top: Design) -> str:
    """What `design` gains and gives up against `top`."""
    variance, mean, fine_variance, fine_mean = (
        percent(change(getattr(design.figures, name), getattr(top.figures, name)), "+")
        for name in ("variance_mw2", "mean_mw", "fine_variance_mw2", "fine_mean_mw")
    )
    return f"variance {variance}, mean {mean} (fine directions: {fine_variance}, {fine_mean})"


def change(new: float | None, old: float | None) -> float | None:
    """As a share of the old value's size."""
    return (new - old) / abs(old) if old and new is not None else None


def second_steps(results: "Results") -> list[Design]:
    """Step 2's feasible designs, with those that found nothing."""
    return [design for design in results.designs if design.feasible and design.reduction is not None]


def _values(designs: Sequence[Design], name: str) -> list[float]:
    return [value for design in designs if (value := getattr(design, name)) is not None]


def _mean(values: Sequence[float]) -> float | None:
    return statistics.fmean(values) if values else None
