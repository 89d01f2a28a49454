import io
import re
import shutil
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest

import plantvar
from plantvar.model.risks import RISKS
from plantvar.report import plot_convergence, plot_risk_removed, plot_tradeoff, write_report
from plantvar.report.page import Picture, page
from plantvar.report.picks import featured
from plantvar.report.plates import plates
from plantvar.report.sweep_page import sweep_page, sweep_plate

MARKUP = '<script>alert("x")</script> & <b>$\\frac{$'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data.replace("\N{NO-BREAK SPACE}", " ")


def words_of(results):
    """The page, without the time that drawing its figures takes."""
    return Page(page(results, featured(results), [Picture("layouts", "Layouts", "", b"", 6)], "n2.html"))


def test_a_real_study_gives_a_page_that_loads_nothing_and_whose_links_lead_to_files(case, tmp_path):
    plantvar.run(case.replace(effort=1, starts=2), tmp_path, workers=1, quiet=True)
    written = Page(write_report(tmp_path).read_text(encoding="utf-8"))
    files = [link for link in written.links if not link.startswith("data:image/png;base64,")]
    names = ("layouts", "tradeoff", "reductions", "convergence", "risk", "turbines", "power", "rose", "wakes")
    names += ("site",)
    figures = {f"figures/{name}.{kind}" for name in names for kind in ("png", "pdf")}
    assert set(files) == figures | {"n2.html", "designs.csv", "turbines.csv", "case.json"}
    assert len(written.links) - len(files) == len(names)
    assert all((tmp_path / name).stat().st_size for name in files)
    assert not written.tags & {"script", "link", "iframe"}


@pytest.mark.parametrize(
    ("keys", "plate", "words"),
    [
        ({"study": "max-mean"}, "convergence", "From “Given layout” to “Highest mean”"),
        ({"study": "reduce-variance"}, "layouts", "Given layout"),
        ({"study": "pareto", "pareto": {"points": 1, "corner": []}}, "front", "What a loss of mean buys"),
        ({"study": "max-profit", "sizing": {"hub_height": [90, 130]}}, "layouts", "Its profit is"),
        ({"objective": "lcoe"}, "convergence", "Step 1: lowest LCOE"),
    ],
)
def test_every_kind_of_study_has_its_figures_and_words(case, tmp_path, keys, plate, words):
    results = plantvar.run(case.replace(starts=1, **keys), tmp_path, workers=1, quiet=True)
    names, text = {each.name for each in plates(results, featured(results))}, words_of(results).text
    assert plate in names and not names & {"tradeoff", "reductions"}  # which one start cannot fill
    assert words in text
    gain = f"{100 * (results.best().figures.aep_mwh / plantvar.evaluate(case).aep_mwh - 1):+.2f} %)"
    assert re.search(rf"Against the given layout it makes [^(]*\({re.escape(gain)}", text)
    assert re.search(rf"Against the given layout: .*MWh \({re.escape(gain)}", results.summary())


def test_the_page_gives_the_gain_and_flags_one_that_does_not_survive(two_step):
    text = words_of(two_step).text
    assert "Step 2 removed 15.00 % of the variance on average (standard error 5.00 %)" in text
    assert "does not survive the fine directions in 1 of the 2 starts" in text
    assert "not the year-to-year uncertainty" in text


def test_the_page_opens_with_the_decision_and_what_it_assumed(case, scored, tmp_path):
    terms = {"price": 75, "availability": 0.9, "years": 1, "capital_per_mw": 1e5, "upkeep_per_mw": 0}
    results = scored(case.replace(objective="npv", economics=terms), tmp_path)
    opening, _, method = words_of(results).text.partition("For the engineer")
    sold = 0.9 * results.best().figures.aep_mwh
    for words in (
        "4 turbines, with 13.4 MW installed",
        f"sell {sold / 1000:.2f} GWh a year (P50)",
        f"net present value is {(75 * sold - 1.34e6) / 1e6:.3f} million",
        f"cost of energy is {1.34e6 / sold:.2f} a MWh",
        "Price of energy75 a MWh",
        "Discount rate6 % a yearplantvar's default",
    ):
        assert words in opening
    assert "fine directions" in method and "MW²" not in opening


@pytest.mark.parametrize(
    ("objective", "words"), [("npv", "gave up {} of the NPV"), ("lcoe", "raised it by {}")]
)
def test_a_gain_is_told_and_plotted_in_the_objectives_terms(case, scored, tmp_path, objective, words):
    results = scored(case.replace(objective=objective, allowance=0.09), tmp_path)
    old, new = (getattr(design.figures, objective) for design in results.designs)
    lost = 100 * abs(new / old - 1)
    assert all(words.format(f"{lost:.3f} %") in text for text in (results.summary(), words_of(results).text))
    assert plot_risk_removed(results).lines[0].get_xdata() == pytest.approx([lost])
    first = replace(
        results.designs[0], history=[(i, one.figures.mean_mw, 1) for i, one in enumerate(results.designs)]
    )
    ax, scale = plot_convergence(replace(results, designs=[first])), 1e-6 if objective == "npv" else 1
    assert objective.upper() in ax.get_ylabel()
    assert ax.collections[0].get_segments()[0][[0, -1], 1] == pytest.approx([scale * old, scale * new])
    assert plot_tradeoff(results).collections[0].get_offsets()[0, 0] == pytest.approx(scale * old)


def test_a_sweep_is_ranked_by_its_objective_and_has_a_page(case, tmp_path):
    """More turbines make more power, but at a higher cost of energy."""
    keys = case.model_dump(mode="json") | {"objective": "lcoe", "study": "max-mean", "starts": 1}
    sweep = plantvar.load_sweep(keys | {"sweep": {"size": {MARKUP: {"layout": 6}, "one": {"layout": 1}}}})
    done = plantvar.run_sweep(sweep, tmp_path, workers=1, quiet=True)
    many, one = done.rows
    assert many["best_mean_mw"] > one["best_mean_mw"] and (many["rank"], one["rank"]) == (2, 1)
    title, header, first, _ = done.summary().splitlines()
    assert "ranked by LCOE" in title and "best LCOE" in header
    assert first.split()[::3] == ["one", f"{one['best_lcoe']:.4g}"]
    written = Page(sweep_page(done, None))
    assert "the best case is “one”" in written.text and not written.tags & {"script", "b"}
    assert written.links == ["one/report.html", f"{many['case']}/report.html", "sweep.csv"]
    ax = sweep_plate(done).figure.axes[0]
    assert ax.lines[0].get_ydata().tolist() == [many["best_lcoe"], one["best_lcoe"]]


def test_users_text_stays_text(two_step):
    case = two_step.case.replace(name=MARKUP, turbine={"curve": "iea-3.35mw", "name": MARKUP})
    designs = [replace(design, note=MARKUP) for design in two_step.designs[:1]]
    written = words_of(replace(two_step, case=case, designs=designs, failures={"start_0001": MARKUP}))
    assert not written.tags & {"script", "b"}
    assert written.text.count(MARKUP) == 5  # title, heading, turbine, note and failure


def test_an_unfinished_or_infeasible_study_says_so(two_step, design):
    empty = replace(two_step, designs=[])
    assert "0 of 2 starts done" in words_of(empty).text
    assert [plate.name for plate in plates(empty, [])] == ["layouts", "rose"]
    broken = replace(two_step, designs=[design(0, "max-mean", 7.0, 10.0, False, violation_m=12.5)])
    assert "breaks a run script's constraint, by 12.5" in words_of(broken).text


def test_a_real_farms_page_sets_its_risk_against_the_whole_variance(offshore, scored, tmp_path):
    results = scored(offshore, tmp_path)
    before, text = results.designs[0].figures, words_of(results).text
    assert f"Due to direction{before.fine_risk_mw2:.4f} (" in text
    assert f"speed makes {100 * (1 - before.fine_risk_mw2 / before.fine_variance_mw2):.1f} % of it" in text
    assert f"of which to the neighbours{100 * before.neighbour_loss:.2f} %" in text
    for words in (
        "of the direction variance",
        "allowance of 1 %",
        "first_effort",
        "under jensen",
        "UTM zone 31N",
    ):
        assert words in text
    assert "no worse" not in text and "does not give the stored figures" not in text
    assert {"curve", "turbines", "neighbours"} <= {each.name for each in plates(results, featured(results))}


def test_a_users_risk_is_named_as_text(two_step, monkeypatch):
    monkeypatch.setitem(RISKS, MARKUP, None)
    plantvar.register_risk(
        MARKUP, lambda power, wind: ((wind.weight * power**2).sum(), 2 * wind.weight * power)
    )
    results = replace(two_step, case=two_step.case.replace(risk=MARKUP))
    written = words_of(results)
    assert f"15.00 % of the {MARKUP}" in written.text and not written.tags & {"script", "b"}
    for plate in plates(results, featured(results)):
        plate.figure.savefig(io.BytesIO(), format="png", dpi=20)
        if plate.name == "convergence":
            break


def test_an_old_folder_is_reported_with_its_stored_figures_even_if_the_model_has_moved(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "io" / "results_format_1", tmp_path / "old")
    results = plantvar.load_results(folder)
    stored = f"mean power of {results.best().figures.mean_mw:.4f} MW"
    assert stored in (text := words_of(results).text) and "does not give the stored figures" not in text
    moved = replace(results, case=results.case.replace(wake="jensen"))
    assert stored in (text := words_of(moved).text) and "does not give the stored figures" in text
