"""What every reader of wind does with its numbers, whatever the format: ordering, checking and saying so."""

from pathlib import Path
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Bools, Floats
from plantvar.errors import InputError
from plantvar.io.text import notice
from plantvar.wind.series import bin_records

#: No ten-minute mean comes near this, in m/s; loggers write 99.9 or 9999 for no data.
FASTEST = 75.0
#: Hardly a site has a higher mean speed, in m/s.
_STORMIEST = 16.0


def notice_rescaling(path: Path, total: float, unit: str = "") -> None:
    if abs(total - 1) > 1e-6 and total > 0:
        notice(path, f"the frequencies sum to {total:.7g}{unit}, and were rescaled to sum to 1")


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
            notice(path, "the row for 360° repeats the one for 0°, and was dropped")
            keep[last] = False
    order = np.flatnonzero(keep)[np.argsort(direction[keep] % 360, kind="stable")]
    return {"direction": (direction[order] % 360).tolist()} | {
        name: column[order].tolist() for name, column in columns.items()
    }


def from_records(path: Path, direction: Floats, speed: Floats) -> dict[str, Any]:
    """The rose of a time series, less the records that are missing or impossible."""
    # Directions may run from −180° to 180°, but among those up to 360° a negative one is a code for no data.
    signed = not ((direction > 180) & (direction <= 360)).any() and _are_bearings(direction)
    has_speed = (speed >= 0) & (speed <= FASTEST)
    good: Bools = has_speed & (direction >= (-180 if signed else 0)) & (direction <= 360)
    if not good.any():
        raise InputError(f"{path}: none of its {len(good):,} records has both a direction and a speed")
    if good.sum() > 100 and np.ptp(direction[good]) > 1 and np.abs(direction[good]).max() < 6.3:
        raise InputError(f"{path}: the directions look like radians; give degrees, or (rad) in the header")
    if not good.all():
        calm = np.count_nonzero(~good & has_speed & (speed < 1))
        notice(
            path,
            f"dropped {np.count_nonzero(~good):,} of {len(good):,} records whose direction or speed is "
            "missing or impossible (blank, NaN, -999)"
            + (f"; {calm:,} were calms, so the mean is a little high" if calm else ""),
        )
    direction, speed = direction[good] % 360, speed[good]
    if speed.mean() > _STORMIEST:
        notice(
            path, f"the mean speed is {speed.mean():.3g} m/s; if the unit is another, name it in the header"
        )
    order = np.lexsort((speed, direction))  # so that the order of the rows cannot change a sum's last bit
    return bin_records(direction[order], speed[order])


def _are_bearings(direction: Floats) -> bool:
    negative = direction[(direction < 0) & (direction >= -180)]
    return not np.isin(negative, (-1, -9, -9.9, -9.99, -99, -99.9, -99.99)).all()
