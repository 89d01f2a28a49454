"""A stage of the model: named inputs and outputs, a forward pass, and products with its Jacobian."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats

#: Arrays and numbers by the names of their variables.
Values = dict[str, Any]
#: The rows of a layout as a table.
LAYOUT = ("x", "y", "hub_height", "diameter")
X, Y, HUB_HEIGHT, DIAMETER = range(4)


class Variable(NamedTuple):
    shape: tuple[int, ...]
    units: str | None
    desc: str


class Pass(NamedTuple):
    """A stage's outputs at some inputs, and its derivatives there."""

    outputs: Values
    pull_back: Callable[[Values], Values]  #: weights on some outputs -> the gradient by the inputs
    #: Changes of some inputs -> those of the outputs. A constraint's component gives a matrix instead.
    push_forward: Callable[[Values], Values] | None = None


class Stage(ABC):
    """The searches run stages in a `Chain`, and each OpenMDAO component wraps one."""

    name: str
    inputs: dict[str, Variable]
    outputs: dict[str, Variable]

    @abstractmethod
    def run(self, at: Values) -> Pass:
        """`at` holds at least the inputs."""

    def with_slopes(self, outputs: Values, slopes: Mapping[str, Mapping[str, Any]]) -> Pass:
        """A pass whose derivatives are `slopes[output][input]`.

        A slope's first axes are the output's and its last are the input's. An axis that they share is
        written once, so the slope of (a, b) in (b) has the shape (a, b).
        """

        def pull_back(weights: Values) -> Values:
            gradient: Values = {}
            for output, weight in weights.items():
                for name, slope in slopes[output].items():
                    if isinstance(weight, np.ndarray):
                        term = slope * weight.reshape(weight.shape + (1,) * (slope.ndim - weight.ndim))
                        if extra := term.ndim - len(self.inputs[name].shape):
                            term = term.sum(axis=tuple(range(extra)))
                    else:
                        term = slope * weight
                    gradient[name] = gradient[name] + term if name in gradient else term
            return gradient

        def push_forward(changes: Values) -> Values:
            return {
                output: sum(
                    np.reshape(by[name] * changes[name], (*self.outputs[output].shape, -1)).sum(axis=-1)
                    for name in by
                    if name in changes
                )
                for output, by in slopes.items()
            }

        return Pass(outputs, pull_back, push_forward)


def layout_variables(count: int, *names: str) -> dict[str, Variable]:
    """Some of `x`, `y`, `hub_height` and `diameter`."""
    meanings = {
        "x": "position east",
        "y": "position north",
        "hub_height": "hub height",
        "diameter": "rotor diameter",
    }
    return {name: Variable((count,), "m", f"Each turbine's {meanings[name]}") for name in names}


def power_variable(table: Floats) -> Variable:
    return Variable(table.shape, "MW", "The farm's power at each wind direction and free speed")
