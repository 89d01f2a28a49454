"""The one place where a user's file becomes text."""

import codecs
import re
import stat
import warnings
from pathlib import Path

from plantvar.case.faults import suggest
from plantvar.errors import InputError, InputWarning

MOST_BYTES = 500_000_000

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY = {
    b"PK\x03\x04": "a workbook or a zip archive; save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x1f\x8b": "compressed; unpack it",
    b"\x00\x00\x27\x0a": "a shapefile; export it as GeoJSON",
    b"\x89HDF": "netCDF, which is read only through a windIO file's !include",
    b"CDF\x01": "netCDF, which is read only through a windIO file's !include",
    b"SQLite format 3": "a GeoPackage or another database; export it as GeoJSON",
    b"%PDF": "a PDF",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")


def notice(path: Path, message: str) -> None:
    """Tell the user that a file was usable, but not as it stood."""
    warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)


def check_file(path: Path, most_bytes: int = MOST_BYTES) -> None:
    """Refuse what is missing, too large, or not a plain file (a folder, or a pipe that might never end)."""
    try:
        status = path.stat()
    except FileNotFoundError:
        raise InputError(f"{path}: file not found{_near(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: is {'a folder' if path.is_dir() else 'a device or a pipe'}, not a file")
    if status.st_size > most_bytes:
        raise InputError(
            f"{path}: {status.st_size / 1e6:.1f} MB is over the limit of {most_bytes / 1e6:.0f} MB"
        )


def read_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    """The file's text, in whatever encoding it was saved, with `\\n` ending each line."""
    check_file(path, most_bytes)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    for start, what in _BINARY.items():
        if raw.startswith(start):
            raise InputError(f"{path}: is not a text file: it is {what}")
    try:
        text = _decode(raw)
    except UnicodeError as error:
        raise InputError(f"{path}: is damaged or not a text file: {error}") from None
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")  # DOS's end-of-file mark
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}, line {line}: is damaged or not a text file: it holds the byte {control[0]!r}"
        )
    if text.lstrip().startswith("```"):  # copied from a manual with its code fence
        text = re.sub(r"(?m)^```\w* *$", "", text)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    head = raw[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return raw.decode(encoding)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits, signs and ASCII names, so a wrong one can only misspell a label.
        return raw.decode("cp1252", errors="replace")


def _near(path: Path) -> str:
    try:
        hint = suggest(path.name, [other.name for other in path.parent.iterdir()])
    except OSError:
        return ""
    return hint if hint.endswith("?") else ""
