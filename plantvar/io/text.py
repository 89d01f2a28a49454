"""The one place where a user's file becomes text."""

import codecs
import contextlib
import gzip
import re
import stat
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from xml.etree import ElementTree

from plantvar.account import assumed
from plantvar.case.faults import suggest
from plantvar.errors import InputError
from plantvar.io.limits import BYTES, LINES

MOST_BYTES = 500_000_000
#: Of XML or JSON, whose parsers take some hundred bytes for each, however short it is.
MOST_NODES = 2_000_000
MOST_LINE = 100_000

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY = {
    b"PK\x03\x04": "a zip archive, or a workbook whose name does not end in .xlsx",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed twice; unpack it",
    b"BZh91AY": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    b"\x00\x00\x27\x0a": "a shapefile, whose name must end in .shp",
    b"\x89HDF": "netCDF, whose name must end in .nc",
    b"CDF\x01": "netCDF, whose name must end in .nc",
    b"SQLite format 3": "a database; if it is a GeoPackage, its name must end in .gpkg",
    b"%PDF": "a PDF",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
#: Code pages agree on digits, ASCII and the signs of units, so a wrong one can only misspell these.
_FOREIGN = re.compile(r"[^\x00-\x7f\xa0°º±²³µ·–—‘’“”…]")
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=.([\w-]+)")


def listed(items: Sequence[str], most: int = 12) -> str:
    """The first `most` items, between commas, for a message."""
    return ", ".join(items[:most]) + ", ..." * (len(items) > most)


def counted(count: int, noun: str) -> str:
    """`1 row` or `2,000 rows`, for a message."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def matches(value: object, patterns: Iterable[str]) -> bool:
    """Whether a value fits one of a `where` key's `patterns`: in any letter case, with `*` for any text."""
    wanted = [form.replace("[", "[[]") for one in patterns for form in _spellings(one)]
    return any(fnmatchcase(form, one) for one in wanted for form in _spellings(value))


def _spellings(value: object) -> set[str]:
    """`3.0` is also `3`."""
    text = str(value).strip().lower()
    return {text, re.sub(r"^(-?\d+)\.0+$", r"\1", text)}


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


def suffix_of(path: Path) -> str:
    """What the name says of the format, in lower case: `.csv` for `mast.CSV.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read_bytes(path: Path, most_bytes: int = MOST_BYTES) -> bytes:
    """The file's content, unpacked if it is gzipped. The limit is on the unpacked size."""
    check_file(path, most_bytes)
    try:
        with path.open("rb") as file:
            if file.peek(2)[:2] != b"\x1f\x8b":
                BYTES.spend(path, path.stat().st_size)
                return file.read()
            with gzip.GzipFile(fileobj=file) as packed:
                # The size that a gzip file states may be false, so a first pass counts and keeps nothing.
                size = packed.seek(most_bytes + 1)
                if size > most_bytes:
                    raise InputError(f"{path}: unpacks to over the limit of {most_bytes / 1e6:.0f} MB")
                BYTES.spend(path, size)
                packed.seek(0)
                return packed.read(size)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: is a damaged gzip file: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def open_zip(path: Path, most_bytes: int = MOST_BYTES) -> zipfile.ZipFile:
    """An archive whose members together state a size within the limit, which streaming them cannot pass."""
    check_file(path, most_bytes)
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{path}: is damaged or not a zip archive: {error}") from None
    members = archive.infolist()
    if sum(member.file_size for member in members) > most_bytes:
        cause = f"unpacks to over the limit of {most_bytes / 1e6:.0f} MB"
    elif any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        cause = "is packed by a method whose unpacked size cannot be bounded; zip it again with Deflate"
    elif sum(member.file_size for member in members) > BYTES.left:
        cause = f"with the case's other files, is over the limit of {BYTES.most:,} {BYTES.what}"
    else:
        BYTES.spend(path, sum(member.file_size for member in members))
        return archive
    archive.close()
    raise InputError(f"{path}: {cause}")


def read_xml(path: Path, most_bytes: int) -> ElementTree.Element:
    """The root element, with no namespace in any tag."""
    return parse_xml(path, read_text(path, most_bytes, has_names=True))


def parse_xml(path: Path, text: str) -> ElementTree.Element:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{path}: declares a DOCTYPE or entities, which it has no use for; remove them")
    if text.count("<") > MOST_NODES:
        raise InputError(f"{path}: is over the limit of {MOST_NODES:,} tags")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def read_text(path: Path, most_bytes: int = MOST_BYTES, *, has_names: bool = False) -> str:
    """The file's text, in whatever encoding it was saved, with `\\n` ending each line.

    `has_names` says that words are kept from it, so that a guess at its code page deserves a notice.
    """
    return as_text(path, read_bytes(path, most_bytes), has_names=has_names)


def split_lines(path: Path, text: str, most_lines: int) -> list[str]:
    if text.count("\n") > most_lines:
        raise InputError(f"{path}: has more than the limit of {most_lines:,} lines")
    LINES.spend(path, text.count("\n"))
    lines = text.split("\n")
    if max(map(len, lines)) > MOST_LINE:
        raise InputError(f"{path}: has a line longer than the limit of {MOST_LINE:,} characters")
    return lines


def as_text(path: Path, raw: bytes, *, has_names: bool = False) -> str:
    """The bytes of the file `path`, decoded. `has_names` says that a guessed encoding could matter."""
    for start, what in _BINARY.items():
        if raw.startswith(start):
            raise InputError(f"{path}: is not a text file: it is {what}")
    try:
        text, guessed = _decode(raw)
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
    if guessed and has_names and (letter := _FOREIGN.search(text)):
        line, word = text.count("\n", 0, letter.start()) + 1, text[letter.start() :][:20].split("\n")[0]
        assumed(
            path,
            "is not UTF-8, so its encoding was guessed (Windows-1252)",
            f"if {word!r} on line {line} is garbled, save the file as UTF-8",
            warn=True,
        )
    return text


def write_text(path: Path, text: str) -> Path:
    """Write an export, and the folders that lead to it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return path


def _decode(raw: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding), False
    head = raw[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return raw.decode(encoding), False
    declared = _DECLARED.match(head)
    for encoding in ["utf-8", *([declared[1].decode()] if declared else [])]:
        with contextlib.suppress(UnicodeError, LookupError):
            return raw.decode(encoding), False
    return raw.decode("cp1252", errors="replace"), True


def _near(path: Path) -> str:
    try:
        hint = suggest(path.name, [other.name for other in path.parent.iterdir()])
    except OSError:
        return ""
    return hint if hint.endswith("?") else ""
