"""Time and peak memory of whole commands, at a usual size and at ten times it.

    python benchmarks/growth.py [CASE...]

Each runs in a fresh process, so both figures include start-up. It needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np


def relopt(command):
    return ["-m", "relopt", *command.split()]


def grid_of_states(size, folder):
    """Two pools of machines, each with its own repairer."""
    side = round(size**0.5)
    moves = [
        f'{{from="{i},{j}",to="{i + di},{j + dj}",rate={rate}}}'
        for i in range(side)
        for j in range(side)
        for di, dj, rate in ((1, 0, 0.9), (0, 1, 0.8), (-1, 0, 1), (0, -1, 1))
        if 0 <= i + di < side and 0 <= j + dj < side
    ]
    up = [f"{i},{j}" for i in range(side - 1) for j in range(side - 1)]
    text = f'[model]\nkind="states"\nstart="0,0"\nup={up}\ntransitions=[{",".join(moves)}]'
    (folder / "grid.toml").write_text(text)
    return relopt("evaluate grid.toml")


def records(size, folder):
    rng = np.random.default_rng(0)
    life, end = 1000 * rng.weibull(2, size), rng.uniform(1, 2000, size)
    table = np.column_stack([np.minimum(life, end), life < end])
    np.savetxt(folder / "records.csv", table, "%.8g", ",", header="time,event", comments="")
    return relopt("fit records.csv")


def inspections(size, folder):
    """Each unit is inspected at a step of its own, so hardly any two intervals are alike."""
    rng = np.random.default_rng(0)
    life, step = 1000 * rng.weibull(2, size), rng.uniform(50, 300, size)
    lower = step * np.floor(life / step)
    table = np.column_stack([lower, lower + step])
    np.savetxt(folder / "inspections.csv", table, "%.8g", ",", header="lower,upper", comments="")
    return relopt("fit inspections.csv")


def batch(size, folder):
    points = f"numpy.linspace(0.1, 5, {size})"
    return ["-c", f"import numpy, relopt; relopt.load('standby-mtsf').measures(alpha1={points})"]


CASES = {
    "budget": (100_000, lambda n, _: relopt(f"solve standby-mtsf --optimizer pso --budget {n}")),
    "runs": (
        1_000,
        lambda n, _: relopt(
            f"compare standby-mtsf-effort --optimizer cuckoo --runs {n} --budget 2000 --out o"
        ),
    ),
    "states": (1_000, grid_of_states),
    "batch": (1_000_000, batch),
    "records": (100_000, records),
    "intervals": (10_000, inspections),
}


def measure(size, prepare):
    with tempfile.TemporaryDirectory() as name:
        arguments = prepare(size, Path(name))
        started = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=name, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            sys.exit(f"failed: {arguments}")
        pages = "".join(
            f", report {page.stat().st_size / 1e6:.1f} MB" for page in Path(name).glob("*/*.html")
        )
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{size:>12,}: {seconds:5.1f} s, {megabytes:4.0f} MB{pages}"


if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        usual, prepare = CASES[case]
        print(f"{case:9}", *(measure(size, prepare) for size in (usual, 10 * usual)), flush=True)
