"""How long `exact` takes to prove optima, in CPU seconds without start-up and loading.

    python benchmarks/exact.py [--networks FOLDER] [SET ...]

FOLDER holds published networks as problem files, each with its reference. The generated problems
are synthetic. The exit status is 1 if a target is missed: Fyffe's problem and the published
networks must all be proven, at a median under 0.1 s and at worst 5 s; each case of coal transport
in 1 s; and both of Fyffe's fronts, whole, in 3 s together.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tables
import tomli_w

import relopt
from relopt.problem.definition import read_definition

TIME_LIMIT = 30
FRONT_POINTS = {"fyffe-single": 89, "fyffe-mixing": 97}
TARGETED = ("fyffe-single", "fyffe-mixing", "published")


def fyffe(name: str) -> Iterator[relopt.Problem]:
    problem = relopt.load(name)
    for limit in range(159, 192):
        yield problem.with_parameters(weight_limit=limit)


def fyffe_fronts() -> Iterator[relopt.Problem]:
    for name in FRONT_POINTS:
        data = dict(relopt.load(name).definition.data, reference={"hypervolume_point": [0, 131]})
        data["optimize"] = data["optimize"] | {"minimize": "cost"}
        yield relopt.Problem(read_definition(data), name=name)


def coal_transport() -> Iterator[relopt.Problem]:
    for name in ("coal-transport-single", "coal-transport"):
        for floor in (0.975, 0.98, 0.99):
            yield relopt.load(name).with_parameters(floor=floor)


def published(folder: Path | None) -> Iterator[relopt.Problem]:
    return map(relopt.load, sorted(folder.glob("*.toml")) if folder else [])


def generated(
    seed: int,
    size: int,
    types: int,
    *,
    network: bool,
    resources: int,
    decimals: int,
    cheapest: bool,
) -> relopt.Problem:
    """Subsystems that mix types in parallel, and need at least one unit."""
    rng = np.random.default_rng(seed)
    names = [f"s{number}" for number in range(size)]
    blocks: dict[str, object] = {
        "plant": {"paths": _paths(rng, names)} if network else {"series": names}
    }
    variables, limits = {}, []
    for name in names:
        units = [f"{name}_{kind}" for kind in range(types)]
        blocks[name] = {"parallel": units}
        limits.append(" + ".join(f"n{unit}" for unit in units) + " >= 1")
        for unit in units:
            uses = {f"use{k}": round(rng.uniform(1.5, 4.7), decimals) for k in range(resources)}
            reliability = round(rng.uniform(0.6, 0.8) if network else rng.uniform(0.85, 0.99), 3)
            blocks[unit] = {"reliability": reliability, "count": f"n{unit}", "uses": uses}
            variables[f"n{unit}"] = {"low": 0, "high": 6, "integer": True}
    limits += [f"use{k} <= {size * (3.6 if network else 7.5):.0f}" for k in range(resources)]
    goals: dict[str, object] = {"maximize": "reliability", "subject_to": limits}
    if cheapest:
        del limits[-resources]
        limits.append(f"reliability >= {0.95 if network else 0.9}")
        goals = {"minimize": "use0", "subject_to": limits}
    model = {"kind": "structure", "system": "plant", "blocks": blocks}
    data = {"model": model, "variables": variables, "optimize": goals}
    return relopt.Problem(read_definition(data), name=f"generated-{seed}")


def _paths(rng: np.random.Generator, names: list[str]) -> list[list[str]]:
    """The routes across a chain of nodes with random shortcuts, whose links are the subsystems."""
    last = len(names) // 2
    ends = [(node, node + 1) for node in range(last)]
    while len(ends) < len(names):
        start = int(rng.integers(last - 1))
        ends.append((start, min(start + int(rng.integers(2, 4)), last)))
    paths, routes = [], [([0], [])]
    for visited, links in routes:
        if visited[-1] == last:
            paths.append(links)
            continue
        for name, pair in zip(names, ends, strict=True):
            for here, there in (pair, pair[::-1]):
                if here == visited[-1] and there not in visited:
                    routes.append(([*visited, there], [*links, name]))
    return paths


def multi_state(seed: int, size: int, *, mixing: bool) -> relopt.Problem:
    """Subsystems of four types, whose prices spread over a decade, against four levels."""
    rng = np.random.default_rng(seed)
    rows = ["subsystem,reliability,capacity,cost"]
    for stage in range(size):
        price = 10 ** rng.uniform(0, 1)
        for capacity in rng.integers(20, 130, 4):
            cost = price * (capacity / 100) ** 0.8 * rng.uniform(0.8, 1.2)
            rows.append(f"s{stage},{rng.uniform(0.9, 0.995):.3f},{capacity},{cost:.3f}")
    demand = [{"level": level, "weight": int(rng.integers(5, 40))} for level in (100, 80, 50, 20)]
    model = {"components": {"mixing": mixing, "max_count": 8}, "demand": demand}
    return _from_table(rows, model, {"minimize": "cost", "subject_to": ["reliability >= 0.95"]})


def strategy(seed: int, size: int) -> relopt.Problem:
    """Subsystems that each choose a type, a count, and active or standby redundancy."""
    rng = np.random.default_rng(seed)
    rows = ["subsystem,rate,shape,cost,weight"]
    for stage in np.repeat(range(size), 4):
        shape, (cost, weight) = rng.integers(1, 4), rng.uniform(1, 9, 2).round(2)
        rows.append(f"s{stage},{shape * rng.uniform(0.1, 0.4):.3f},{shape},{cost},{weight}")
    mission = {"time": 1, "standby": "choose", "switch": 0.99, "switch_model": "mission"}
    limits = [f"{resource} <= {12 * size}" for resource in ("cost", "weight")]
    goals = {"maximize": "reliability", "subject_to": limits}
    return _from_table(rows, {"components": {"max_count": 6, **mission}}, goals)


def _from_table(rows: list[str], model: dict, goals: dict) -> relopt.Problem:
    model["components"]["file"] = "parts.csv"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "parts.csv").write_text("\n".join(rows))
        path = Path(folder, "generated.toml")
        path.write_text(tomli_w.dumps({"model": {"kind": "structure", **model}, "optimize": goals}))
        return relopt.load(path)


def several(size: int, types: int, **form: int) -> Iterator[relopt.Problem]:
    form = {"network": False, "resources": 2, "decimals": 2, "cheapest": False} | form
    return (generated(seed, size, types, **form) for seed in range(3))


def problem_sets(networks: Path | None) -> dict[str, Iterator[relopt.Problem]]:
    return {
        "fyffe-single": fyffe("fyffe-single"),
        "fyffe-mixing": fyffe("fyffe-mixing"),
        "published": published(networks),
        "coal-transport": coal_transport(),
        "fyffe-fronts": fyffe_fronts(),
        "multi-state-20": (multi_state(seed, 20, mixing=False) for seed in range(3)),
        "multi-state-10x4": (multi_state(seed, 10, mixing=True) for seed in range(3)),
        "strategy-40": (strategy(seed, 40) for seed in range(3)),
        "network-10x4": several(10, 4, network=True),
        "network-12x6": several(12, 6, network=True),
        "network-12x6-cheapest": several(12, 6, network=True, cheapest=True),
        "series-150-whole": several(150, 4, decimals=0),
        "series-150": several(150, 4),
        "series-150-cheapest": several(150, 4, cheapest=True),
        "series-150-three-limits": several(150, 4, resources=3),
    }


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("sets", nargs="*")
    parser.add_argument("--networks", type=Path)
    arguments = parser.parse_args()
    sets = problem_sets(arguments.networks)
    relopt.solve("fyffe-single", "exact")  # pays for the imports
    misses = []
    tables.start("Set", "Proven", "Median", "Worst")
    for name in arguments.sets or sets:
        seconds, proven = [], 0
        for problem in sets[name]:
            began = time.process_time()
            solution = relopt.solve(problem, "exact", time_limit=TIME_LIMIT)
            seconds.append(time.process_time() - began)
            proven += solution.proven and solution.feasible
            if solution.front:
                if len(solution.front.points) != FRONT_POINTS[problem.name]:
                    misses.append(f"{problem.name}: {len(solution.front.points)} points")
            elif problem.reference and abs(solution.value - problem.reference.value) > 1e-9:
                misses.append(f"{problem.name}: {solution.value}, not {problem.reference.value}")
        if not seconds:
            continue
        median, worst = statistics.median(seconds), max(seconds)
        tables.row(
            f"`{name}`", f"{proven} of {len(seconds)}", *map(tables.duration, (median, worst))
        )
        is_slow = dict.fromkeys(TARGETED, median >= 0.1 or worst > 5)
        is_slow |= {"coal-transport": worst > 1, "fyffe-fronts": sum(seconds) > 3}
        if name in is_slow and (proven < len(seconds) or is_slow[name]):
            misses.append(f"{name} is not proven within its times")
    for message in misses:
        tables.miss(message)
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
