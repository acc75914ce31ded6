"""relopt beside its peers on the same work, in one run, checking that the answers agree.

    python benchmarks/speed.py [PART ...]

The parts: measures batches cuckoo libraries stacked sharing fleet proof_test workers kinds.

Run it on an idle machine with two or more cores. Short timings are the best of five.
"""

import math
import sys
import time
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import integrate, optimize

import relopt
from relopt.models.lifetimes import Weibull
from relopt.models.replacement import Replacement
from relopt.optimizers import pso
from relopt.optimizers.registry import resolve
from relopt.problem.loader import parse_problem

STANDBY = relopt.load("standby-mtsf")
NAMES = [variable.name for variable in STANDBY.variables]
FIXED = {name: float(value) for name, value in STANDBY.parameter_values().items()}
MOVES = [
    (int(move["from"][1]), int(move["to"][1]), move["rate"])
    for move in STANDBY.definition.data["model"]["transitions"]
]
ALIVE = [0, 1, 2, 3, 4, 6]
OPTIMUM = STANDBY.reference.value


def timed(work, repeats=1, clock=time.perf_counter):
    best = math.inf
    for _ in range(repeats):
        started = clock()
        answer = work()
        best = min(best, clock() - started)
    return best, answer


def report(work, ours, theirs, target):
    verdict = "met" if theirs / ours >= target else "MISSED"
    figures = f"{ours:9.4g} s {theirs:9.4g} s {theirs / ours:8.2f}x"
    print(f"{work:48}{figures}  target {target:.3g}x, {verdict}", flush=True)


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

    ours, found = timed(lambda: STANDBY.measures(**columns), 5)
    for peer, work, repeats, target in (
        ("numpy.linalg.solve", by_numpy, 5, 5),
        ("jmarkov", by_jmarkov, 1, 200),
    ):
        theirs, answer = timed(work, repeats)
        np.testing.assert_allclose([found["mtsf"], found["availability"]], answer, rtol=1e-9)
        report(f"10,000 points, against {peer}", ours, theirs, target)


def batches():
    """An optimizer's call, which checks its input and keeps every digit, beside a bare solve."""
    print("the MTSF by problem.evaluate, against numpy.linalg.solve with building its matrices")
    for size in (1, 25, 100, 10_000):
        points = np.random.default_rng(0).uniform(0.1, 5, (size, 5))
        ours = theirs = math.inf
        for _ in range(10 if size > 100 else 200):
            seconds, found = timed(partial(STANDBY.evaluate, points), 5)
            ours = min(ours, seconds)
            seconds, answer = timed(lambda points=points: numpy_mtsf(generators(points)), 5)
            theirs = min(theirs, seconds)
        np.testing.assert_allclose(found.objectives[:, 0], answer, rtol=1e-9)
        print(f"  {size:<6,} points{'':33}{ours:9.4g} s {theirs:9.4g} s {theirs / ours:8.2f}x")


def study(optimizer, runs=30, **options):
    return [
        run.value
        for run in relopt.compare(STANDBY, optimizer, runs=runs, budget=10_000, **options).runs
    ]


def agree(*samples):
    np.testing.assert_allclose([np.median(sample) for sample in samples], OPTIMUM, rtol=1e-4)


def cuckoo():
    from niapy.algorithms.basic import CuckooSearch
    from niapy.problems import Problem
    from niapy.task import Task

    class Standby(Problem):
        def _evaluate(self, x):
            return -numpy_mtsf(generators(x))

    def by_niapy():
        searches = (CuckooSearch(population_size=25, pa=0.25, seed=seed) for seed in range(30))
        return [-search.run(Task(Standby(5, 0.1, 5), max_evals=10_000))[1] for search in searches]

    (ours, found), (theirs, answer) = timed(lambda: study("cuckoo"), 5), timed(by_niapy)
    agree(found, answer)
    report("30 cuckoo runs, against NiaPy", ours, theirs, 20)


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
        with pso._logging_left_alone():
            swarm = pso.GlobalBestPSO(
                25, 5, options, bounds=objective.bounds, bh_strategy="intermediate"
            )
        return -swarm.optimize(objective, 400, verbose=False)[0]

    for name, bare in (("ga", bare_ga), ("pso", bare_pso)):
        ours = theirs = 0.0
        # In turns, so that a change in the machine's speed falls on both.
        for turn in range(10):
            seconds, found = timed(lambda name=name, turn=turn: study(name, 3, seed=turn))
            ours += seconds
            seconds, answer = timed(
                lambda bare=bare, turn=turn: [bare(3 * turn + i) for i in range(3)]
            )
            theirs += seconds
            agree(found, answer)
        report(f"30 {name} runs, against the bare library", ours, theirs, 1 / 1.15)


def stacked():
    """By CPU time, since the slow side takes too long to repeat."""

    def default_study(optimizers, runs=30, budget=10_000):
        started = time.process_time()
        found = relopt.compare("standby-mtsf-effort", optimizers, runs=runs, budget=budget).runs
        values = [[run.value for run in found if run.optimizer == name] for name in optimizers]
        # Not medians: about half of a swarm's runs stall at 47.2, so its median jumps.
        return time.process_time() - started, np.max(values, axis=1)

    fast, slow = ["fast-ga", "fast-pso", "cuckoo"], ["ga", "pso", "cuckoo"]
    default_study(fast + slow[:2], runs=2, budget=50)  # the imports are not timed
    before = default_study(fast)[0]
    theirs, answer = default_study(slow)
    after, found = default_study(fast)
    report("the default study, stacked against ga and pso", (before + after) / 2, theirs, 30)
    print(f"  best values {found.round(4)} and {answer.round(4)}")
    np.testing.assert_allclose(found, answer, rtol=0.02)


def sharing():
    from niapy.algorithms.basic import GreyWolfOptimizer

    def runs_of(optimizer, budget):
        return relopt.compare(STANDBY, {"wolf": optimizer}, runs=30, budget=budget).runs

    wolf = resolve(GreyWolfOptimizer)
    for budget in (1_000, 10_000):
        ours, found = timed(partial(runs_of, wolf, budget))
        theirs, answer = timed(partial(runs_of, replace(wolf, shares_calls=False), budget))
        for shared, alone in zip(found, answer, strict=True):
            np.testing.assert_array_equal(shared.x, alone.x)
            np.testing.assert_array_equal(shared.trace, alone.trace)
        report(f"30 grey wolf runs of {budget:,}, against one by one", ours, theirs, 3)
        print(f"  identical, in groups of {sorted({run.together for run in found})}")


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

    ours, found = timed(
        lambda: Replacement(
            Weibull(shape=shape, scale=scale), preventive_cost=1, corrective_cost=cost
        ).optimum(),
        5,
    )
    theirs, answer = timed(by_relife, 5)
    right = np.vectorize(by_quadrature)(shape, scale, cost)
    np.testing.assert_allclose(found.interval, right, rtol=1e-9)
    report("1,000 assets, against ReLife", ours, theirs, 2)
    print(
        f"  ours all right to 1e-9; {np.isclose(answer, right, rtol=1e-4).sum()} of theirs to 1e-4"
    )


def proof_test():
    """By CPU time. With tests that only look, and no time for them or repairs, the models agree."""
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
        "Weibull": (Weibull(shape=1.5, scale=20_000), surpyval.Weibull.from_params([20_000, 1.5])),
        "exponential": (relopt.Exponential(rate=5e-5), surpyval.Exponential.from_params([5e-5])),
    }
    for name, (life, peers_life) in cases.items():
        ours = theirs = math.inf
        for _ in range(5):
            seconds, found = timed(partial(by_relopt, life), 3, time.process_time)
            ours = min(ours, seconds)
            seconds, answer = timed(partial(by_repyability, peers_life), 1, time.process_time)
            theirs = min(theirs, seconds)
        np.testing.assert_allclose(found.cost_rate, answer.cost_rate, rtol=1e-8)
        np.testing.assert_allclose(found.interval, answer.intervals["v"], rtol=1e-4)
        np.testing.assert_allclose(found.unavailability, 1 - answer.availability, rtol=1e-4)
        report(f"a proof test, {name}, against RePyability", ours, theirs, 20)


def workers():
    runs = 2 * math.ceil(36 / timed(lambda: study("ga", 1), 2)[0])
    (one, found), (two, answer) = (
        timed(lambda jobs=jobs: study("ga", runs, jobs=jobs)) for jobs in (1, 2)
    )
    np.testing.assert_array_equal(found, answer)
    report(f"{runs} ga runs on two workers, against one", two, one, 1.7)


REPLACEMENT = """
variables.age = { low = 10, high = 3000 }
optimize.minimize = "cost_rate"
[model]
kind = "replacement"
interval = "age"
life = { distribution = "weibull", shape = 2.5, scale = 1000 }
preventive_cost = 1
corrective_cost = 5
"""


def kinds():
    names = [
        "life-support",
        "standby-mtsf",
        "cold-standby",
        "pump-utility",
        "bearing-tests",
        "rrap-bridge",
        "grouped-20",
    ]
    print("microseconds an evaluation, in batches of 25 and of 5,000")
    for problem in [*map(relopt.load, names), parse_problem(REPLACEMENT, name="age replacement")]:
        low, high, integer = np.array([(v.low, v.high, v.integer) for v in problem.variables]).T
        points = np.random.default_rng(0).uniform(low, high, (5_000, len(low)))
        points = np.where(integer, points.round(), points)
        costs = [
            1e6 * timed(lambda n=n, p=problem, x=points: p.evaluate(x[:n]), 5)[0] / n
            for n in (25, 5_000)
        ]
        print(
            f"  {getattr(problem.model, 'kind', 'formulas'):12}{problem.name:18}"
            f"{costs[0]:8.3g}{costs[1]:8.3g}"
        )


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (
            measures,
            batches,
            cuckoo,
            libraries,
            stacked,
            sharing,
            fleet,
            proof_test,
            workers,
            kinds,
        )
    }
    print(f"{'':48}{'relopt':>11} {'peer':>11}")
    for name in sys.argv[1:] or parts:
        parts[name]()
