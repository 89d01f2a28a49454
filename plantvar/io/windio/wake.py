"""A windIO system's wake settings, as the `wake` section where plantvar has that model."""

from typing import Any

import numpy as np

from plantvar.account import assumed, took
from plantvar.case.faults import spell
from plantvar.case.wake import PLAUSIBLE_GROWTH, TYPICAL_TURBULENCE, wake_names
from plantvar.io.tree import Node

_MODELS = {
    "jensen": "jensen",
    "noj": "jensen",
    "bastankhah2014": "gaussian",
    "niayifar": "niayifar",
    "turbopark": "turbopark",
}
#: windIO's wake expansion where a file gives none, which is TurbOPark's A too.
_EXPANSION = 0.04
#: The constant and the factor of the turbulence in Niayifar's expansion, as they are usually rounded.
_NIAYIFAR = (0.003678, 0.3837)
#: Settings that say only what a model does anyway.
_ALWAYS = {"axial_induction_model": "1D", "name": "None"}
_IMPLIED: dict[str, dict[str, Any]] = {
    "jensen": {"ws_superposition": "Squared", "use_effective_ws": False},
    "gaussian": {
        "ws_superposition": "Squared",
        "use_effective_ws": False,
        "ceps": 0.2,
        "wake_averaging": "center",
    },
    "niayifar": {
        "ws_superposition": "Linear",
        "use_effective_ws": True,
        "ceps": 0.2,
        "free_stream_ti": False,
    },
    "turbopark": {"ws_superposition": "Squared", "use_effective_ws": False, "ceps": 0.25},
}


def read(analysis: Node, turbulence: float | None) -> tuple[dict[str, Any] | None, list[str]]:
    """The section, if there is one, and the settings that it does not follow.

    `turbulence` is a typical ambient intensity of the site, if the case has any.
    """
    deficit = analysis.inside("wake_model").inside("wind_deficit_model")
    model = _MODELS.get(str(deficit.get("name")).lower(), "")
    if model not in wake_names():
        return None, [f"{deficit.get('name')}, which plantvar does not have"]
    expansion = deficit.inside("wake_expansion_coefficient")
    k = {name: expansion[name].number() for name in ("k", "k_a", "k_b") if name in expansion}
    first, second = k.get("k_a", k.get("k", _EXPANSION)), k.get("k_b", 0.0)
    if min(first, second) < 0 or not 0 < first + second < 2:
        raise expansion.fault(f"the expansion must lie between 0 and 1, not {first:g} and {second:g}")
    if model == "turbopark":
        if first and second:
            return None, [f"{deficit.get('name')} with both k_a and k_b, which plantvar does not have"]
        constant, per_ti = 0.0, first + second
    else:
        constant, per_ti = _growth(expansion, first, second) if k or model != "niayifar" else _NIAYIFAR
    model = "niayifar" if model == "gaussian" and per_ti else model
    if (per_ti or model == "niayifar") and turbulence is None:
        return None, [f"{deficit.get('name')}, which needs wind.turbulence"]
    wake: dict[str, Any] = {"model": model}
    settings, taken = _settings(analysis), set(k)
    if model == "turbopark":
        wake |= {} if per_ti == _EXPANSION else {"k_per_ti": per_ti}
    elif model == "niayifar":
        is_published = np.allclose([constant, per_ti], _NIAYIFAR, rtol=np.array([0.1, 0.01]))
        wake |= {} if is_published else {"k": constant, "k_per_ti": per_ti or 1e-9}
    else:
        wake["k"] = round(constant + per_ti * (turbulence or 0), 12)
        if per_ti:
            assumed(expansion.path, f"Jensen's k is that at a turbulence of {turbulence:.3g}, in every wake")
        values = [(node.key[-1], node.value) for node in settings]
        if ("ws_superposition", "Product") in values:
            wake["superposition"], taken = "product", taken | {"ws_superposition"}
        if model == "jensen" and ("wake_averaging", "center") in values:
            wake["rotor"], taken = "hub", taken | {"wake_averaging"}
    implied = _ALWAYS | _IMPLIED[model]
    return wake, [
        f"{spell(node.key[-2:])} {str(node.value)[:40]}"
        for node in settings
        if node.key[-1] not in taken
        and node.key != (*deficit.key, "name")
        and node.value != implied.get(str(node.key[-1]))
        and (model, node.value) != ("niayifar", "CrespoHernandez")
    ]


def _growth(expansion: Node, k_a: float, k_b: float) -> tuple[float, float]:
    """The constant, and the factor of the turbulence.

    windIO's schema describes k_a + k_b TI, but foxes and WIFA compute k_a TI + k_b. The schema's reading is
    taken unless only the other gives a rate that real wakes have.
    """
    low, high = PLAUSIBLE_GROWTH
    readings = [(k_a, k_b), (k_b, k_a)]
    plausible = [one for one in readings if low <= one[0] + one[1] * TYPICAL_TURBULENCE <= high]
    constant, per_ti = (plausible or readings)[0]
    if per_ti or constant != k_a:
        text = f"k_a and k_b as a wake's growth of {constant:g} + {per_ti:g} × the turbulence"
        remedy = "programs differ on which is which; `wake` in the case settles it"
        took(expansion.path, text, remedy, warn=len(plausible) > 1 and k_a != k_b)
    return constant, per_ti


def _settings(node: Node) -> list[Node]:
    if not isinstance(node.value, dict):
        return [node]
    return [leaf for name in node.names() if name in node for leaf in _settings(node[name])]
