"""What every reader of wind does with its numbers, whatever the format: ordering, checking and saying so."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.account import left_out, took
from plantvar.case.resource_grid import MOST_GRID_VALUES, packed
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError

#: No ten-minute mean comes near this, in m/s; loggers write 99.9 or 9999 for no data.
FASTEST = 75.0


def notice_rescaling(path: Path, total: float, unit: str = "") -> None:
    """Warn unless the file's frequencies, whose sum is `total` in `unit`, add up to 1."""
    if abs(total - 1) > 1e-6 and total > 0:
        took(path, f"the frequencies sum to {total:.7g}{unit}, and were rescaled to sum to 1", warn=True)


def by_direction(path: Path, direction: Floats, **columns: Floats) -> dict[str, Any]:
    """A rose's keys in rising order of direction, without a last row that only repeats north as 360°."""
    for wrong in direction[(direction < -180) | (direction > 360)][:1]:
        raise InputError(f"{path}: a direction is between 0° and 360°, not {wrong:g}")
    keep = np.ones(len(direction), dtype=bool)
    for last in np.flatnonzero(direction == 360)[:1]:
        for first in np.flatnonzero(direction == 0)[:1]:
            if not all(np.array_equal(column[first], column[last]) for column in columns.values()):
                raise InputError(
                    f"{path}: 0° and 360° are the same direction, but their rows differ; keep one"
                )
            left_out(path, "the row for 360° repeats the one for 0°, and was dropped", warn=True)
            keep[last] = False
    order = np.flatnonzero(keep)[np.argsort(direction[keep] % 360, kind="stable")]
    return {"direction": (direction[order] % 360).tolist()} | {
        name: column[order].tolist() for name, column in columns.items()
    }


def nearest_height(path: Path, heights: Collection[float], hub_height: float | None) -> float:
    """Of the heights that a file has, the one nearest to the hub; the highest if that is unknown."""
    height = min(heights, key=lambda one: (abs(one - (hub_height or 1e9)), -one))
    if len(set(heights)) > 1:
        listed = ", ".join(f"{one:g}" for one in sorted(set(heights))[:12])
        which = f"nearest to {hub_height:g} m" if hub_height else "highest"
        text = f"has the wind at {listed} m; took {height:g} m, the {which}"
        took(path, text, "`wind.height` chooses another", warn=True)
    return height


def check_grid_size(path: Path, values: int) -> None:
    if values > MOST_GRID_VALUES:
        raise InputError(
            f"{path}: the grid is over the limit of {MOST_GRID_VALUES:,} nodes × sectors; crop it"
        )


def from_grid(
    path: Path, x: Floats, y: Floats, direction: Floats, frequency: Floats, scale: Floats, shape: Floats
) -> dict[str, Any]:
    """The `wind` section of sector Weibull distributions (x, y, direction), which are NaN without data."""
    check_grid_size(path, len(x) * len(y) * len(direction))
    sectors = by_direction(path, direction, sector=np.where(direction == 360, 0, direction))
    kept = [
        direction.tolist().index(one) if one in direction else direction.argmax() for one in sectors["sector"]
    ]
    order = np.ix_(np.argsort(x), np.argsort(y), kept)
    rose = {"x": np.sort(x).tolist(), "y": np.sort(y).tolist(), "direction": sectors["direction"]}
    arrays = {"frequency": frequency, "scale": scale, "shape": shape}
    return {"rose": rose | {name: packed(values[order]) for name, values in arrays.items()}}
