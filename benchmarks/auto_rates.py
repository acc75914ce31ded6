"""How often `auto` finds the optimum, on problems that it was tuned on and on others.

    python benchmarks/auto_rates.py [--networks FOLDER] [--jobs N] [--optimizer NAME] [ROW ...]

FOLDER holds published networks as problem files, each with its reference. A run has 20,000
evaluations and stops when it succeeds. A ROW is the start of a row's name. Each problem with a
missed run is named on stderr.
"""

import argparse
import sys
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import auto_variants
import tables
from loky import get_reusable_executor

import relopt

BUDGET = 20_000
RUGGED = (
    "steps",
    "rotated-terraces",
    "rastrigin",
    "rotated-rastrigin",
    "rotated-ackley",
    "rotated-griewank",
)
RUGGED_SEEDS = range(201, 206)


def by_reference(source, tolerance=None):
    """The problem's name, itself, and the value that counts as reaching its reference."""
    problem = relopt.load(source)
    reference = problem.reference
    return (
        problem.name,
        problem,
        reference.value + problem.signs[0] * (tolerance or reference.tolerance),
    )


def generated(kind, seed):
    problem, _, target = auto_variants.problem_and_target(kind, seed)
    return f"{kind}-{seed}", problem, target


@dataclass
class Row:
    name: str
    tuned: str
    cases: list  # each gives a name, a problem and its target
    runs: int


def rows(networks):
    suites = relopt.list_problems().suites

    def built_in(names):
        return [partial(by_reference, name) for name in names]

    for suite in ("rrap", "papers", "fyffe", "grouped"):
        yield Row(f"suite `{suite}`", "yes", built_in(suites[suite]), 30)
    rugged = [partial(generated, kind, seed) for kind in RUGGED for seed in RUGGED_SEEDS]
    yield Row("plateaus and many local optima", "yes", rugged, 1)
    yield Row("`twenty-subsystems`", "on its family", built_in(["twenty-subsystems"]), 30)
    if networks:
        files = sorted(networks.glob("*.toml"))
        yield Row(
            "published networks",
            "on their family",
            [partial(by_reference, file, 1e-9) for file in files],
            3,
        )
    constrained = [partial(by_reference, f"pymoo:g{number}", 1e-4) for number in range(1, 25)]
    yield Row("pymoo's `g1` to `g24`", "no", constrained, 3)


def successes(case, optimizer, runs):
    """The problem's name, and how many runs reached its target."""
    warnings.simplefilter("ignore", relopt.ReloptWarning)
    name, problem, target = case()
    solve = partial(relopt.solve, problem, optimizer, budget=BUDGET, target=target)
    return name, sum(solve(seed=seed).stopped == "target" for seed in range(runs))


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("rows", nargs="*", default=[""])
    parser.add_argument("--networks", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--optimizer", default="auto")
    arguments = parser.parse_args()
    workers = get_reusable_executor(arguments.jobs)
    tables.start("Problems", "How many", "Runs on each", "Was `auto` tuned on them?", "Solved")
    for row in rows(arguments.networks):
        if not row.name.startswith(tuple(arguments.rows)):
            continue
        count_successes = partial(successes, optimizer=arguments.optimizer, runs=row.runs)
        found = list(workers.map(count_successes, row.cases))
        solved, runs = sum(count for _, count in found), row.runs * len(found)
        rate = f"{solved} of {runs} ({solved / runs:.0%})"
        tables.row(row.name, len(row.cases), row.runs, row.tuned, rate)
        if missed := [f"{name} {count}/{row.runs}" for name, count in found if count < row.runs]:
            print(", ".join(missed), file=sys.stderr)


if __name__ == "__main__":
    main()
