"""The waterfall from a farm's gross energy to its P50."""

from matplotlib.axes import Axes

from plantvar.case import Case
from plantvar.design import Figures
from plantvar.report.style import BLUE, GREY, LITERAL, RED, SKY, chart, new_axes, number, percent, shortened
from plantvar.results.energy_yield import yield_steps
from plantvar.results.wording import capital, loss_label


def plot_losses(case: Case, figures: Figures, ax: Axes | None = None) -> Axes:
    """A waterfall from the gross energy, through the wakes, any export limit and each named loss, to P50.

    Args:
        case: The case, whose `losses` are drawn. With `uncertainty`, P90 is drawn too.
        figures: A design's, or what `evaluate` returned.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with a bar for each step, in GWh a year.
    """
    gross, *losses = yield_steps(case, figures)
    p50 = losses[-1].left_mwh
    bars = [("Gross", 0.0, gross.left_mwh, GREY, "")]
    bars += [
        (capital(loss_label(one.name)), one.left_mwh, one.lost_mwh, RED, f" ({percent(one.loss, digits=1)})")
        for one in losses
    ]
    bars.append(("P50", 0.0, p50, BLUE, ""))
    if figures.p90_mwh is not None:
        bars.append((f"P90 over {case.life_years} years", 0.0, figures.p90_mwh, SKY, ""))
    ax = chart(ax or new_axes(7.4, min(1.0 + 0.36 * len(bars), 14)), "Energy (GWh a year)", "")
    for row, (_, start, size, colour, share) in enumerate(bars):
        ax.barh(row, size / 1000, 0.62, start / 1000, color=colour)
        words = number(size / 1000, 4) if colour != RED else f"{number(-size / 1000 + 0.0, 3)}{share}"
        end = (max(start, start + size) / 1000, row)
        ax.annotate(words, end, (4, 0), textcoords="offset points", va="center", fontsize="small")
    ax.set_yticks(range(len(bars)), [shortened(bar[0], 32) for bar in bars], **LITERAL)
    ax.set(xlim=(0, 1.22 * max(gross.left_mwh, p50, 1.0) / 1000), ylim=(len(bars) - 0.5, -0.5))
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)
    return ax
