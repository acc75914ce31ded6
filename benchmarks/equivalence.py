"""Whether fast-ga and fast-pso give the results of ga and pso.

    python benchmarks/equivalence.py

Vargha and Delaney's A is the probability that a run of the stacked form ends better than a run
of the library, a tie counting a half. They are equivalent if the 90% interval of A lies within the
margin about 0.5, which is two one-sided tests at 5%. The margins are Vargha and Delaney's small
effect for the mean over the problems, and their medium effect for one problem. The standard error
is that of DeLong, DeLong and Clarke-Pearson (1988).
"""

import numpy as np
import tables
from scipy import stats

import relopt

PROBLEMS = {
    "standby-mtsf": "5 reals",
    "standby-mtsf-effort": "5 reals, constrained",
    "bridge-cost": "5 reals, constrained",
    "life-support": "4 reals, constrained",
    "pump-utility": "3 reals",
    "rrap-series": "5 reals, 5 integers, constrained",
    "rrap-bridge": "5 reals, 5 integers, constrained",
    "rrap-overspeed": "4 reals, 4 integers, constrained",
    "grouped-20": "1 real, 20 integers",
    "fyffe-single": "28 integers, constrained",
}
BUDGET = 1_000
LIBRARIES = ("ga", "pso")
RUNS = 200
SEED = 3
POOLED_MARGIN, PROBLEM_MARGIN = 0.06, 0.14


def outcomes(name, optimizer):
    """A row for each run: its violation, then its minimized objective."""
    problem = relopt.load(name)
    study = relopt.compare(problem, optimizer, runs=RUNS, budget=BUDGET, seed=SEED)
    ends = [(run.trace.violations[-1], run.value * problem.signs[0]) for run in study.runs]
    return np.array([(violation, 0 if violation else value) for violation, value in ends])


def probability_of_better(ours, theirs):
    """A, and its variance."""
    _, places = np.unique(np.vstack([ours, theirs]), axis=0, return_inverse=True)
    our_places, their_places = np.split(places.ravel(), [len(ours)])
    wins = (1 + np.sign(their_places - our_places[:, None])) / 2
    variance = wins.mean(axis=1).var(ddof=1) / len(ours)
    variance += wins.mean(axis=0).var(ddof=1) / len(theirs)
    return wins.mean(), variance


def cell(probability, variance, margin):
    reach = stats.norm.ppf(0.95) * np.sqrt(variance)
    verdict = "" if abs(probability - 0.5) + reach < margin else ", MISSED"
    return f"{probability:.3f} ({probability - reach:.3f} to {probability + reach:.3f}){verdict}"


def main():
    tables.start("Problem", "Variables", *(f"`fast-{name}` against `{name}`" for name in LIBRARIES))
    found = {library: [] for library in LIBRARIES}
    for name, kind in PROBLEMS.items():
        for library, rows in found.items():
            rows.append(
                probability_of_better(outcomes(name, f"fast-{library}"), outcomes(name, library))
            )
        tables.row(f"`{name}`", kind, *(cell(*rows[-1], PROBLEM_MARGIN) for rows in found.values()))
    means = [np.mean(rows, axis=0) for rows in found.values()]
    cells = [
        cell(probability, variance / len(PROBLEMS), POOLED_MARGIN)
        for probability, variance in means
    ]
    tables.row("all ten", "", *cells)


if __name__ == "__main__":
    main()
