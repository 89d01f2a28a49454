"""Figures and the HTML report.

Each `plot_` function draws on `ax` and returns it. Without `ax` it makes a figure of its own that pyplot does
not know of: save it with `ax.figure.savefig`. None needs a screen or changes matplotlib's settings.
"""

from plantvar.report.counts import plot_counts
from plantvar.report.curve import plot_power_curve
from plantvar.report.field import plot_wakes
from plantvar.report.files import write_overview, write_report
from plantvar.report.front import plot_front
from plantvar.report.maps import plot_layout
from plantvar.report.plant import plot_plant
from plantvar.report.starts import plot_convergence, plot_reductions, plot_tradeoff
from plantvar.report.sweep import plot_sweep
from plantvar.report.trade import plot_risk_removed
from plantvar.report.turbines import plot_turbines
from plantvar.report.waterfall import plot_losses
from plantvar.report.wind import plot_power, plot_rose

__all__ = [
    "plot_convergence",
    "plot_counts",
    "plot_front",
    "plot_layout",
    "plot_losses",
    "plot_plant",
    "plot_power",
    "plot_power_curve",
    "plot_reductions",
    "plot_risk_removed",
    "plot_rose",
    "plot_sweep",
    "plot_tradeoff",
    "plot_turbines",
    "plot_wakes",
    "write_overview",
    "write_report",
]
