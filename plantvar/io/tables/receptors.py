"""Receptors, and other named points, from tables."""

from typing import Any

from plantvar.case.receptors import MOST_RECEPTORS
from plantvar.io.tables.header import Kind
from plantvar.io.tables.points import POSITIONS, named_positions
from plantvar.io.tables.table import Table

RECEPTORS = Kind(POSITIONS, ["name", "limit", "height"], MOST_RECEPTORS, may_be_bare=True)


def read_receptors(table: Table) -> dict[str, Any]:
    """x and y, with any names, limits and heights. An empty limit or height is None."""
    section = named_positions(table)
    for name in ("limit", "height"):
        if name in table:
            section[name] = [one if one == one else None for one in table.numbers(name, gaps=True).tolist()]
    table.notice_others()
    return section
