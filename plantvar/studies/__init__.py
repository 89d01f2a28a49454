"""What is optimised, and in which order."""

from plantvar.studies.front import conclude
from plantvar.studies.plan import Task, check, plan
from plantvar.studies.solver import Solver

__all__ = ["Solver", "Task", "check", "conclude", "plan"]
