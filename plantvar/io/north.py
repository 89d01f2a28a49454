"""How the wind stands to the case's projection, once that is known: above all, which way north is."""

from typing import Any

from plantvar.account import assumed, took
from plantvar.case.crs import parse_crs
from plantvar.io.gis.frame import Frame

#: The angle between grid north and true north, in degrees, that deserves a warning.
_LARGE_TURN = 2.0


def with_north(wind: Any, frame: Frame) -> Any:
    """The `wind` section, with the angle `grid_north` in degrees if its directions are from true north.

    The angle is kept in the section, so that a stored case is turned as it was when it was read.
    """
    if not isinstance(wind, dict) or frame.north is None or wind.get("grid_north") is not None:
        return wind
    said, angle = wind.get("north"), round(frame.north, 6) + 0.0
    where = f"grid north in {frame.crs} is {abs(angle):.1f}° {'east' if angle > 0 else 'west'} of true north"
    is_grid, is_large = _is_grid(wind), abs(angle) > _LARGE_TURN
    added = f"{round(-angle, 1) + 0.0:+.1f}°"
    if said in (True, "true"):
        took("wind.north", f"{where}, so {added} is added to the directions")
    elif said is not None:
        return wind
    elif frame.chosen and not is_grid:
        assumed(
            "wind.north",
            f"directions are taken from true north; {where}, so {added} is added to them",
            "if they are from grid north, say `wind.north: grid`",
            warn=is_large,
        )
    else:
        assumed(
            "wind.north",
            f"directions are taken from grid north, and {where}",
            "if they were measured from true north, say `wind.north: true`; if not, `wind.north: grid`",
            warn=is_large and not is_grid,
        )
        return wind
    return wind | {"north": "true", "grid_north": angle}


def notice_grid(wind: Any, frame: Frame, stated: list[str]) -> None:
    """Warn if the wind is a resource grid, and the boundary was `stated` in a system that it has left."""
    if frame.crs and _is_grid(wind) and any(parse_crs(one) != parse_crs(frame.crs) for one in stated):
        text = f"a resource grid is not reprojected, and is taken to be in {frame.crs}"
        assumed("wind.rose", text, "if it is in another system, make that the case's `crs`", warn=True)


def _is_grid(wind: Any) -> bool:
    return isinstance(wind, dict) and isinstance(wind.get("rose"), dict) and "x" in wind["rose"]
