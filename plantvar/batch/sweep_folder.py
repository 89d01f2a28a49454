"""A sweep's results folder: the list of its cases, and their results in one table."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from plantvar.batch.sweep import MANIFEST, TABLE, Label, Member, Sweep
from plantvar.errors import InputError
from plantvar.results.disk import csv_text, write_atomic, write_if_changed
from plantvar.results.folder import FORMAT, is_vacant, open_folder, read_manifest
from plantvar.results.key_figures import key_figures
from plantvar.results.ranking import best_first, common_objective, ranks, summarise_sweep
from plantvar.results.results import Results


@dataclass(frozen=True, eq=False)
class SweepResults:
    """What a sweep found, as `run_sweep` returns it.

    Attributes:
        rows: The rows of `sweep.csv`, each a dictionary by column, in the sweep's order.
        results: Each case's `Results`, by the name in its row's `case`.
        folder: The sweep's folder.
    """

    rows: list[dict[str, Any]] = field(repr=False)
    results: dict[str, Results] = field(repr=False)
    folder: Path

    def ranked(self) -> list[str]:
        """The cases' names, from the best objective to the worst, and then those with no feasible design."""
        objective = common_objective([one.case for one in self.results.values()])
        return [self.rows[i]["case"] for i in best_first(self.rows, objective)]

    def summary(self) -> str:
        """The table that ends a run, as text, with the best case first."""
        return summarise_sweep(self.rows, [one.case for one in self.results.values()])


def check_folder(sweep: Sweep, path: Path) -> None:
    """A sweep may gain or lose cases, but one with none in common is another sweep."""
    if not is_vacant(path, MANIFEST):
        before = {name for name, _ in _listed(path)}
        begun = any(any((path / name).glob("tasks/*.json")) for name in before)
        if begun and not before & {member.name for member in sweep.members}:
            raise InputError(f"{path} holds the results of another sweep. Choose another folder.")


def create_folder(sweep: Sweep, path: Path) -> None:
    cases = [{"name": member.name, "labels": member.labels} for member in sweep.members]
    manifest = {"format": FORMAT, "cases": cases}
    path.mkdir(parents=True, exist_ok=True)
    if read_manifest(path / MANIFEST) != manifest:
        write_atomic(path / MANIFEST, json.dumps(manifest, indent=2) + "\n")


def open_sweep(path: Path) -> Sweep:
    """The sweep that a folder was made for."""
    listed = _listed(path)
    if not listed:
        raise InputError(f"{path / MANIFEST} is damaged. The command that made the folder restores it.")
    return Sweep(tuple(Member(name, labels, open_folder(path / name).case) for name, labels in listed))


def _listed(path: Path) -> list[tuple[str, dict[str, Label]]]:
    try:
        cases = read_manifest(path / MANIFEST).get("cases", ())
        return [(Path(case["name"]).name, dict(case["labels"])) for case in cases]
    except (KeyError, TypeError):
        return []


def tabulate(sweep: Sweep, path: Path, results: Sequence[Results], write: bool = True) -> SweepResults:
    """The rows of `sweep.csv`, which is written too unless `write` is false."""
    rows: list[dict[str, Any]] = []
    for member, one in zip(sweep.members, results, strict=True):
        figures = key_figures(one)
        taken = {"case", "rank", *figures}
        labels = {f"{axis}_label" if axis in taken else axis: label for axis, label in member.labels.items()}
        rows.append({"case": member.name} | labels | figures)
    objective = common_objective([one.case for one in results])
    rows = [row | {"rank": rank} for row, rank in zip(rows, ranks(rows, objective), strict=True)]
    if write:
        write_if_changed(path / TABLE, csv_text(list(rows[0]), (row.values() for row in rows)))
    return SweepResults(rows, {row["case"]: one for row, one in zip(rows, results, strict=True)}, path)
