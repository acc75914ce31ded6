"""`auto` at small budgets, against the best of `cmaes`, `fast-ga` and `fast-pso`.

    python benchmarks/auto_budgets.py [--seed S] [--runs R]

The problems are a fresh instance of each family and size of the benchmark, and five standard ones
with random data. A case is one at 20 or 100 evaluations for each variable. `auto` wins it if its
median run is feasible, and at least as good as every rival's. It was tuned on seeds below 100. Each
lost case is named on stderr.
"""

import argparse
import itertools
import sys
import warnings

import auto_variants
import instances
import numpy as np
import tables

import relopt
from relopt.study.benchmark import protocol

RIVALS = ("cmaes", "fast-ga", "fast-pso")
EVALUATIONS_PER_VARIABLE = (20, 100)
STANDARD = ("rrap-series", "rrap-bridge", "fyffe-single", "fyffe-mixing", "grouped-20")
TARGET = 0.9


def problems(seed):
    for family, size in itertools.product(protocol.FAMILIES, protocol.SIZES):
        yield f"{family} {size}", instances.generate(seed, family, size, 1)
    for name in STANDARD:
        yield name, auto_variants.variant(name, seed)


def median_cost(problem, optimizer, budget, runs):
    """The median run's objective, to be minimized. It is infinite if that run is not feasible."""
    found = [relopt.solve(problem, optimizer, budget=budget, seed=seed) for seed in range(runs)]
    return np.median([problem.signs[0] * run.value if run.feasible else np.inf for run in found])


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seed", type=int, default=101)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", relopt.ReloptWarning)
    cases = [(name, instances.problem_of(file)) for name, file in problems(arguments.seed)]
    tables.start("Evaluations a variable", "Cases", "`auto` is feasible", "and at least the best")
    for each in EVALUATIONS_PER_VARIABLE:
        feasible = wins = 0
        for name, problem in cases:
            ours, *theirs = (
                median_cost(problem, optimizer, each * len(problem.variables), arguments.runs)
                for optimizer in ("auto", *RIVALS)
            )
            feasible += ours < np.inf
            # Runs that end at one optimum differ by rounding.
            if ours < np.inf and ours - 1e-9 * abs(ours) <= min(theirs):
                wins += 1
            else:
                print(f"{name} at {each}: {ours:.8g} against {min(theirs):.8g}", file=sys.stderr)
        tables.row(each, len(cases), feasible, wins)
        if wins < TARGET * len(cases):
            tables.miss(f"auto wins {wins} of {len(cases)} cases at {each} evaluations a variable")


if __name__ == "__main__":
    main()
