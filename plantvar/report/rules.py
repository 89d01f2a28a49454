"""The page's part on the rules: the ground that they leave, and how the layouts stand to them."""

from collections.abc import Iterator
from itertools import pairwise

from plantvar.case import Case
from plantvar.report.markup import Markup, table, tag
from plantvar.report.picks import Pick
from plantvar.results.rules import Verdict
from plantvar.results.wording import capital


def land(case: Case) -> list[Markup]:
    """The site's area before and after each deduction, if there is any."""
    steps = case.ground.areas(case.lowest_tip)
    rows = [
        [f"Less {name}", f"{(before - area) / 1e6:,.3f}", f"{area / 1e6:,.3f}"]
        for (_, before), (name, area) in pairwise(steps)
    ]
    if not rows:
        return []
    return [
        table(
            ["Ground", "Taken (km²)", "Left (km²)"],
            [["Within the boundary", "", f"{steps[0][1] / 1e6:,.3f}"], *rows],
        )
    ]


def breaches(case: Case, picks: list[Pick]) -> Iterator[Markup]:
    """What each of the featured layouts breaks, if anything."""
    for pick in picks:
        verdict = Verdict.of(case, pick.layout)
        if verdict.breaches:
            yield tag("p", f"“{pick.label}” {verdict}:")
            yield tag("ul", *(tag("li", capital(line)) for line in verdict.told(most=5)))
        elif not pick.design or pick.design.feasible:
            yield tag("p", f"“{pick.label}” {verdict}.")
