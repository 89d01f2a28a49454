"""OpenMDAO's pyOptSparse driver, for constraints whose sparse derivatives are known without a linear solve.

OpenMDAO would take a reverse solve for each of their rows. Its colouring cannot find the pattern through
matrix-free components, and would still take a solve for each turbine. So this is the one place where
plantvar overrides methods that OpenMDAO keeps private.
"""

import signal
from collections.abc import Callable
from typing import Any

import numpy as np
import openmdao.api as om
from scipy.sparse import csr_array

#: Scaled derivatives by each design variable, at the model's last run. The stored entries never change.
Slopes = Callable[[], dict[str, csr_array]]


class SparseDriver(om.pyOptSparseDriver):
    """It runs on one process, in any thread. The constraints in `direct` bring their own derivatives."""

    def __init__(self, **options: Any) -> None:
        super().__init__(print_results=False, singular_jac_behavior="ignore", **options)
        self.direct: dict[str, Slopes] = {}
        self._Optimization = serial_problem

    def run(self) -> bool:
        for name, slopes in self.direct.items():
            self._con_subjacs[name] = {
                variable: {"coo": [*block.tocoo().coords, np.zeros(block.nnz)], "shape": block.shape}
                for variable, block in slopes().items()
            }
        # Unless it has a signal of its own to watch, the driver takes over SIGINT. That fails off the main
        # thread, and turns Ctrl-C into a solve that merely ended early.
        self.options["user_terminate_signal"] = signal.SIGINT
        return bool(super().run())

    def _objfunc(self, variables: Any) -> Any:
        self.options["user_terminate_signal"] = None
        return self._unless_interrupted(super()._objfunc(variables))

    def _gradfunc(self, variables: Any, values: Any) -> Any:
        return self._unless_interrupted(super()._gradfunc(variables, values))

    def _unless_interrupted(self, answer: Any) -> Any:
        if self._user_termination_flag:
            raise KeyboardInterrupt
        return answer

    def _compute_totals(self, of: Any = None, wrt: Any = None, **options: Any) -> Any:
        totals = super()._compute_totals([name for name in of if name not in self.direct], wrt, **options)
        return totals | {name: slopes() for name, slopes in self.direct.items() if name in of}


def serial_problem(title: str, functions: Any, comm: Any = None) -> Any:
    """pyOptSparse's problem. Left to itself it spans every MPI rank, though each has a start of its own."""
    from pyoptsparse import Optimization
    from pyoptsparse.pyOpt_MPI import COMM

    return Optimization(title, functions, comm=COMM())
