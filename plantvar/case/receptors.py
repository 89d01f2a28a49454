"""Places, such as homes, at which a farm is heard or seen."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from plantvar.case.base import Section
from plantvar.case.exclusions import is_polygon
from plantvar.case.layout import Coordinate

MOST_RECEPTORS = 100_000


class Receptors(Section):
    """Their places in metres, or a list of [x, y]. Where a limit or a height is None, the rule's holds."""

    model_config = Section.model_config | {"coerce_numbers_to_str": True}

    x: tuple[Coordinate, ...] = Field(min_length=1, max_length=MOST_RECEPTORS)
    y: tuple[Coordinate, ...]
    name: tuple[str, ...] | None = None
    limit: tuple[float | None, ...] | None = None  #: in the unit of the rule that names them
    height: tuple[Annotated[float, Field(ge=0, le=1000)] | None, ...] | None = None  #: above the ground

    @model_validator(mode="before")
    @classmethod
    def _from_points(cls, value: Any) -> Any:
        if isinstance(value, str) or (isinstance(value, dict) and "file" in value):
            raise ValueError("a Case reads no files; make it with load_case")
        if not isinstance(value, list):
            return value
        points = [value] if is_polygon([value]) else value
        if not all(isinstance(point, list) and len(point) == 2 for point in points):
            raise ValueError("a list of receptors has [x, y] for each")
        return {"x": [x for x, _ in points], "y": [y for _, y in points]}

    @model_validator(mode="after")
    def _same_lengths(self) -> Self:
        for key, values in self:
            if values is not None and len(values) != len(self.x):
                raise ValueError(f"x has {len(self.x)} values but {key} has {len(values)}")
        return self

    def __str__(self) -> str:
        return f"{len(self.x):,} receptor{'s' * (len(self.x) > 1)}"

    @property
    def labels(self) -> list[str]:
        """What to call each: its name, or else its number from 1."""
        return [name or str(number) for number, name in enumerate(self.name or [""] * len(self.x), 1)]
