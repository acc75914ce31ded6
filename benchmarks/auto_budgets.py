"""`auto` at small budgets, against the best of `cmaes`, `fast-ga` and `fast-pso`.

    python benchmarks/auto_budgets.py [--seed S] [--runs R]

A case is a generated allocation problem at 20 or 100 evaluations for each variable. `auto` wins it
if its median run is feasible, and at least as good as every rival's. It was tuned on seeds below
100. Each lost case is named on stderr.
"""

import argparse
import sys
import warnings

import auto_variants
import generated
import numpy as np
import tables

import relopt
from relopt.problem.definition import read_definition

RIVALS = ("cmaes", "fast-ga", "fast-pso")
EVALUATIONS_PER_VARIABLE = (20, 100)
SIZES = (10, 20, 40)
STANDARD = ("rrap-series", "rrap-bridge", "fyffe-single", "fyffe-mixing", "grouped-20")
TARGET = 0.9


def problems(seed):
    for size in SIZES:
        yield f"repair rates {size}", generated.repair_rates(seed, size)[0]
        yield f"service intervals {size}", generated.service_intervals(seed, size)[0]
        yield f"test counts {size}", generated.predictive_counts(seed, size)[0]
        yield f"reliability-redundancy {size}", generated.long_rrap(seed, size // 2)[0]
        yield f"options {size}", generated.options(seed, size // 2)[0]
        yield f"capacity {size}", generated.capacity(seed, size // 2)
    yield "network", generated.network(seed)[0]
    for name in STANDARD:
        yield name, relopt.Problem(read_definition(auto_variants.variant(name, seed)), name=name)


def median_cost(problem, optimizer, budget, runs):
    """The median run's objective, to be minimized. It is infinite if that run is not feasible."""
    found = [relopt.solve(problem, optimizer, budget=budget, seed=seed) for seed in range(runs)]
    return np.median([problem.signs[0] * run.value if run.feasible else np.inf for run in found])


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seed", type=int, default=101)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", relopt.ReloptWarning)
    cases = list(problems(arguments.seed))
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
