"""WAsP's observed wind climate (`.tab`).

After a title come: latitude, longitude and height; the number of sectors, a speed factor and a direction
offset; each sector's frequency; and a row for each speed class, with its upper limit and its frequency within
each sector.
"""

import re
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.account import took
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.tables import numbers
from plantvar.io.text import read_text
from plantvar.io.wind_data import by_direction

MOST_BYTES = 2_000_000

_NUMBERS = re.compile(r"\s*+[-+\d][-+\d.,eE\s]*+")
_POSITION = re.compile(r"[-+−\d.,eE]++(?:[\s;]++[-+−\d.,eE]++){2};*|[-+\d.]++(?:,[-+\d.]++){2}")


def is_wasp(path: Path) -> bool:
    """A `.tab` file may also be a table with tabs, whose header names a direction."""
    lines = read_text(path).split("\n", 30)[:30]
    rows = [line.split() for line in lines if _NUMBERS.fullmatch(line)]
    for counts, sectors, speeds in zip(rows[1:3], rows[2:], rows[3:], strict=False):
        if counts[0] == str(len(sectors)) and len(speeds) == len(sectors) + 1:
            return True
    return not any(
        re.search(r"dir|wd|sector", line, re.IGNORECASE) and "\t" in line.strip() for line in lines
    )


def read_wind(path: Path) -> dict[str, Any]:
    """The `wind` section: joint probabilities of direction and speed, and the height if it is stated."""
    rows = _rows(path)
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
        text = "frequencies were rescaled: the sectors do not sum to 100 %, or their speeds to 1000 ‰"
        took(path, text, warn=True)
    took(path, f"each speed class at its middle, times {factor:g}, and the first sector at {offset:g}°")
    joint = (frequency / 100 / np.where(total > 0, total, 1))[:, None] * within
    rose = by_direction(path, (offset + np.arange(count) * 360 / count) % 360, probability=joint)
    wind = {"rose": rose | {"speed": ((edges[:-1] + edges[1:]) / 2).tolist()}}
    return wind | ({"height": float(height)} if height > 0 else {})


def _rows(path: Path) -> list[tuple[int, Floats]]:
    """Each line of numbers below the title, with its place."""
    lines = [
        (number, line.partition("#")[0].strip())
        for number, line in enumerate(read_text(path, MOST_BYTES).split("\n"), 1)
        if line.partition("#")[0].strip()
    ]
    # A title may be missing, run over several lines, or be a number.
    lines = list(dropwhile(lambda one: not _POSITION.fullmatch(one[1]), lines)) or lines[1:]
    body = "\n".join(line for _, line in lines)
    # No number here has a separator for thousands, so a comma either parts numbers or marks decimals.
    commas_part = bool(re.search(r"\.|,\s|,\d+,", body))
    rows = []
    for number, line in lines:
        cells = (line.replace(",", " " if commas_part else ".")).replace(";", " ").split()
        values = [numbers.to_number(cell.replace("−", "-"), ".") for cell in cells]
        for cell, value in zip(cells, values, strict=True):
            if value is None or not np.isfinite(value):
                raise InputError(f"{path}, line {number}: {cell[:40]!r} is not a number")
        rows.append((number, np.array(values)))
    return rows
