"""A study in a few lines."""

from collections.abc import Iterator

from plantvar.case import Case
from plantvar.case.rescore import labelled
from plantvar.design import Design
from plantvar.results.baseline import against_given, steps_taken
from plantvar.results.counts import about_counts
from plantvar.results.impacts import flicker_caution
from plantvar.results.key_figures import (
    average,
    best_step_1,
    key_figures,
    lost_gains,
    mean_changes,
    second_steps,
    step_changes,
)
from plantvar.results.objective import objective_of
from plantvar.results.rules import Verdict, binding
from plantvar.results.scoring import AGREES_WITHIN
from plantvar.results.steadiness import capping_of, trades_variance
from plantvar.results.study import Study, least_breach
from plantvar.results.wording import (
    amount,
    capital,
    changes,
    coordinates,
    count,
    describe,
    grid_words,
    listed,
    percent,
    trade,
)

_PARETO_LOSSES = (0.001, 0.01, 0.02, 0.05)

LOCAL_STEP_1 = (
    "Step 1 was a local solve, not a search for the best layout, so much of step 2's gain may be step 1's "
    "slack. Set first_effort, to 10 say, to measure the gain against a searched layout."
)


def summarise(results: Study) -> str:
    case, row = results.case, key_figures(results)
    label = f"{case.name}: " if case.name else ""
    done = f"{row['starts_done']} of {count(case.starts, 'start')} done"
    farm = "that chooses its turbines" if case.chooses else f"of {count(case.turbine_count, 'turbine')}"
    lines = [f"{label}{case.study} study {farm}, {done}"]
    if results.failures:
        name, message = next(iter(results.failures.items()))
        lines.append(f"{count(len(results.failures), 'task')} failed; see failed/. {name}: {message}")
    infeasible = sum(not design.feasible for design in results.designs)
    if infeasible == len(results.designs):
        lines += ["No feasible design was found.", *nearest_miss(results)]
    else:
        if infeasible:
            lines.append(f"Infeasible, and left out below: {infeasible} of {len(results.designs)} designs.")
        lines += [*_best(case, results.best()), *about_counts(results), *over_given(results, results.best())]
        if trades_variance(case) and case.study != "pareto":
            lines += against_a_cap(results, results.best())
        lines += _front(results) if case.study == "pareto" else _step_2(results, row)
        lines += lost_in_mean(results)
        if has_local_step_1(case):
            lines.append(LOCAL_STEP_1)
    if case.crs:
        lines.append(f"Positions are in {coordinates(case.crs)}.")
    return "\n  ".join(lines)


def nearest_miss(results: Study) -> Iterator[str]:
    """Of a study with no feasible design: what its least breach is, and which rules stand in the way."""
    if not results.designs:
        return
    case, design = results.case, least_breach(results)
    verdict = Verdict.of(case, design.layout)
    which = f"The design with the least breach (start {design.start}, {design.step})"
    if not verdict.breaches:
        yield f"{which} breaks a run script's constraint, by {design.violation_m:.3g} in its scaled units."
        return
    held = binding(case, design.layout)
    yield (
        f"{which} breaks the rules on {listed(verdict.rules)}"
        + f", held back by {listed(held)}" * bool(held)
        + ":"
    )
    yield from (f"  {line}" for line in verdict.told(most=3))


def has_local_step_1(case: Case) -> bool:
    return case.study == "two-step" and not case.first_effort


def against_a_cap(results: Study, design: Design, of_top: bool = False) -> Iterator[str]:
    """What curtailment would remove for the mean that a design gave up: in step 2, or against the highest."""
    if results.case.risk.measure != "variance" or not (capping := capping_of(results, design, of_top)):
        return
    mean, variance = capping.conditions.moments(capping.power)[:2]
    if variance and (loss := 1 - design.figures.mean_mw / mean) > AGREES_WITHIN:
        yield (
            f"That design gives up {percent(loss, digits=3)} of the mean to remove "
            f"{percent(1 - design.figures.variance_mw2 / variance)} of the variance. For the same loss, "
            f"simply capping the output at {capping.ceiling(loss):.4g} MW would remove "
            f"{percent(capping.reduction(loss))}."
        )


def allowed(results: Study) -> str:
    """The allowance, and how much of the objective step 2 gave up."""
    objective = objective_of(results.case)
    text = f"Step 2 had an allowance of {100 * results.case.allowance:g} % of the {objective.name}"
    if objective.is_money:
        steps = steps_taken(results).values()
        share = average(objective.share_gained(new, old) for old, new in steps if objective.of(old))
        size = f" ({amount(abs(average(objective.gain(new, old) for old, new in steps) or 0.0))})"
    else:
        share, size = average(mean_changes(results).values()), ""
    if share is None:
        return f"{text}."
    part = percent(abs(share), digits=3)
    if objective.sense > 0:
        used = f"{'gave up' if share <= 0 else 'still gained'} {part} of the {objective.name}"
    else:
        used = f"{'raised' if share <= 0 else 'still lowered'} it by {part}"
    return f"{text}, and {used}{size}{' on average' * (results.case.starts > 1)}."


def over_best(results: Study, row: dict[str, float | None]) -> Iterator[str]:
    """Step 2's gains against the best step 1, where the starts ended apart."""
    top, objective, risk = best_step_1(results), objective_of(results.case), results.case.risk.label
    if not top or row["reduction_against_best"] is None:
        return
    spread = (objective.share_gained(top.figures, first.figures) for first, _ in results.pairs())
    if any(share > AGREES_WITHIN for share in spread):
        within = " within the allowance" * bool(results.case.allowance)
        yield (
            f"Against the best step 1 (start {top.start}), step 2's designs differ on average by "
            f"{percent(-row['reduction_against_best'], '+')} in {risk} and "
            f"{percent(row['change_against_best'], '+')} in {objective.name}. The steadiest that keeps that "
            f"{objective.name}{within} removes {percent(row['reduction_at_best'])}."
        )


def over_given(results: Study, design: Design) -> Iterator[str]:
    """What a design gains over the case's own layout, the objective first."""
    if both := against_given(results, design):
        case = results.case
        broken = case.given is not None and Verdict.of(case, case.given).breaches
        yield f"Against the given layout{', which breaks the rules' * bool(broken)}: {changes(case, *both)}."


def lost_in_mean(results: Study) -> Iterator[str]:
    """Step 1's gains over the case's own layout that another wake model does not bear out."""
    first = [design for design in results.designs if design.feasible and design.reduction is None]
    judged = count(sum(design.survives is not None for design in first), "gain")
    for trial, lost in lost_gains(results, first).items():
        yield f"{lost} of {judged} in mean over the given layout did not survive {trial}."


def _best(case: Case, best: Design) -> Iterator[str]:
    yield f"Best design: {describe(case, best)}"
    if case.study == "reduce-variance" and "repaired" in best.note:
        yield f"{capital(best.note)}."
    if (taken := best.figures.neighbour_loss) is not None:
        yield f"It loses {percent(best.figures.wake_loss)} to wakes, {percent(taken)} to the neighbours'."
    if curtailed := best.figures.curtailed_mwh:
        yield f"The export limit takes {curtailed:,.0f} MWh a year, which the AEP leaves out."
    if held := binding(case, best.layout):
        yield f"These rules bind: {listed(held)}."
    yield from flicker_caution(case, best.layout)
    if grid := grid_words(case, best.layout):
        yield f"Its grid's pitches are {grid}."
    elif case.grid and (~case.for_layout(best.layout).fixed).sum() > 1:
        yield "It does not stand on a grid."
    for label in labelled(case.rescore) if case.study in ("max-mean", "max-profit") else ():
        yield f"Under the {label} wake its mean is {best.figures.more[f'{label}_mean_mw']:.3f} MW."


def _step_2(results: Study, row: dict[str, float | None]) -> Iterator[str]:
    case, second, risk = results.case, second_steps(results), results.case.risk.label
    if not second:
        return
    nothing = sum(not design.reduction for design in second)
    error = f" (standard error {percent(row['reduction_stderr'])})" if len(second) > 1 else ""
    if nothing == len(second):
        yield f"Step 2 found nothing: no start lowered the {risk}, so each keeps its layout."
    elif (mean := row["mean_reduction"] or 0.0) < 0:  # from an infeasible layout
        yield f"The {risk} is {percent(-mean)} above the given layout's on average{error}."
    else:
        spread = f" on average{error}, {percent(row['max_reduction'])} at most" if error else ""
        yield f"Step 2 lowered the {risk} by {percent(mean)}{spread}."
    if nothing == len(second):
        return
    if case.allowance:
        yield allowed(results)
    yield from over_best(results, row)
    if nothing:
        yield f"It found nothing in {nothing} of {len(second)} starts, which keep the layout they began with."
    yield from _whole_variance(results)
    if (fine := row["mean_fine_reduction"]) is not None:
        yield (
            f"On the fine directions, which the optimiser never saw: {risk} "
            f"{percent(-fine, '+')}, mean {percent(row['fine_mean_change'], '+')}."
        )
    for label in labelled(case.rescore) if results.pairs() else ():
        moved = [percent(step_changes(results, f"{label}_{name}"), "+") for name in ("risk_mw2", "mean_mw")]
        yield f"Under the {label} wake: {risk} {moved[0]}, mean {moved[1]}."
    for trial, lost in lost_gains(results, second).items():
        yield f"{lost} of {count(len(second) - nothing, 'gain')} did not survive {trial}."


def _whole_variance(results: Study) -> Iterator[str]:
    """So that half of a small part is not taken for half of the whole."""
    if results.case.risk.measure == "variance":
        return
    if (whole := step_changes(results, "variance_mw2")) is not None:
        yield f"The whole variance changed by {percent(whole, '+')}."
    best = results.best().figures
    if best.direction_variance_mw2 is not None and best.variance_mw2 > 1e-9:
        share = percent(best.direction_variance_mw2 / best.variance_mw2)
        yield f"Of the best design's variance, {share} is due to direction and the rest to speed."


def _front(results: Study) -> Iterator[str]:
    case = results.case
    front = [design for design in results.designs if design.feasible and not design.dominated]
    yield f"Pareto front: {count(len(front), 'design')} that no other dominates."
    top = shown = results.best(0.0)
    for loss in _PARETO_LOSSES:
        design = results.best(loss)
        if design is not shown:
            shown = design
            yield f"Within {100 * loss:g} % of the best mean: {trade(case, design, top)}"
            yield from (f"  {line}" for line in against_a_cap(results, design, of_top=True))
    yield from _whole_variance(results)
