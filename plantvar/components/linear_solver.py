"""A linear solver that takes one adjoint of the wakes for each output, even in forward mode.

A layout has more constraint rows than variables, so OpenMDAO takes a driver's derivatives forward, one
variable at a time. The changes of the farm's single numbers follow from their gradients, at one adjoint each.
"""

from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.components.farm import FarmComponent
from plantvar.model.chain import Evaluation
from plantvar.model.stage import Values


class AdjointRunOnce(om.LinearRunOnce):
    """`LinearRunOnce`, but forward totals pass over the components that hold tables of the wind.

    It does so only where nothing else needs the derivatives of those tables, which it leaves at zero.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._linearize()

    def _linearize(self) -> None:
        #: By the seeds of a solve: the components to pass over, and the inputs that each takes first.
        self._plans: dict[Any, dict[FarmComponent, list[str]]] = {}
        self._gradients: dict[Any, Values] = {}

    def solve(self, mode: str, rel_systems: Any = None) -> None:
        group = self._system()
        if mode != "fwd" or (seeds := group._problem_meta["seed_vars"]) is None:  # set by `compute_totals`
            return super().solve(mode, rel_systems)
        parts, seeds = list(group._relevance.filter(group._all_subsystem_iter())), frozenset(seeds)
        if seeds not in self._plans:
            self._plans[seeds] = _plan(group, parts, seeds)
        if not (plan := self._plans[seeds]):
            return super().solve(mode, rel_systems)
        changes: Values = {}
        for part in parts:
            if plan.get(part, True):
                group._transfer("linear", mode, part.name)
            if part in plan:
                changes |= {name: part._dinputs[name] for name in plan[part]}
                for name in _wanted_numbers(group, part):
                    gradient = self._gradient(tuple(plan), name, tuple(changes))
                    part._doutputs[name] = sum(np.vdot(slope, changes[by]) for by, slope in gradient.items())
            else:
                self._solve_part(group, part)
        return None

    def _gradient(self, parts: tuple[FarmComponent, ...], output: str, inputs: tuple[str, ...]) -> Values:
        if (parts, output) not in self._gradients:
            found = Evaluation({}, [part.pass_at(part._inputs) for part in parts]).adjoints({output: 1.0})
            self._gradients[parts, output] = {name: found[name] for name in inputs if name in found}
        return self._gradients[parts, output]

    def _solve_part(self, group: om.Group, part: Any) -> None:
        """One subsystem's step of `LinearRunOnce`."""
        scope = list(
            map(self._union_matvec_scope, (self._scope_out, self._scope_in), group._get_matvec_scope(part))
        )
        if part._iter_call_apply_linear():
            seed = part._dresiduals.asarray(copy=True)
            part._apply_linear("fwd", *scope)
            part._dresiduals.set_val(seed - part._dresiduals.asarray())
        part._solve_linear("fwd", *scope)


def _plan(group: om.Group, parts: list[Any], seeds: frozenset[str]) -> dict[FarmComponent, list[str]]:
    """The parts that may be passed over, each with the inputs from outside of them that it takes first."""
    model, relevance = group._problem_meta["model_ref"](), group._relevance
    plan: dict[FarmComponent, list[str]] = {part: [] for part in parts if _holds_tables(part)}
    if group.under_complex_step or not relevance._active or not _is_solved_once(model, group):
        return {}
    # The adjoint goes by the variables' own names, so each name must stand for one variable.
    known: dict[str, tuple[str, Any]] = {}
    for part in plan:
        for name in part.wrapped.inputs:
            source, value = model.get_source(f"{part.pathname}.{name}"), part._inputs[name]
            if name not in known:
                known[name] = source, value
                plan[part].append(name)
            elif source != known[name][0] or not np.array_equal(value, known[name][1]):
                return {}
        if known.keys() & part.wrapped.outputs:
            return {}
        known |= {name: (f"{part.pathname}.{name}", part._outputs[name]) for name in part.wrapped.outputs}
    outputs = {known[name][0]: one for part in plan for name, one in part.wrapped.outputs.items()}
    inside = {f"{part.pathname}.{name}" for part in plan for name in part.wrapped.inputs}
    needed = {
        source
        for target, source in model._conn_global_abs_in2out.items()
        if source in outputs and target not in inside and relevance.is_relevant(target)
    }
    needed |= {known[name][0] for names in plan.values() for name in names} | set(relevance._seed_vars["rev"])
    tables = {source for source, variable in outputs.items() if variable.shape}
    return {} if needed & tables or seeds & outputs.keys() else plan


def _holds_tables(part: Any) -> bool:
    """Whether it is one of those components, with its own derivatives and no solver scaling."""
    if not isinstance(part, FarmComponent) or part._has_output_scaling or part._has_resid_scaling:
        return False
    products = getattr(part.compute_jacvec_product, "__func__", None)
    variables = part.wrapped.inputs | part.wrapped.outputs
    return products is FarmComponent.compute_jacvec_product and any(
        len(one.shape) > 1 for one in variables.values()
    )


def _is_solved_once(model: om.Group, group: om.Group) -> bool:
    """Whether no solver around the group iterates, and so takes the residuals of the tables."""
    around = (
        one
        for one in model.system_iter(include_self=True, typ=om.Group)
        if one is model or group.pathname.startswith(f"{one.pathname}.")
    )
    return all(isinstance(one.linear_solver, om.LinearRunOnce) for one in around)


def _wanted_numbers(group: om.Group, part: FarmComponent) -> list[str]:
    return [
        name
        for name, variable in part.wrapped.outputs.items()
        if not variable.shape and group._relevance.is_relevant(f"{part.pathname}.{name}")
    ]
