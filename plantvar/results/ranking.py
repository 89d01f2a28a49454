"""A sweep's cases in the order of their objective, and the table that prints them."""

from collections.abc import Mapping, Sequence
from typing import Any

from plantvar.case import Case
from plantvar.results.objective import MEAN, Objective, objective_of
from plantvar.results.summary import LOCAL_STEP_1, has_local_step_1
from plantvar.results.wording import amount, count, percent

Row = Mapping[str, Any]


def common_objective(cases: Sequence[Case]) -> Objective:
    """What a sweep is ranked by: its cases' objective, or the mean if they have different ones."""
    objectives = set(map(objective_of, cases))
    return objectives.pop() if len(objectives) == 1 else MEAN


def ranks(rows: Sequence[Row], objective: Objective) -> list[int | None]:
    """Each row's place, from 1 for the best. None for a case that has no feasible design."""
    values = [row[f"best_{objective.column}"] for row in rows]
    known = [i for i, value in enumerate(values) if value is not None]
    place = {i: rank for rank, i in enumerate(sorted(known, key=lambda i: -objective.sense * values[i]), 1)}
    return [place.get(i) for i in range(len(rows))]


def best_first(rows: Sequence[Row], objective: Objective) -> list[int]:
    """The rows' indices by rank, and then those that have none."""
    places = ranks(rows, objective)
    return sorted(range(len(rows)), key=lambda i: places[i] or len(rows) + 1)


def ranked_by(cases: Sequence[Case]) -> str:
    """In words that follow "ranked by"."""
    objective = common_objective(cases)
    is_shared = all(objective_of(case) == objective for case in cases)
    return objective.name + ("" if is_shared else ", since their objectives differ")


def summarise_sweep(rows: Sequence[Row], cases: Sequence[Case]) -> str:
    """From the rows of `sweep.csv` and their cases, the best first."""
    order = best_first(rows, common_objective(cases))
    columns = _columns([rows[i] for i in order], [cases[i] for i in order])
    first, *widths = (max(map(len, [name, *cells])) for name, cells in columns.items())
    lines = [
        "  ".join([line[0].ljust(first), *map(str.rjust, line[1:], widths)])
        for line in [tuple(columns), *zip(*columns.values(), strict=True)]
    ]
    if local := sum(map(has_local_step_1, cases)):
        lines.append((f"In {local} of the cases: " if local < len(cases) else "") + LOCAL_STEP_1)
    return "\n  ".join([f"Sweep of {count(len(rows), 'case')}, ranked by {ranked_by(cases)}", *lines])


def _columns(rows: Sequence[Row], cases: Sequence[Case]) -> dict[str, list[str]]:
    columns = {
        "case": [row["case"] for row in rows],
        "starts": [f"{row['starts_done']}/{row['starts']}" for row in rows],
        "failed": [str(row["failed"]) for row in rows],
    }
    for one in dict.fromkeys(objective for objective in map(objective_of, cases) if objective != MEAN):
        heading = f"best {one.name}" + f" ({one.unit})" * bool(one.unit)
        columns[heading] = [amount(row[f"best_{one.column}"]) for row in rows]
    columns["best mean (MW)"] = [
        "-" if (mean := row["best_mean_mw"]) is None else f"{mean:.3f}" for row in rows
    ]
    if all(row["mean_reduction"] is None for row in rows):
        return columns
    if any(case.risk.measure != "variance" for case in cases):
        columns["risk"] = [case.risk.label for case in cases]
    columns["mean reduction"] = [percent(row["mean_reduction"]) for row in rows]
    columns["on fine directions"] = [percent(row["mean_fine_reduction"]) for row in rows]
    if any(case.allowance for case in cases):
        columns["allowance"] = [f"{100 * case.allowance:g} %" for case in cases]
        columns["change of mean"] = [percent(row["mean_change"], "+", 3) for row in rows]
    if any(row["share_surviving"] not in (None, 1) for row in rows):
        columns["gains that survive"] = [percent(row["share_surviving"], digits=0) for row in rows]
    return columns
