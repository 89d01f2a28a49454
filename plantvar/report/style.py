"""What all figures share. Styles are set on each artist, so that the caller's settings stay as they are."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.results import wording
from plantvar.results.objective import OBJECTIVES, Objective, objective_of
from plantvar.results.wording import capital

#: A legend's handles, each with its label.
Entries = list[tuple[Any, str]]

# From Okabe and Ito's palette, which readers with any kind of colour vision can tell apart.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY, FAINT, LAND = "#222222", "#8a8a8a", "#e4e4e4", "#f1f4ec"
SERIES = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK)

#: What a step is called in a legend, with the risk's name to fill in, and its colour.
STEPS = {
    "max-mean": ("Highest mean", BLUE),
    "max-profit": ("Highest profit", BLUE),
    "reduce-variance": ("{} reduced", RED),
    "min-variance": ("Least {}", GREEN),
    "pareto": ("Pareto point", RED),
}
MEAN = "Mean power (MW)"

#: Text options for words that the user wrote, whose dollar signs and backslashes are not mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
#: Beyond this many marks, a PDF holds them as one picture.
MOST_VECTORS = 2000


def risk_axis(case: Case) -> str:
    return f"{capital(case.risk.label)}{' of power' * (case.risk.measure == 'variance')} (MW²)"


def plotted_objective(case: Case) -> Objective:
    """The case's objective if that is money, and else the mean, which a Pareto front always trades."""
    objective = objective_of(case)
    return objective if objective.is_money and case.study != "pareto" else OBJECTIVES["mean"]


def axis_of(objective: Objective, largest: float = 0.0) -> tuple[str, float]:
    """The label of an axis of the objective, and the factor for its values if they reach `largest`."""
    if objective.column == "mean_mw":
        return MEAN, 1.0
    if objective.is_money and largest >= 1e6:
        return f"{capital(objective.name)} (millions)", 1e-6
    return capital(objective.name) + f" ({objective.unit})" * bool(objective.unit), 1.0


def new_axes(width: float = 6.4, height: float = 4.4, projection: str | None = None) -> Axes:
    return Figure((width, height), layout="constrained").add_subplot(projection=projection)


def chart(ax: Axes | None, x_label: str, y_label: str) -> Axes:
    """Axes with a light frame, whose ticks read as they stand, without an offset."""
    ax = ax or new_axes()
    ax.set_xlabel(x_label, **LITERAL)
    ax.set_ylabel(y_label, **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    if ax.get_xscale() == ax.get_yscale() == "linear" and not ax.have_units():
        ax.ticklabel_format(useOffset=False, scilimits=(-5, 9))
    return ax


def legend(
    ax: Axes | Figure, entries: Sequence[tuple[Artist, str]], columns: int = 3, title: str = ""
) -> None:
    """Above the axes or beneath a whole figure, where it covers no data."""
    if not entries:
        return
    place: dict[str, Any] = {"loc": "outside lower center"}
    if isinstance(ax, Axes):
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1.01)}
    # matplotlib leaves out labels that begin with an underscore, so the words are put in afterwards.
    box = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        title=title,
        **place,
        ncols=columns,
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        alignment="left",
        borderaxespad=0,
        handletextpad=0.5,
        columnspacing=1.4,
    )
    box.get_title().update(LITERAL)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.update(LITERAL | {"text": label})


def say_empty(ax: Axes, why: str) -> Axes:
    ax.text(0.5, 0.5, why, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])
    return ax


def marker_area(count: int) -> float:
    """In points², smaller the more marks there are."""
    return min(26.0, max(2.5, 220 / max(count, 1) ** 0.5))


def percent(share: float | None, sign: str = "", digits: int = 2) -> str:
    """As for a terminal, with a true minus sign and a space that does not break."""
    plain = wording.percent(share, sign, digits)
    return "–" if share is None else plain.replace(" ", "\N{NO-BREAK SPACE}").replace("-", "−")


def rounded(money: float) -> str:
    """To about four digits, with large sums in millions."""
    return f"{number(money / 1e6, 4)}\N{NO-BREAK SPACE}million" if abs(money) >= 1e6 else number(money, 4)


def shortened(text: str, most: int) -> str:
    """On one line, and with its middle left out if it has more than `most` letters."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def span(values: Floats) -> str:
    """The least and the greatest, to the unit; one number if they are the same."""
    return " to ".join(dict.fromkeys(f"{end:.0f}" for end in (values.min(), values.max())))


def number(value: float | None, digits: int = 5) -> str:
    """To so many significant digits, or to the unit."""
    if value is None:
        return "–"
    whole = (
        len(f"{abs(value):.0f}") if not 1e-6 < abs(value) < 0.1 else math.floor(math.log10(abs(value))) + 2
    )
    return f"{value:,.{max(digits - whole, 0)}f}".replace("-", "−")
