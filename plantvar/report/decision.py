"""What the page opens with: the farm that the study recommends, in words for whoever decides on it."""

from collections.abc import Iterator

from plantvar.case import Case
from plantvar.case.economics import Economics
from plantvar.design import Design, Figures
from plantvar.report.markup import Markup, prose, table, tag
from plantvar.report.style import number, percent, rounded
from plantvar.results.baseline import against_given
from plantvar.results.key_figures import change
from plantvar.results.objective import OBJECTIVES, objective_of
from plantvar.results.results import Results
from plantvar.results.rows import installed_mw
from plantvar.results.rules import Verdict
from plantvar.results.wording import count, farm_words, listed

#: The measures of money in plain words, with what follows their figures.
_MONEY = {
    "lcoe": ("cost of energy", " a MWh"),
    "npv": ("net present value", ""),
    "profit": ("profit", " a year"),
}
_SOUGHT = {"lcoe": "lowest cost of energy", "npv": "highest net present value", "profit": "highest profit"}
#: Each term of `economics`: its label, and its unit. A share is written in percent.
_TERMS = {
    "price": ("Price of energy", "a MWh"),
    "years": ("Life of the project", "years"),
    "discount_rate": ("Discount rate", "% a year"),
    "capital_per_mw": ("Capital cost of turbines", "a MW"),
    "tower_share": ("… of which grows with the hub height", "%"),
    "fixed_capital": ("Other fixed capital", ""),
    "upkeep_per_mw": ("Operation and maintenance", "a MW a year"),
    "upkeep_share": ("Further running costs", "% of the revenue"),
}


def verdict(results: Results) -> list[str]:
    """A paragraph on the best design, and one on its gain over the case's own layout."""
    if not any(design.feasible for design in results.designs):
        return ["No layout that keeps every rule has been found, so none can be recommended."]
    case, best = results.case, results.best()
    paragraphs = [
        [*_farm(case, best), *_worth(case, best.figures), "It keeps every rule."],
        [*_gain(results, best), *_given_rules(case)],
    ]
    return [words for sentences in paragraphs if (words := " ".join(sentences))]


def headline(case: Case, design: Design) -> Markup:
    """The few figures that a decision rests on, in large type."""
    figures = design.figures
    tiles = [
        (f"{installed_mw(case, design.layout):.5g} MW", count(len(design.layout), "turbine")),
        (_energy(_p50(case, figures)), "a year, P50" + ", after wakes only" * _has_only_wakes(case)),
    ]
    if figures.p90_mwh is not None:
        tiles.append((_energy(figures.p90_mwh), f"a year, P90 over {count(case.life_years, 'year')}"))
    for name in _measures(case):
        tiles.append((rounded(getattr(figures, name)), "".join(_MONEY[name])))
    tiles += [(percent(figures.wake_loss, digits=1), "lost to wakes")] * (len(tiles) < 5)
    return tag(
        "div", *(tag("p", tag("strong", value), f" {label}") for value, label in tiles), class_="tiles"
    )


def assumptions(case: Case) -> list[Markup]:
    """The prices and rates behind the money. Those that are plantvar's own are marked."""
    if not case.costs:
        return [prose("The case gives no prices, so there is no cost of energy. Add `economics` for one.")]
    terms, usual, rows = case.economics or Economics(), Economics(), []
    unused = {"capital_per_mw", "tower_share"} if terms.capital == "surface" else set()
    unused |= set() if case.sizing else {"tower_share"}
    for key, (label, unit) in _TERMS.items():
        value = getattr(terms, key)
        if key not in unused and (value or getattr(usual, key)):
            size = f"{100 * value:g}" if unit.startswith("%") else f"{value:,.10g}"
            rows.append([label, f"{size} {unit}", "plantvar's default" * (value == getattr(usual, key))])
    if case.sold < 1:
        rows.append(["Availability and other losses", f"{100 * case.sold:.4g} % of the energy is sold", ""])
    if terms.imbalance:
        rows.append(["Price of imbalance", f"{terms.imbalance.price:,.10g} a MWh of forecast error", ""])
    if terms.capital == "surface":
        rows.append(["Capital cost of turbines", "by DuPont's fit to hub height and rotor size", ""])
    if case.cables and (
        prices := [one.cost_per_m for one in case.cables.types if one.cost_per_m is not None]
    ):
        rows.append(["Array cables", f"{_range(prices)} a metre", ""])
    if case.foundations:
        rows.append(["Foundations", f"{_range(case.foundations.cost)} each, by depth", ""])
    note = "Money is in the case's currency, before tax and at constant prices."
    if any(row[2] for row in rows):
        note += (
            " The defaults are round figures for an onshore farm, in dollars, and no estimate for this one."
        )
    return [tag("p", note), table([], rows, "words")]


def _farm(case: Case, best: Design) -> Iterator[str]:
    figures, farm = best.figures, farm_words(case, best.layout, "×")
    yield f"The recommended layout has {farm}, with {installed_mw(case, best.layout):.5g} MW installed."
    yield f"It is {_chosen_for(case)}."
    after = "wakes, the only loss that the case counts" if _has_only_wakes(case) else "all losses"
    yield f"It is expected to sell {_energy(_p50(case, figures))} a year (P50), after {after}."
    if figures.p90_mwh is not None and figures.p90_one_year_mwh is not None:
        yield (
            f"Nine times in ten it will sell at least {_energy(figures.p90_mwh)} a year over its life (P90), "
            f"and {_energy(figures.p90_one_year_mwh)} in any one year."
        )
    if lost := figures.curtailed_mwh:
        yield f"The export limit of {case.export_limit_mw:g} MW takes {_energy(lost)} a year."


def _chosen_for(case: Case) -> str:
    sought = _SOUGHT.get(case.measure, "most energy")
    if case.study == "reduce-variance":
        return (
            "the steadiest that was found "
            + (f"within {100 * case.allowance:g} % of" if case.allowance else "with no worse than")
            + f" the given layout's {_MONEY.get(case.measure, ('energy',))[0]}"
        )
    if case.study == "two-step" and case.allowance:
        return f"the steadiest within {100 * case.allowance:g} % of the {sought} that was found"
    return f"the one with the {sought} that was found"


def _worth(case: Case, figures: Figures) -> Iterator[str]:
    parts = [
        f"{_MONEY[name][0]} is {rounded(getattr(figures, name))}{_MONEY[name][1]}" for name in _measures(case)
    ]
    if parts:
        yield f"At the prices below, its {listed([parts[0], *(f'its {part}' for part in parts[1:])])}."


def _gain(results: Results, best: Design) -> Iterator[str]:
    if not (both := against_given(results, best)):
        return
    case, (old, new) = results.case, both
    more = _p50(case, new) - _p50(case, old)
    given = f", of {farm_words(case, case.given, '×')}," if case.chooses and case.given else ""
    yield (
        f"Against the given layout{given} it makes {_energy(abs(more))} "
        f"{'less' if more < 0 else 'more'} a year ({percent(change(new.aep_mwh, old.aep_mwh), '+')})."
    )
    for name in _measures(case):
        before, after = OBJECTIVES[name].of(old), OBJECTIVES[name].of(new)
        share = f" ({percent(change(after, before), '+')})" * (before > 0)
        yield (
            f"Its {_MONEY[name][0]} is {rounded(abs(after - before))}{_MONEY[name][1]} "
            f"{'lower' if after < before else 'higher'}{share}."
        )
    if (
        case.study in ("two-step", "reduce-variance")
        and (steadier := change(new.risk_mw2, old.risk_mw2)) is not None
    ):
        size = f"{percent(abs(steadier), digits=1)} {'lower' if steadier <= 0 else 'higher'}"
        yield f"Its {case.risk.label}, a measure of how its power swings, is {size}."


def _given_rules(case: Case) -> Iterator[str]:
    if case.given and (broken := Verdict.of(case, case.given).rules):
        yield f"The given layout itself breaks the rules on {listed(broken)}."


def _measures(case: Case) -> list[str]:
    """The objective first."""
    own = [case.measure] * objective_of(case).is_money
    return list(dict.fromkeys([*own, "lcoe", "npv"])) if case.costs else []


def _p50(case: Case, figures: Figures) -> float:
    """An earlier release's designs do not hold it."""
    return case.sold * figures.aep_mwh


def _has_only_wakes(case: Case) -> bool:
    return not (case.named_losses or case.export_limit_mw)


def _energy(mwh: float) -> str:
    return f"{number(mwh / 1000, 4)} GWh" if mwh >= 10_000 else f"{mwh:,.0f} MWh"


def _range(values: "list[float] | tuple[float, ...]") -> str:
    return " to ".join(dict.fromkeys(f"{end:,.10g}" for end in (min(values), max(values))))
