"""A study's designs, and which of them is the best."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from plantvar.case import Case
from plantvar.design import Design
from plantvar.errors import InputError
from plantvar.results.objective import objective_of


@dataclass(frozen=True, eq=False)
class Study:
    """A study's designs, before anything is said of them. `Results` describes the attributes."""

    case: Case = field(repr=False)
    designs: list[Design] = field(repr=False)
    folder: Path
    failures: Mapping[str, str] = field(default_factory=dict, repr=False)
    layout_files: Sequence[str] = field(default=(), repr=False)

    def layout_path(self, design: Design) -> Path:
        """The file of a design's layout.

        Args:
            design: One of `designs`.

        Returns:
            The path of its table under `layouts/`, which a case can name as its `layout`.
        """
        return self.folder / self.layout_files[self.designs.index(design)]

    def best(self, max_loss: float | None = None) -> Design:
        """The feasible design with the best objective, which is the mean unless the case names another.

        In a `reduce-variance` study it is the one of least risk, and in a `two-step` study with an allowance
        the one of least risk within that allowance of the best objective.

        Args:
            max_loss: A share of the mean power, such as 0.02. If given, the design is the one of least risk
                within that share of the highest mean.

        Returns:
            One of `designs`.

        Raises:
            InputError: If no design is feasible.
        """
        if max_loss is not None and not 0 <= max_loss < 1:
            raise InputError(
                f"max_loss is a share of the mean from 0 to 1, such as 0.02 for 2 %, not {max_loss}."
            )
        feasible = [design for design in self.designs if design.feasible]
        if not feasible:
            raise InputError(f"{self.folder} holds no feasible design.")
        held = [design for design in feasible if design.reduction is not None]
        if max_loss is None and held and self.case.study == "reduce-variance":
            return min(held, key=lambda design: design.figures.risk_mw2)
        if max_loss is None:
            top = max(feasible, key=lambda design: merit(self.case, design))
            return min(within_allowance(self.case, feasible, top), key=lambda design: design.figures.risk_mw2)
        floor = (1 - max_loss) * max(design.figures.mean_mw for design in feasible)
        within = (design for design in feasible if design.figures.mean_mw >= floor)
        return min(within, key=lambda design: (design.figures.risk_mw2, -design.figures.mean_mw))

    def pairs(self) -> list[tuple[Design, Design]]:
        """The two steps of each start that has both.

        Returns:
            (step 1's design, step 2's design) for each such start, in order.
        """
        first = {design.start: design for design in self.designs if design.step in {"max-mean", "max-profit"}}
        second = (design for design in self.designs if design.step == "reduce-variance")
        return [(first[design.start], design) for design in second if design.start in first]


def merit(case: Case, design: Design) -> float:
    """The case's objective, signed so that more is better."""
    objective = objective_of(case)
    return objective.sense * objective.of(design.figures) if objective.is_money else design.figures.mean_mw


def within_allowance(case: Case, designs: Sequence[Design], top: Design) -> list[Design]:
    """Those that give up no more of `top`'s objective than step 2 may."""
    spare = case.allowance * abs(merit(case, top)) if case.study == "two-step" else 0.0
    return [design for design in designs if merit(case, design) >= merit(case, top) - spare]


def least_breach(results: Study) -> Design:
    """The design that is nearest to keeping the rules."""
    return min(results.designs, key=lambda design: design.violation_m)
