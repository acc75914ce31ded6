"""Problems with synthetic data, on which `auto` and the default settings are tuned.

Each function takes a seed, and gives a problem and its optimum. No optimum comes from `auto`.
"""

import itertools

import numpy as np
from scipy.optimize import LinearConstraint, milp, minimize, minimize_scalar
from scipy.stats import ortho_group

import relopt
from relopt.problem.definition import read_definition


def whole(low, high):
    return {"low": low, "high": high, "integer": True}


def random_paths(rng, size):
    """The paths from node 0 to node 1 of a random graph, each of whose `size` links is on one."""

    def walk(links, node, visited):
        if node == 1:
            yield []
            return
        for number, link in enumerate(links):
            if node in link and (other := sum(link) - node) not in visited:
                yield from ([number, *rest] for rest in walk(links, other, visited | {other}))

    pairs = list(itertools.combinations(range(size // 2 + 2), 2))[1:]
    while True:
        links = rng.permutation(pairs)[:size].tolist()
        paths = list(walk(links, 0, {0}))
        if len(set(itertools.chain(*paths))) == size:
            return paths


def network(seed):
    """5 to 12 subsystems that each mix 2 to 6 types, under two limits. `exact` solves it."""
    rng = np.random.default_rng(seed)
    size, types = int(rng.integers(5, 13)), int(rng.integers(2, 7))
    reliability = rng.uniform(0.6, 0.85, (size, types)).round(2)
    uses = (8 * (reliability[..., None] - 0.3) * rng.uniform(0.7, 1.3, (size, types, 2))).round(2)
    limits = (uses.mean(axis=1).sum(axis=0) * rng.uniform(1.3, 2.0)).round()
    blocks = {"plant": {"paths": [[f"s{i}" for i in path] for path in random_paths(rng, size)]}}
    variables, rules = {}, [f"cost <= {limits[0]}", f"weight <= {limits[1]}"]
    for i in range(size):
        blocks[f"s{i}"] = {"parallel": [f"s{i}_{j}" for j in range(types)]}
        rules.append(" + ".join(f"x{i}_{j}" for j in range(types)) + " >= 1")
        for j in range(types):
            variables[f"x{i}_{j}"] = whole(0, int(rng.integers(4, 9)))
            blocks[f"s{i}_{j}"] = {
                "reliability": float(reliability[i, j]),
                "count": f"x{i}_{j}",
                "uses": dict(zip(("cost", "weight"), uses[i, j].tolist(), strict=True)),
            }
    file = {
        "model": {"kind": "structure", "system": "plant", "blocks": blocks},
        "variables": variables,
        "optimize": {"maximize": "reliability", "subject_to": rules},
    }
    problem = relopt.Problem(read_definition(file), name=f"network {size} x {types}")
    solution = relopt.solve(problem, "exact")
    if not solution.proven:
        raise RuntimeError(f"network {seed} has no proven optimum")
    return problem, solution.value


def best_picks(gains, uses, limits):
    """One column of each row, for the greatest total gain within the limits."""
    rows, columns = gains.shape
    rules = [
        LinearConstraint(np.kron(np.eye(rows), np.ones(columns)), 1, 1),
        LinearConstraint([use.ravel() for use in uses], ub=limits),
    ]
    result = milp(
        -1e6 * gains.ravel(),
        constraints=rules,
        integrality=1,
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    return np.arange(rows), result.x.reshape(rows, columns).argmax(axis=1)


def long_rrap(seed, size=None):
    """Reliability and redundancy for 15 to 20 subsystems in series.

    For a price on cost, each subsystem and count has one best reliability, and an integer programme
    over the counts bounds the optimum from above. This gives the least such bound. It may be out of
    reach, which can only count against `auto`.
    """
    rng = np.random.default_rng(seed)
    size = size or int(rng.integers(15, 21))
    alpha = rng.uniform(0.1, 3, size) * 1e-5
    v, w = rng.integers(1, 6, size), rng.integers(6, 11, size)
    limits = (size * np.array([30, 35, 45]) * rng.uniform(0.8, 1.3, 3)).round().tolist()

    def system(**x):
        n, r = (np.column_stack([x[f"{kind}{i}"] for i in range(size)]) for kind in "nr")
        return {
            "reliability": np.prod(1 - (1 - r) ** n, axis=1),
            "volume": n**2 @ v,
            "cost": ((-1000 / np.log(r)) ** 1.5 * (n + np.exp(n / 4))) @ alpha,
            "weight": (n * np.exp(n / 4)) @ w,
        }

    n, r = np.arange(1.0, 8)[:, None], np.linspace(0.5, 0.999, 4000)
    gain = np.log1p(-((1 - r) ** n))
    cost = alpha[:, None, None] * (-1000 / np.log(r)) ** 1.5 * (n + np.exp(n / 4))
    uses = [np.outer(v, n**2), np.outer(w, n * np.exp(n / 4))]

    def bound(log_price, picks=None):
        gains = (gain - np.exp(log_price) * cost).max(axis=2)
        picks = picks or best_picks(gains, uses, limits[::2])
        return gains[picks].sum() + np.exp(log_price) * limits[1], picks

    log_price, bounds = -9.0, []
    for _ in range(4):
        value, picks = bound(log_price)
        bounds.append(value)
        log_price = minimize_scalar(lambda p, picks=picks: bound(p, picks)[0], bounds=(-14, -4)).x
    variables = {f"n{i}": whole(1, 10) for i in range(size)}
    variables |= {f"r{i}": (0.5, 1 - 1e-6) for i in range(size)}
    names = ("volume", "cost", "weight")
    problem = relopt.Problem.from_function(
        system,
        variables=variables,
        maximize="reliability",
        subject_to=[f"{name} <= {limit}" for name, limit in zip(names, limits, strict=True)],
        vectorized=True,
    )
    return problem, float(np.exp(min(bounds)))


def options(seed, size=12):
    """Each subsystem takes 1 to 4 of one of 12 parts in no order, declared as a plain integer."""
    rng, parts, counts = np.random.default_rng(seed), 12, np.arange(1, 5)
    failure = rng.uniform(0.02, 0.3, (size, parts))
    prices = -np.log(failure) * rng.uniform(0.5, 1.5, (2, size, parts))
    limits = (1.8 * prices.mean(axis=2).sum(axis=1)).tolist()

    def system(**x):
        part, n = (np.column_stack([x[f"{kind}{i}"] for i in range(size)]) for kind in "kn")
        chosen = np.arange(size), part.astype(int)
        cost, weight = ((price[chosen] * n).sum(axis=1) for price in prices)
        reliability = np.prod(1 - failure[chosen] ** n, axis=1)
        return {"reliability": reliability, "cost": cost, "weight": weight}

    variables = {f"k{i}": whole(0, parts - 1) for i in range(size)}
    variables |= {f"n{i}": whole(1, 4) for i in range(size)}
    problem = relopt.Problem.from_function(
        system,
        variables=variables,
        maximize="reliability",
        subject_to=[f"cost <= {limits[0]}", f"weight <= {limits[1]}"],
        vectorized=True,
    )
    gains = np.log1p(-(failure[..., None] ** counts)).reshape(size, -1)
    picks = best_picks(gains, [price[..., None] * counts for price in prices], limits)
    return problem, float(np.exp(gains[picks].sum()))


def within_limit(cost, use, limit, span, size):
    """The problem of the least `cost` whose `use` is within a limit. Both take rows of points."""

    def measures(**x):
        points = np.column_stack(list(x.values()))
        return {"cost": cost(points), "use": use(points)}

    return relopt.Problem.from_function(
        measures,
        variables={f"x{i}": span for i in range(size)},
        minimize="cost",
        subject_to=f"use <= {limit}",
        vectorized=True,
    )


def least_within_limit(cost, use, limit, span, start):
    """That problem's optimum by SLSQP in the logarithms, for a problem with one local optimum."""
    found = minimize(
        lambda z: cost(np.exp(z)) / cost(start),
        np.log(start),
        method="SLSQP",
        bounds=[np.log([span["low"], span["high"]])] * len(start),
        constraints={"type": "ineq", "fun": lambda z: 1 - use(np.exp(z)) / limit},
        options={"ftol": 1e-12, "maxiter": 1000},
    )
    if not found.success:
        raise RuntimeError(found.message)
    return float(cost(np.exp(found.x)))


def repair_rates(seed, size, low=0.2, high=5):
    """The least unavailability of cold standby pairs in series, whose repair rates have a price."""
    rng, span = np.random.default_rng(seed), {"low": low, "high": high}
    failure, price = 10 ** rng.uniform(-2.5, -1, size), 10 ** rng.uniform(0, 1, size)

    def unavailability(repair):
        load = failure / repair
        return 1 - np.prod((1 + load) / (1 + load + load**2), axis=-1)

    parts = unavailability, lambda repair: repair @ price, price.sum() * rng.uniform(1, 2), span
    return within_limit(*parts, size), least_within_limit(*parts, np.ones(size))


def service_intervals(seed, size):
    """The least cost rate of periodic renewals with minimal repair, within a crew's hours."""
    rng, span = np.random.default_rng(seed), {"low": 10, "high": 10_000, "log": True}
    scale, shape = 10 ** rng.uniform(2.3, 3.5, size), rng.uniform(1.5, 4, size)
    renewal, repair = rng.uniform(1, 5, size), rng.uniform(5, 50, size)
    hours = rng.uniform(1, 10, size)
    alone = scale * (renewal / repair / (shape - 1)) ** (1 / shape)

    def cost_rate(interval):
        return np.sum((renewal + repair * (interval / scale) ** shape) / interval, axis=-1)

    def workload(interval):
        return (1 / interval) @ hours

    parts = cost_rate, workload, workload(alone) * rng.uniform(0.6, 1.1), span
    return within_limit(*parts, size), least_within_limit(*parts, scale)


def predictive_counts(seed, size):
    """The least expected cost of 0 to 20 diagnostic tests on each machine, within their hours."""
    rng, counts = np.random.default_rng(seed), np.arange(21)[:, None]
    loss, information = 10 ** rng.uniform(2, 4, size), rng.uniform(0.1, 0.5, size)
    price, hours = rng.uniform(5, 60, size), rng.uniform(0.5, 4, size)
    limit = hours.sum() * rng.uniform(3, 6)

    def costs(n):
        return loss * np.exp(-information * n) + price * n

    parts = lambda n: costs(n).sum(axis=1), lambda n: n @ hours, limit, whole(0, 20)
    _, best = best_picks(-costs(counts).T / loss.sum(), [(counts * hours).T], [limit])
    return within_limit(*parts, size), float(costs(best).sum())


def steps(z):
    return np.sum(np.floor(np.abs(2 * z) + 0.5) ** 2, axis=1)


def terraces(z):
    return np.floor(np.abs(z) + 0.5) ** 2 @ np.logspace(0, 2, z.shape[1])


def rastrigin(z):
    return np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z), axis=1)


def ackley(z):
    bowl = np.exp(-0.2 * np.sqrt(np.mean((6 * z) ** 2, axis=1)))
    return 20 - 20 * bowl + np.e - np.exp(np.mean(np.cos(12 * np.pi * z), axis=1))


def griewank(z):
    waves = np.cos(100 * z / np.sqrt(np.arange(1, z.shape[1] + 1)))
    return 1 + np.sum((100 * z) ** 2, axis=1) / 4000 - np.prod(waves, axis=1)


def landscape(function, seed, *, rotated=False, size=10, integer=False):
    """A test function whose least value, 0, is moved to a random place."""
    rng = np.random.default_rng(seed)
    shift = rng.uniform(-4, 4, size).round(1 if integer else 12)
    turn = ortho_group.rvs(size, random_state=rng) if rotated else np.eye(size)
    unit, span = (0.1, whole(-50, 50)) if integer else (1, (-5, 5))

    def value(**x):
        return function((unit * np.column_stack(list(x.values())) - shift) @ turn)

    variables = {f"x{i}": span for i in range(size)}
    return relopt.Problem.from_function(value, variables=variables, vectorized=True), 0.0
