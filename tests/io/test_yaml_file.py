import os

import pytest

from plantvar import InputError
from plantvar.io import yaml_file
from plantvar.io.yaml_file import Include, read_yaml


def read(files, content):
    return whole(read_yaml(files.write("a.yaml", content), netcdf=str).data)


def whole(value):
    """With every included file read."""
    if isinstance(value, Include):
        return whole(value.data)
    if isinstance(value, dict):
        return {key: whole(part) for key, part in value.items()}
    return [whole(part) for part in value] if isinstance(value, list) else value


def test_scalars_follow_yaml_1_2(files):
    data = read(files, "[1e3, 010, .5, 3., '7', no, 1:30, 2020-01-01, TRUE, ~, !!str 5]")
    assert data == [1000.0, 10, 0.5, 3.0, "7", "no", "1:30", "2020-01-01", True, None, "5"]


def test_a_long_run_of_digits_is_text_at_once(files):
    assert read(files, "1" * 500_000 + "a").endswith("1a")


def test_anchors_and_merges(files):
    assert read(files, "a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}\n")["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    "content",
    [
        "```yaml\na:\n  b: 1\n```\n",
        "a:\n\xa0\xa0b:\xa01\n",
        "---\na: {b: 1, b: 1}\n---\n",
        "a: {b: 1}".encode("utf-16"),
    ],
)
def test_saved_forms(files, content):
    assert read(files, content) == {"a": {"b": 1}}


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(30))
REFUSED = {
    "conflicting key": ("a: 1\nb: 2\na: 3\n", "line 3: duplicate key 'a'; it has another value on line 1"),
    "tab": ("a:\n\tb: 1\n", "indent with spaces"),
    "windows path": ('a: "C:\\Users\\me"', "Windows path"),
    "unclosed": ("a: [1, 2\nb: 3\n", "from line 1"),
    "object": ("a: !!python/name:math.pi ''", "the tag !!python/name:math.pi is not read"),
    "two documents": ("a: 1\n---\nb: 2\n", "a second document"),
    "aliases": (LAUGHS, "aliases expand to more than"),
    "alias of itself": ("a: &a [*a]", "no complete anchor"),
    "nesting": ("[" * 100_000, "nesting is deeper"),
    "nesting by aliases": (
        "a0: &a0 1\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(60)),
        "nesting is deeper",
    ),
    "cycle": ("a: !include a.yaml", "in a cycle"),
    "missing include": ("a: !include b.yaml", "b.yaml is not found"),
    "other include": ("a: !include b.txt", "takes .yaml and .nc files"),
}


@pytest.mark.parametrize(("content", "cause"), REFUSED.values(), ids=REFUSED)
def test_refusals(files, content, cause):
    with pytest.raises(InputError, match=r"a\.yaml") as caught:
        read(files, content)
    assert cause in str(caught.value)


def test_includes_are_relative_to_the_file_that_names_them(files):
    files.write("site/b.yaml", "c: !include ../wind/c.yaml")
    files.write("wind/c.yaml", "[1]")
    assert read(files, "b: !include site\\b.yaml") == {"b": {"c": [1]}}
    files.write("wind/c.yaml", "!include ../a.yaml")
    with pytest.raises(InputError, match="in a cycle"):
        read(files, "b: !include site/b.yaml")


def test_includes_cannot_multiply_without_limit(files, monkeypatch):
    for level in range(20):
        files.write(f"{level}.yaml", f"- !include {level + 1}.yaml\n" * 5)
    files.write("20.yaml", "1")
    with pytest.raises(InputError, match="limit of 200 included files"):
        read(files, "!include 0.yaml")
    monkeypatch.setattr(yaml_file, "MOST_BYTES", 300)
    with pytest.raises(InputError, match="takes the included files over the limit"):
        read(files, "!include 0.yaml")


def test_size_limit(files):
    path = files.write("a.yaml", "a: 1")
    os.truncate(path, 51_000_000)
    with pytest.raises(InputError, match="over the limit of 50 MB"):
        read_yaml(path)


def test_a_guessed_code_page_is_said(files):
    case = "turbine: nrel-5mw\nwind: amalia\nlayout: 1\nname: {}\n"
    files.load(files.write("a.yaml", case.format("Северный").encode("cp1251")))
    assert files.noticed("encoding was guessed") and files.noticed("line 4")
    assert files.load(files.write("a.yaml", case.format("Северный"))).name == "Северный"
    assert files.notices == []
