"""Sphinx's settings for `make docs`. The README is the first page, and its tables of pages make the menu."""

import re
import shutil
from importlib import metadata
from pathlib import Path

project = "plantvar"
release = metadata.version("plantvar")
copyright = "2026, the plantvar contributors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "build", "plantvar", "tests"]  # so that they are not even searched
myst_heading_anchors = 4
smartquotes = False
highlight_language = "text"

default_role = "code"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"plantvar {release}"
html_copy_source = False


def add_menu(app, name, source):
    """Each of the README's tables that links to pages is a section of the menu, under its first heading."""
    if name != root_doc:
        return
    listed = set()
    for caption, rows in re.findall(r"^\| ([^|]+) \|.*\n\|[-| ]+\n((?:\|.*\n)+)", source[0], re.M):
        pages = dict.fromkeys(re.findall(r"\]\(([\w/-]+)\.md\)", rows))
        if pages := [page for page in pages if page not in listed]:
            listed.update(pages)
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"])


def name_folders(app, name, source):
    """A site cannot offer a folder of the repository, so a link to one becomes its name."""

    def named(link):
        is_folder = (Path(app.srcdir, name).parent / link[2]).is_dir()
        return f"{link[1]} (in the repository)" if is_folder else link[0]

    source[0] = re.sub(r"\[([^\]]+)\]\(([\w./-]+)\)", named, source[0])


def swap(old, new):
    """napoleon takes what stands before a colon in an attribute's comment for its type."""

    def in_attribute(app, what, name, value, options, lines):
        if what in ("attribute", "property"):
            lines[:] = [line.replace(old, new) for line in lines]

    return in_attribute


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_menu)
    app.connect("source-read", name_folders)
    app.connect("autodoc-process-docstring", swap(":", "\0"), priority=400)
    app.connect("autodoc-process-docstring", swap("\0", ":"), priority=600)
    app.connect("build-finished", add_index)
