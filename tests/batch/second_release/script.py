"""The script that made the folder `study` with release 0.2.0 (b95a4d2). Never regenerate that folder."""

import numpy as np

import plantvar


def customize(problem):
    problem.model.spacing.options["spacing"] = 3
    problem.model.add_constraint("x", upper=150, ref=100)


def shortfall(power, conditions):
    gap = np.maximum(7 - power, 0)
    return (conditions.weight * gap**2).sum(), -2 * conditions.weight * gap


plantvar.register_risk("shortfall", shortfall)
keys = {"turbine": "iea-3.35mw", "wind": {"rose": "amalia", "directions": 12}, "boundary": {"circle": 330}}
case = plantvar.load_case(keys, layout=3, starts=1, effort=0.05, risk="shortfall")
