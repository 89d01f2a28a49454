"""Step 1 of a two-step study against plain SLSQP, from the same random starts.

Plain SLSQP has every constraint and the exact power curve, and runs until it stops. A layout that it leaves
infeasible is repaired.
"""

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

import plantvar
from plantvar.optimizers import slsqp
from plantvar.optimizers.adapter import ProblemAdapter
from plantvar.optimizers.search import Search
from plantvar.space import Space, random_layout, repair

ITERATIONS = 300


def compare(shape: str, rose: str, count: int, starts: int) -> str:
    side = (count**0.5 - 1) * 5 * 130
    boundary = {"square": side} if shape == "square" else {"circle": side / np.pi**0.5}
    case = plantvar.Case(
        turbine="iea-3.35mw", wind={"rose": rose, "directions": 70}, boundary=boundary, layout=count
    )
    space, rng, means = Space.of(case), np.random.default_rng(0), []
    problem = plantvar.build_problem(case)
    problem.final_setup()
    adapter = ProblemAdapter(problem)
    goal = adapter.goal()
    for start in [random_layout(space, rng) for _ in range(starts)]:
        plain = goal.assess(repair(space, slsqp.opening(adapter, goal, start, ITERATIONS), rng))
        means.append((plain.mean, Search(adapter, goal, rng, case.optimizer, 0, plain=True).run(start).mean))
    plain_mean, own_mean = np.mean(means, axis=0)
    gain = 100 * np.diff(means).ravel() / plain_mean
    error = gain.std(ddof=1) / starts**0.5
    cells = f"{plain_mean:>13.3f}{own_mean:>13.3f}{gain.mean():>+9.2f} ± {error:.2f}"
    return f"{shape:<8}{rose:<13}{count:>8}{cells}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=16)
    parser.add_argument("--starts", type=int, default=20)
    asked = parser.parse_args()
    print(f"{'':<21}Turbines   SLSQP (MW)  Step 1 (MW)  Difference (%)")
    with threadpool_limits(1):
        for shape in "circle", "square":
            for rose in "victorville", "redding", "amalia":
                print(compare(shape, rose, asked.turbines, asked.starts), flush=True)
