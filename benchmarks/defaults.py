"""How the defaults of the GA, the swarm and cuckoo search are chosen, and whether they carry.

    python benchmarks/defaults.py [bounds] [tune] [check]

- bounds: a trial of the ways to treat a particle that leaves the box.
- tune: `relopt.tune` on each stacked form, from its published settings and with the same effort.
  Where it reports a gain, its settings to two digits are the defaults; elsewhere the published
  ones stay. `ga` and `pso` have the defaults of their stacked forms.
- check: the defaults against the published settings, on problems that were not tuned on.

The first two use generated problems, which are in no suite. It takes about ten minutes in all.
"""

import sys
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import generated
import numpy as np
import tables
from scipy import stats

import relopt
from relopt.optimizers.algorithms import fast_pso
from relopt.optimizers.registry import resolve
from relopt.problem import catalog
from relopt.problem.definition import Reference

# pymoo's operators, Clerc and Kennedy's constriction values, and Yang and Deb's code.
PUBLISHED = {
    "fast-ga": {
        "population": 25,
        "crossover_probability": 0.9,
        "crossover_eta": 15,
        "mutation_eta": 20,
    },
    "fast-pso": {"population": 25, "inertia": 0.7298, "cognitive": 1.49618, "social": 1.49618},
    "cuckoo": {"population": 25, "pa": 0.25, "step": 0.01, "levy_exponent": 1.5},
}
KINDS = {
    # So narrow a range that most of the best rates lie on a bound.
    "repair-rates-8": partial(generated.repair_rates, size=8, low=0.9, high=2.2),
    "repair-rates-15": partial(generated.repair_rates, size=15),
    "intervals-4": partial(generated.service_intervals, size=4),
    "intervals-12": partial(generated.service_intervals, size=12),
    "tests-10": partial(generated.predictive_counts, size=10),
    "tests-20": partial(generated.predictive_counts, size=20),
    "rrap-10": partial(generated.long_rrap, size=5),
    "rrap-20": partial(generated.long_rrap, size=10),
    "options-12": partial(generated.options, size=6),
    "rastrigin-5": partial(generated.landscape, generated.rastrigin, size=5),
}
TUNING_SEED, CHECK_SEED = 1, 2
EFFORT = {"trials": 40, "runs": 4, "check_runs": 10, "budget": 5_000}
CHECK_BUDGETS, CHECK_RUNS = (1_000, 10_000), 11
TARGET = 0.8


def problems(seed):
    """One problem of each kind, with its optimum as the reference."""
    found = {}
    for number, (name, generate) in enumerate(KINDS.items()):
        problem, best = generate(100 * seed + number)
        # Four digits of the unreliability, or of the cost.
        tolerance = 1e-4 * (1 - best if problem.signs[0] < 0 else best or 1)
        reference = Reference(value=best, tolerance=tolerance)
        found[name] = relopt.Problem(replace(problem.definition, reference=reference), name=name)
    return found


def ends(problem, optimizer, **sizes):
    """Each run's last value, to be minimized. Runs that reach the reference tie."""
    runs = relopt.compare(problem, {"entrant": optimizer}, **sizes).runs
    values = [run.value * problem.signs[0] if run.feasible else np.inf for run in runs]
    reference = problem.reference
    return np.maximum(values, reference.value * problem.signs[0] + reference.tolerance)


def confined(position, velocity, *, place, rebound):
    moved = position + velocity
    clipped = np.clip(moved, 0, 1)
    placed = {
        "half way to the bound": (position + clipped) / 2,
        "on the bound": clipped,
        "mirrored in the bound": np.clip(2 * clipped - moved, 0, 1),
    }[place]
    inside = clipped == moved
    return np.where(inside, moved, placed), np.where(inside, velocity, rebound * velocity)


def bounds():
    places = ("half way to the bound", "on the bound", "mirrored in the bound")
    ways = [{"place": place, "rebound": rebound} for place in places for rebound in (1, -0.5)]
    swarm, ranks = ("fast-pso", PUBLISHED["fast-pso"]), []
    for problem in problems(TUNING_SEED).values():
        values = []
        for way in ways:
            with patch.object(fast_pso, "confined", partial(confined, **way)):
                values.append(ends(problem, swarm, runs=20, budget=EFFORT["budget"]))
        ranks.append(stats.rankdata(values).reshape(len(ways), -1).mean(axis=1) / np.size(values))
    tables.start("The particle goes", "Its velocity is multiplied by", "Mean rank, from 0 to 1")
    for way, rank in zip(ways, np.mean(ranks, axis=0), strict=True):
        tables.row(*way.values(), f"{rank:.3f}")


def tune():
    tuned_on = problems(TUNING_SEED)
    tables.start(
        "Optimizer", "Best settings", "Published loss", "Best loss", "Better", "Worse", "Gain"
    )
    for name, published in PUBLISHED.items():
        tuning = relopt.tune((name, published), tuned_on, **EFFORT)
        losses = [trial.loss for trial in tuning.history]
        outcomes = [check.outcome for check in tuning.checks]
        tables.row(
            f"`{name}`",
            ", ".join(f"`{key}` {value:.3g}" for key, value in tuning.settings.items()),
            *(f"{loss:.2f}" for loss in (losses[0], min(losses))),
            *map(outcomes.count, ("better", "worse")),
            "yes" if tuning.gain else "no",
        )


def check():
    """Compare medians. A case in which both reach the reference is a tie."""
    standard = {name: relopt.load(name) for name in catalog.suite("standard")}
    tables.start("Optimizer", "Problems", "Evaluations", "Better", "Tied", "Worse")
    for name, published in PUBLISHED.items():
        if published.items() <= resolve(name).values.items():
            continue
        cases = []
        for label, group in {"generated anew": problems(CHECK_SEED), "standard": standard}.items():
            for budget in CHECK_BUDGETS:
                signs = []
                for problem in group.values():
                    new, old = (
                        np.median(ends(problem, entrant, runs=CHECK_RUNS, budget=budget))
                        for entrant in (name, (name, published))
                    )
                    signs.append(int(new < old) - int(new > old))
                tables.row(f"`{name}`", label, f"{budget:,}", *map(signs.count, (1, 0, -1)))
                cases += signs
        if name == "cuckoo" and cases.count(1) < TARGET * len(cases):
            tables.miss(f"cuckoo ends better in only {cases.count(1)} cases of {len(cases)}")


if __name__ == "__main__":
    STEPS = {step.__name__: step for step in (bounds, tune, check)}
    for word in sys.argv[1:] or STEPS:
        STEPS[word]()
