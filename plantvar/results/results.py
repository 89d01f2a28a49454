"""What a study found, as read from its results folder."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePosixPath

from plantvar.results.disk import read_json
from plantvar.results.folder import TABLE, open_folder
from plantvar.results.rows import (
    TRACES,
    damaged,
    decode,
    encode_layout,
    read_layout,
    read_network,
    read_table,
)
from plantvar.results.study import Study
from plantvar.results.summary import summarise


@dataclass(frozen=True, eq=False)
class Results(Study):
    """What a study found, as `run` and `load_results` return it.

    Attributes:
        case: The case that was studied.
        designs: One for each row of `designs.csv`, in its order.
        folder: The results folder.
        failures: Each failed task's error message, by the task's name.
    """

    def summary(self) -> str:
        """The few lines of text that end a run: the best design, and what it gains."""
        return summarise(self)


def load_results(folder: str | PathLike[str]) -> Results:
    """Open a results folder, as it stood when its tables were last gathered.

    Args:
        folder: The folder that `run` wrote. For a sweep, that of one of its cases.

    Returns:
        The study's case and designs.

    Raises:
        InputError: If it is no results folder, or a table in it is damaged.
    """
    stored = open_folder(Path(folder))
    table = stored.path / TABLE
    rows, designs = read_table(table), []
    for row in rows:
        path = PurePosixPath(row["layout"])
        if path.is_absolute() or ".." in path.parts:
            raise damaged(table, f"the layout {path} lies outside the folder")
        layout = read_layout(stored.path / path, stored.case, row.get("turbines"))
        network = read_network(stored.path, row["layout"], stored.case.for_layout(layout))
        try:
            parts = {"layout": encode_layout(layout), "network": network}
            designs.append(decode(row | parts | _traces(stored.path, row)))
        except TypeError:
            raise damaged(table, "it lacks a column") from None
    failures = {name: stored.failure(name) for name in sorted(stored.names("failed") - stored.names("tasks"))}
    messages = {name: failure.message for name, failure in failures.items() if failure}
    return Results(stored.case, designs, stored.path, messages, [row["layout"] for row in rows])


def _traces(folder: Path, row: Mapping[str, object]) -> dict[str, object]:
    """A search's progress is kept only in its task's record, which a reader can do without."""
    record = read_json(folder / "tasks" / f"{Path(str(row.get('task'))).name}.json") or {}
    for design in record.get("designs", ()):
        if all(design.get(name) == row.get(name) for name in ("step", "mean_mw", "variance_mw2", "floor_mw")):
            return {name: design.get(name, ()) for name in TRACES}
    return {}
