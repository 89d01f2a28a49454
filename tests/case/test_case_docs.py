"""The reference pages keep up with the keys and columns that there are."""

import re
from pathlib import Path
from typing import get_args

import pytest

from plantvar import Case
from plantvar.case.case import Study
from plantvar.case.economics import Economics, Objective
from plantvar.case.faults import every_key
from plantvar.case.optimizer import OptimizerName
from plantvar.io.sources import Source
from plantvar.io.tables.columns import COLUMNS, Heading, unit_of
from plantvar.wind.scheme import Method

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "case-file.md").read_text(encoding="utf-8")
SECTIONS = {part.split("\n")[0]: part for part in PAGE.split("\n## ")}


def section_of(key):
    """A neighbour's turbine and layout, and a wake to rescore under, have the case's own keys."""
    if key[0] == "neighbours" and len(key) > 2:
        return key[1]
    return "Top-level keys" if len(key) == 1 else "wake" if key[0] == "rescore" else key[0]


def test_every_key_is_in_its_section():
    places = {(section_of(key), key[-1]) for key in every_key(Case)}
    places |= {("Beside a file", name) for name in Source.model_fields}
    assert [(section, name) for section, name in places if f"`{name}`" not in SECTIONS.get(section, "")] == []


def test_every_choice_is_listed():
    choices = [name for kind in (Study, Objective, OptimizerName, Method) for name in get_args(kind)]
    assert [name for name in choices if f"`{name}`" not in PAGE] == []


@pytest.mark.parametrize(("section", "model"), [("Top-level keys", Case), ("economics", Economics)])
def test_numeric_defaults_are_right(section, model):
    stated = dict(re.findall(r"^\| `(\w+)` \|.*\| ([\d.]+) \|$", SECTIONS[section], re.MULTILINE))
    fields = model.model_fields.items()
    defaults = {name: field.default for name, field in fields if type(field.default) in (int, float)}
    assert {name: float(value) for name, value in stated.items()} == defaults


def test_the_listed_headings_and_units_are_known():
    page = (DOCS / "tables.md").read_text(encoding="utf-8").split("## Columns")[1].split("##")[0]
    rows = re.findall(r"^\| `(\w+)` \|(.*)\|(.*)\|$", page, re.MULTILINE)
    assert rows
    for name, headings, units in rows:
        assert all(Heading.of(text).rank(COLUMNS[name]) for text in re.findall("`(.*?)`", headings))
        assert "as" in units or all(unit_of(u) in COLUMNS[name].units for u in re.findall("`(.*?)`", units))
