"""What a case may say of a file, and the section of a case that a table gives."""

from pathlib import Path
from typing import Any, Literal

from pydantic import PositiveInt

from plantvar.case.base import Section
from plantvar.io.tables import plant, wind
from plantvar.io.tables.header import Hints

_READERS = {
    "turbine": plant.read_turbine,
    "wind": wind.read_wind,
    "boundary": plant.read_boundary,
    "layout": plant.read_layout,
}


class Source(Section):
    """A file, and what settles its ambiguities. These keys leave no trace in the resolved case."""

    model_config = Section.model_config | {"coerce_numbers_to_str": True}

    file: str
    columns: dict[str, str] | None = None
    decimal: Literal[".", ","] | None = None
    table: PositiveInt | None = None

    @property
    def table_keys(self) -> list[str]:
        """The keys given that only a table can use."""
        return [key for key in ("columns", "decimal") if getattr(self, key)]


def read_section(part: str, path: Path, source: Source, hub_height: float | None = None) -> dict[str, Any]:
    return _READERS[part](path, Hints(source.columns or {}, source.decimal))
