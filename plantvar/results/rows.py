"""A design as plain data: in a task's record, as a row of `designs.csv`, and as tables of its own."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields
from itertools import groupby, pairwise
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from plantvar.case import Case
from plantvar.design import Design, Figures, Layout
from plantvar.errors import InputError
from plantvar.geometry.network import Link, Network
from plantvar.results.disk import csv_text, plain_text

_AXES = tuple(field.name for field in fields(Layout) if field.name != "types")
_FIGURES = tuple(
    field.name for field in fields(Figures) if field.name not in {"more", "turbine_aep_mwh", "network"}
)
_OWN = tuple(
    field.name for field in fields(Design) if field.name not in {"layout", "figures", "history", "counts"}
)
_STRETCH = ["turbine", "to", "load", "type", "x0", "y0", "x1", "y1", "length_m", "cost"]
#: These join a cable's ends to `turbines.csv`. Earlier releases' tables lack them.
_ENDS = ["turbine_name", "to_name"]
#: These follow from a design's layout and its case. Earlier releases' tables lack them.
_SIZE = ("turbines", "installed_mw")
#: What only a task's record holds, beside the layout and the network.
TRACES = ("history", "counts")
_FLAGS = {"feasible", "survives", "dominated"}
_FIRST = ("start", "step", "mean_mw", "variance_mw2", "aep_mwh", "feasible", "layout")
_SINCE_FORMAT_1 = _FIGURES[_FIGURES.index("risk_mw2") :]
COLUMNS = (
    *_FIRST,
    *(name for name in (*_FIGURES, *_OWN) if name not in _FIRST + _SINCE_FORMAT_1),
    "task",
    *_SINCE_FORMAT_1,
    *_SIZE,
)


def design_values(design: Design) -> dict[str, Any]:
    """A design's single values by column name, as Python's own types."""
    values = {name: getattr(design, name) for name in _OWN}
    values |= design.figures.columns()
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}


def farm_size(case: Case, layout: Layout) -> dict[str, float]:
    """The number of turbines and their rated MW, by column name."""
    return dict(zip(_SIZE, (len(layout), installed_mw(case, layout)), strict=True))


def installed_mw(case: Case, layout: Layout) -> float:
    return round(float(case.for_layout(layout).fleet.at(layout).rated_mw.sum()), 9)


def encode_layout(layout: Layout) -> dict[str, Any]:
    return _layout_columns(layout) | ({} if layout.types is None else {"types": list(layout.types)})


def decode_layout(data: Mapping[str, Any]) -> Layout:
    numbers = {name: np.array(values, float) for name, values in data.items() if name != "types"}
    return Layout(**numbers, types=tuple(map(str, data["types"])) if "types" in data else None)


def _layout_columns(layout: Layout) -> dict[str, list[float]]:
    columns = {name: getattr(layout, name) for name in _AXES}
    return {
        name: np.asarray(values, float).tolist() for name, values in columns.items() if values is not None
    }


def encode(design: Design) -> dict[str, Any]:
    history = [[float(value) for value in point] for point in design.history]
    network = {"network": design.figures.network.links} if design.figures.network else {}
    counts = {"counts": [[int(n), float(mw), float(value)] for n, mw, value in design.counts]}
    parts = {"layout": encode_layout(design.layout), "history": history}
    return design_values(design) | parts | network | (counts if design.counts else {})


def decode(data: Mapping[str, Any]) -> Design:
    """Values that a folder from an earlier release lacks take their defaults."""
    more = {
        name: _number(value) for name, value in data.items() if name not in (*COLUMNS, *TRACES, "network")
    }
    return Design(
        layout=decode_layout(data["layout"]),
        figures=Figures(
            **{name: data[name] for name in _FIGURES if name in data},
            more={name: value for name, value in more.items() if value is not None},
            network=_network(data.get("network")),
        ),
        history=tuple(map(tuple, data.get("history", ()))),
        counts=tuple(map(tuple, data.get("counts", ()))),
        **{name: data[name] for name in _OWN if name in data},
    )


def layout_text(layout: Layout, case: Case) -> str:
    """With all that the case needs to take it as its `layout`."""
    case = case.for_layout(layout)
    columns: dict[str, Any] = _layout_columns(layout)
    if len(case.fleet.types) > 1 or any(layout.types or ()):
        columns["type"] = [case.fleet.types[kind].name for kind in case.fleet.kind]
    if case.fixed.any():
        columns["fixed"] = case.fixed.tolist()
    if case.has_names:
        columns["name"] = case.turbine_names(len(layout))
    if not set(columns) <= set(_AXES):
        return csv_text(list(columns), zip(*columns.values(), strict=True))
    rows = zip(*(map(repr, values) for values in columns.values()), strict=True)  # several times faster
    return "\n".join([",".join(columns), *map(",".join, rows), ""])


def network_file(layout_file: str) -> str:
    return f"cables/{PurePosixPath(layout_file).name}"


def network_text(network: Network, case: Case) -> str:
    """A row for each straight stretch, so a link with bends has several."""
    names, rows = case.turbine_names(len(network.links)), []
    for link in network.links:
        ends = names[link.turbine], names[link.to] if link.to >= 0 else f"substation {-link.to}"
        for first, last in pairwise(link.path):
            length = math.dist(first, last)
            cost = None if link.cost_per_m is None else length * link.cost_per_m
            rows.append((*link[:4], *first, *last, length, cost, *ends))
    return csv_text(_STRETCH + _ENDS, rows)


def read_network(folder: Path, layout_file: str, case: Case) -> Network | None:
    if case.cables is None:
        return None
    header, rows = _read(path := folder / network_file(layout_file))
    links = []
    try:
        for ends, group in groupby(rows, lambda row: tuple(map(int, row[:4]))):
            points = np.array([row[4:8] for row in group], float).reshape(-1, 2).tolist()
            links.append((*ends, [points[0], *points[1::2]], case.cables.types[ends[3]].cost_per_m))
    except (ValueError, IndexError):
        links = []
    if header not in (_STRETCH, _STRETCH + _ENDS) or [link[0] for link in links] != list(
        range(case.turbine_count)
    ):
        raise damaged(path, f"it should hold a cable from each of {case.turbine_count} turbines")
    return _network(links)


def _network(links: Any) -> Network | None:
    if links is None or isinstance(links, Network):
        return links
    return Network(tuple(Link(*link)._replace(path=tuple(map(tuple, link[4]))) for link in links))


def table_text(rows: Iterable[tuple[Design, str, str]], case: Case) -> str:
    """`designs.csv`, from each design with its layout's path and its task's name."""
    values = [
        design_values(design) | farm_size(case, design.layout) | {"layout": path, "task": task}
        for design, path, task in rows
    ]
    columns = list(dict.fromkeys([*COLUMNS, *(name for row in values for name in row)]))
    return csv_text(columns, ([row.get(name) for name in columns] for row in values))


def read_table(path: Path) -> list[dict[str, Any]]:
    """The rows of `designs.csv`, with each value in its own type."""
    header, rows = _read(path)
    try:
        if absent := set(_FIRST) - set(header):
            raise ValueError(f"no column {min(absent)!r}")
        return [{name: _value(name, cell) for name, cell in zip(header, row, strict=True)} for row in rows]
    except (ValueError, KeyError) as error:
        raise damaged(path, str(error)) from None


def read_layout(path: Path, case: Case, turbines: float | None) -> Layout:
    """`turbines` is what `designs.csv` says, which counts where the case chooses their number."""
    header, rows = _read(path)
    count = int(turbines or 0) if case.chooses else case.turbine_count
    if len(rows) != count or header[:2] != ["x", "y"] or not set(header) <= {*_AXES, "type", "fixed", "name"}:
        raise damaged(path, f"it should hold x,y of {count} turbines")
    try:
        columns = dict(zip(header, zip(*rows, strict=True), strict=True))
        types = {"types": [*map(plain_text, columns.get("type", [""] * count))]} if case.chooses else {}
        layout = decode_layout({name: columns[name] for name in _AXES if name in columns} | types)
        case.for_layout(layout)
        return layout
    except (ValueError, InputError) as error:
        raise damaged(path, str(error)) from None


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is missing or damaged ({cause}). `plantvar status` on the results folder rebuilds it."
    )


def _read(path: Path) -> tuple[list[str], list[list[str]]]:
    try:
        text = path.read_text(encoding="utf-8-sig")
        if not text.endswith("\n"):
            raise ValueError("it is cut short")
        header, *rows = (row for row in csv.reader(io.StringIO(text)) if row)
    except OSError as error:
        raise damaged(path, str(error.strerror)) from None
    except (ValueError, csv.Error) as error:
        raise damaged(path, str(error)) from None
    if any(len(row) != len(header) for row in rows):
        raise damaged(path, "its rows differ in length")
    return header, rows


def _number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None


def _value(name: str, cell: str) -> Any:
    if name in {"step", "note", "layout", "task"} or name not in COLUMNS:
        return plain_text(cell)
    if not cell and name not in _FIRST:
        return None
    if name in _FLAGS:
        return {"true": True, "false": False}[cell.lower()]
    return int(cell) if name == "start" else float(cell)
