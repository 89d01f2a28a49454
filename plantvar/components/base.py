"""What all of the components do alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.model.stage import Values, Variable


class Component(om.ExplicitComponent):
    def declare(
        self, inputs: Mapping[str, Variable], outputs: Mapping[str, Variable], **defaults: Any
    ) -> None:
        # The default, a forward step, is too rough for the tolerance of `check_partials` itself.
        self.set_check_partial_options("*", method="fd", form="central", step=1e-4)
        self._shapes = {name: variable.shape for name, variable in {**inputs, **outputs}.items()}
        for add, variables in (self.add_input, inputs), (self.add_output, outputs):
            for name, (shape, units, desc) in variables.items():
                add(name, defaults.get(name, 1.0), shape=shape or 1, units=units, desc=desc)

    def plain(self, vector: Any, copy: bool = True) -> Values:
        """An OpenMDAO vector's variables, as a stage takes them."""
        if self.under_complex_step:
            raise NotImplementedError(
                f"{self.pathname} takes no complex step; use its analytic derivatives or finite differences"
            )
        return {
            name: np.array(vector[name], copy=copy or None) if shape else vector[name].item()
            for name, shape in self._shapes.items()
            if name in vector
        }
