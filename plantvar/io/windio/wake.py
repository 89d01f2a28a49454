"""A windIO system's wake settings, as the `wake` section where plantvar has that model."""

from typing import Any

import numpy as np

from plantvar.case.faults import spell
from plantvar.case.wake import wake_names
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
_ALWAYS = {"axial_induction_model": "1D", "k_b": 0, "name": "None"}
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
    "turbopark": {"ws_superposition": "Squared", "use_effective_ws": False, "ceps": 0.25, "k_a": _EXPANSION},
}


def read(analysis: Node, has_turbulence: bool) -> tuple[dict[str, Any] | None, list[str]]:
    """The section, if there is one, and the settings that it does not follow."""
    deficit = analysis.inside("wake_model").inside("wind_deficit_model")
    model = _MODELS.get(str(deficit.get("name")).lower(), "")
    expansion = deficit.inside("wake_expansion_coefficient")
    k = {name: expansion[name].number() for name in ("k", "k_a", "k_b") if name in expansion}
    constant, by_turbulence = k.get("k_a", k.get("k", _EXPANSION)), k.get("k_b", 0.0)
    taken: set[str] = set()
    if model == "gaussian" and np.allclose(sorted([constant, by_turbulence]), _NIAYIFAR, rtol=0.1):
        model, taken = "niayifar", set(k)
    elif by_turbulence:
        return None, [f"{deficit.get('name')} with k_b, which plantvar does not have"]
    if model not in wake_names():
        return None, [f"{deficit.get('name')}, which plantvar does not have"]
    if model in ("niayifar", "turbopark") and not has_turbulence:
        return None, [f"{deficit.get('name')}, which needs wind.turbulence"]
    wake: dict[str, Any] = {"model": model}
    settings = _settings(analysis)
    if model in ("jensen", "gaussian"):
        if not 0 < constant < 1:
            raise expansion.fault(f"the expansion must lie between 0 and 1, not {constant:g}")
        wake["k"], taken = constant, set(k)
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


def _settings(node: Node) -> list[Node]:
    if not isinstance(node.value, dict):
        return [node]
    return [leaf for name in node.names() if name in node for leaf in _settings(node[name])]
