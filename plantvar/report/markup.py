"""HTML in which every string is text, unless it is marked as markup."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

_HEAD = (
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)
#: The kind of a table of numbers whose first column is narrow.
LIST = "numbers list"


class Markup(str):
    """HTML that `tag` made, or that ships with plantvar."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    """An element. `class_` stands for `class`."""
    listed = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{listed}>" if name == "img" else f"<{name}{listed}>{joined(children)}</{name}>")


def prose(words: str, **attributes: str) -> Markup:
    """A paragraph of plantvar's own words, in which a case's keys stand between backticks."""
    parts = (tag("code", part) if i % 2 else part for i, part in enumerate(words.split("`")))
    return tag("p", *parts, **attributes)


def document(title: str, subtitle: str, body: Iterable[str]) -> str:
    """A whole page, which needs no other file, runs no script and loads nothing."""
    style = Markup(resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8"))
    head = tag("head", Markup(_HEAD), tag("title", f"{title} – plantvar report"), tag("style", style))
    main = tag("main", tag("h1", title), tag("p", subtitle, class_="quiet"), *body)
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', main), lang='en')}\n"


def joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape(part) for part in parts))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "numbers") -> Markup:
    """Each row's first cell is its heading. It scrolls sideways on a narrow screen."""
    head = [tag("thead", tag("tr", *(tag("th", cell, scope="col") for cell in header)))] if header else []
    body = (tag("tr", tag("th", row[0], scope="row"), *(tag("td", cell) for cell in row[1:])) for row in rows)
    return tag("div", tag("table", *head, tag("tbody", *body), class_=kind), class_="scroll")
