"""What a design gained, and whether that holds on directions and under wakes that the optimiser never saw."""

from collections.abc import Callable
from dataclasses import replace

from plantvar.case import Case
from plantvar.case.rescore import labelled
from plantvar.design import Design, Figures

#: A gain survives if this share of it is left, and the mean loses no more than this beyond the allowance.
SHARE_KEPT, MEAN_LOST = 0.5, 0.0025

#: (the mean before, the mean after) -> the loss beyond the allowance, as a share of the mean.
Overspent = Callable[[float, float], float]


def compared(case: Case, design: Design, before: Figures, overspent: Overspent) -> Design:
    """The design with its gain over the figures that step 2 began with."""
    old, new = before.columns(), design.figures.columns()
    reduction = _drop(before.risk_mw2, design.figures.risk_mw2)
    design = replace(
        design,
        reduction=reduction,
        fine_reduction=_drop(before.fine_risk_mw2, design.figures.fine_risk_mw2),
        fine_mean_change=0.0 - _drop(before.fine_mean_mw, design.figures.fine_mean_mw),
        survives=True if reduction > 0 else None,
    )
    trials = {"fine": "the fine directions"} | {
        label: f"the {label} wake" for label in labelled(case.rescore)
    }
    for prefix, trial in trials.items() if reduction > 0 else ():
        kept = _drop(old[f"{prefix}_risk_mw2"], new[f"{prefix}_risk_mw2"])
        means = old[f"{prefix}_mean_mw"] or 0.0, new[f"{prefix}_mean_mw"] or 0.0
        if kept < SHARE_KEPT * reduction or overspent(*means) > MEAN_LOST:
            changes = f"{case.risk.label} {-100 * kept:+.2f} %, mean {-100 * _drop(*means):+.2f} %"
            design = noted(replace(design, survives=False), f"the gain does not survive {trial} ({changes})")
    return design


def compared_in_mean(case: Case, design: Design, given: Figures) -> Design:
    """Step 1's design, flagged if another wake leaves little of its gain over the case's own layout."""
    gain = -_drop(given.mean_mw, design.figures.mean_mw)
    for label in labelled(case.rescore) if gain > 0 else ():
        kept = -_drop(given.more[f"{label}_mean_mw"], design.figures.more[f"{label}_mean_mw"])
        design = replace(design, survives=design.survives is not False and kept >= SHARE_KEPT * gain)
        if kept < SHARE_KEPT * gain:
            changes = f"mean {100 * kept:+.2f} %, against {100 * gain:+.2f} %"
            design = noted(
                design, f"the gain over the given layout does not survive the {label} wake ({changes})"
            )
    return design


def noted(design: Design, note: str) -> Design:
    return replace(design, note="; ".join(filter(None, [design.note, note])))


def _drop(before: float | None, after: float | None) -> float:
    return (before - after) / abs(before) if before and after is not None else 0.0
