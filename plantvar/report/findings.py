"""What the page says of a study in words: its outcome, and what to be wary of."""

from collections.abc import Iterator

from plantvar.report.picks import Pick
from plantvar.report.style import MONEY, number, percent
from plantvar.results.results import Results
from plantvar.results.summary import change, count, key_figures, second_steps

_MOST_FAILURES = 3


def outcome(results: Results, picks: list[Pick]) -> Iterator[str]:
    if not any(design.feasible for design in results.designs):
        return
    row, best = key_figures(results), results.best().figures
    yield (
        f"The best design has a mean power of {number(best.mean_mw)} MW, or {number(best.aep_mwh)} MWh a "
        f"year, and loses {percent(best.wake_loss)} to wakes."
    )
    if (measure := results.case.measure) in MONEY:
        yield f"Its {MONEY[measure]} is {number(getattr(best, measure))}, in the case's currency."
    if row["max_reduction"]:
        error = f" (standard error {percent(row['reduction_stderr'])})" if row["reduction_stderr"] else ""
        held = MONEY.get(measure, "mean power")
        spread = f" on average{error} and {percent(row['max_reduction'])} at most" if error else ""
        removed = percent(row["mean_reduction"])
        yield f"Step 2 removed {removed} of the variance{spread}, with the {held} no worse."
        if row["mean_fine_reduction"] is not None:
            yield (
                f"On the fine directions it removed {percent(row['mean_fine_reduction'])}, and the mean "
                f"changed by {percent(row['fine_mean_change'], '+')}."
            )
    elif len(picks) == 2 and row["max_reduction"] is None:
        old, new = (pick.figures for pick in picks)
        yield (
            f"From “{picks[0].label}” to “{picks[1].label}”, the mean changes by "
            f"{percent(change(new.mean_mw, old.mean_mw), '+')} and the variance by "
            f"{percent(change(new.variance_mw2, old.variance_mw2), '+')}; on the fine directions, by "
            f"{percent(change(new.fine_mean_mw, old.fine_mean_mw), '+')} and "
            f"{percent(change(new.fine_variance_mw2, old.fine_variance_mw2), '+')}."
        )


def cautions(results: Results) -> Iterator[str]:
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
        breach = min(design.violation_m for design in infeasible)
        yield f"No design is feasible. The nearest, below, breaks a constraint by {number(breach, 3)} m."
    elif infeasible:
        yield f"Infeasible, and left out of the statistics: {len(infeasible):,} of {len(designs):,} designs."

    second = second_steps(results)
    nothing = sum(not design.reduction for design in second)
    if nothing:
        yield f"Step 2 found nothing in {nothing:,} of {count(len(second), 'start')}, and kept the layout."
    if lost := sum(design.survives is False for design in second):
        yield (
            f"The gain does not survive the fine directions in {lost:,} of the "
            f"{count(len(second) - nothing, 'start')} with a gain."
        )
