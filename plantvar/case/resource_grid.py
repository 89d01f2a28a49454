"""The form in which a case holds a resource grid."""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from plantvar.case.base import Section
from plantvar.case.faults import Fault
from plantvar.case.packing import from_text, to_text
from plantvar.compiled.arrays import Floats
from plantvar.wind.resource_grid import ResourceGrid

#: Nodes × sectors.
MOST_GRID_VALUES = 5_000_000

_NAMES = ("frequency", "scale", "shape")


def packed(value: Any) -> Any:
    """Numbers [x][y][direction] as text, and anything else as it is."""
    if not isinstance(value, list | tuple | np.ndarray):
        return value
    try:
        values = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        values = np.empty(0)
    if values.ndim != 3:
        raise ValueError("must be lists of numbers, nested as [x][y][direction]")
    return to_text(np.where(np.isnan(values), np.nan, values.clip(-1e30, 1e30)), "<f4")


Packed = Annotated[str, BeforeValidator(packed), Field(repr=False)]
Axis = Annotated[tuple[Annotated[float, Field(ge=-1e8, le=1e8)], ...], Field(min_length=1)]


class GridRose(Section):
    """Sector Weibull distributions at each node of a grid. A node without data has null for its numbers."""

    normalise: ClassVar[bool] = True
    calm: ClassVar[float] = 0.0

    x: Axis
    y: Axis
    direction: tuple[Annotated[float, Field(ge=0, lt=360)], ...] = Field(min_length=1, max_length=360)
    frequency: Packed
    scale: Packed
    shape: Packed

    @model_validator(mode="before")
    @classmethod
    def _nested_in_order(cls, value: Any) -> Any:
        """Packing forgets which axis is which."""
        for name in _NAMES if isinstance(value, dict) else ():
            rows = value.get(name)
            if isinstance(rows, list) and isinstance(value.get("x"), list) and len(rows) != len(value["x"]):
                raise Fault((name,), f"has {len(rows)} lists, but needs one for each x: [x][y][direction]")
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("x", "y", "direction"):
            if (np.diff(getattr(self, name)) < 1e-3).any():
                raise Fault((name,), "must rise")
        if len(self.x) * len(self.y) * len(self.direction) > MOST_GRID_VALUES:
            raise ValueError(f"the grid is over the limit of {MOST_GRID_VALUES:,} nodes × sectors; crop it")
        frequency, scale, shape = self.arrays()
        if np.isnan(frequency).all():
            raise ValueError("no node of the grid has data")
        for name, values, least in (
            ("frequency", frequency, 0),
            ("scale", scale, 0.1),
            ("shape", shape, 0.1),
        ):
            for i, j, sector in np.argwhere((values < least) | (values > 100))[:1]:
                raise Fault(
                    (name,),
                    f"must be between {least} and 100, not {values[i, j, sector]:g} as at "
                    f"({self.x[i]:.0f}, {self.y[j]:.0f}) for {self.direction[sector]:g}°",
                )
        return self

    def arrays(self) -> tuple[Floats, Floats, Floats]:
        """Frequency, summing to 1 at a node, scale and shape: (x, y, direction), and NaN without data."""
        size = len(self.x), len(self.y), len(self.direction)
        try:
            values = np.array([from_text(getattr(self, name), "<f4").reshape(size) for name in _NAMES], float)
        except ValueError:
            raise ValueError(
                "frequency, scale and shape each need {} × {} × {} numbers: [x][y][direction]".format(*size)
            ) from None
        # Files put zeros in a sector with no wind.
        values[1:, values[0] == 0] = [[5.0], [2.0]]
        values[:, ~(np.isfinite(values).all(axis=(0, 3)) & values[0].any(axis=2))] = np.nan
        return values[0] / np.abs(values[0]).sum(axis=2, keepdims=True), values[1], values[2]

    def frequencies(self) -> Floats:
        """The mean over the nodes."""
        return np.asarray(np.nanmean(self.arrays()[0], axis=(0, 1)))

    def build(self) -> ResourceGrid:
        return ResourceGrid(np.array(self.x), np.array(self.y), np.array(self.direction), *self.arrays())
