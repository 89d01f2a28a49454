"""A turbine's curves from a table."""

import re
from typing import Any

import numpy as np

from plantvar.account import left_out
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.tables.columns import densities_in
from plantvar.io.tables.header import Kind
from plantvar.io.tables.table import Table
from plantvar.io.turbine_data import nearest_density, rising, stated_density

MOST_CURVE_POINTS = 20_000

TURBINE = Kind([("speed", "power_kw")], ["ct", "density"], MOST_CURVE_POINTS)

_SHARE = re.compile(r"%|\b(pu|pct|percent|fraction|norm\w*|capacity|rel(ative)?|p/p\w+)\b")


def read_turbine(table: Table) -> dict[str, Any]:
    """The `turbine` section's `curve`, with the density of air that the table states."""
    density = _density(table)
    speed = table.numbers("speed", least=0)
    order = rising(speed)
    speed = speed[order]
    curve = {"speed": speed.tolist(), "power_kw": _power(table)[order].tolist()}
    if "ct" in table:
        ct = table.numbers("ct", gaps=True, least=0)[order]
        if (given := ~np.isnan(ct)).any():
            curve |= {"ct": ct[given].tolist()} | ({} if given.all() else {"ct_speed": speed[given].tolist()})
    table.notice_others()
    return {"curve": curve | (stated_density(density) if density else {})}


def _density(table: Table) -> float | None:
    """From the power's heading, a column, or the title. Of a column's several, one's rows are kept."""
    if "density" in table:
        each = table.numbers("density", gaps=True)
        known = np.isfinite(each)
        if known.any():
            each = each[np.maximum.accumulate(np.where(known, np.arange(len(each)), known.argmax()))]
            density = nearest_density(table.path, each.tolist(), table.hints.density)
            table.take_rows(np.flatnonzero(each != density).tolist())
            return density
    if density := table.heading("power_kw").density or 0.0:
        return density
    stated = densities_in(text := "\n".join([table.header.preamble.text, *table.remarks, *table.footer]))
    remedy = "give the curve's, in kg/m³, as `density` beside the file"
    if not stated and (found := re.search(r"(?i)(density|dichte)\D{0,20}\d.{0,20}", text)):
        left_out(table.path, f"no density of air is read from {found[0]!r}", remedy, warn=True)
    if len(stated) > 1:
        left_out(
            table.path,
            f"its title states several densities of air, from {min(stated):g} to {max(stated):g} kg/m³",
            remedy,
            warn=True,
        )
    return stated.pop() if len(stated) == 1 else None


def _power(table: Table) -> Floats:
    """In kW, also where it is listed as a share of rated power."""
    heading, rated = table.heading("power_kw"), table.hints.rated_kw
    if table.header.stated_unit("power_kw"):
        if rated:
            raise InputError(f"{table.path}: {heading.text!r} has a unit, so `rated_kw` does not apply")
        return table.numbers("power_kw")
    power = table.numbers_at(table.header.index["power_kw"], "ct")
    marks = " ".join([*heading.words, *heading.remarks, table.words("power_kw")[-1][-1:]])
    is_share = _SHARE.search(marks) or ("-" in heading.remarks and power.max() < 1.5)
    if not rated and not is_share:
        return table.numbers("power_kw")
    if not rated:
        raise InputError(
            f"{table.path}: {heading.text!r} is a share of rated power; give the rating beside the file, as "
            "`rated_kw: 3000`"
        )
    for whole in (1, 100):
        if 0.5 < power.max() / whole < 1.5:
            return power * rated / whole
    raise InputError(
        f"{table.path}: `rated_kw` is for power as a share or a percentage of rated, but {heading.text!r} "
        f"reaches {power.max():g}"
    )
