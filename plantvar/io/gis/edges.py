"""Edges that are straight in one coordinate system, and bend in another (RFC 7946, section 3.1.1)."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from plantvar.account import took
from plantvar.case.crs import parse_crs
from plantvar.compiled.arrays import Floats
from plantvar.io.gis.limits import VERTICES
from plantvar.io.gis.projection import describe, transform

#: An edge that bends by more than the first, in metres, is followed within the second.
_BENT, _FOLLOWED = 0.25, 0.02
#: No edge shorter than this, in metres, bends that much.
_SHORT = 100.0
_MOST_PIECES = 200


def along_edges(
    source: Path | str,
    given: Sequence[Floats],
    placed: list[Floats],
    closed: Sequence[bool | None],
    systems: tuple[str, str],
) -> list[Floats]:
    """The `placed` shapes, with more vertices on each edge that bends.

    They are the `given` ones of the file `source`, moved from the first of `systems` to the second, in
    metres. Each is a ring if `closed` is true, a line if false, and loose points if None.
    """
    counts = np.array([len(one) for one in given])
    start, moved, last = np.vstack(given), np.vstack(placed), counts.cumsum() - 1
    following = np.arange(len(start)) + np.repeat([one is not None for one in closed], counts)
    following[last] = np.where([one is True for one in closed], last + 1 - counts, last)
    step, chord = start[following] - start, (moved[following] - moved) @ [1, 1j]
    if parse_crs(systems[0]).is_geographic:  # the short way across the date line
        step[:, 0] = (step[:, 0] + 180) % 360 - 180
    if not len(long := np.flatnonzero(np.abs(chord) > _SHORT)):
        return placed
    with np.errstate(invalid="ignore"):
        halfway = (transform(start[long] + step[long] / 2, *systems) - moved[long]) @ [1, 1j]
        bend = np.nan_to_num(np.abs((halfway / chord[long]).imag * np.abs(chord[long])), posinf=0.0)
    pieces = np.ones(len(start), int)
    pieces[long] = np.where(bend > _BENT, np.ceil(np.sqrt(bend / _FOLLOWED)).clip(1, _MOST_PIECES), 1)
    if (pieces == 1).all():
        return placed
    VERTICES.spend(source, int(pieces.sum()) - len(start))
    edge, first = np.repeat(np.arange(len(start)), pieces), pieces.cumsum() - pieces
    share = (np.arange(len(edge)) - first[edge]) / pieces[edge]
    dense = transform(start[edge] + share[:, None] * step[edge], *systems)
    dense[first] = moved
    took(
        source,
        f"{(pieces > 1).sum():,} long edges as curves, since they are straight in {describe(systems[0])}",
    )
    return np.split(dense, pieces.cumsum()[last[:-1]])
