"""Many cases from one description."""

import copy
import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from plantvar.case import Case
from plantvar.case.base import Named
from plantvar.case.case import plain
from plantvar.errors import InputError
from plantvar.io.case_file import load_case
from plantvar.io.yaml_file import read_yaml
from plantvar.results.folder import JOB_SCRIPT, LOGS, digest

#: The files that stand beside the cases' folders.
MANIFEST = "sweep.json"
TABLE = "sweep.csv"
PAGE = "report.html"

Label = str | int | float | bool
_MOST_CASES = 10_000
_LONGEST_LABEL = 40
#: The key that a section's short form stands for, as in `wind: amalia`.
_SHORT_FORMS = {
    name: section.named_by
    for name, field in Case.model_fields.items()
    if isinstance(section := field.annotation, type) and issubclass(section, Named)
}


class Member(NamedTuple):
    """One case of a sweep: the name of its folder, and its place on each axis."""

    name: str
    labels: dict[str, Label]
    case: Case


@dataclass(frozen=True)
class Sweep:
    """The cases of a sweep, as `load_sweep` returns them."""

    members: tuple[Member, ...]

    def replace(self, **changes: Any) -> "Sweep":
        """A copy with some top-level keys changed in every case."""
        return Sweep(tuple(one._replace(case=one.case.replace(**changes)) for one in self.members))


def load_sweep(source: str | PathLike[str] | Mapping[str, Any], /, **overrides: Any) -> Sweep:
    """Read a case that has a `sweep` section, and cross its axes.

    Args:
        source: The path of the file, or a dictionary with the same keys.
        **overrides: Top-level keys to set in every case, such as `starts=4`.

    Returns:
        The sweep's cases, for `run_sweep`.

    Raises:
        InputError: If an axis, or any of the cases, is not valid.
    """
    path = None if isinstance(source, Mapping) else Path(source).expanduser()
    base = read_yaml(path).data if path else plain(source)
    try:
        return Sweep(tuple(_members(base, overrides, path.parent if path else Path())))
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def is_sweep_file(path: Path) -> bool:
    """False for a file that cannot be read, of which `load_case` has more to say."""
    try:
        data = read_yaml(path).data
    except InputError:
        return False
    return isinstance(data, dict) and "sweep" in data


def _members(base: Any, overrides: dict[str, Any], folder: Path) -> Iterator[Member]:
    if not isinstance(base, dict) or not isinstance(base.get("sweep"), dict) or not base["sweep"]:
        raise InputError("a sweep is a case with a `sweep` section, such as `sweep: {layout: [16, 36]}`")
    axes = {str(name): _axis(str(name), values) for name, values in base["sweep"].items()}
    if clash := axes.keys() & overrides.keys():
        raise InputError(f"sweep.{min(clash)}: the sweep varies this, so it cannot be overridden")
    if (size := math.prod(map(len, axes.values()))) > _MOST_CASES:
        raise InputError(f"sweep: it has {size:,} cases, and at most {_MOST_CASES:,} are allowed")
    names = set()
    for choice in itertools.product(*axes.values()):
        labels = {axis: label for axis, (label, _) in zip(axes, choice, strict=True)}
        name = "_".join(map(_file_safe, labels.values()))
        if name.lower() in names or name.lower() in (MANIFEST, TABLE, PAGE, LOGS, JOB_SCRIPT):
            raise InputError(f"sweep: the folder name {name} is taken twice; give the values other labels")
        names.add(name.lower())
        keys = copy.deepcopy({key: value for key, value in base.items() if key != "sweep"})
        try:
            for key, value in (item for _, changes in choice for item in changes.items()):
                _assign(keys, key, copy.deepcopy(value))
            yield Member(name, labels, _case({"name": name} | keys | overrides, folder))
        except InputError as error:
            raise InputError(f"case {name}: {error}") from None


def _axis(name: str, values: Any) -> list[tuple[Label, dict[str, Any]]]:
    """Each value's label, and the keys that it sets."""
    if isinstance(values, list) and values:
        return [(_label(value), {name: value}) for value in values]
    if isinstance(values, dict) and values and all(isinstance(keys, dict) for keys in values.values()):
        return [(_label(label), keys) for label, keys in values.items()]
    raise InputError(f"sweep.{name}: give a list of values, or labels that each set some keys")


def _label(value: Any) -> Label:
    if isinstance(value, Label):
        return value
    words = " ".join(re.findall(r"[\w.+-]+", json.dumps(value, default=str)))
    return words if len(words) <= _LONGEST_LABEL else digest(words)[:8]


def _file_safe(label: Label) -> str:
    text = re.sub(r"[^A-Za-z0-9.+-]+", "-", str(label)).strip(".").rstrip("-")
    text = text.lstrip("-.") if isinstance(label, str) else text
    return text if 0 < len(text) <= _LONGEST_LABEL else digest(label)[:8]


def _assign(keys: dict[str, Any], dotted: str, value: Any) -> None:
    *sections, last = str(dotted).split(".")
    for section in sections:
        inner = keys.get(section) or {}
        if not isinstance(inner, dict):
            if section not in _SHORT_FORMS:
                raise InputError(f"{dotted}: `{section}` is {inner!r}, which has no keys to set")
            inner = {_SHORT_FORMS[section]: inner}
        keys[section] = inner
        keys = inner
    keys[last] = value


def _case(keys: dict[str, Any], folder: Path) -> Case:
    """With `boundary: {shape, grid_spacing}`, the site is sized to its turbines as the thesis does it."""
    site = keys.get("boundary")
    if not (isinstance(site, dict) and site.keys() & {"shape", "grid_spacing"}):
        return load_case(keys, relative_to=folder)
    rest = {key: value for key, value in site.items() if key not in ("shape", "grid_spacing")}
    shape, spacing = site.get("shape"), site.get("grid_spacing")
    if shape not in ("circle", "square"):
        raise InputError(f"boundary.shape: must be circle or square, not {shape!r}")
    if isinstance(spacing, bool) or not isinstance(spacing, int | float) or not spacing > 0:
        raise InputError(f"boundary.grid_spacing: must be a positive number of diameters, not {spacing!r}")
    fleet = load_case(keys | {"boundary": None}, relative_to=folder).fleet
    side = (math.sqrt(len(fleet.diameter)) - 1) * spacing * float(fleet.diameter.max())
    size = side if shape == "square" else side / math.sqrt(math.pi)
    return load_case(keys | {"boundary": {shape: size} | rest}, relative_to=folder)
