"""What a case may say of a file, and the section of a case that a table gives."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, NonNegativeInt, PositiveFloat, PositiveInt

from plantvar.account import left_out
from plantvar.case.base import Section
from plantvar.errors import InputError
from plantvar.io.tables import curve, points, receptors, shapes, wind, workbook
from plantvar.io.tables.header import Hints, Kind, has_header
from plantvar.io.tables.table import Table, read_lines
from plantvar.io.text import listed, suffix_of

_OF_PLACES = "x: HEADING, y: HEADING", "x: ft"
#: For each part of a case: what its table may hold, its reader, and an example of its columns and units.
_PARTS = {
    "turbine": (curve.TURBINE, curve.read_turbine, "speed: HEADING, power_kw: HEADING", "power_kw: MW"),
    "wind": (wind.WIND, wind.read_wind, "direction: HEADING, speed: HEADING", "speed: mph"),
    "boundary": (shapes.BOUNDARY, shapes.read_boundary, *_OF_PLACES),
    "exclusions": (shapes.BOUNDARY, shapes.read_polygons, *_OF_PLACES),
    "lines": (shapes.LINES, shapes.read_lines, *_OF_PLACES),
    "layout": (points.LAYOUT, points.read_layout, *_OF_PLACES),
    "receptors": (receptors.RECEPTORS, receptors.read_receptors, *_OF_PLACES),
    "substations": (points.LAYOUT, points.read_substations, *_OF_PLACES),
}


def _as_words(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    return [str(one) if isinstance(one, bool) else one for one in values]


class Source(Section):
    """A file, and what settles its ambiguities. These keys leave no trace in the resolved case."""

    model_config = Section.model_config | {"coerce_numbers_to_str": True}

    file: str
    columns: dict[str, str] | None = None  #: headings, or numbers from 1
    units: dict[str, str] | str | None = None  #: one unit is that of every column that can have it
    header: NonNegativeInt | None = None  #: its line, from 1; 0 if there is none
    sheet: str | None = None  #: of a workbook: its name, or its number from 1
    decimal: Literal[".", ","] | None = None
    rated_kw: PositiveFloat | None = None  #: of a turbine whose power is listed as a share of it
    table: PositiveInt | None = None  #: of a turbine's several performance tables, from 1
    #: Picks rows, features or a netCDF file's place: for each heading, the values that are wanted.
    where: dict[str, Annotated[tuple[str, ...], BeforeValidator(_as_words)]] | None = None
    frozen: Literal["drop", "keep"] | None = None  #: what becomes of a time series' flat lines

    @property
    def table_keys(self) -> list[str]:
        """The keys given that only a table can use."""
        general = ("file", "table", "where", "frozen")
        return [key for key, value in self if key not in general and value not in (None, {})]


def read_section(
    part: str, path: Path, source: Source, hub_height: float | None = None, density: float | None = None
) -> dict[str, Any]:
    """The keys of one part of a case, from the table `path` as `source` describes it.

    Of several winds or curves, that nearest to `hub_height` in metres or `density` in kg/m³ is read.
    """
    is_workbook = suffix_of(path) in workbook.SUFFIXES
    if source.sheet and not is_workbook:
        raise InputError(f"{path}: `sheet` applies to .xlsx workbooks only")
    if source.rated_kw and part != "turbine":
        raise InputError(f"{path}: `rated_kw` applies to a turbine's curve only")
    kind, read, *_ = _PARTS[part]
    hints = Hints(
        source.columns or {},
        source.units or {},
        source.header,
        source.decimal,
        source.rated_kw,
        hub_height,
        density,
        source.where or {},
        source.frozen,
    )
    sheets = workbook.read_sheets(path, source.sheet) if is_workbook else {"": read_lines(path, kind)}
    try:
        name = _sheet_with_table(path, sheets, kind, hints)
        place = path.with_name(f"{path.name}[{name.replace('/', ' ')}]") if len(sheets) > 1 else path
        table = Table(place, sheets.pop(name), kind, hints)
        section = read(table)
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.')}. {settling_keys(part, path)}") from None
    table.give_account()
    if others := [repr(other) for other, lines in sheets.items() if any(lines)]:
        left_out(path, f"sheets with no table for the {part}: {listed(others)}", "`sheet` chooses one")
    return {"name": Path(path.name.removesuffix(".gz")).stem} | section if part == "turbine" else section


def settling_keys(part: str, path: Path) -> str:
    """The sentence that ends the refusal of a table."""
    columns, units = _PARTS[part][2:]
    sheet = ", sheet: NAME" * (suffix_of(path) in workbook.SUFFIXES)
    return (
        "If the table was misunderstood, the case can say how to read it: "
        f"{{file: {path.name}{sheet}, header: LINE, columns: {{{columns}}}, units: {{{units}}}}}"
    )


def _sheet_with_table(path: Path, sheets: dict[str, list[str]], kind: Kind, hints: Hints) -> str:
    filled = [name for name, lines in sheets.items() if any(lines)]
    if not filled:
        raise InputError(f"{path}: the sheet is empty")
    fitting = [name for name in filled if len(filled) == 1 or has_header(path, sheets[name], kind, hints)]
    if len(fitting) != 1:
        listed = ", ".join(map(repr, (fitting or filled)[:12]))
        raise InputError(
            f"{path}: {'more than one' if fitting else 'none'} of the sheets {listed} has the columns "
            f"{' and '.join(kind.forms[0])}; choose one with `sheet`"
        )
    return fitting[0]
