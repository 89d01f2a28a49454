"""A study as tasks, each of which one worker can do alone."""

from dataclasses import dataclass

from plantvar.case import Case
from plantvar.errors import InputError
from plantvar.model.routing import require_router
from plantvar.space import Space

#: How often each point of a front is solved: once from the anchors, then from its neighbours.
PASSES = 3


@dataclass(frozen=True)
class Task:
    """A start or, after stage 0 of a Pareto study, one pass at one value of ε."""

    name: str
    start: int = 0
    stage: int = 0
    point: int = 0


def plan(case: Case) -> list[list[Task]]:
    """Stages of tasks. A stage needs the designs of all stages before it."""
    stages = [[Task(f"start_{start:04d}", start) for start in range(case.starts)]]
    if case.study == "pareto":
        points = range(case.pareto.points + len(case.pareto.corner))
        stages += [
            [Task(f"pass_{stage}_point_{point:03d}", 0, stage, point) for point in points]
            for stage in range(1, PASSES + 1)
        ]
    return stages


def check(case: Case) -> None:
    """Refuse a case that can be evaluated but not optimised."""
    from plantvar.optimizers import choice

    if case.site is None:
        raise InputError("boundary: a study needs one, such as `boundary: {circle: 1500}`")
    if case.fixed.all():
        raise InputError("layout: every turbine is fixed, so there is nothing to optimise")
    if case.study == "reduce-variance" and case.given is None:
        raise InputError(
            "layout: reduce-variance starts from a layout of yours; name a file with the columns x,y, "
            "or choose `study: two-step`"
        )
    if case.study == "pareto" and case.objective != "aep" and not case.farm.follows_mean(case.measure):
        raise InputError(
            f"objective: a Pareto front trades the mean against the {case.risk.label}, not {case.objective}"
        )
    if case.cables:
        require_router()
    choice.check(case.optimizer, case.farm, case.grid)
    if (choice_of := case._choice) and case.study != "reduce-variance":
        fewest = [case._with_added((label,) * choice_of.least) for label in choice_of.labels]
        case = min(fewest, key=lambda one: one.fleet.diameter[-1])
    Space.of(case).check_room()
