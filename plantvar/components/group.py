"""A case's whole model as one OpenMDAO group."""

from dataclasses import replace
from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.case import Case
from plantvar.components.constraints import Boundary, Ground, Margins, Spacing
from plantvar.components.farm import component_for
from plantvar.components.linear_solver import AdjointRunOnce
from plantvar.errors import InputError
from plantvar.model.farm import Farm
from plantvar.space import Space, random_layout


class FarmGroup(om.Group):
    """A case's whole model as a group, with every variable promoted and no goal declared.

    Its inputs are `x` and `y` (m) and, with `sizing`, `hub_height` and `diameter` (m). Those that nothing
    feeds start at the case's layout, or at a random one. Its outputs are those of `plantvar.components`:
    `mean` (MW), `variance` and `risk` (MW²), the money, and each constraint's margins.

    Args:
        case: As `load_case` returns it.
        options: Those of any OpenMDAO group.
    """

    #: Set where nobody has had the chance to change it, so that its components need no checking.
    _untouched = False

    def __init__(self, case: Case, **options: Any) -> None:
        if not isinstance(case, Case):
            raise InputError(f"FarmGroup takes a Case, as load_case returns it, not a {type(case).__name__}.")
        super().__init__(**options)
        self.case, self.linear_solver = case, AdjointRunOnce()
        self.farm, self._space = self._model()
        farm, space = self.farm, self._space
        start = case.given or random_layout(space, np.random.default_rng(case.seed))
        self._add_inputs(dict(zip(space.names, space.table(start), strict=False)))
        parts: dict[str, Any] = {name: component_for(farm, name) for name in farm.chain.stages}
        parts["spacing"] = Spacing(
            spacing=space.metric.diameters,
            ellipse=space.metric,
            diameter=case.fleet.diameter,
            fixed=case.fixed,
            sized=farm.sized,
        )
        if space.bounded:
            parts["boundary"] = Boundary(site=space.site, fixed=case.fixed)
        if case.sizing:
            parts["ground"] = Ground(hub_ratio=case.sizing.hub_ratio, count=case.turbine_count)
        parts |= {one.name: Margins(constraint=one) for one in space.further}
        for name, component in parts.items():
            self.add_subsystem(name, component, promotes=["*"])

    @property
    def space(self) -> Space:
        """What may vary, within the limits that its components now have."""
        space = replace(self._space, metric=self.spacing.metric)
        if space.bounded:
            space = replace(space, site=self.boundary.options["site"])
        if space.sizing:
            space = replace(
                space, sizing=space.sizing.model_copy(update={"hub_ratio": self.ground.options["hub_ratio"]})
            )
        return space

    def _model(self) -> tuple[Farm, Space]:
        return self.case.farm, Space.of(self.case)

    def _add_inputs(self, start: dict[str, Any]) -> None:
        for name, values in start.items():
            self.set_input_defaults(name, values, units="m")
