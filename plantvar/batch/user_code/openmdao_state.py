"""What a script has given an OpenMDAO object, as against what setting it up and running it leave there."""

import sys
from functools import cache
from types import BuiltinFunctionType, FunctionType
from typing import Any

import numpy as np

from plantvar.batch.user_code.bytecode import is_users, operands

_FRAMEWORK = ("openmdao.core.", "openmdao.solvers.solver", "openmdao.surrogate_models.surrogate_model")
#: Methods of the framework that a script calls. OpenMDAO calls the others.
_CONFIGURING = ("__init__", "initialize", "add_", "declare_", "set_")
#: What OpenMDAO's own components fill in place as they are set up or trained.
_FILLED = {
    "interps",
    "interp_to_cp",
    "_constants",
    "_training_input",
    "_training_output",
    "_surrogate_input_names",
    "_surrogate_output_names",
    "_con_idx",
}
_SET_BY_GROUP = ("_scale_factors",)
_OF_A_VARIABLE = ("units", "lower", "upper", "ref", "ref0")
_OF_A_RESPONSE = ("lower", "upper", "equals", "ref", "ref0", "scaler", "adder", "units", "linear")


def is_openmdaos(value: object) -> bool:
    """True for a component, group, driver, solver, surrogate or problem, and for a user's kind of one."""
    return any(map(_is_framework, type(value).__mro__)) and hasattr(value, "options")


def given_state(value: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """What defines the object, and those attributes of a user's class that running it may overwrite."""
    own = dict(sorted(vars(value).items()))
    framework, initial, overwritten = _attributes(type(value))  # type: ignore[arg-type]
    state = {name: part for name, part in own.items() if name not in framework | overwritten}
    state["options"] = {name: option["val"] for name, option in value.options._dict.items()}
    state["options"].pop("do_coloring", None)  # which an ExecComp resets as it is set up
    if "opt_settings" in state:  # into which a run copies these two options
        copied = {name: state["options"].get(name) for name in ("maxiter", "disp")}
        state["opt_settings"] = copied | state["opt_settings"]
    for name in (
        "model",
        "_driver",
        "_nonlinear_solver",
        "_linear_solver",
        "_linesearch",
        "_static_manual_connections",
    ):
        state[name] = own.get(name)
    state["variables"] = {name: _variable(meta) for name, meta in own.get("_static_var_rel2meta", {}).items()}
    for kind in ("_static_responses", "_static_design_vars"):
        state[kind] = {name: _response(meta) for name, meta in own.get(kind, {}).items()}
    state["defaults"] = {
        name: [meta.get(key) for key in ("val", "units")]
        for name, meta in own.get("_static_group_inputs", {}).items()
    }
    state["subsystems"] = {
        name: [
            part.system,
            {io: [one[0] for one in names] for io, names in part.system._var_promotes.items()},
        ]
        for name, part in own.get("_static_subsystems_allprocs", {}).items()
    }
    return state, {name: part for name, part in own.items() if name in (initial & overwritten) - framework}


def expression_functions(names: set[str]) -> dict[str, Any]:
    """Those of the names that `ExecComp.register` has added to the functions of an expression."""
    known = getattr(sys.modules.get("openmdao.components.exec_comp"), "_expr_dict", {})
    return {name: known[name] for name in sorted(names & known.keys()) if not _is_stock(known[name])}


def _is_stock(function: Any) -> bool:
    home = str(getattr(function, "__module__", None))
    is_function = isinstance(function, FunctionType | BuiltinFunctionType | type(np.sum))
    return isinstance(function, np.ufunc) or (is_function and home.startswith(("numpy", "scipy", "openmdao")))


def _variable(meta: dict[str, Any]) -> list[Any]:
    is_shaped_later = meta.get("shape_by_conn") or meta.get("copy_shape") or meta.get("compute_shape")
    value = None if is_shaped_later else np.asarray(meta.get("val"))
    surrogate = None if meta.get("default_surrogate") else meta.get("surrogate")
    return [value, surrogate, *map(meta.get, _OF_A_VARIABLE)]


def _response(meta: dict[str, Any]) -> list[Any]:
    indices = meta.get("indices")
    return [None if indices is None else indices(), *map(meta.get, _OF_A_RESPONSE)]


def _is_framework(kind: type) -> bool:
    return kind.__module__.startswith(_FRAMEWORK) and kind.__name__ != "IndepVarComp"


@cache
def _attributes(kind: type) -> tuple[set[str], set[str], set[str]]:
    """Those of the framework, those that a user's `__init__` sets, and those that setup or a run assigns."""
    bases = [base for base in kind.__mro__ if _is_framework(base)]
    methods = [
        (base, name, method)
        for base in kind.__mro__
        for name, method in vars(base).items()
        if isinstance(method, FunctionType)
    ]
    ours = [(name, method) for base, name, method in methods if base not in bases]
    called = {name for base in bases for name in vars(base) if not name.startswith(_CONFIGURING)}
    called |= {"compute_primal", "train", "predict"}
    for _ in ours:
        called |= {other for name, method in ours if name in called for other in method.__code__.co_names}
        called -= {"__init__", "initialize"}
    framework, initial, overwritten = set(_SET_BY_GROUP), set[str](), set[str]()
    for base, name, method in methods:
        stored = set(operands(method.__code__, "STORE_ATTR"))
        if base in bases:
            framework |= {one for one in stored if name == "__init__" or one.startswith("_")}
        elif name in called:
            overwritten |= stored
        elif is_users(base):
            initial |= stored
        elif name == "__init__":
            overwritten |= stored & _FILLED
    return framework, initial, overwritten
