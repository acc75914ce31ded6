"""What forty like models cost in one problem, against forty problems of one model each.

python benchmarks/several_models.py

The target is a quarter, for utility models at one point. Both sides are `Problem.evaluate`, warmed
up, at the same numbers.
"""

import time

import numpy as np
import tables
import tomli_w

from relopt.problem.loader import parse_problem

MODELS = 40
TARGET = 0.25
BATCHES = (1, 25, 1_000)


def utility(name, rng):
    life = {"distribution": "weibull", "shape": rng.uniform(1.5, 3), "scale": rng.uniform(3e3, 9e3)}
    model = {"kind": "utility", "components": [{"life": life, "decay": rng.uniform(2e-5, 2e-4)}]}
    model |= {"intervals": [name], "revenue": rng.uniform(20, 120)}
    model["preventive"] = {"time": 8, "cost": rng.uniform(500, 3e3), "uses": {"hours": 16}}
    model["corrective"] = {"time": 40, "cost": rng.uniform(5e3, 3e4), "uses": {"hours": 90}}
    return model, (200, 8_000), "profit_rate"


def predictive(name, rng):
    test = {"count": name, "information": rng.uniform(0.2, 0.5), "returns": 0.7, "cost": 180}
    model = {"kind": "predictive", "mean_life": rng.uniform(8e3, 2e4), "horizon": 4_000}
    return model | {"repair_cost": rng.uniform(8e3, 4e4), "tests": [test]}, (0, 30), "total_cost"


def states(name, rng):
    failure = rng.uniform(0.001, 0.02)
    moves = [("2", "1", 2 * failure), ("1", "0", failure), ("1", "2", name), ("0", "1", name)]
    transitions = [{"from": source, "to": to, "rate": rate} for source, to, rate in moves]
    model = {"kind": "states", "start": "2", "up": ["2", "1"], "transitions": transitions}
    return model, (0.05, 2), "availability"


def system(name, rng):
    units = {"pump": {"count": 2, "spares": 1, "failure": rng.uniform(0.001, 0.02), "repair": name}}
    return {"kind": "system", "while_down": "run", "units": units}, (0.05, 2), "availability"


def text_of(parts):
    """A problem file that sums one measure of each part: a `[model]` if there is only one."""
    variables = {
        f"x_{name}": {"low": box[0], "high": box[1]} for name, (_, box, _) in parts.items()
    }
    if len(parts) == 1:
        [(model, _, goal)] = parts.values()
        models = {"model": model}
    else:
        models = {"models": {name: model for name, (model, _, _) in parts.items()}}
        goal = " + ".join(f"{name}.{measure}" for name, (_, _, measure) in parts.items())
    return tomli_w.dumps({**models, "variables": variables, "optimize": {"maximize": goal}})


def least_times(calls, repeats):
    """Each call's best time, with the calls taking turns."""
    best = np.full(len(calls), np.inf)
    for _ in range(5):
        for index, call in enumerate(calls):
            began = time.process_time()
            for _ in range(repeats):
                call()
            best[index] = min(best[index], (time.process_time() - began) / repeats)
    return best


def measure(kind):
    rng = np.random.default_rng(0)
    parts = {f"m{index}": kind(f"x_m{index}", rng) for index in range(MODELS)}
    text = text_of(parts)
    whole = parse_problem(text, name="whole")
    singles = [parse_problem(text_of({name: part}), name=name) for name, part in parts.items()]
    [loading] = least_times([lambda: parse_problem(text, name="whole")], 1)
    for size in BATCHES:
        points = rng.uniform(*parts["m0"][1], (size, MODELS))
        columns = [points[:, [index]] for index in range(MODELS)]

        def together(points=points):
            return whole.evaluate(points).objectives

        def apart(columns=columns):
            return [one.evaluate(x).objectives for one, x in zip(singles, columns, strict=True)]

        # A problem records its goals for replay only once it has had many single points.
        for _ in range(100 if size == 1 else 1):
            np.testing.assert_allclose(together(), sum(apart()), rtol=1e-12)
        one_call, forty = least_times([together, apart], max(20 // size, 1))
        times = map(tables.duration, (loading, one_call, forty))
        tables.row(f"`{kind.__name__}`", f"{size:,}", *times, tables.figure(one_call / forty))
        if kind is utility and size == 1 and one_call > TARGET * forty:
            tables.miss(f"forty utility models cost {one_call / forty:.2f} of forty calls")


if __name__ == "__main__":
    tables.start("Forty of", "Points", "Loading", "One problem", "Forty problems", "Ratio")
    for each in (utility, predictive, states, system):
        measure(each)
