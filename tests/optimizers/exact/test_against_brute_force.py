"""Random structures, limits and aims, against every point evaluated by the problem itself."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relopt
from relopt.optimizers.exact import branch_and_bound, reduction
from relopt.optimizers.exact.solver import ExactRun
from relopt.problem.definition import read_definition

EXAMPLES = 20 if settings().derandomize else settings().max_examples


def random_tables(rng):
    variables, blocks = {}, {}
    tiny = rng.random() < 0.2

    def variable(low, high):
        if variables and (len(variables) >= 7 or rng.random() < 0.08):
            return rng.choice(list(variables))
        name = f"n{len(variables)}"
        variables[name] = {"low": low, "high": high, "integer": True}
        if rng.random() < 0.1:
            variables[name] = {"choices": [3, 1, 2]}
        return name

    def unit():
        uses = {"cost": rng.choice([1, 2, 3, 0.1, 0.7, 2.3, -1]), "mass": rng.randint(0, 40) / 10}
        if tiny:
            return {"unreliability": 10 ** -rng.uniform(5, 17), "uses": uses}
        return {"reliability": rng.choice([0.5, 0.9, 1, 0, *[rng.random()] * 12]), "uses": uses}

    def leaf():
        form = rng.random()
        if form < 0.2:
            return {"options": [unit(), unit()], "choose": variable(1, rng.randint(2, 3))}
        if form < 0.3:
            standby = {"rate": rng.random(), "time": 1, "standby": True, "uses": unit()["uses"]}
            return standby | {"count": variable(1, 3)}
        count = variable(rng.randint(0, 1), 3) if form < 0.9 else 2
        return unit() | {"count": count, "needed": rng.choice([1, 1, 1, 2])}

    def block(depth):
        name = f"b{len(blocks)}"
        blocks[name] = {}
        if depth == 2 or (depth and rng.random() < 0.6):
            blocks[name] = leaf()
            return name
        members = [block(depth + 1) for _ in range(rng.randint(2, 3 if depth else 5))]
        form = rng.choice(["series", "series", "parallel", "of", "paths", "links"])
        if form == "of":
            blocks[name] = {"of": members, "needed": variable(1, 2) if rng.random() < 0.2 else 2}
        elif form == "paths":
            blocks[name] = {"paths": [[member, rng.choice(members)] for member in members]}
        elif form == "links":
            ends = [("s", "a"), ("a", "t"), ("s", "b"), ("b", "t"), ("a", "b")]
            ends[2] = ("s", "t") if len(members) == 3 else ends[2]
            pairs = zip(ends, members, strict=False)
            links = [{"from": a, "to": b, "block": member} for (a, b), member in pairs]
            blocks[name] = {"links": links, "source": "s", "sink": "t"}
        else:
            blocks[name] = {form: members}
        return name

    system = block(0)
    variable(0, 2)
    forms = ["{} * 0.1", "{}^2", "exp({} / 4)", "log({})", "ceil({} / 2)", "if({} > 1, 3, -1)"]
    volume = " + ".join(rng.choice(forms).format(name) for name in variables)
    return {
        "parameters": {"inner": volume},
        "measures": {"volume": "2 * inner / 3", "failing": "1 - reliability"},
        "model": {"kind": "structure", "system": system, "blocks": blocks},
        "variables": variables,
    }


def random_case(seed):
    """Limits are the values at a random point, so they are often met exactly or nearly."""
    rng = random.Random(seed)
    tables = random_tables(rng)
    free = relopt.Problem(read_definition(tables), name="random")
    point = {v.name: v.value_at(rng.randint(int(v.low), int(v.high))) for v in free.variables}
    first, second = rng.choice(list(point)), rng.choice(list(point))
    sides = ["cost <=", "mass <=", "volume <=", "cost + 2 * mass <=", "mass >=", "cost =="]
    sides += ["reliability >=", "unreliability <=", "failing <=", f"{first} + {second} >="]
    sides += [f"{first} * {second} <=", "cost <=", "mass <="]
    limits = []
    for side in rng.sample(sides, rng.randint(0, 4)):
        value = float(free.compute([side[:-2]], point, strict=False)[0])
        value *= rng.choice([1, 1, 1, 1 - 1e-11, 1 + 1e-11, 0.8, 1.2])
        limits.append(f"{side} {np.nan_to_num(value):.15g}")
    aims = [("maximize", "reliability"), ("minimize", "unreliability"), ("minimize", "cost")] * 2
    aims += [
        ("minimize", "log(unreliability)"),
        ("minimize", "volume + mass"),
        ("maximize", "cost"),
    ]
    sense, aim = rng.choice(aims)
    tables["optimize"] = {sense: aim, "subject_to": limits}
    return relopt.Problem(read_definition(tables), name="random")


def brute_force(problem):
    ranges = [range(int(v.low), int(v.high) + 1) for v in problem.variables]
    objectives, slack = problem.evaluate(list(itertools.product(*ranges)))
    values = objectives[(slack >= 0).all(axis=1) & ~np.isnan(objectives[:, 0]), 0]
    sign = problem.objectives[0].sign
    return sign * (sign * values).min() if values.size else None


def check(seed):
    problem = random_case(seed)
    best = brute_force(problem)
    with pytest.MonkeyPatch.context() as patch:
        if seed % 2:  # as if it were large: nothing merges, and the last sweep does the work
            patch.setattr(reduction, "_MOST_PAIRS", 4)
            patch.setattr(branch_and_bound, "_BEAM_WIDTHS", (1,))
            patch.setattr(branch_and_bound, "_LEAST_BATCH", 4)
            patch.setattr(branch_and_bound, "_MOST_NUMBERS_HELD", 0)
        solution = relopt.solve(problem, "exact")
        hurried = ExactRun(problem, 1e-9).solve()
    assert solution.proven
    assert solution.feasible == (best is not None)
    if best is not None:
        rounding = 0 if "unreliability" in problem.objectives[0].text else 1e-13
        assert solution.value == pytest.approx(best, rel=1e-11, abs=rounding)
        assert solution.evaluation.objectives.item() == solution.value == solution.bound
        assert not solution.broken
        if hurried.bound is not None:
            sign = problem.objectives[0].sign
            assert sign * (hurried.bound - best) <= 1e-11 * abs(best) + rounding
    return solution


@settings(max_examples=EXAMPLES)
@given(st.integers(0, 2**32))
def test_exact_agrees_with_brute_force(seed):
    check(seed)
