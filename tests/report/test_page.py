from dataclasses import replace
from html.parser import HTMLParser

import pytest

import plantvar
from plantvar.report import write_report
from plantvar.report.page import Picture, page
from plantvar.report.picks import featured
from plantvar.report.plates import plates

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
    names = ("layouts", "tradeoff", "reductions", "convergence", "power", "rose", "wakes")
    figures = {f"figures/{name}.{kind}" for name in names for kind in ("png", "pdf")}
    assert set(files) == figures | {"n2.html", "designs.csv", "case.json"}
    assert len(written.links) - len(files) == len(names)
    assert all((tmp_path / name).stat().st_size for name in files)
    assert not written.tags & {"script", "link", "iframe"}


@pytest.mark.parametrize(
    ("keys", "plate", "words"),
    [
        ({"study": "max-mean"}, "convergence", "From “Given layout” to “Highest mean”"),
        ({"study": "reduce-variance"}, "reductions", "Given layout"),
        ({"study": "pareto", "pareto": {"points": 1, "corner": []}}, "front", "What a loss of mean buys"),
        ({"study": "max-profit", "sizing": {"hub_height": [90, 130]}}, "layouts", "Its profit is"),
        ({"objective": "lcoe"}, "tradeoff", "Step 1: lowest LCOE"),
    ],
)
def test_every_kind_of_study_has_its_figures_and_words(case, tmp_path, keys, plate, words):
    results = plantvar.run(case.replace(starts=1, **keys), tmp_path, workers=1, quiet=True)
    assert plate in (each.name for each in plates(results, featured(results)))
    assert words in words_of(results).text


def test_the_page_gives_the_gain_and_flags_one_that_does_not_survive(two_step):
    text = words_of(two_step).text
    assert "Step 2 removed 15.00 % of the variance on average (standard error 5.00 %)" in text
    assert "does not survive the fine directions in 1 of the 2 starts" in text
    assert "not the year-to-year uncertainty" in text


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
    assert "breaks a constraint by 12.5 m" in words_of(broken).text
