"""What a study found, as read from its results folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path, PurePosixPath

from plantvar.case import Case
from plantvar.design import Design
from plantvar.errors import InputError
from plantvar.model.costs import sense
from plantvar.results.disk import read_json
from plantvar.results.folder import TABLE, open_folder
from plantvar.results.rows import damaged, decode, read_layout_columns, read_network, read_table


@dataclass(frozen=True, eq=False)
class Results:
    """A study's designs, in the order of `designs.csv`. `failures` gives each failed task's error."""

    case: Case = field(repr=False)
    designs: list[Design] = field(repr=False)
    folder: Path
    failures: Mapping[str, str] = field(default_factory=dict, repr=False)
    layout_files: Sequence[str] = field(default=(), repr=False)

    def layout_path(self, design: Design) -> Path:
        """The table of one of `designs`."""
        return self.folder / self.layout_files[self.designs.index(design)]

    def best(self, max_loss: float | None = None) -> Design:
        """The feasible design with the best objective, which is the mean unless the case names another.

        In a `reduce-variance` study it is the one of least risk, and in a `two-step` study with an allowance
        the one of least risk within that allowance of the best objective.
        With `max_loss`, such as 0.02: the one of least risk within that share of the highest mean.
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
            top = max(merit(self.case, design) for design in feasible)
            spare = self.case.allowance * abs(top) if self.case.study == "two-step" else 0.0
            near = (design for design in feasible if merit(self.case, design) >= top - spare)
            return min(near, key=lambda design: design.figures.risk_mw2)
        floor = (1 - max_loss) * max(design.figures.mean_mw for design in feasible)
        within = (design for design in feasible if design.figures.mean_mw >= floor)
        return min(within, key=lambda design: (design.figures.risk_mw2, -design.figures.mean_mw))

    def pairs(self) -> list[tuple[Design, Design]]:
        """Step 1's and step 2's design of each start that has both."""
        first = {design.start: design for design in self.designs if design.step in {"max-mean", "max-profit"}}
        second = (design for design in self.designs if design.step == "reduce-variance")
        return [(first[design.start], design) for design in second if design.start in first]

    def summary(self) -> str:
        """The few lines that end a run."""
        from plantvar.results.summary import summarise

        return summarise(self)


def merit(case: Case, design: Design) -> float:
    """The case's objective, signed so that more is better."""
    money: float | None = getattr(design.figures, case.measure, None)
    return design.figures.mean_mw if money is None else sense(case.measure) * money


def load_results(folder: str | PathLike[str]) -> Results:
    """Open a results folder, as it stood when it was last gathered."""
    stored = open_folder(Path(folder))
    table = stored.path / TABLE
    rows, designs = read_table(table), []
    for row in rows:
        path = PurePosixPath(row["layout"])
        if path.is_absolute() or ".." in path.parts:
            raise damaged(table, f"the layout {path} lies outside the folder")
        layout = read_layout_columns(stored.path / path, stored.case.turbine_count)
        network = read_network(stored.path, row["layout"], stored.case)
        try:
            history = _history(stored.path, row)
            designs.append(decode(row | {"layout": layout, "history": history, "network": network}))
        except TypeError:
            raise damaged(table, "it lacks a column") from None
    failures = {name: stored.failure(name) for name in sorted(stored.names("failed") - stored.names("tasks"))}
    messages = {name: failure.message for name, failure in failures.items() if failure}
    return Results(stored.case, designs, stored.path, messages, [row["layout"] for row in rows])


def _history(folder: Path, row: Mapping[str, object]) -> object:
    """A search's progress is kept only in its task's record, which a reader can do without."""
    record = read_json(folder / "tasks" / f"{Path(str(row.get('task'))).name}.json") or {}
    for design in record.get("designs", ()):
        if all(design.get(name) == row.get(name) for name in ("step", "mean_mw", "variance_mw2", "floor_mw")):
            return design.get("history", ())
    return ()
