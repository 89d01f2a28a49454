"""The run script's own code, as it was when the folder `customize` was made."""

import dataclasses

import openmdao.api as om

import plantvar
from plantvar.wakes.gaussian import GAUSSIAN

EAST = -20.0
middle = om.ExecComp("middle = sum(x) / 3", x={"shape": 3, "units": "m"}, middle={"units": "m"})


def customize(problem):
    problem.model.add_subsystem("own", middle, promotes=["*"])
    problem.model.add_constraint("middle", upper=EAST, ref=100)


plantvar.register_wake("wide", dataclasses.replace(GAUSSIAN, k=0.06))
