"""YAML as plain data: no objects, no conflicting keys, bounded in size and depth, and with each key's line.

The data are built from the parser's events rather than by its loader, because a loader expands aliases and
recurses without limit, and PyYAML's reads `1e3` as text and `010` as eight.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import yaml

from plantvar.case.faults import Key
from plantvar.errors import InputError
from plantvar.io.limits import YAML_BYTES
from plantvar.io.text import read_text

MOST_BYTES = 50_000_000  #: of a file and all that it includes
MOST_DEPTH = 50
MOST_REPEATED = 1_000_000  #: values that aliases stand for
MOST_INCLUDES = 200

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NUMBER = re.compile(r"[-+]?(?:([0-9]{1,300})|(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?)")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False, ".nan": float("nan")}
_WORDS |= {f"{sign}.inf": float(f"{sign}inf") for sign in ("", "+", "-")}
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}


@dataclass
class Document:
    """A file's data, and the line on which each key stands."""

    path: Path
    data: Any = None
    lines: dict[Key, int] = field(default_factory=dict)

    def place(self, key: Key) -> str:
        """The file, and the line of the key or of the nearest key around it."""
        while key and key not in self.lines:
            key = key[:-1]
        return f"{self.path}, line {self.lines[key]}" if key else str(self.path)


@dataclass(eq=False)
class Include:
    """A file that is read only when its data are wanted, so that one that is not cannot fail."""

    path: Path
    read: Callable[[], Any]

    @cached_property
    def data(self) -> Any:
        return self.read()


def read_yaml(path: Path, netcdf: Callable[[Path], Any] | None = None) -> Document:
    """Read a file. `!include` gives an `Include`, if there is a `netcdf` to read the `.nc` files it names."""
    return _Reader(netcdf).read(path, (), ())


class _Reader:
    """Holds the counts that are limited over a file and all that it includes."""

    def __init__(self, netcdf: Callable[[Path], Any] | None) -> None:
        self.netcdf = netcdf
        self.values = self.repeated = self.includes = self.deepest = self.size = 0

    def read(self, path: Path, key: Key, around: tuple[Path, ...]) -> Document:
        """`key` and `around` are the place and the files in which this one is included."""
        document = Document(path)
        text = read_text(path, MOST_BYTES, has_names=True)
        self.size += len(text)
        if self.size > MOST_BYTES:
            raise InputError(f"{path}: takes the included files over the limit of {MOST_BYTES / 1e6:.0f} MB")
        YAML_BYTES.spend(path, len(text))
        if "\xa0" in text:  # web pages indent with no-break spaces
            text = re.sub(r"(?m)(?:^|(?<=[:,-]))[ \xa0]+", lambda gap: " " * len(gap[0]), text)
        try:
            events = yaml.parse(text, _PARSER)
            for event in events:
                if isinstance(event, yaml.DocumentStartEvent):
                    data = _Builder(self, document, events, (*around, path.resolve())).value(
                        next(events), key
                    )
                    if data is not None and document.data is not None:
                        raise InputError(
                            f"{path}, line {_line(event)}: a second document begins here; keep one"
                        )
                    document.data = document.data if data is None else data
        except yaml.MarkedYAMLError as error:
            raise InputError(_syntax(path, error)) from None
        except yaml.YAMLError as error:
            raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
        return document


class _Builder:
    """Turns one document's events into data."""

    def __init__(self, reader: _Reader, document: Document, events: Any, files: tuple[Path, ...]) -> None:
        self.reader, self.document, self.events, self.files = reader, document, events, files
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # data, number of values, depth

    def fault(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.document.path}, line {_line(event)}: {cause}")

    def value(self, event: Any, key: Key) -> Any:
        reader = self.reader
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, key)
        self.descend(event, len(key))
        before, deepest, reader.deepest = reader.values, reader.deepest, len(key)
        reader.values += 1
        data: Any
        if event.tag == "!include" and reader.netcdf and isinstance(event, yaml.ScalarEvent):
            path = self.document.path.parent / event.value.replace("\\", "/")
            data = Include(path, partial(self.include, path, event, key, reader.netcdf))
        elif event.tag not in _PLAIN_TAGS:
            raise self.fault(
                event, f"the tag {event.tag.replace('tag:yaml.org,2002:', '!!')} is not read here"
            )
        elif isinstance(event, yaml.ScalarEvent):
            data = event.value if event.style or str(event.tag).endswith(":str") else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            data = []
            while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
                data.append(self.value(item, (*key, len(data))))
        else:
            data = self.mapping(key)
        if event.anchor:
            self.anchors[event.anchor] = data, reader.values - before, reader.deepest - len(key)
        reader.deepest = max(deepest, reader.deepest)
        return data

    def descend(self, event: Any, depth: int) -> None:
        if depth > MOST_DEPTH:
            raise self.fault(event, f"nesting is deeper than the limit of {MOST_DEPTH} levels")
        self.reader.deepest = max(self.reader.deepest, depth)

    def mapping(self, key: Key) -> dict[str, Any]:
        data: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.fault(event, "a key must be a word")
            name = event.value
            first = self.document.lines.setdefault((*key, name), _line(event))
            value = self.value(next(self.events), (*key, name))
            # A key that only repeats its value is harmless, and IEA37's own files have one.
            if data.setdefault(name, value) is not value and data[name] != value:
                raise self.fault(event, f"duplicate key {name!r}; it has another value on line {first}")
            if name == "<<":
                for part in data[name] if isinstance(data[name], list) else [data[name]]:
                    part = part.data if isinstance(part, Include) else part
                    if not isinstance(part, dict):
                        raise self.fault(event, "<< merges sections of keys and values only")
                    merged = part | merged
        return merged | {name: value for name, value in data.items() if name != "<<"}

    def alias(self, event: Any, key: Key) -> Any:
        if event.anchor not in self.anchors:
            raise self.fault(event, f"the alias *{event.anchor} has no complete anchor before it")
        data, size, depth = self.anchors[event.anchor]
        self.descend(event, len(key) + depth)
        self.reader.values += size
        self.reader.repeated += size
        if self.reader.repeated > MOST_REPEATED:
            raise self.fault(event, f"aliases expand to more than the limit of {MOST_REPEATED:,} values")
        return data

    def include(self, path: Path, event: Any, key: Key, netcdf: Callable[[Path], Any]) -> Any:
        self.reader.includes += 1
        if self.reader.includes > MOST_INCLUDES or len(self.files) > MOST_DEPTH:
            raise self.fault(event, f"over the limit of {MOST_INCLUDES} included files, {MOST_DEPTH} deep")
        if path.suffix.lower() not in (".yaml", ".yml", ".nc"):
            raise self.fault(event, f"!include takes .yaml and .nc files, not {event.value!r}")
        try:
            found = path.resolve(strict=True)
        except (OSError, ValueError, RuntimeError):
            raise self.fault(event, f"the included file {path} is not found") from None
        if found in self.files:
            raise self.fault(event, f"{event.value} includes itself, in a cycle")
        return netcdf(path) if path.suffix.lower() == ".nc" else self.reader.read(path, key, self.files).data


def _scalar(text: str) -> Any:
    """By YAML 1.2's core schema, in which `no` and `on` are words."""
    if number := _NUMBER.fullmatch(text):
        return int(text) if number[1] else float(text)
    return _WORDS.get(text.lower(), text)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _syntax(path: Path, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    cause = str(error.problem)
    if "cannot start any token" in cause or "tab character" in cause:
        cause += " (indent with spaces, not tabs, and quote text that begins with a symbol)"
    elif "nesting depth" in cause:  # the parser's own limit, met while it looks ahead
        cause = f"nesting is deeper than the limit of {MOST_DEPTH} levels"
    elif "escape" in cause or "hexdecimal" in cause:
        cause += " (write a Windows path with / or in single quotes)"
    elif error.context and error.context_mark:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    return f"{path}{f', line {mark.line + 1}' if mark else ''}: not valid YAML: {cause}"
