"""What step 2 gained, and whether that holds on directions that the optimiser never saw."""

from dataclasses import replace

from plantvar.design import Design, Figures

#: A gain survives if, on the fine directions, this share of it is left and the mean loses no more than this.
SHARE_KEPT, MEAN_LOST = 0.5, 0.0025


def compared(design: Design, before: Figures, money_lost: float | None = None) -> Design:
    """The design with its gain over the figures that step 2 began with.

    Where money is held, `money_lost` is its loss on the fine directions, as a share of the mean's worth.
    """
    after = design.figures
    reduction = _drop(before.variance_mw2, after.variance_mw2)
    fine_reduction = _drop(before.fine_variance_mw2, after.fine_variance_mw2)
    mean_lost = _drop(before.fine_mean_mw, after.fine_mean_mw)
    held = (mean_lost if money_lost is None else money_lost) <= MEAN_LOST
    survives = fine_reduction >= SHARE_KEPT * reduction and held if reduction > 0 else None
    design = replace(
        design,
        reduction=reduction,
        fine_reduction=fine_reduction,
        fine_mean_change=0.0 - mean_lost,
        survives=survives,
    )
    if survives is False:
        changes = f"variance {-100 * fine_reduction:+.2f} %, mean {-100 * mean_lost:+.2f} %"
        return noted(design, f"the gain does not survive the fine directions ({changes})")
    return design


def noted(design: Design, note: str) -> Design:
    return replace(design, note="; ".join(filter(None, [design.note, note])))


def _drop(before: float | None, after: float | None) -> float:
    return 1 - after / before if before and after is not None else 0.0
