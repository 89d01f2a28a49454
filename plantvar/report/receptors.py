"""Receptors and the contours of noise, on a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from plantvar.case import Case
from plantvar.case.receptors import Receptors
from plantvar.design import Layout
from plantvar.model.constraints.noise import Noise
from plantvar.report.style import GREEN, LITERAL, RED, Entries, shortened
from plantvar.results.rules import standings
from plantvar.space.space import Space

#: The contours come from this many places a side, and the last is so many dB under the lowest limit.
_NODES, _BELOW = 160, 5
_MOST_NAMED, _MOST_LIMITS = 30, 3
_COLOUR = "#00684c"


def receptors_of(case: Case) -> Layout:
    """The places of those of noise and of flicker."""
    x, y = np.hstack([np.empty((2, 0)), *([one.x, one.y] for one in _sets(case))])
    return Layout(x, y)


def draw_receptors(ax: Axes, case: Case, layout: Layout | None) -> Entries:
    """With a layout, those over their limit of noise are red."""
    entries, places = Entries(), receptors_of(case)
    mark: dict[str, Any] = {
        "marker": "^",
        "linestyle": "",
        "ms": 6,
        "mec": "white",
        "mew": 0.5,
        "zorder": 3.6,
    }
    if len(places):
        entries.append((ax.plot(places.x, places.y, color=GREEN, **mark)[0], "Receptor"))
    if case.noise and layout is not None:
        if (over := standings(case, layout)[Noise.name].broken_rows).any():
            x, y = np.array([case.noise.receptors.x, case.noise.receptors.y])[:, over]
            entries.append((ax.plot(x, y, color=RED, **mark)[0], "Over its noise limit"))
        entries += _draw_contours(ax, case, layout)
    return entries


def draw_receptor_names(ax: Axes, case: Case) -> None:
    """Unless they are too many."""
    named = {(x, y): name for one in _sets(case) for x, y, name in zip(one.x, one.y, one.labels, strict=True)}
    style: dict[str, Any] = LITERAL | {"textcoords": "offset points", "in_layout": False, "zorder": 5}
    for place, name in named.items() if len(named) <= _MOST_NAMED else ():
        ax.annotate(shortened(name, 16), place, (4, -7), color=_COLOUR, fontsize=6.5, style="italic", **style)


def _sets(case: Case) -> list[Receptors]:
    """Those of noise last, so that their names stand where a place has two."""
    return [rule.receptors for rule in (case.flicker, case.noise) if rule]


def _draw_contours(ax: Axes, case: Case, layout: Layout) -> Entries:
    assert case.noise
    x, y = np.meshgrid(np.linspace(*ax.get_xlim(), _NODES), np.linspace(*ax.get_ylim(), _NODES))
    level = case.noise.build(case).levels_at(Space.of(case).table(layout), x, y).reshape(x.shape)
    limits = np.unique(case.noise.limits)
    limits = limits if len(limits) <= _MOST_LIMITS else limits[[0, -1]]
    entries = Entries()
    dashes: Any
    for levels, width, dashes in (limits, 1.3, "-"), (limits[:1] - _BELOW, 0.7, "--"):
        if shown := [one for one in levels if level.min() < one < level.max()]:
            lines = ax.contour(x, y, level, shown, colors=_COLOUR, linewidths=width, linestyles=dashes)
            ax.clabel(lines, fmt="%g", fontsize=7)
            label = f"Noise: {', '.join(f'{one:g}' for one in shown)} dB(A)"
            entries.append((Line2D([], [], color=_COLOUR, linewidth=width, linestyle=dashes), label))
    return entries
