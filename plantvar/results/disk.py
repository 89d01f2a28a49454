"""Writing files so that a reader, or a run that was killed, finds either the old content or all of the new.

Only renames and links are relied on, which are atomic on network file systems too.
"""

import csv
import errno
import io
import json
import os
import time
import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

_ABANDONED_AFTER_S = 3600
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")


def write_atomic(path: Path, text: str, *, sync: bool = True, replace: bool = True) -> None:
    """With `replace=False`, the first of several writers wins. `sync` is for what could not be rebuilt."""
    draft = path.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        with draft.open("xb") as file:
            file.write(text.encode())
            if sync:
                file.flush()
                os.fsync(file.fileno())
        if not replace:
            with suppress(OSError):  # lost the race, or the file system has no hard links
                os.link(draft, path)
        if replace or not path.exists():
            draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_if_changed(path: Path, text: str) -> None:
    """For files that are derived from others. A read-only folder keeps those that it has."""
    with suppress(FileNotFoundError):
        if path.read_bytes() == text.encode():
            return
    path.parent.mkdir(exist_ok=True)
    try:
        write_atomic(path, text, sync=False)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EROFS) or not path.exists():
            raise


def remove_abandoned_drafts(folder: Path) -> None:
    """Remove what killed writers left behind, once no live one can still be at it."""
    for draft in folder.glob(".*.draft"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_AFTER_S:
                draft.unlink()


def read_json(path: Path) -> dict[str, Any] | None:
    """The object in a file, or None if the file is missing or damaged."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None


def json_text(value: object, indent: str = "") -> str:
    """A key to a line, and each list on one line, however long it is."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value, separators=(",", ":"))
    inner = indent + "  "
    lines = (f"{inner}{json.dumps(key)}: {json_text(part, inner)}" for key, part in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Numbers at full precision, `true` and `false`, a blank for None, and text that stays text."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def plain_text(cell: str) -> str:
    """The text that `csv_text` made this cell from."""
    return cell.removeprefix("'")


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA):
        return "'" + value  # or a spreadsheet would take it for a formula
    return str(value)
