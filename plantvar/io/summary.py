"""The line of the account that says what a file's turbine or wind came to, whatever its format."""

from pathlib import Path
from typing import Any

from plantvar.account import took
from plantvar.io.text import counted


def summarise(part: str, path: Path, section: dict[str, Any]) -> None:
    """Record what the file `path` gave for a `turbine` or `wind` part. The section is not yet validated."""
    if part == "wind":
        took(path, _wind(section))
    elif part == "turbine":
        for turbine in section.get("types", {"": section}).values():
            took(path, _turbine(turbine))


def _turbine(turbine: dict[str, Any]) -> str:
    curve = turbine["curve"]
    rated = curve["rated_kw"] if "rated_kw" in curve else max(curve["power_kw"])
    low, high = (
        (curve["cut_in"], curve["cut_out"]) if "cut_in" in curve else (curve["speed"][0], curve["speed"][-1])
    )
    facts = [
        f"a {'cubic' if 'cut_in' in curve else 'tabulated'} curve of {rated:,.6g} kW, {low:g} to {high:g} m/s"
    ]
    facts += [f"in air of {curve['density']:g} kg/m³"] if "density" in curve else []
    sizes = {"diameter": "a rotor of", "hub_height": "a hub at"}
    facts += [f"{words} {turbine[key]:g} m" for key, words in sizes.items() if key in turbine]
    if sound := turbine.get("sound_power"):
        facts.append(
            "sound power in octaves" if isinstance(sound, list) else f"a sound power of {sound:g} dB(A)"
        )
    return ", ".join(facts)


def _wind(wind: dict[str, Any]) -> str:
    rose = wind["rose"]
    if "x" in rose:
        kind = f"Weibull distributions at {len(rose['x']):,} × {len(rose['y']):,} nodes"
    elif "probability" in rose:
        kind = counted(len(rose["speed"]), "speed")
    else:
        kind = (
            "a Weibull distribution each"
            if "scale" in rose
            else "one speed each"
            if "speed" in rose
            else "no speeds"
        )
    facts = [
        f"a rose of {counted(len(rose['direction']), 'direction')} that the wind comes from, with {kind}"
    ]
    stated = {"height": "at {:g} m", "shear": "a shear of {:g}", "density": "air of {:g} kg/m³"}
    facts += [words.format(wind[key]) for key, words in stated.items() if wind.get(key) is not None]
    if turbulence := wind.get("turbulence"):
        facts.append(
            "turbulence by speed" if isinstance(turbulence, dict) else f"a turbulence of {turbulence:g}"
        )
    return ", ".join(facts)
