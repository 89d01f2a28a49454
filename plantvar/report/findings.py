"""What the page says of a study in words: its outcome, and what to be wary of."""

from collections.abc import Iterator

from plantvar.case import Case
from plantvar.report.markup import joined, tag
from plantvar.report.picks import Pick
from plantvar.report.style import number, percent
from plantvar.report.wind import fine_split
from plantvar.results.impacts import flicker_caution
from plantvar.results.key_figures import change, key_figures, lost_gains, second_steps
from plantvar.results.objective import objective_of
from plantvar.results.results import Results
from plantvar.results.scoring import stored_power
from plantvar.results.steadiness import can_split, trades_variance
from plantvar.results.summary import (
    LOCAL_STEP_1,
    against_a_cap,
    allowed,
    has_local_step_1,
    lost_in_mean,
    nearest_miss,
    over_best,
)
from plantvar.results.wording import MONEY, count

_MOST_FAILURES = 3


def outcome(results: Results, picks: list[Pick]) -> list[str]:
    """A paragraph on the best design, and one on what the study gained."""
    if not any(design.feasible for design in results.designs):
        return []
    return [words for words in (" ".join(_best(results)), " ".join(_gain(results, picks))) if words]


def _best(results: Results) -> Iterator[str]:
    case, best = results.case, results.best().figures
    taken = "" if best.neighbour_loss is None else f" ({percent(best.neighbour_loss)} to the neighbours')"
    yield (
        f"The best design has a mean power of {number(best.mean_mw)} MW, or {number(best.aep_mwh)} MWh a "
        f"year, and loses {percent(best.wake_loss)} to wakes{taken}."
    )
    if case.measure in MONEY:
        yield f"Its {MONEY[case.measure]} is {number(getattr(best, case.measure))}, in the case's currency."
    if trades_variance(case) and case.study != "pareto":
        yield from against_a_cap(results, results.best())


def _gain(results: Results, picks: list[Pick]) -> Iterator[str]:
    case, row = results.case, key_figures(results)
    if row["max_reduction"]:
        yield from _step_2(results, row)
    elif len(picks) > 1 and row["max_reduction"] is None:
        old, new = (pick.figures for pick in picks[-2:])
        objective, money = objective_of(case), ""
        if objective.is_money:
            gain = objective.of(new) - objective.of(old)
            money = f"the {objective.name} changes by {'+' * (gain >= 0)}{number(gain)}, "
        yield (
            f"From “{picks[-2].label}” to “{picks[-1].label}”, {money}the mean {'changes ' * (not money)}by "
            f"{percent(change(new.mean_mw, old.mean_mw), '+')} and the {case.risk.label} by "
            f"{percent(change(new.risk_mw2, old.risk_mw2), '+')}; on the fine directions, the mean by "
            f"{percent(change(new.fine_mean_mw, old.fine_mean_mw), '+')} and the {case.risk.label} by "
            f"{percent(change(new.fine_risk_mw2, old.fine_risk_mw2), '+')}."
        )
    if case.risk.measure != "variance" and len(picks) > 1:
        yield from _whole_variance(case, *picks[-2:])


def _step_2(results: Results, row: dict[str, float | None]) -> Iterator[str]:
    case = results.case
    error = f" (standard error {percent(row['reduction_stderr'])})" if row["reduction_stderr"] else ""
    spread = f" on average{error} and {percent(row['max_reduction'])} at most" if error else ""
    held = "" if case.allowance else f", with the {MONEY.get(case.measure, 'mean power')} no worse"
    yield f"Step 2 removed {percent(row['mean_reduction'])} of the {case.risk.label}{spread}{held}."
    if row["mean_fine_reduction"] is not None:
        yield (
            f"On the fine directions it removed {percent(row['mean_fine_reduction'])}, and the mean "
            f"changed by {percent(row['fine_mean_change'], '+')}."
        )
    if case.allowance:
        yield allowed(results)
    yield from over_best(results, row)


def _whole_variance(case: Case, old: Pick, new: Pick) -> Iterator[str]:
    """So that half of a small part is not taken for half of the whole."""
    changed = change(new.figures.variance_mw2, old.figures.variance_mw2)
    yield (
        f"The {case.risk.label} is not the whole variance, which changes by "
        f"{percent(changed, '+')} from “{old.label}” to “{new.label}”."
    )
    if can_split(case.fine_conditions):
        speed, direction = fine_split(case, old.layout)
        if speed:
            yield f"The wind's speed makes {percent(speed / (speed + direction), digits=1)} of it."


def search_notes(results: Results) -> Iterator[str]:
    """What an engineer should know of the searches."""
    designs, second = results.designs, second_steps(results)
    if 0 < (infeasible := sum(not design.feasible for design in designs)) < len(designs):
        yield f"Infeasible, and left out of the statistics: {infeasible:,} of {len(designs):,} designs."
    if nothing := sum(not design.reduction for design in second):
        yield f"Step 2 found nothing in {nothing:,} of {count(len(second), 'start')}, and kept the layout."
    if second and has_local_step_1(results.case):
        yield LOCAL_STEP_1


def cautions(results: Results) -> Iterator[str]:
    """What could change the decision."""
    designs, starts = results.designs, results.case.starts
    done = int(key_figures(results)["starts_done"] or 0)
    if done < starts:
        yield f"Unfinished: {done:,} of {count(starts, 'start')} done. The same command resumes the study."
    for name, message in list(results.failures.items())[:_MOST_FAILURES]:
        yield f"Task {name} failed: {message}"
    if len(results.failures) > _MOST_FAILURES:
        yield f"{count(len(results.failures), 'task')} failed in all; their errors are under failed/."

    infeasible = [design for design in designs if not design.feasible]
    if designs and len(infeasible) == len(designs):
        first, *breaches = nearest_miss(results)
        yield joined([f"No design is feasible. {first}", tag("ul", *(tag("li", one) for one in breaches))])

    elif designs:
        yield from flicker_caution(results.case, results.best().layout)

    second = second_steps(results)
    nothing = sum(not design.reduction for design in second)
    for trial, lost in lost_gains(results, second).items():
        yield (
            f"The gain does not survive {trial} in {lost:,} of the "
            f"{count(len(second) - nothing, 'start')} with a gain."
        )
    yield from lost_in_mean(results)
    if warned := sum(entry.warns for entry in results.case.account):
        yield joined(
            [
                f"Reading the inputs gave {count(warned, 'warning')}: see ",
                tag("a", "what was read", href="#account"),
                ".",
            ]
        )
    if designs and stored_power(results.case, designs[0].layout, designs[0].figures.mean_mw) is None:
        yield (
            "The case's own model does not give the stored figures: a run script changed the model, or an "
            "earlier plantvar worked them out. The designs' figures are the stored ones. Those of the given "
            "layout, the split of the variance, and the figures of power, wakes and turbines are the model's."
        )
