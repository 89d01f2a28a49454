"""The page's account of what was read from the case's files."""

from plantvar.case import Case
from plantvar.report.markup import Markup, table, tag
from plantvar.results.inspection import by_source
from plantvar.results.wording import capital


def account(case: Case) -> list[Markup]:
    """A row for each entry, file by file. Those that were warnings stand out."""
    rows = []
    for source, entries in by_source(case.account).items():
        for entry in entries:
            words = entry.text + f"; {entry.remedy}" * bool(entry.remedy)
            kind = capital(entry.kind) + " (warning)" * entry.warns
            cells = [tag("span", text, class_="warning") if entry.warns else text for text in (kind, words)]
            rows.append([source if entry is entries[0] else "", *cells])
    if not rows:
        return [tag("p", "The folder holds no account of any input file.")]
    words = "What plantvar took from each file or key, what it left out, and what it assumed."
    return [tag("p", words), table([], rows, "words account")]
