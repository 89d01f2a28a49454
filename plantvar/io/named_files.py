"""Finds the files that a case names, and remembers which of its keys came from which."""

import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from plantvar.case.faults import Fault, Key, explain, suggest
from plantvar.errors import InputError
from plantvar.io.tables.source import Source
from plantvar.io.text import check_file


class NamedFiles:
    """The files of one case. `folders` has the folder that each top-level key's paths are relative to."""

    def __init__(self, folders: dict[str, Path]) -> None:
        self.folders = folders
        self.origins: dict[Key, Path] = {}

    def origin(self, key: Key) -> Path | None:
        return next((self.origins[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.origins), None)

    @staticmethod
    def source(value: dict[str, Any], key: Key) -> Source:
        try:
            return Source(**value)
        except ValidationError as error:
            fault = explain(error, Source, value)
            raise Fault(key + fault.key, fault.cause) from None

    def merge(self, section: dict[str, Any], own: dict[str, Any], key: Key, path: Path) -> dict[str, Any]:
        own = {name: part for name, part in own.items() if part is not None}
        self.origins |= {(*key, name): path for name in section.keys() - own.keys()}
        self.origins |= {} if own else {key: path}
        if "points" in section:
            self.origins |= {(*key, axis): path for axis in "xy"}
        if isinstance(own.get("exclusions"), list):
            own["exclusions"] = section.get("exclusions", []) + own["exclusions"]
        return section | own

    def file_name(self, name: str, key: Key, what: str, built_in: list[str]) -> str:
        """A word that is neither built in nor a file is more likely a misspelt name than a missing file."""
        if not re.search(r"[/\\]|\.[a-zA-Z]\w*$", name) and not self.exists(self.folders[str(key[0])] / name):
            raise Fault(key, f"{name!r} is neither a built-in {what} nor a file{suggest(name, built_in)}")
        return name

    def path(self, name: str, key: Key) -> Path:
        folder = self.folders[str(key[0])]
        path = folder / name
        if not self.exists(path):  # written on Windows, or from the home folder
            name = name.replace("\\", "/")
            path = Path.home() / name[2:] if name.startswith("~/") else folder / name
        try:
            check_file(path)
        except InputError as error:
            raise Fault(key, str(error)) from None
        return path

    @staticmethod
    def exists(path: Path) -> bool:
        try:
            return path.exists()
        except (OSError, ValueError):
            return False
