"""What a shared limit costs in time, and how a plan from work orders grows with their number.

python benchmarks/whole_plant.py

The targets: 1,000 assets with one limit in five times the time with none; 100,000 work orders on
200 parts in 30 s; and twelve times the time and memory for ten times the orders. Each side is one
whole call of `relopt.interval` on a CSV file, with its defaults. The data are synthetic.
"""

import resource
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import tables

import relopt

ASSETS, MOST_WITH_LIMIT = 1_000, 5
ORDERS, PARTS, MOST_SECONDS, MOST_GROWTH = 100_000, 200, 30, 12
DAYS, YEAR = 2_000, 8_760


def asset_table(aim, rng):
    table = {"shape": rng.uniform(1.2, 3.5, ASSETS), "scale": rng.uniform(3e3, 15e3, ASSETS)}
    amounts = {"cost": (500, 5e3), "crew hours": (8, 60)}
    if aim != "cost":
        amounts["time"] = 4, 24
    for name, (low, high) in amounts.items():
        table[f"preventive {name}"] = planned = rng.uniform(low, high, ASSETS)
        ratio = rng.uniform(1.5, 3, ASSETS) if name == "crew hours" else rng.uniform(3, 8, ASSETS)
        table[f"corrective {name}"] = planned * ratio
    if aim == "profit":
        table |= {"revenue": rng.uniform(20, 120, ASSETS), "decay": rng.uniform(2e-5, 2e-4, ASSETS)}
    return pd.DataFrame(table)


def measure_limit(aim, folder):
    path = folder / f"{aim}.csv"
    asset_table(aim, np.random.default_rng(0)).to_csv(path, index=False)
    [free] = relopt.interval(path, limit={"crew hours": 1e9}, per=YEAR).limits
    limited = {"limit": {"crew hours": 0.92 * free["used"]}, "per": YEAR}
    best = [np.inf, np.inf]
    for _ in range(3):
        for side, keywords in enumerate(({}, limited)):
            began = time.process_time()
            relopt.interval(path, **keywords)
            best[side] = min(best[side], time.process_time() - began)
    ratio = best[1] / best[0]
    tables.row(aim, *map(tables.duration, best), tables.figure(ratio))
    if ratio > MOST_WITH_LIMIT:
        tables.miss(f"for {aim}, a limit takes {ratio:.1f} times as long")


def work_orders(count, rng):
    """About this many changes of Weibull parts, some of which were planned, on like machines."""
    rows, start = [], pd.Timestamp("2019-01-01")
    for part in range(PARTS):
        shape, scale = rng.uniform(0.9, 3.5), rng.uniform(150, 300)
        machine, left = 0, count // PARTS
        while left > 0:
            lives, planned = scale * rng.weibull(shape, 99), scale * rng.uniform(0.8, 2, 99)
            days = np.cumsum(np.minimum(lives, planned)) - scale * rng.uniform()
            for index in np.flatnonzero((days > 0) & (days < DAYS)):
                kind = "CM" if lives[index] < planned[index] else "PM"
                rows.append((f"M-{machine}", f"part {part}", kind, days[index]))
                left -= 1
            machine += 1
    table = pd.DataFrame(rows, columns=["Equipment", "Part", "Work type", "Date"])
    table["Date"] = (start + pd.to_timedelta(table["Date"], unit="D")).dt.floor("min")
    return table.sort_values("Date"), start + pd.Timedelta(days=DAYS)


def plan_from(path, end):
    """The seconds, and the megabytes above those of the imports, in a process of its own."""
    warnings.simplefilter("ignore")
    costs = {"preventive_cost": 1, "corrective_cost": 5}
    relopt.interval(shape=2, scale=1, **costs)
    before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    plan = relopt.interval(path, data="replacements", as_of=end, **costs)
    assert len(plan.to_dict()["assets"]) == PARTS
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - began, (peak - before) / 1024


def measure_orders(folder):
    found = []
    for count in (ORDERS // 10, ORDERS):
        table, end = work_orders(count, np.random.default_rng(0))
        table.to_csv(path := folder / "orders.csv", index=False)
        with ProcessPoolExecutor(1, get_context("forkserver")) as process:
            seconds, megabytes = process.submit(plan_from, path, end).result()
        found.append((seconds, megabytes))
        tables.row(f"{len(table):,}", tables.duration(seconds), f"{tables.figure(megabytes)} MB")
    growth = np.divide(found[1], found[0])
    tables.row("ratio", *map(tables.figure, growth))
    if seconds > MOST_SECONDS:
        tables.miss(f"{ORDERS:,} work orders take {seconds:.0f} s")
    for name, ratio in zip(("time", "memory"), growth, strict=True):
        if ratio > MOST_GROWTH:
            tables.miss(f"ten times the orders take {ratio:.1f} times the {name}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        tables.start(f"{ASSETS:,} assets, aiming at", "No limit", "One limit", "Ratio")
        for each in ("cost", "availability", "profit"):
            measure_limit(each, Path(scratch))
        tables.start(f"Work orders on {PARTS} parts", "Time", "Memory")
        measure_orders(Path(scratch))
