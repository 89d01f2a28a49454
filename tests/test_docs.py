"""The manual's examples run, its case files load, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import plantvar

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def files_of(page):
    named = (re.match(r"# (\S+\.yaml)\n", block) for block in blocks(page, "yaml"))
    return {match[1]: match.string for match in named if match}


@pytest.mark.filterwarnings("ignore::plantvar.InputWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python") or files_of(page)], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "inputs", tmp_path / "inputs")
    for name, text in files_of(page).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
        load = plantvar.load_sweep if re.search("^sweep:", text, re.M) else plantvar.load_case
        assert load(tmp_path / name)
    if code := blocks(page, "python"):
        (tmp_path / "page.py").write_text("\n".join(code), encoding="utf-8")
        environment = os.environ | {"MPLBACKEND": "agg"}
        done = subprocess.run(
            [sys.executable, "page.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readmes_case_is_the_demo():
    assert files_of(PAGES[0]) == {"inputs/demo.yaml": (ROOT / "inputs/demo.yaml").read_text(encoding="utf-8")}


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_citation_is_of_this_release():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
