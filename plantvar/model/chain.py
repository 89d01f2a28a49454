"""Stages run one after another, and the adjoint that runs back through them."""

from collections.abc import Sequence

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.model.stage import LAYOUT, Pass, Stage, Values, Variable


class Evaluation:
    """The values of one run of a chain, by name."""

    def __init__(self, values: Values, passes: Sequence[Pass]) -> None:
        self.values, self._passes = values, passes

    def adjoints(self, weights: Values) -> Values:
        """The gradient of Σ weight × output by each variable that it depends on."""
        found = dict(weights)
        for outputs, pull_back, _ in reversed(self._passes):
            if seeds := {name: found[name] for name in outputs if name in found}:
                for name, term in pull_back(seeds).items():
                    found[name] = found[name] + term if name in found else term
        return found

    def gradient(self, weights: Values) -> Floats:
        """The same by the layout: rows x, y and, where they are inputs, hub height and diameter."""
        found, values = self.adjoints(weights), self.values
        return np.array([found[row] if row in found else 0 * values[row] for row in LAYOUT if row in values])


class Chain:
    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages = {stage.name: stage for stage in stages}
        self.outputs: dict[str, Variable] = {
            name: variable for stage in stages for name, variable in stage.outputs.items()
        }
        self._plans: dict[tuple[tuple[str, ...], ...], list[Stage]] = {}

    def run(self, given: Values, wanted: tuple[str, ...]) -> Evaluation:
        """Only the stages that lead from what is `given`, which may be any variables, to what is `wanted`."""
        values, passes = dict(given), []
        for stage in self.plan(tuple(given), wanted):
            passes.append(done := stage.run(values))
            values.update(done.outputs)
        return Evaluation(values, passes)

    def plan(self, given: tuple[str, ...], wanted: tuple[str, ...]) -> list[Stage]:
        if (given, wanted) not in self._plans:
            needed, plan = set(wanted), []
            for stage in reversed(self.stages.values()):
                if (needed - set(given)) & stage.outputs.keys():
                    needed |= stage.inputs.keys()
                    plan.append(stage)
            self._plans[given, wanted] = plan[::-1]
        return self._plans[given, wanted]
