"""HTML in which every string is text, unless it is marked as markup."""

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """HTML that `tag` made, or that ships with plantvar."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    """An element. `class_` stands for `class`."""
    listed = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{listed}>" if name == "img" else f"<{name}{listed}>{joined(children)}</{name}>")


def joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape(part) for part in parts))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "numbers") -> Markup:
    """Each row's first cell is its heading. It scrolls sideways on a narrow screen."""
    head = [tag("thead", tag("tr", *(tag("th", cell, scope="col") for cell in header)))] if header else []
    body = (tag("tr", tag("th", row[0], scope="row"), *(tag("td", cell) for cell in row[1:])) for row in rows)
    return tag("div", tag("table", *head, tag("tbody", *body), class_=kind), class_="scroll")
