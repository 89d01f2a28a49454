"""One column of a sweep's table against another."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from plantvar.errors import InputError
from plantvar.report.style import LITERAL, SERIES, chart, legend, say_empty

_MOST_TICKS = 12


def plot_sweep(
    rows: Iterable[Mapping[str, object]],
    x: str,
    y: str,
    by: str | Sequence[str] | None = None,
    error: str | None = None,
    scale: float = 1.0,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One column of a table, such as `sweep.csv`, against another.

    Args:
        rows: A dictionary for each row. Cells may be text, as a CSV reader gives them.
        x: The horizontal column. If it is not all numbers, its values are categories.
        y: The vertical column. Rows in which it is blank are left out.
        by: A column, or several, whose values each get a line.
        error: A column of error bars.
        scale: The factor for `y` and `error`, such as 100 for percent.
        label: Of the vertical axis; by default the column's name.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.
    """
    table, groups = list(rows), (by,) if isinstance(by, str) else tuple(by or ())
    for column in (x, y, *groups, *([error] if error else [])):
        if table and not any(column in row for row in table):
            raise InputError(f"the table has no column {column!r}; it has {', '.join(table[0])}")
    ax = chart(ax, _words(x), label or _words(y))
    table = [row for row in table if np.isfinite(_number(row.get(y)))]
    if not table:
        return say_empty(ax, "No case has this figure.")

    places = np.array([_number(row.get(x)) for row in table])
    numeric = bool(np.isfinite(places).all())
    if not numeric:
        names = list(dict.fromkeys(str(row.get(x)) for row in table))
        places = np.array([names.index(str(row.get(x))) for row in table], float)
        ax.set_xticks(range(len(names)), names, **LITERAL)
        ax.set_xlim(-0.5, len(names) - 0.5)
    elif len(ticks := np.unique(places)) <= _MOST_TICKS and (np.diff(ticks) > np.ptp(ticks) / 20).all():
        ax.set_xticks(ticks)

    lines: dict[tuple[str, ...], list[int]] = {}
    for index in np.argsort(places, kind="stable"):
        lines.setdefault(tuple(str(table[index].get(column)) for column in groups), []).append(index)
    # The first column of `by` sets the colour, and the others the dashes and the marks.
    colours = dict(zip(dict.fromkeys(key[:1] for key in lines), cycle(SERIES)))
    dashes = dict(zip(dict.fromkeys(key[1:] for key in lines), cycle(["o-", "s--", "^:", "D-."])))
    entries: list[tuple[Artist, str]] = []
    for order, (key, members) in enumerate(lines.items()):
        at = places[members] + (0 if numeric else 0.6 * (order + 0.5) / len(lines) - 0.3)
        values = [scale * _number(table[i].get(y)) for i in members]
        marks = dashes[key[1:]] if numeric else dashes[key[1:]][0]
        (line,) = ax.plot(at, values, marks, color=colours[key[:1]], markersize=4.5, linewidth=1.3)
        if error:
            bars = [abs(scale * _number(table[i].get(error))) for i in members]
            ax.errorbar(
                at, values, np.nan_to_num(bars), fmt="none", ecolor=colours[key[:1]], lw=0.9, capsize=2.5
            )
        entries.append((line, ", ".join(key)))
    if groups:
        legend(ax, entries, title=_words(", ".join(groups)))
    return ax


def _number(cell: object) -> float:
    try:
        return float(str(cell))
    except ValueError:
        return np.nan


def _words(column: str) -> str:
    return (column[:1].upper() + column[1:]).replace("_", " ")
