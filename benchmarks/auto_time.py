"""The processor time of `auto` as a multiple of `lshade`'s, where knapsacks are its main cost.

python benchmarks/auto_time.py
"""

import time

import tables

import relopt

PROBLEM, BUDGET, SEEDS = "network-12", 20_000, (1, 2, 3)
# In relopt 0.2.0, `auto` took 25 s here and `lshade` 0.44 s. The target is a tenth of that ratio.
TARGET = 25 / 0.44 / 10


def main():
    problem = relopt.load(PROBLEM)
    seconds = {"auto": 0.0, "lshade": 0.0}
    for optimizer in seconds:  # imports are not timed
        relopt.solve(problem, optimizer, budget=200)
    for seed in SEEDS:
        for optimizer in seconds:
            began = time.process_time()
            solution = relopt.solve(problem, optimizer, budget=BUDGET, seed=seed)
            seconds[optimizer] += (time.process_time() - began) / len(SEEDS)
            shortfall = problem.reference.value - solution.value
            if optimizer == "auto" and shortfall > problem.reference.tolerance:
                tables.miss(f"auto ends {shortfall:.2g} below the optimum with seed {seed}")
    ratio = seconds["auto"] / seconds["lshade"]
    tables.start("Problem", "Evaluations", "`auto`", "`lshade`", "Ratio")
    times = map(tables.duration, seconds.values())
    tables.row(f"`{PROBLEM}`", f"{BUDGET:,}", *times, tables.figure(ratio))
    if ratio > TARGET:
        tables.miss(f"auto takes {ratio:.1f} times as long as lshade; the target is {TARGET:.1f}")


if __name__ == "__main__":
    main()
