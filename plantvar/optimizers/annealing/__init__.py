"""Simulated annealing that lifts one turbine out of the farm and tries it in many places.

It only proposes: what comes out is solved and judged on the goal's own model.
"""
