"""Generates the instances of `relopt benchmark`, each with its reference. All data are synthetic.

    python benchmarks/instances.py --seed 7 --out fresh [--size small] [--family networks]

Seed 1 made `bench-1`, which is frozen in problems/bench-1 since NumPy's random numbers may change.
Any other seed gives fresh instances, for `relopt benchmark --instances fresh`.

Coefficients spread over decades, so that no two subsystems want the same design. Each variable has
its own bounds, and the optimum lies anywhere within them. Most families are solved in a wide box,
which is then narrowed around the optimum; that keeps a proof. No reference comes from an optimizer
that the benchmark ranks.
"""

import argparse
import itertools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomli_w
from scipy.optimize import LinearConstraint, milp, minimize, minimize_scalar

import relopt
from relopt.problem.definition import read_definition
from relopt.study.benchmark import protocol

FROZEN_SEED = 1
EXACT_SECONDS = 300
BRIDGE = [("in", "a"), ("in", "b"), ("a", "b"), ("a", "out"), ("b", "out")]


class Instance(NamedTuple):
    """A problem file's tables, and its best point."""

    description: str
    tables: dict
    point: dict
    proven: bool
    method: str


def rounded(number, digits=3):
    return float(f"{number:.{digits}g}")


def rounded_up(limit):
    """A limit that the point which it was read from meets, however another machine rounds."""
    return rounded(limit * (1 + 1e-9), 11)


def spread(rng, low, high):
    """A log-uniform coefficient."""
    return rounded(np.exp(rng.uniform(np.log(low), np.log(high))))


def uniform(rng, low, high):
    return rounded(rng.uniform(low, high))


def whole(low, high):
    return {"low": int(low), "high": int(high), "integer": True}


def whole_around(rng, best, wide, widths):
    """Bounds of a random width, with `best` anywhere that the `wide` ones leave room for."""
    width = min(rng.integers(widths[0], widths[1] + 1), wide["high"] - wide["low"])
    low = rng.integers(max(wide["low"], best - width), min(best, wide["high"] - width) + 1)
    return whole(low, low + width)


def log_around(rng, best, decades):
    width, share = rng.uniform(*decades), rng.uniform(0.03, 0.97)
    low, high = best * 10 ** (-share * width), best * 10 ** ((1 - share) * width)
    return {"low": rounded(low), "high": rounded(high), "log": True}


def total(names, measure):
    return " + ".join(f"{name}.{measure}" for name in names)


def goals(direction, objective, limits):
    """The parameters and goals for limits on measures, each as a ratio so that they weigh alike."""
    subject_to = [f"{name} / {name}_limit <= 1" for name in limits]
    return {
        "parameters": {f"{name}_limit": limit for name, limit in limits.items()},
        "optimize": {direction: objective, "subject_to": subject_to},
    }


def problem_of(tables):
    return relopt.Problem(read_definition(tables), name="draft")


def measure_of(model, variables, formula):
    """A function that gives a formula, in a model's measures if any, at rows of the variables."""
    boxes = {name: {"low": 0, "high": 1e9} for name in variables}
    tables = {"variables": boxes, "optimize": {"minimize": formula}}
    problem = problem_of(tables | {"model": model} if model else tables)
    return lambda points: problem.evaluate(np.atleast_2d(points)).objectives[:, 0]


def least(function, low, high, count):
    """Where a function of `count` positive numbers is least: a grid, then Nelder and Mead."""
    axis = np.geomspace(low, high, 400 if count == 1 else 40)
    grid = np.array(list(itertools.product(axis, repeat=count)))
    found = minimize(
        lambda logs: function(np.exp(logs))[0],
        np.log(grid[function(grid).argmin()]),
        method="Nelder-Mead",
        bounds=[np.log([low, high])] * count,
        options={"xatol": 1e-6, "fatol": np.inf},
    )
    return np.exp(found.x)


def solved(rng, description, tables, widths=None):
    """The instance as `exact` proves it. With `widths`, counts get bounds around their optimum."""
    solution = relopt.solve(problem_of(tables), "exact", time_limit=EXACT_SECONDS)
    if not (solution.proven and solution.feasible):
        raise RuntimeError(f"exact did not prove an optimum of: {description}")
    for name, wide in tables["variables"].items():
        if widths and "choices" not in wide:
            tables["variables"][name] = whole_around(rng, solution.x[name], wide, widths)
    return Instance(description, tables, solution.x, True, "Branch and bound, by exact.")


def structure(blocks, **more):
    return {"kind": "structure", "system": "plant", **more, "blocks": blocks}


def chain(start, up, moves):
    transitions = [{"from": source, "to": to, "rate": rate} for source, to, rate in moves]
    return {"kind": "states", "start": start, "up": up, "transitions": transitions}


def repair_rates(rng, size):
    """The budget is what the best plan spends at some price, so that plan is optimal (Everett)."""
    models, costs, point, budget = {}, [], {}, 0
    price = spread(rng, 1e-4, 4e-4)
    for number in range(1, size // 2 + 1):
        minor, major = names = f"minor{number}", f"major{number}"
        wear = spread(rng, 0.003, 0.1)
        moves = [
            ("good", "worn", wear),
            ("worn", "good", minor),
            ("worn", "reserve", rounded(wear * spread(rng, 1, 10))),
            ("reserve", "good", major),
            ("reserve", "down", rounded(wear * spread(rng, 1, 10))),
            ("down", "reserve", major),
        ]
        model = models[f"m{number}"] = chain("good", ["good", "worn", "reserve"], moves)
        cost = f"{spread(rng, 1, 30)} * {minor}^1.5 + {spread(rng, 3, 100)} * {major}^1.5"
        lagrangian = measure_of(model, names, f"{price} * ({cost}) - log(availability)")
        best = least(lagrangian, 1e-5, 1e3, 2)
        point |= dict(zip(names, best, strict=True))
        budget += measure_of(model, names, cost)(best)[0]
        costs.append(cost)
    tables = {
        "models": models,
        "measures": {
            "availability": " * ".join(f"{name}.availability" for name in models),
            "cost": " + ".join(costs),
        },
        "variables": {name: log_around(rng, best, (1, 2.5)) for name, best in point.items()},
        **goals("maximize", "availability", {"cost": rounded_up(budget)}),
    }
    description = f"Repair rates of {len(models)} standby pairs in series, within a budget."
    method = "A Lagrange multiplier with no duality gap; each pair by a grid and a local search."
    return Instance(description, tables, point, False, method)


def service_intervals(rng, size):
    """The crew's hours are those of the best plan at some price, as in `repair_rates`."""
    models, point, hours = {}, {}, 0
    price = spread(rng, 100, 400)
    while len(models) < size:
        name = f"interval{len(models) + 1}"
        scale, revenue = spread(rng, 2e3, 4e4), spread(rng, 20, 400)
        time, cost, work = spread(rng, 4, 24), spread(rng, 300, 6e3), spread(rng, 5, 100)
        life = {"distribution": "weibull", "shape": uniform(rng, 1.8, 4), "scale": scale}
        worse = uniform(rng, 3, 10)
        model = {
            "kind": "utility",
            "intervals": [name],
            "revenue": revenue,
            "components": [{"decay": rounded(spread(rng, 0.05, 0.8) / scale), "life": life}],
            "preventive": {"time": time, "cost": cost, "uses": {"hours": work}},
            "corrective": {
                "time": rounded(time * worse),
                "cost": rounded(cost * worse),
                "uses": {"hours": rounded(work * worse)},
            },
        }
        lagrangian = measure_of(model, [name], f"{price} * hours - profit_rate")
        [best] = least(lagrangian, scale / 1e3, scale * 10, 1)
        if best < scale:  # or else it is as good as run to failure, and its interval is idle
            models[f"m{len(models) + 1}"], point[name] = model, best
            hours += measure_of(model, [name], "hours")([best])[0]
    revenue = round(sum(model["revenue"] for model in models.values()), 1)
    tables = {
        "models": models,
        "measures": {
            "lost_profit": f"{revenue} - ({total(models, 'profit_rate')})",
            "hours": total(models, "hours"),
        },
        "variables": {name: log_around(rng, best, (0.7, 1.7)) for name, best in point.items()},
        **goals("minimize", "lost_profit", {"hours": rounded_up(hours)}),
    }
    description = f"Renewal intervals of {size} assets that share a crew's hours."
    method = "A Lagrange multiplier with no duality gap; each asset by a grid and a local search."
    return Instance(description, tables, point, False, method)


def test_counts(rng, size):
    models, variables, hours = {}, {}, 0
    for number in range(1, size // 2 + 1):
        tests = []
        for name in (f"vibration{number}", f"oil{number}"):
            work = spread(rng, 0.5, 8)
            tests.append(
                {
                    "count": name,
                    "information": spread(rng, 0.12, 0.35),
                    "returns": uniform(rng, 0.45, 0.65),
                    "cost": spread(rng, 2, 40),
                    "uses": {"hours": work},
                }
            )
            variables[name] = whole(0, 120)
            hours += work * rng.uniform(12, 28)
        models[f"m{number}"] = {
            "kind": "predictive",
            "mean_life": spread(rng, 7e3, 2e4),
            "horizon": 4000,
            "repair_cost": spread(rng, 3e4, 1e6),
            "tests": tests,
        }
    tables = {
        "models": models,
        "measures": {"cost": total(models, "total_cost"), "hours": total(models, "hours")},
        "variables": variables,
        **goals("minimize", "cost", {"hours": rounded(hours)}),
    }
    description = f"Two sorts of test on {len(models)} machines that share an analyst's hours."
    return solved(rng, description, tables, (10, 40))


def best_options(losses, uses, limits):
    """The column of each row that gives the least total loss within the limits."""
    rows, columns = losses.shape
    rules = [
        LinearConstraint(np.kron(np.eye(rows), np.ones(columns)), 1, 1),
        LinearConstraint([use.ravel() for use in uses], ub=limits),
    ]
    # Scaled, since the solver also stops at an absolute gap of 1e-6.
    scaled = 1e6 * losses.ravel() / losses.min(axis=1).sum()
    found = milp(
        scaled, constraints=rules, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    if not found.success:
        raise RuntimeError(found.message)
    return found.x.reshape(rows, columns).argmax(axis=1)


def reliability_redundancy(rng, size):
    """Volume and weight are limited first. The limit on cost then follows from a price."""
    count, counts = size // 2, np.arange(1, 13)
    factor = np.array([spread(rng, 0.01, 1) for _ in range(count)])
    volume, weight = np.array([[spread(rng, 1, 30) for _ in range(count)] for _ in range(2)])
    packing, price = counts + np.exp(counts / 4), spread(rng, 2e-5, 1e-4)

    def best_unit(row, n):
        def lagrangian(r):
            cost = factor[row] * (-np.log(r)) ** -1.5 * packing[n - 1]
            return price * cost - np.log1p(-((1 - r) ** n))

        found = minimize_scalar(lagrangian, bounds=(0.05, 0.9999), options={"xatol": 1e-12})
        return found.fun, found.x

    table = np.array([[best_unit(row, n) for n in counts] for row in range(count)])
    uses = [np.outer(volume, counts**2), np.outer(weight, counts * np.exp(counts / 4))]
    rows, planted = np.arange(count), rng.integers(2, 6, count)
    limits = [rounded(use[rows, planted].sum()) for use in uses]
    chosen = best_options(table[..., 0], uses, limits)
    best_counts, best_units = counts[chosen], table[rows, chosen, 1]
    budget = np.sum(factor * (-np.log(best_units)) ** -1.5 * packing[chosen])

    blocks = {"plant": {"series": [f"s{row + 1}" for row in rows]}}
    variables, point, terms = {}, {}, {"cost": [], "volume": [], "weight": []}
    for row, best_count, best_unit in zip(rows, best_counts, best_units, strict=True):
        n, r = f"n{row + 1}", f"r{row + 1}"
        blocks[f"s{row + 1}"] = {"reliability": r, "count": n}
        point |= {n: int(best_count), r: best_unit}
        variables[n] = whole_around(rng, best_count, whole(1, counts[-1]), (4, 9))
        share = rng.uniform(0.05, 0.95)
        room = min((best_unit - 0.06) / share, (0.999 - best_unit) / (1 - share))
        width = room * rng.uniform(0.6, 1)
        low = best_unit - share * width
        variables[r] = {"low": round(float(low), 4), "high": round(float(low + width), 4)}
        terms["cost"].append(f"{factor[row]} * (-log({r}))^-1.5 * ({n} + exp({n} / 4))")
        terms["volume"].append(f"{volume[row]} * {n}^2")
        terms["weight"].append(f"{weight[row]} * {n} * exp({n} / 4)")
    limited = dict(zip(terms, [rounded_up(budget), *limits], strict=True))
    tables = {
        "model": structure(blocks),
        "measures": {name: " + ".join(parts) for name, parts in terms.items()},
        "variables": variables,
        **goals("maximize", "reliability", limited),
    }
    description = f"Reliability and redundancy of {count} subsystems in series."
    method = (
        "A Lagrange multiplier on cost with no duality gap, which leaves a convex problem for each "
        "subsystem and count, and an integer programme over the counts."
    )
    return Instance(description, tables, point, True, method)


def mixed_types(rng, size):
    """Each type has its own stock, drawn first, or the optimum would take one type alone."""
    count = size // 2
    blocks = {"plant": {"series": [f"s{number}" for number in range(1, count + 1)]}}
    variables, used = {}, np.zeros(2)
    for number in range(1, count + 1):
        units = [f"s{number}_{kind}" for kind in (1, 2)]
        blocks[f"s{number}"] = {"parallel": units}
        scales = spread(rng, 1, 20), spread(rng, 1, 20)
        for unit in units:
            reliability = uniform(rng, 0.25, 0.7)
            uses = [rounded(-np.log(1 - reliability) * s * spread(rng, 0.5, 2)) for s in scales]
            name, low, width = f"n{unit[1:]}", rng.integers(0, 2), rng.integers(4, 12)
            blocks[unit] = {
                "reliability": reliability,
                "count": name,
                "uses": dict(zip(("cost", "weight"), uses, strict=True)),
            }
            variables[name] = whole(low, low + width)
            used += np.multiply(uses, low + width * rng.uniform(0.3, 0.7))
    tables = {"model": structure(blocks), "variables": variables}
    tables |= goals(
        "maximize", "reliability", {"cost": rounded(used[0]), "weight": rounded(used[1])}
    )
    return solved(rng, f"Redundancy in {count} subsystems in series, each of two types.", tables)


def networks(rng, size):
    """Volume grows with the square of a count, or the optimum would put all into one route."""
    count = size // len(BRIDGE)
    blocks = {"plant": {"series": [f"bridge{number}" for number in range(1, count + 1)]}}
    variables, volumes, used = {}, [], 0
    for number in range(1, count + 1):
        links, scale = [], spread(rng, 1, 20)
        for link, (start, end) in enumerate(BRIDGE, 1):
            block, name = f"s{number}_{link}", f"n{number}_{link}"
            links.append({"from": start, "to": end, "block": block})
            blocks[block] = {"reliability": spread(rng, 0.2, 0.6), "count": name}
            variables[name] = whole(1, 11)
            volume = rounded(scale * spread(rng, 0.4, 2.5))
            volumes.append(f"{volume} * {name}^2")
            used += volume * rng.uniform(4, 6) ** 2
        blocks[f"bridge{number}"] = {"source": "in", "sink": "out", "links": links}
    tables = {
        "model": structure(blocks),
        "measures": {"volume": " + ".join(volumes)},
        "variables": variables,
        **goals("maximize", "reliability", {"volume": rounded(used)}),
    }
    return solved(rng, f"Redundancy in a network of {count} bridges in series.", tables, (4, 9))


def standby_strategy(rng, size):
    count = math.ceil(size / 3)
    blocks = {"plant": {"series": [f"s{number}" for number in range(1, count + 1)]}}
    variables, used = {}, np.zeros(2)
    for number in range(1, count + 1):
        options, hazard = [], spread(rng, 0.4, 2)
        scales = spread(rng, 1, 20), spread(rng, 1, 20)
        for _ in range(4):
            shape, quality = int(rng.integers(1, 4)), spread(rng, 0.6, 1.7)
            uses = [rounded(scale * quality * spread(rng, 0.6, 1.7)) for scale in scales]
            options.append(
                {
                    "rate": rounded(shape * hazard / quality),
                    "shape": shape,
                    "uses": dict(zip(("cost", "weight"), uses, strict=True)),
                }
            )
        blocks[f"s{number}"] = {
            "choose": f"type{number}",
            "count": f"n{number}",
            "standby": f"standby{number}",
            "time": 1,
            "switch": round(1 - spread(rng, 0.001, 0.1), 4),
            "switch_model": "mission",
            "options": options,
        }
        variables[f"type{number}"] = {"choices": list(range(1, len(options) + 1))}
        variables[f"n{number}"] = whole(1, 20)
        variables[f"standby{number}"] = {"choices": [0, 1]}
        used += np.multiply(scales, rng.uniform(3, 5) + 2 * hazard)
    tables = {"model": structure(blocks), "variables": variables}
    limits = {"cost": rounded(used[0]), "weight": rounded(used[1])}
    tables |= goals("maximize", "reliability", limits)
    description = f"The type, count and standby strategy of {count} subsystems in series."
    return solved(rng, description, tables, (7, 16))


def multi_state(rng, size):
    count = size // 2
    blocks = {"plant": {"series": [f"s{number}" for number in range(1, count + 1)]}}
    variables = {}
    for number in range(1, count + 1):
        price, typical = spread(rng, 1, 30), spread(rng, 18, 60)
        options = []
        for _ in range(3):
            capacity = round(typical * spread(rng, 0.6, 1.7))
            cost = rounded(price * (capacity / 100) ** 0.8 * spread(rng, 0.6, 1.7))
            reliability = round(1 - spread(rng, 0.01, 0.2), 3)
            options.append(
                {"reliability": reliability, "capacity": capacity, "uses": {"cost": cost}}
            )
        blocks[f"s{number}"] = {
            "choose": f"type{number}",
            "count": f"n{number}",
            "options": options,
        }
        variables[f"type{number}"] = {"choices": list(range(1, len(options) + 1))}
        variables[f"n{number}"] = whole(1, 16)
    demand = [{"level": level, "weight": int(rng.integers(5, 40))} for level in (100, 80, 50, 20)]
    tables = {"model": structure(blocks, demand=demand), "variables": variables}
    tables |= goals("minimize", "cost", {"unreliability": spread(rng, 0.02, 0.1)})
    description = f"The cheapest {count} multi-state subsystems in series that meet a demand."
    return solved(rng, description, tables, (4, 10))


def grouped_maintenance(rng, size):
    """Between the intervals at which some best multiple changes, the cost is convex."""
    count, multiples = size - 1, np.arange(1, 101)
    shape, scale, renewal, ratio = np.array(
        [
            [uniform(rng, 2, 4), spread(rng, 1e3, 2e4), spread(rng, 50, 2e3), spread(rng, 2, 10)]
            for _ in range(count)
        ]
    ).T[..., None]
    repair = np.vectorize(rounded)(renewal * ratio)
    setup = rounded(renewal.sum() * spread(rng, 1e-4, 5e-4))

    def rates(interval, every):
        return (renewal + repair * (every * interval / scale) ** shape) / (every * interval)

    def best_between(low, high):
        every = multiples[rates(np.sqrt(low * high), multiples).argmin(axis=1), None]
        found = minimize_scalar(
            lambda interval: setup / interval + rates(interval, every).sum(),
            bounds=(low, high),
            options={"xatol": 1e-7},
        )
        return found.fun, found.x, every.ravel().tolist()

    steps = -np.diff(1 / multiples) / np.diff(multiples ** (shape - 1))
    changes = (scale * (renewal / repair * steps) ** (1 / shape)).ravel()
    edges = np.unique([1, *changes, 1e6])
    _, interval, every = min(itertools.starmap(best_between, itertools.pairwise(edges)))

    components, point = [], {"interval": interval}
    variables = {"interval": log_around(rng, interval, (0.7, 1.5))}
    for row, best in enumerate(every):
        name = f"k{row + 1}"
        life = {"distribution": "weibull", "shape": shape.item(row), "scale": scale.item(row)}
        costs = {"renewal_cost": renewal.item(row), "repair_cost": repair.item(row)}
        components.append({"every": name, "life": life, **costs})
        point[name] = best
        variables[name] = whole_around(rng, best, whole(1, multiples[-1]), (8, 30))
    model = {"kind": "grouping", "interval": "interval", "setup_cost": setup}
    tables = {"model": model | {"components": components}, "variables": variables}
    tables["optimize"] = {"minimize": "cost_rate"}
    description = f"Grouped maintenance of {count} components."
    method = "Every range of the interval on which the best multiples stay the same."
    return Instance(description, tables, point, True, method)


def shortage(spares, fitters, load, most_spares):
    """The share of time for which a depot has no good unit, as a formula.

    It is the product form of a birth-death chain, by Horner's rule. One unit runs, and the others
    wait in cold standby or for repair. A factor of 0 ends the sum when none is left to repair.
    """
    weights = "1"
    for good in range(most_spares, -1, -1):
        failed = f"{spares} - {good - 1}" if good else f"{spares} + 1"
        weights = f"1 + min({fitters}, {failed}) / {load} * ({weights})"
    return f"1 / ({weights})"


def spares_crews(rng, size):
    count, most_spares, most_fitters = size // 2, 14, 10
    options = np.array(list(itertools.product(range(most_spares + 1), range(1, most_fitters + 1))))
    load, penalty, part, wage = (
        [spread(rng, *span) for _ in range(count)]
        for span in ((0.8, 5), (10, 300), (1, 30), (2, 20))
    )
    losses = np.array(
        [
            weight * measure_of(None, ["s", "c"], shortage("s", "c", each, most_spares))(options)
            for weight, each in zip(penalty, load, strict=True)
        ]
    )
    planted = (np.c_[load] + [3, 1.5]) * rng.uniform(0.8, 1.3, (count, 2))
    budget = rounded(np.sum(np.c_[part, wage] * planted))
    best = options[best_options(losses, [np.c_[part, wage] @ options.T], [budget])]

    measures, variables, point, terms = {}, {}, {}, {"loss": [], "cost": []}
    for row in range(count):
        spares, fitters, short = (f"{name}{row + 1}" for name in ("spares", "fitters", "short"))
        point[spares], point[fitters] = best[row]
        variables[spares] = whole_around(rng, point[spares], whole(0, most_spares), (4, 10))
        variables[fitters] = whole_around(rng, point[fitters], whole(1, most_fitters), (3, 7))
        measures[short] = shortage(spares, fitters, load[row], variables[spares]["high"])
        terms["loss"].append(f"{penalty[row]} * {short}")
        terms["cost"].append(f"{part[row]} * {spares} + {wage[row]} * {fitters}")
    measures |= {name: " + ".join(parts) for name, parts in terms.items()}
    tables = {"measures": measures, "variables": variables}
    tables |= goals("minimize", "loss", {"cost": budget})
    description = f"Spares and fitters for {count} depots: the least loss within a budget."
    method = "An integer programme over every design of each depot."
    return Instance(description, tables, point, True, method)


def generate(seed, family, size, number):
    """The tables of one instance's file."""
    variables = protocol.SIZES[size]
    rng = np.random.default_rng([seed, list(protocol.FAMILIES).index(family), variables, number])
    instance = globals()[family.replace("-", "_")](rng, variables)
    tables = instance.tables
    point = {name: np.asarray(instance.point[name]).item() for name in tables["variables"]}
    [[value]], slack = problem_of(tables).evaluate_at(**point)
    if (slack < 0).any():
        raise RuntimeError(f"the reference is not feasible in: {instance.description}")
    loss = 1 - value if "maximize" in tables["optimize"] else value
    # `evaluate` needs a design, and this one tells nothing of the optimum.
    start = {name: box.get("low", 1) for name, box in tables["variables"].items()}
    return {
        "description": instance.description,
        "source": f"Synthetic data, drawn by benchmarks/instances.py from the seed {seed}.",
        "parameters": tables.pop("parameters", {}) | start,
        **tables,
        "reference": {
            "value": float(value),
            "tolerance": rounded(loss * protocol.gap_targets(family)[-1]),
            "status": "proven" if instance.proven else "best-known",
            "method": instance.method,
            "point": point,
        },
    }


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--size", action="append", choices=protocol.SIZES)
    parser.add_argument("--family", action="append", choices=protocol.FAMILIES)
    given = parser.parse_args(arguments)
    suite = protocol.SUITE if given.seed == FROZEN_SEED else f"seed-{given.seed}"
    given.out.mkdir(parents=True, exist_ok=True)
    for family, size in itertools.product(
        given.family or protocol.FAMILIES, given.size or protocol.SIZES
    ):
        for number in range(1, protocol.INSTANCES + 1):
            text = tomli_w.dumps(generate(given.seed, family, size, number))
            (given.out / f"{suite}-{family}-{size}-{number}.toml").write_text(text, "utf-8")
        print(family, size, flush=True)


if __name__ == "__main__":
    main()
