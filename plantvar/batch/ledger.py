"""Which of a study's tasks are done, failed or missing, and the tables that follow from the done ones."""

from collections import Counter
from collections.abc import Iterator

from plantvar import studies
from plantvar.design import Design
from plantvar.results.disk import remove_abandoned_drafts, write_if_changed
from plantvar.results.folder import TABLE, Failure, Folder, digest
from plantvar.results.results import Results, load_results
from plantvar.results.rows import layout_text, network_file, network_text, table_text
from plantvar.studies import Task
from plantvar.studies.judge import noted

Outcome = list[Design] | Failure


class Ledger:
    """A study's tasks, as its folder recorded them when this was made, and as stored through it since.

    A record counts only if it built on exactly the earlier tasks that are done now. So the later stages of a
    Pareto study are redone when it gains starts, and the outcome never depends on the order of events.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.stages = studies.plan(folder.case)
        self.done: dict[str, list[Design]] = {}
        self.failed: dict[str, Failure] = {}
        self._recorded = folder.names("tasks")
        failures = folder.names("failed")
        for stage, tasks in enumerate(self.stages):
            after = self.after(stage)
            for name in (task.name for task in tasks):
                record = folder.record(name) if name in self._recorded else None
                if record is not None and record.after == after:
                    self.done[name] = record.designs
                elif name in failures and (failure := folder.failure(name, after)):
                    self.failed[name] = failure

    @property
    def tasks(self) -> list[Task]:
        return [task for stage in self.stages for task in stage]

    @property
    def missing(self) -> list[str]:
        return [task.name for task in self.tasks if not self.has_ended(task)]

    def has_ended(self, task: Task) -> bool:
        return task.name in self.done or task.name in self.failed

    def after(self, stage: int) -> str:
        """What identifies the work that a stage builds on."""
        return digest(list(self._done_before(stage))) if stage else ""

    def earlier(self, stage: int) -> list[Design]:
        return [design for name in self._done_before(stage) for design in self.done[name]]

    def store(self, stage: int, task: Task, outcome: Outcome) -> None:
        if not isinstance(outcome, Failure):
            outcome = [noted(design, self.folder.note) for design in outcome]
        self.folder.store(task.name, self.after(stage), outcome)
        if isinstance(outcome, Failure):
            self.failed[task.name] = outcome
            return
        self.failed.pop(task.name, None)
        self.done[task.name] = outcome
        self._recorded.add(task.name)
        for later in (task for tasks in self.stages[stage + 1 :] for task in tasks):
            self.done.pop(later.name, None)
            self.failed.pop(later.name, None)

    def results(self) -> Results:
        if self._has_only_tables and not self.failed:
            return load_results(self.folder.path)
        designs = studies.conclude(self.folder.case, self.earlier(len(self.stages)))
        failures = {name: failure.message for name, failure in sorted(self.failed.items())}
        files = [layout for _, layout in self._layout_files()]
        return Results(self.folder.case, list(designs), self.folder.path, failures, files)

    def gather(self) -> Results:
        """Write `designs.csv`, `layouts/` and `cables/`, where they are not up to date."""
        results, path = self.results(), self.folder.path
        if self._has_only_tables:
            return results
        rows = []
        for design, (task, layout) in zip(results.designs, self._layout_files(), strict=True):
            write_if_changed(path / layout, layout_text(design.layout, self.folder.case))
            if network := design.figures.network:
                own = self.folder.case.for_layout(design.layout)
                write_if_changed(path / network_file(layout), network_text(network, own))
            rows.append((design, layout, task))
        write_if_changed(path / TABLE, table_text(rows, self.folder.case))
        for place in (path, path / "tasks", path / "layouts", path / "cables"):
            remove_abandoned_drafts(place)
        return results

    @property
    def _has_only_tables(self) -> bool:
        """As in a copy that was made without `tasks/`, where the tables are all that there is."""
        return not self._recorded and (self.folder.path / TABLE).exists()

    def _done_before(self, stage: int) -> Iterator[str]:
        return (task.name for tasks in self.stages[:stage] for task in tasks if task.name in self.done)

    def _layout_files(self) -> Iterator[tuple[str, str]]:
        for name in self._done_before(len(self.stages)):
            seen: Counter[str] = Counter()
            for design in self.done[name]:
                seen[design.step] += 1
                suffix = f"-{seen[design.step]}" if seen[design.step] > 1 else ""
                yield name, f"layouts/{name}-{design.step}{suffix}.csv"
