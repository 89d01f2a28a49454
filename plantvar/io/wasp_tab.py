"""WAsP's observed wind climate (`.tab`).

After a title come: latitude, longitude and height; the number of sectors, a speed factor and a direction
offset; each sector's frequency; and a row for each speed class, with its upper limit and its frequency within
each sector.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.arrays import Floats
from plantvar.errors import InputError
from plantvar.io import numbers
from plantvar.io.text import notice, read_text
from plantvar.io.wind_data import by_direction

MOST_BYTES = 10_000_000


def is_wasp(path: Path) -> bool:
    """A `.tab` file may also be a table with tabs; its rows then all have the same number of cells."""
    lines = [line for line in read_text(path).split("\n", 20)[:20] if line.strip()]
    return not any(
        re.search(r"dir|wd|sector", line, re.IGNORECASE) and "\t" in line.strip() for line in lines
    )


def read_wind(path: Path) -> dict[str, Any]:
    lines = read_text(path, MOST_BYTES).split("\n")
    title = next(number for number, line in enumerate(lines, 1) if line.strip())
    # The title may be empty, in which case the first line with anything on it is the position.
    if title > 1 and all(numbers.has_value([cell]) for cell in lines[title - 1].split()):
        title -= 1
    rows = [
        (number, _row(path, number, line))
        for number, line in enumerate(lines[title:], title + 1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
    if len(rows) < 4:
        raise InputError(f"{path}: ends before its first speed class")

    def expect(index: int, count: int, what: str) -> Floats:
        number, row = rows[index]
        if len(row) != count:
            raise InputError(f"{path}, line {number}: has {len(row)} numbers, but needs {count}: {what}")
        if index > 1 and row.min() < 0:
            raise InputError(f"{path}, line {number}: a frequency is negative: {row.min():g}")
        return row

    height = expect(0, 3, "latitude, longitude and height")[2]
    if len(rows[1][1]) == 4:
        if rows[1][1][3] != 0:
            raise InputError(
                f"{path}, line {rows[1][0]}: the fourth number marks a variant of the format that is not "
                "supported; export the plain histogram"
            )
        rows[1] = rows[1][0], rows[1][1][:3]
    sectors, factor, offset = expect(1, 3, "sectors, speed factor and direction offset")
    if sectors < 1 or sectors % 1 or factor <= 0:
        raise InputError(
            f"{path}, line {rows[1][0]}: needs a whole number of sectors and a positive speed factor"
        )
    count = int(sectors)
    frequency = expect(2, count, "a frequency for each sector")
    table = np.array(
        [expect(i, count + 1, "a speed and a frequency for each sector") for i in range(3, len(rows))]
    )
    edges = np.append(0.0, table[:, 0]) * factor
    for index in np.flatnonzero(np.diff(edges)[1:] <= 0)[:1]:
        raise InputError(f"{path}, line {rows[index + 4][0]}: the speed classes must rise")
    within = table[:, 1:].T
    total = within.sum(axis=1)
    for sector in np.flatnonzero((total == 0) & (frequency > 0))[:1]:
        raise InputError(
            f"{path}: sector {sector + 1} has a frequency of {frequency[sector]:g} % but no speeds"
        )
    if abs(frequency.sum() - 100) > 0.5 or (np.abs(total[frequency > 0] - 1000) > 5).any():
        notice(path, "frequencies were rescaled: the sectors do not sum to 100 %, or their speeds to 1000 ‰")
    joint = (frequency / 100 / np.where(total > 0, total, 1))[:, None] * within
    rose = by_direction(path, (offset + np.arange(count) * 360 / count) % 360, probability=joint)
    wind = {"rose": rose | {"speed": ((edges[:-1] + edges[1:]) / 2).tolist()}}
    return wind | ({"height": float(height)} if height > 0 else {})


def _row(path: Path, number: int, line: str) -> Floats:
    """No number here reaches thousands with a separator, so a comma between digits is decimal."""
    values = []
    for cell in line.split():
        value = numbers.to_number(numbers.tidy(cell)[0].replace(",", "."), ".")
        if value is None or not np.isfinite(value):
            raise InputError(f"{path}, line {number}: {cell[:40]!r} is not a number")
        values.append(value)
    return np.array(values)
