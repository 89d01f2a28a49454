"""What was read of a case, for `plantvar check`."""

from collections.abc import Iterable

from plantvar.account import Entry


def by_source(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    """An account's entries under the file or key that each is about, in the order of reading."""
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.source, []).append(entry)
    return groups
