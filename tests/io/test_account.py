"""The account of what was read, and how it travels with a case."""

import json
import pickle
import warnings
from dataclasses import asdict

import pytest

from plantvar import Case, InputError, InputWarning
from plantvar.account import Entry, assumed, collecting, left_out
from plantvar.io.limits import Limit, counting
from plantvar.results.folder import identity


@pytest.fixture
def case(files):
    return files.case(layout=files.write("layout.csv", "x,y,owner\n0,0,A\n0,900,B\n"))


def test_an_entry_that_matters_warns_once_and_shows_its_key():
    with warnings.catch_warnings(record=True, action="always") as caught, collecting() as entries:
        left_out("zones.shp", "200 zones far from the site")
        for _ in range(2):
            assumed("mast.csv", "taken to be at the hub", "give `wind.height`", warn=True)
    assert [(one.category, str(one.message)) for one in caught] == [
        (InputWarning, "mast.csv: taken to be at the hub; give `wind.height`")
    ]
    assert [entry.kind for entry in entries[:2]] == ["left out", "assumed"]


def test_the_account_travels_with_the_case_and_is_no_part_of_it(case):
    assert any("owner" in entry.text and entry.key == "layout" for entry in case.account)
    bare = Case(**case.model_dump(mode="json"))
    assert bare == case and identity(bare) == identity(case) and bare.account != case.account
    stored = json.loads(json.dumps([asdict(entry) for entry in case.account]))
    restored = bare.with_account(Entry(**entry) for entry in stored)
    for other in (restored, pickle.loads(pickle.dumps(case)), case.replace(seed=3), case.model_copy()):
        assert other.account == case.account


def test_a_replaced_key_takes_its_files_account_with_it(case):
    assert not any("owner" in entry.text for entry in case.replace(layout=3).account)


def test_a_limit_counts_all_files_together():
    limit = Limit(10, "rows")
    with counting():
        limit.spend("a.csv", 6)
        with pytest.raises(InputError, match=r"b\.csv: with the case's other files, is over the limit of 10"):
            limit.spend("b.csv", 6)
    assert limit.left == 10
