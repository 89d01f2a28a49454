"""WindFarmer's turbine file (`.trbx`): WAsP's tables as XML elements, and the turbine's sound power."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from plantvar.account import left_out
from plantvar.errors import InputError
from plantvar.io.text import read_xml
from plantvar.io.wasp.wtg import MOST_BYTES, number_of, read_curve

_OCTAVES = ("DB63", "DB125", "DB250", "DB500", "DB1K", "DB2K", "DB4K", "DB8K")
#: How far the sum of the octaves may be from the stated level, in dB.
_AGREE = 1.0


def read_turbine(
    path: Path, table: int | None, hub_height: float | None, density: float | None, for_noise: bool
) -> dict[str, Any]:
    """The `turbine` section. The first four parameters are as for a `.wtg` file.

    With `for_noise`, what the file says of its sound and is not used gets a warning.
    """
    root = read_xml(path, MOST_BYTES)
    curve = read_curve(path, root, table, density)
    if not (hub_height := hub_height or number_of(path, root, "SelectedHeight", 0.0)):
        raise InputError(f"{path}: has no SelectedHeight; give `hub_height` beside the file")
    turbine = {
        "name": (root.findtext("Name") or "").strip() or path.stem,
        "diameter": number_of(path, root, "RotorDiameter"),
        "hub_height": hub_height,
        "curve": curve,
    }
    modes = list(root.iter("TurbineNoise"))
    loudest = max(modes, key=lambda one: number_of(path, one, "ReferenceNoiseLevel", 0.0), default=None)
    if loudest is None:
        return turbine
    level, unused = _sound_power(path, loudest)
    unused += [f"{len(modes) - 1} modes that are no louder"] * (len(modes) > 1)
    if unused:
        text = f"of its sound, not used: {'; '.join(unused)}"
        left_out(path, text, "`sound_power` beside the file replaces the file's", warn=for_noise)
    return turbine | ({"sound_power": level} if level else {})


def _sound_power(path: Path, noise: Element) -> tuple[float | list[float], list[str]]:
    """At the reference wind speed, in dB(A), and what else the element states."""
    level = number_of(path, noise, "ReferenceNoiseLevel", 0.0)
    unused = []
    if _is_true(noise, "DoesTurbineProduceTonalNoise"):
        unused.append(f"a tonal penalty of {number_of(path, noise, 'TonalPenalty', 0.0):g} dB")
    changes = [
        number_of(path, one, "NoiseDifference") for one in noise.iter("TurbineNoiseWindSpeedVariation")
    ]
    if max(changes, default=0) > 0:
        unused.append(f"its rise by up to {max(changes):.3g} dB at other speeds than the reference")
    if not _is_true(noise, "IsNoiseSpecifiedInOctaveBands"):
        return level, unused
    octaves = [number_of(path, noise, name) for name in _OCTAVES]
    total = 10 * np.log10(np.sum(10 ** (np.clip(octaves, -200, 200) / 10)))
    if level and abs(total - level) > _AGREE:
        return level, [*unused, f"the octaves, which sum to {total:.1f} dB and not to {level:g}"]
    return octaves, unused


def _is_true(element: Element, name: str) -> bool:
    return (element.findtext(name) or "").strip().lower() in ("true", "1")
