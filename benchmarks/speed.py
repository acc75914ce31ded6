"""relopt beside its peers on the same work, checking that the answers agree.

    python benchmarks/speed.py [PART ...]

The parts are batches, measures, cuckoo, libraries, stacked, fleet, proof_test and workers.
Run it on an idle machine with two or more cores. The two sides take turns and get the same number
of tries, and each side's best time counts. A ratio below its target is reported on stderr.
"""

import math
import sys
import time
import warnings
from functools import partial

import numpy as np
import tables
from scipy import integrate, optimize

import relopt
from relopt.optimizers.algorithms import pso

STANDBY = relopt.load("standby-mtsf")
NAMES = [variable.name for variable in STANDBY.variables]
FIXED = {name: float(value) for name, value in STANDBY.parameter_values().items()}
MOVES = [
    (int(move["from"][1]), int(move["to"][1]), move["rate"])
    for move in STANDBY.definition.data["model"]["transitions"]
]
ALIVE = [0, 1, 2, 3, 4, 6]
OPTIMUM = STANDBY.reference.value


def race(work, peer, ours, theirs, *, tries, target=0):
    """Time both sides, print their row, and give their answers."""
    best, answers = [math.inf, math.inf], [None, None]
    for _ in range(tries):
        for side, run in enumerate((ours, theirs)):
            started = time.perf_counter()
            answers[side] = run()
            best[side] = min(best[side], time.perf_counter() - started)
    ratio = best[1] / best[0]
    tables.row(work, peer, *map(tables.duration, best), f"{tables.figure(ratio)}x", f"{tries:,}")
    if ratio < target:
        tables.miss(f"{work}: {ratio:.3g}x, where the target is {target:.3g}x")
    return answers


def generators(points):
    rates = FIXED | dict(zip(NAMES, points.T, strict=True))
    matrices = np.zeros((*points.shape[:-1], 7, 7))
    for source, target, name in MOVES:
        matrices[..., source, target] = rates[name]
        matrices[..., source, source] -= rates[name]
    return matrices


def numpy_mtsf(matrices):
    alive = matrices[..., ALIVE, :][..., ALIVE]
    return np.linalg.solve(alive, np.full((6, 1), -1.0))[..., 0, 0]


def batches():
    """An optimizer's call, which checks its input and keeps every digit, beside a bare solve."""
    for size, tries, target in ((1, 2_000, 0), (25, 2_000, 1), (10_000, 50, 5)):
        points = np.random.default_rng(0).uniform(0.1, 5, (size, 5))
        found, answer = race(
            f"MTSF at {size:,} {'point' if size == 1 else 'points'}",
            "`numpy.linalg.solve`",
            partial(STANDBY.evaluate, points),
            lambda points=points: numpy_mtsf(generators(points)),
            tries=tries,
            target=target,
        )
        np.testing.assert_allclose(found.objectives[:, 0], answer, rtol=1e-9)


def measures():
    from jmarkov.ctmc import ctmc

    points = np.random.default_rng(0).uniform(0.1, 5, (10_000, 5))
    columns = dict(zip(NAMES, points.T.copy(), strict=True))

    def by_numpy():
        matrices = generators(points)
        mtsf = numpy_mtsf(matrices)
        matrices[:, :, 0] = 1
        shares = np.linalg.solve(matrices.swapaxes(1, 2), np.eye(7)[:, :1])
        return mtsf, shares[:, :5, 0].sum(axis=1)

    def by_jmarkov():
        chains = map(ctmc, generators(points))
        return np.transpose(
            [(c.first_passage_time(5)[0, 0], c.steady_state()[:5].sum()) for c in chains]
        )

    for peer, theirs, tries, target in (
        ("`numpy.linalg.solve`", by_numpy, 50, 5),
        ("jmarkov", by_jmarkov, 5, 200),
    ):
        work, ours = "MTSF and availability at 10,000 points", partial(STANDBY.measures, **columns)
        found, answer = race(work, peer, ours, theirs, tries=tries, target=target)
        np.testing.assert_allclose([found["mtsf"], found["availability"]], answer, rtol=1e-9)


def study(optimizer, runs=30, problem=STANDBY, **options):
    found = relopt.compare(problem, optimizer, runs=runs, budget=10_000, **options)
    return [run.value for run in found.runs]


def agree(*samples):
    np.testing.assert_allclose([np.median(sample) for sample in samples], OPTIMUM, rtol=1e-4)


def cuckoo():
    """NiaPy asks for one point at a time, so the ratio depends on what a point costs."""
    from niapy.algorithms.basic import CuckooSearch
    from niapy.problems import Problem
    from niapy.task import Task

    def by_niapy(objective, low, high):
        class Wrapped(Problem):
            def _evaluate(self, x):
                return objective(x)

        searches = (CuckooSearch(population_size=25, pa=0.25, seed=seed) for seed in range(30))
        return [search.run(Task(Wrapped(5, low, high), max_evals=10_000))[1] for search in searches]

    found, answer = race(
        "30 cuckoo runs on `standby-mtsf`",
        "NiaPy, with a NumPy solve for each point",
        partial(study, "cuckoo"),
        partial(by_niapy, lambda x: -numpy_mtsf(generators(x)), 0.1, 5),
        tries=3,
        target=20,
    )
    agree(found, np.negative(answer))

    def squares(x):
        return x @ x

    def squares_of_rows(points):
        return np.einsum("ij,ij->i", points, points)

    for form, function, vectorized in (
        ("in batches", squares_of_rows, True),
        ("point by point", squares, False),
    ):
        bowl = relopt.Problem.from_function(function, bounds=[(-5, 5)] * 5, vectorized=vectorized)
        samples = race(
            f"30 cuckoo runs on a sum of squares, {form}",
            "NiaPy, point by point",
            partial(study, "cuckoo", problem=bowl),
            partial(by_niapy, squares, -5, 5),
            tries=3,
        )
        np.testing.assert_allclose(np.median(samples, axis=1), 0, atol=1e-3)


def libraries():
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.optimize import minimize

    def bare_ga(seed):
        return -minimize(
            relopt.to_pymoo(STANDBY), GA(pop_size=25), ("n_eval", 10_000), seed=seed
        ).F[0]

    def bare_pso(seed):
        objective, options = (
            relopt.to_pyswarms(STANDBY),
            {"w": 0.7298, "c1": 1.49618, "c2": 1.49618},
        )
        with pso.logging_left_alone():
            swarm = pso.GlobalBestPSO(
                25, 5, options, bounds=objective.bounds, bh_strategy="intermediate"
            )
        return -swarm.optimize(objective, 400, verbose=False)[0]

    # Both sides have the same settings. The larger default population of `ga` would save it time.
    as_pymoo = {
        "population": 25,
        "crossover_probability": 0.9,
        "crossover_eta": 15,
        "mutation_eta": 20,
    }
    for name, setting, peer, bare in (
        ("ga", as_pymoo, "pymoo", bare_ga),
        ("pso", None, "pyswarms", bare_pso),
    ):
        samples = race(
            f"10 `{name}` runs on `standby-mtsf`",
            f"{peer} alone, on the same objective",
            partial(study, name, 10, setting=setting),
            lambda bare=bare: [bare(seed) for seed in range(10)],
            tries=3,
            target=1 / 1.15,
        )
        agree(*samples)


def stacked():
    def best_values(optimizers):
        found = relopt.compare("standby-mtsf-effort", optimizers, runs=30, budget=10_000).runs
        # Not medians: about half of a swarm's runs stall at 47.2, so its median jumps.
        return [max(run.value for run in found if run.optimizer == name) for name in optimizers]

    found, answer = race(
        "a study of `fast-ga`, `fast-pso` and `cuckoo`",
        "the same with `ga` and `pso`",
        partial(best_values, ["fast-ga", "fast-pso", "cuckoo"]),
        partial(best_values, ["ga", "pso", "cuckoo"]),
        tries=2,
        target=30,
    )
    np.testing.assert_allclose(found, answer, rtol=0.02)


def fleet():
    from relife.lifetime_models import Weibull as PeerWeibull
    from relife.policies import AgeReplacementPolicy

    shape, scale, cost = np.random.default_rng(0).uniform([1.5, 10, 3], [4, 100, 20], (1_000, 3)).T

    def by_quadrature(shape, scale, cost):
        def slope(x):
            running = integrate.quad(lambda t: math.exp(-(t**shape)), 0, x, epsabs=0, epsrel=1e-13)[
                0
            ]
            return shape * x ** (shape - 1) * running + math.expm1(-(x**shape)) - 1 / (cost - 1)

        return scale * optimize.brentq(slope, 1e-3, 5, xtol=1e-15)

    def by_relife():
        with warnings.catch_warnings(action="ignore"):
            return AgeReplacementPolicy(PeerWeibull(shape, 1 / scale)).compute_optimal_ar(
                cf=cost, cp=np.ones(1_000)
            )

    def by_relopt():
        life = relopt.Weibull(shape=shape, scale=scale)
        return relopt.Replacement(life, preventive_cost=1, corrective_cost=cost).optimum()

    work = "age replacement for 1,000 assets"
    found, answer = race(work, "ReLife", by_relopt, by_relife, tries=10, target=2)
    right = np.vectorize(by_quadrature)(shape, scale, cost)
    np.testing.assert_allclose(found.interval, right, rtol=1e-9)
    close = np.isclose(answer, right, rtol=1e-4).sum()
    print(f"{close} of ReLife's 1,000 intervals are right to 1e-4", file=sys.stderr)


def proof_test():
    """With tests that only look, and no time for them or repairs, the models agree."""
    import surpyval
    from repyability import RepairableRBD

    costs = {"test_cost": 300, "repair_cost": 2000, "downtime_cost": 50}

    def by_relopt(life):
        return relopt.proof_test(life=life, test_renews=False, **costs)

    def by_repyability(life):
        valve = {
            "reliability": life,
            "repairability": "instant",
            "repair_cost": costs["repair_cost"],
            "inspection": {"interval": 500.0, "cost": costs["test_cost"]},
        }
        diagram = RepairableRBD(
            [("s", "v"), ("v", "t")], {"v": valve}, downtime_cost_rate=costs["downtime_cost"]
        )
        return diagram.optimal_inspection_intervals()

    cases = {
        "Weibull": (
            relopt.Weibull(shape=1.5, scale=20_000),
            surpyval.Weibull.from_params([20_000, 1.5]),
        ),
        "exponential": (relopt.Exponential(rate=5e-5), surpyval.Exponential.from_params([5e-5])),
    }
    for name, (life, peers_life) in cases.items():
        found, answer = race(
            f"the cheapest proof test, {name} life",
            "RePyability",
            partial(by_relopt, life),
            partial(by_repyability, peers_life),
            tries=10,
            target=20,
        )
        np.testing.assert_allclose(found.cost_rate, answer.cost_rate, rtol=1e-8)
        np.testing.assert_allclose(found.interval, answer.intervals["v"], rtol=1e-4)
        np.testing.assert_allclose(found.unavailability, 1 - answer.availability, rtol=1e-4)


def workers():
    found, answer = race(
        "60 `ga` runs on two workers",
        "one worker",
        partial(study, "ga", 60, jobs=2),
        partial(study, "ga", 60, jobs=1),
        tries=1,
        target=1.7,
    )
    np.testing.assert_array_equal(found, answer)


PARTS = (batches, measures, cuckoo, libraries, stacked, fleet, proof_test, workers)

if __name__ == "__main__":
    parts = {part.__name__: part for part in PARTS}
    tables.start("relopt's work", "Against", "relopt", "The other", "Speed", "Tries each")
    for name in sys.argv[1:] or parts:
        parts[name]()
