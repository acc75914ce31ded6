"""What one point costs an optimizer that asks for them one at a time.

    python benchmarks/single_points.py [PART ...]

The parts are by_hand, release and study. The two sides take turns, and each side's least processor
time counts. `release` runs version 0.2.0 from this repository's history, so it needs git and a full
clone. A ratio that misses its target is reported on stderr.
"""

import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import tables

import relopt

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "d87daea"  # 0.2.0
POINTS, TRIES = 2_000, 5


def seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def race(work, peer, ours, theirs, *, target=0):
    """Print the row of two functions that each give a time."""
    best = np.min([(ours(), theirs()) for _ in range(TRIES)], axis=0)
    ratio = best[1] / best[0]
    tables.row(work, peer, *map(tables.duration, best), f"{tables.figure(ratio)}x")
    if ratio < target:
        tables.miss(f"{work}: {ratio:.3g}x, where the target is {target:.3g}x")


def point_by_point(task, rng):
    for point in rng.uniform(task.low, task.high, (task.budget, 1, task.dimensions)):
        task.evaluate(point)


def through_solve(name, points=POINTS):
    """Return a point's time in a whole run on a fresh problem, so the recording counts too."""
    problem = relopt.load(name)
    return seconds(partial(relopt.solve, problem, point_by_point, budget=points, seed=0)) / points


def through_formula(formula, points):
    """Return a point's time. Give it as long as the other side, or it alone escapes the noise."""
    started = time.process_time()
    for point in points:
        formula(point)
    return (time.process_time() - started) / len(points)


def allocation(problem):
    """Return a series allocation as one would write it in NumPy: its subsystems in one array."""
    given, size = problem.parameter_values(), len(problem.variables) // 2
    alpha, v, w = (
        np.array([given[f"{name}{i}"] for i in range(1, size + 1)]) for name in ("alpha", "v", "w")
    )
    limits = [float(given[f"{name}_limit"]) for name in ("volume", "cost", "weight")]

    def reliability_and_excess(x):
        n, r = np.rint(x[:size]), x[size:]
        growth = np.exp(n / 4)
        volume, weight = v @ (n * n), w @ (n * growth)
        cost = alpha @ ((-1000 / np.log(r)) ** 1.5 * (n + growth))
        excess = max(volume - limits[0], 0) + max(cost - limits[1], 0) + max(weight - limits[2], 0)
        return (1 - (1 - r) ** n).prod(), excess

    return reliability_and_excess


def box(problem):
    return np.array([(variable.low, variable.high) for variable in problem.variables]).T


def by_hand():
    for name in ("rrap-series", "twenty-subsystems"):
        problem = relopt.load(name)
        formula, size = allocation(problem), len(problem.variables) // 2
        points = np.random.default_rng(0).uniform(*box(problem), (POINTS, 2 * size))
        points[:, :size] = np.rint(points[:, :size])
        found = problem.evaluate(points)
        expected = np.column_stack([found.objectives, np.maximum(-found.slack, 0).sum(axis=1)])
        np.testing.assert_allclose(list(map(formula, points)), expected, rtol=1e-8)
        race(
            f"a point of `{name}` through `solve`",
            "the formula by hand in NumPy",
            partial(through_solve, name, 10_000),
            partial(through_formula, formula, np.tile(points, (10, 1))),
            target=1 / 3,
        )


def release():
    archive = subprocess.run(
        ["git", "archive", "--format=zip", RELEASE], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        tables.miss(f"version 0.2.0 is not in this clone: {archive.stderr.decode().strip()}")
        return
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        # It times each problem that it is sent, for about as long as the other side takes.
        program = (
            "import sys, relopt, single_points\n"
            "assert relopt.__file__.startswith(sys.argv[1])\n"
            "for name in sys.stdin: print(single_points.through_solve(name.strip(), 1_000))"
        )
        with subprocess.Popen(
            [sys.executable, "-u", "-c", program, folder],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": os.pathsep.join([folder, str(ROOT / "benchmarks")])},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as old:

            def in_release(name):
                print(name, file=old.stdin, flush=True)
                return float(old.stdout.readline())

            for name in ("cold-standby", "pump-utility", "utility-series"):
                race(
                    f"a point of `{name}` through `solve`",
                    "relopt 0.2.0",
                    partial(through_solve, name, 5_000),
                    partial(in_release, name),
                    target=5,
                )


def climb(cost, low, high, budget, rng):
    """A (1+1) evolution strategy with a fixed step. It returns the least cost that it found."""
    best = rng.uniform(low, high)
    least = cost(best)
    for _ in range(budget - 1):
        point = np.clip(best + 0.05 * (high - low) * rng.normal(size=len(low)), low, high)
        if (new := cost(point)) < least:
            best, least = point, new
    return least


def study():
    problem, runs, budget = relopt.load("rrap-series"), 10, 2_000
    formula, found = allocation(problem), {}
    low, high = box(problem)
    margin = np.array([variable.integer for variable in problem.variables]) * (0.5 - 1e-9)

    def climber(task, rng):
        climb(lambda x: task.evaluate([x]).cost[0], task.low, task.high, task.budget, rng)

    def cost(x):
        reliability, excess = formula(x)
        return excess or -reliability

    def by_relopt():
        found["relopt"] = relopt.compare(problem, climber, runs=runs, budget=budget).runs

    def by_loop():
        generators = (np.random.default_rng(run.seed) for run in found["relopt"])
        found["loop"] = [-climb(cost, low - margin, high + margin, budget, g) for g in generators]

    race(
        f"a study of {runs} hill climbs of {budget:,} single points on `rrap-series`",
        "a loop by hand over the NumPy formula",
        partial(seconds, by_relopt),
        partial(seconds, by_loop),
    )
    # Most are the same runs. The two formulas round differently, which can turn a climb at a tie.
    differences = np.subtract([run.value for run in found["relopt"]], found["loop"])
    np.testing.assert_allclose(np.median(abs(differences)), 0, atol=1e-9)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (by_hand, release, study)}
    tables.start("relopt's work", "Against", "relopt", "The other", "Speed")
    for name in sys.argv[1:] or parts:
        parts[name]()
