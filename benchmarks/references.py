"""Recompute the built-in problems' reference optima without any of relopt's code.

    python benchmarks/references.py [PROBLEM...]

Each method reads only the data in the problem's file and has its own formulas. The exit status is
1 if a value differs from the file's by more than a hundredth of its tolerance.
"""

import itertools
import sys
import tomllib
from pathlib import Path

import numpy as np
from scipy import integrate, optimize, special

PROBLEMS = Path(__file__).resolve().parents[1] / "problems"


def read(name):
    return tomllib.loads((PROBLEMS / f"{name}.toml").read_text(encoding="utf-8"))


def bounds(file):
    return np.array([(v["low"], v["high"]) for v in file["variables"].values()], dtype=float)


def multistart(cost, box, slack=None, starts=20, rough=False, reach=1.0):
    """The best of SLSQP from random starts. `slack` must stay at or above 0."""
    limits = [{"type": "ineq", "fun": lambda x: slack(x) - 1e-13}] if slack else []
    rng, found = np.random.default_rng(0), []
    for _ in range(starts):
        with np.errstate(all="ignore"):
            result = optimize.minimize(
                cost,
                rng.uniform(box[:, 0], box[:, 0] + reach * np.ptp(box, axis=1)),
                method="SLSQP",
                jac="2-point" if rough else "3-point",
                bounds=box,
                constraints=limits,
                options={"ftol": 1e-6, "maxiter": 50} if rough else {"ftol": 1e-15, "maxiter": 300},
            )
        if np.isfinite(result.fun) and (
            not slack or slack(result.x) >= (-1e-4 if rough else -1e-9)
        ):
            found.append((result.fun, result.x.tolist()))
    return min(found, default=(np.inf, None))


def markov(size, rates, up, failed):
    """MTSF and the shares of time, by dense linear algebra."""
    generator = np.zeros((size, size))
    for source, target, rate in rates:
        generator[source, target] += rate
        generator[source, source] -= rate
    alive = [state for state in range(size) if state != failed]
    mtsf = np.linalg.solve(-generator[np.ix_(alive, alive)], np.ones(size - 1))[0]
    shares = np.linalg.solve(np.vstack([generator.T[1:], np.ones(size)]), np.eye(size)[-1])
    return {"mtsf": mtsf, "availability": shares[:up].sum(), "shares": shares}


def standby(file):
    goal = file["optimize"]["maximize"]

    def value(x):
        rates = file["parameters"] | dict(zip(file["variables"], x, strict=True))
        moves = file["model"]["transitions"]
        edges = [(int(m["from"][1]), int(m["to"][1]), rates[m["rate"]]) for m in moves]
        return markov(7, edges, up=5, failed=5)[goal]

    if "subject_to" not in file["optimize"]:
        return max((value(corner), corner) for corner in itertools.product(*bounds(file)))
    limit = file["parameters"]["effort_limit"]
    _, x = multistart(lambda x: -np.log(value(x)), bounds(file), lambda x: limit - sum(x[:4]))
    return value(x), x


def cold_standby(file):
    """Profit falls as repairs speed up near the limit, so the optimum is on it."""
    rate = file["parameters"]["lambda"]

    def measures(scale):
        z = rate * scale / 2
        survives = 1 - np.sqrt(np.pi) * z * special.erfcx(z)  # E[exp(-λT)] at shape 2
        mean = scale * special.gamma(1.5)
        cycle = mean + survives / rate
        availability = 1 / (rate * cycle)
        profit = 100 * availability - 2000 / scale**2 - (15 * mean + 40 * survives) / cycle
        return availability, profit

    edge = optimize.brentq(lambda scale: measures(scale)[0] - 0.99, 1, 100, xtol=1e-14) - 1e-10
    return max((measures(scale)[1], [scale]) for scale in np.linspace(1, edge, 2_000))


def landing_gear(file):
    p = file["parameters"]
    one, two, one_down, two_down = (p[f"lambda{k}"] for k in ("1", "2", "1_landing", "2_landing"))
    faults = [one, one + two, two, one_down, one_down + two_down, two_down]

    def loss(log_rates):
        nose, main = np.exp(log_rates)
        edges = [(0, state, rate) for state, rate in enumerate(faults, 1)]
        for k in range(3):
            edges += [(1 + k, 7 + k, p["beta"]), (4 + k, 7 + k, (1 - p["q"]) * p["gamma"])]
            edges += [(4 + k, 10, p["q"] * p["gamma"])]
        edges += [(7, 0, nose), (8, 9, nose), (9, 0, main), (10, 0, p["alpha3"])]
        shares = markov(11, edges, up=7, failed=10)["shares"]
        profit = p["C0"] * shares[:7].sum() - p["C1"] * shares[7:10].sum()
        profit -= p["C2"] * shares[7:].sum() + p["C3"]
        return -(profit - p["nose_price"] * nose - p["main_price"] * main) / 1e4

    value, x = multistart(loss, np.log(bounds(file)), starts=5)
    return -value * 1e4, np.exp(x)


def utility_profit(model, intervals):
    parts = model["components"]
    shape, scale = np.array([(c["life"]["shape"], c["life"]["scale"]) for c in parts]).T
    level, decay = np.array([(c["utility"], c["decay"]) for c in parts]).T
    weight = np.array([c.get("weight", 0) for c in parts])

    def state(time, age, before):
        each = before * np.exp((age / scale) ** shape - ((age + time) / scale) ** shape)
        output = level * np.exp(-decay * (age + time))
        if model["structure"] == "series":
            return np.array([each.prod(), each.prod() * output.min()]), each
        return np.array([1 - (1 - each).prod(), weight @ (each * output)]), each

    age, before, totals, survived = 0.0, np.ones(len(parts)), 0.0, []
    for length in intervals:
        kink = np.log(level[0] / level[1]) / (decay[0] - decay[1]) - age
        totals += integrate.quad_vec(
            lambda t, age=age, before=before: state(t, age, before)[0],
            0,
            length,
            epsrel=1e-12,
            points=[kink],
        )[0]
        (alive, _), before = state(length, age, before)
        survived.append(alive)
        age = (1 - model.get("effectiveness", 1)) * (age + length)
    counts = {"service": sum(survived[:-1]), "preventive": alive, "corrective": 1 - alive}
    time, cost = (
        sum(count * model[stop][key] for stop, count in counts.items() if stop in model)
        for key in ("time", "cost")
    )
    return (model["revenue"] * totals[1] - cost) / (totals[0] + time)


def utility(file):
    def loss(log_intervals):
        return -utility_profit(file["model"], np.exp(log_intervals))

    value, x = multistart(loss, np.log(bounds(file)), starts=4)
    return -value, np.exp(x)


def bearing(file):
    model = file["model"]
    counts = np.array(list(itertools.product(range(41), repeat=3)))
    gain, returns, cost, time = np.array(
        [
            [test[key] for test in model["tests"]]
            for key in ("information", "returns", "cost", "time")
        ]
    )
    shape = model["initial_shape"] + counts**returns @ gain
    scale = model["mean_life"] / special.gamma(1 + 1 / shape)
    failure = 1 - np.exp(-((model["horizon"] / scale) ** shape))
    loss = failure * (model["repair_time"] * model["downtime_cost"] + model["repair_cost"])
    spent = counts @ (cost + time * model["downtime_cost"])
    uptime = model["horizon"] / (model["horizon"] + failure * model["repair_time"] + counts @ time)
    if "subject_to" not in file["optimize"]:
        values = loss + spent
    else:
        target = file["parameters"].get("target")
        values = np.where(uptime >= target if target else spent >= loss, counts.sum(axis=1), np.inf)
    best = np.lexsort((loss + spent, values))[0]
    return values[best], counts[best]


def plant_tests(file):
    """Dynamic programming over the analyst's hours."""
    hours = file["parameters"]["analyst_hours"]
    least, plans = np.zeros(hours + 1), [[]] * (hours + 1)  # by the hours allowed
    for model in file["models"].values():
        tests = model["tests"]
        ranges = [range(file["variables"][test["count"]]["high"] + 1) for test in tests]
        counts = np.array(list(itertools.product(*ranges)))
        gain, returns, cost, time = (
            np.array([test.get(key, 0) for test in tests])
            for key in ("information", "returns", "cost", "time")
        )
        shape = 1 + counts**returns @ gain
        scale = model["mean_life"] / special.gamma(1 + 1 / shape)
        failure = 1 - np.exp(-((model["horizon"] / scale) ** shape))
        total = failure * (model["repair_time"] * model["downtime_cost"] + model["repair_cost"])
        total += counts @ (cost + time * model["downtime_cost"])
        left = np.arange(hours + 1)[:, None] - counts @ [test["uses"]["hours"] for test in tests]
        costs = np.where(left >= 0, least[np.maximum(left, 0)] + total, np.inf)
        best = costs.argmin(axis=1)
        plans = [plans[left[row, pick]] + counts[pick].tolist() for row, pick in enumerate(best)]
        least = costs.min(axis=1)
    return least[-1], plans[-1]


def plant_utility(file):
    """A search on the Lagrange multiplier of the crew's hours; each asset is then on its own."""
    nodes, weights = special.roots_sh_legendre(60)

    def rates(model, interval):
        [part], planned, forced = model["components"], model["preventive"], model["corrective"]
        shape, scale = part["life"]["shape"], part["life"]["scale"]
        # Ages are a power of the nodes, which smooths the survival's bend at 0.
        ages, widths = np.multiply.outer(interval, nodes**4), 4 * nodes**3 * weights
        alive = np.exp(-((ages / scale) ** shape))
        output = interval * (alive * np.exp(-part["decay"] * ages) @ widths)
        lasts = np.exp(-((interval / scale) ** shape))
        time, cost, hours = (
            lasts * pick(planned) + (1 - lasts) * pick(forced)
            for pick in (lambda s: s["time"], lambda s: s["cost"], lambda s: s["uses"]["hours"])
        )
        length = interval * (alive @ widths) + time
        return np.array([model["revenue"] * output - cost, 8760 * hours]) / length

    def best_interval(model, box, price):
        def worth(interval):
            return np.array([1, -price]) @ rates(model, interval)

        grid = np.geomspace(*box, 200)
        peak = worth(grid).argmax()
        if peak in (0, len(grid) - 1):
            return grid[peak]
        return optimize.minimize_scalar(lambda x: -worth(x), tuple(grid[peak - 1 : peak + 2])).x

    def plan(price):
        assets = list(zip(file["models"].values(), bounds(file), strict=True))
        intervals = [best_interval(model, box, price) for model, box in assets]
        return *sum(map(rates, file["models"].values(), intervals)), intervals

    limit = file["parameters"]["crew_hours"]
    price = optimize.brentq(lambda price: plan(price)[1] - limit, 0, 1, xtol=1e-12)
    profit, hours, intervals = plan(price)
    return profit + price * (limit - hours), intervals


def bridge(r):
    q = 1 - r
    crossed = (1 - q[0] * q[2]) * (1 - q[1] * q[3])
    return r[4] * crossed + q[4] * (1 - (1 - r[0] * r[1]) * (1 - r[2] * r[3]))


def series_parallel(r):
    return 1 - (1 - r[0] * r[1]) * (1 - (1 - (1 - r[2]) * (1 - r[3])) * r[4])


def redundancy(structure, starts):
    """Every redundancy vector within the volume and weight limits, then SLSQP on the rest."""

    def method(file):
        p, size = file["parameters"], len(file["variables"]) // 2
        alpha, v, w = (
            np.array([p[f"{k}{i + 1}"] for i in range(size)]) for k in ("alpha", "v", "w")
        )

        def best(n, starts, rough):
            price = alpha * (n + np.exp(n / 4)) / p["cost_limit"]

            def slack(r):
                return -np.log(price @ (-1000 / np.log(r)) ** 1.5)

            def risk(r):
                # Scaled down, or SLSQP's first step lands where 1 - R rounds to 0.
                return np.log(1 - structure(1 - (1 - r) ** n)) / 100

            box = np.array([(0.5, 0.999)] * size)
            return multistart(risk, box, slack, starts * (slack(box[:, 0]) >= 0), rough, reach=0.7)

        every = np.array(list(itertools.product(range(1, 11), repeat=size)))
        fits = (every**2 @ v <= p["volume_limit"]) & (
            every * np.exp(every / 4) @ w <= p["weight_limit"]
        )
        leaders = sorted(every[fits], key=lambda n: best(n, starts, rough=True)[0])[:8]
        (value, r), n = min((best(n, 8, rough=False), n.tolist()) for n in leaders)
        return 1 - np.exp(100 * value), [*n, *r]

    return method


def fyffe(file, weight_limit=None):
    """Dynamic programming over (cost, weight), one subsystem at a time."""
    blocks, p = file["model"]["blocks"], file["parameters"]
    limits = (p["cost_limit"], weight_limit or p["weight_limit"])
    best = {(0, 0): (1.0, ())}
    for name in blocks["plant"]["series"]:
        mixing = "parallel" in blocks[name]
        kinds = [blocks[k] for k in blocks[name]["parallel"]] if mixing else blocks[name]["options"]
        data = np.array(
            [(1 - k["reliability"], k["uses"]["cost"], k["uses"]["weight"]) for k in kinds]
        )
        designs = {}
        for counts in itertools.product(range(9), repeat=len(kinds)):
            if 1 <= sum(counts) <= 8 and (mixing or max(counts) == sum(counts)):
                used = tuple(int(amount) for amount in counts @ data[:, 1:])
                choice = counts if mixing else (int(np.argmax(counts)) + 1, sum(counts))
                design = (1 - float(np.prod(data[:, 0] ** counts)), choice)
                designs[used] = max(design, designs.get(used, design))
        grown = {}
        for (cost, weight), (reliability, choices) in best.items():
            for (more_cost, more_weight), (factor, choice) in designs.items():
                used = (cost + more_cost, weight + more_weight)
                fits = used[0] <= limits[0] and used[1] <= limits[1]
                if fits and reliability * factor > grown.get(used, (0,))[0]:
                    grown[used] = (reliability * factor, choices + choice)
        best = grown
    return max(best.values())


def life_support(file):
    def reliability(r):
        u = (1 - r[0]) * (1 - r[3])
        return 1 - r[2] * u**2 - (1 - r[2]) * (1 - r[1] * (1 - u)) ** 2

    prices = np.array([2, 2, 2, 3])
    value, r = multistart(
        lambda r: prices @ r**0.6, bounds(file), lambda r: reliability(r) - 0.9, 150
    )
    return 100 * value, r


def bridge_cost(file):
    box = np.array([(0.3, 0.999)] * 5)
    return multistart(
        lambda r: np.exp(0.0003 / (1 - r)).sum(), box, lambda r: bridge(r) - 0.99, 150
    )


def grouped(file):
    """The best multiples change only at known intervals, and between those the cost is convex."""
    model = file["model"]
    shape, scale, renewal, repair = np.array(
        [
            (c["life"]["shape"], c["life"]["scale"], c["renewal_cost"], c["repair_cost"])
            for c in model["components"]
        ]
    ).T
    (low, high), (_, most) = bounds(file)[:2]
    multiples = np.arange(1, most + 1)[:, None]

    def rates(ages):
        return (renewal + repair * (ages / scale) ** shape) / ages

    k = multiples[:-1]
    growth = (k + 1) ** (shape - 1) - k ** (shape - 1)
    ties = scale * (renewal / (repair * k * (k + 1) * growth)) ** (1 / shape)
    edges = np.unique(np.clip([low, high, *ties.ravel()], low, high))
    found = []
    for left, right in itertools.pairwise(edges):
        every = rates(multiples * (left + right) / 2).argmin(axis=0) + 1
        result = optimize.minimize_scalar(
            lambda t, every=every: model["setup_cost"] / t + rates(every * t).sum(),
            bounds=(left, right),
            options={"xatol": 1e-10},
        )
        found.append((result.fun, [result.x, *every]))
    return min(found)


def priced_redundancy(file):
    """A series system, with a price on cost in place of its limit.

    At any price, an integer programme over the counts bounds every design not yet tried. The
    counts that it picks are solved and struck out, until the bound falls to the best design.
    """
    p, size = file["parameters"], len(file["variables"]) // 2
    alpha, v, w = (np.array([[p[f"{k}{i + 1}"]] for i in range(size)]) for k in ("alpha", "v", "w"))
    most = file["variables"]["n1"]["high"]
    n, rows = np.arange(1, most + 1), np.arange(size)

    def cost(r):
        return alpha * (-1000 / np.log(r)) ** 1.5 * (n + np.exp(n / 4))

    def gain(r):
        return np.log1p(-((1 - r) ** n))

    def best_reliabilities(price):
        """Gain less priced cost is concave in r, so bisect on its slope."""
        low, high = np.full((size, most), 0.5), np.full((size, most), 0.999999)
        for _ in range(60):
            r = (low + high) / 2
            slope = n * (1 - r) ** (n - 1) / (1 - (1 - r) ** n)
            rising = slope > price * 1.5 * cost(r) / (-r * np.log(r))
            low, high = np.where(rising, r, low), np.where(rising, high, r)
        return low

    def overspend(price, picks):
        return cost(best_reliabilities(price))[rows, picks].sum() - p["cost_limit"] + 1e-9

    limits = [
        optimize.LinearConstraint(np.kron(np.eye(size), np.ones(most)), 1, 1),
        optimize.LinearConstraint((v * n**2).ravel(), ub=p["volume_limit"]),
        optimize.LinearConstraint((w * n * np.exp(n / 4)).ravel(), ub=p["weight_limit"]),
    ]
    best, price = (-np.inf, None), 1e-4
    while True:
        r = best_reliabilities(price)
        worth = 1e6 * (gain(r) - price * cost(r))  # scaled clear of the solver's tolerances
        found = optimize.milp(
            -worth.ravel(),
            constraints=limits,
            integrality=1,
            bounds=(0, 1),
            options={"mip_rel_gap": 0},
        )
        if -found.fun / 1e6 + price * p["cost_limit"] <= best[0]:
            return np.exp(best[0]), best[1]
        picks = found.x.reshape(size, most).argmax(axis=1)
        price = optimize.brentq(overspend, 1e-9, 1, args=(picks,), xtol=1e-20)
        r = best_reliabilities(price)
        best = max(best, (gain(r)[rows, picks].sum(), [*n[picks], *r[rows, picks]]))
        limits.append(optimize.LinearConstraint(found.x.round(), ub=size - 1))


def typed_designs(block, count):
    """Each (type, count) of a block with options: the pair, unreliability, cost and weight."""
    return [
        ((number, n), (1 - kind["reliability"]) ** n, n * uses["cost"], n * uses["weight"])
        for number, kind in enumerate(block["options"], 1)
        for uses in [kind["uses"]]
        for n in range(count["low"], count["high"] + 1)
    ]


def long_series(file):
    """Dynamic programming on a grid of every whole cost and weight."""
    blocks, p = file["model"]["blocks"], file["parameters"]
    best = np.zeros((p["cost_limit"] + 1, p["weight_limit"] + 1))
    stages = []
    for name in blocks["plant"]["series"]:
        designs = typed_designs(blocks[name], file["variables"][blocks[name]["count"]])
        grown, picks = np.full_like(best, -np.inf), np.zeros(best.shape, np.uint8)
        for index, (_, fails, cost, weight) in enumerate(designs):
            value = best[:-cost, :-weight] + np.log1p(-fails)
            better = value > grown[cost:, weight:]
            np.copyto(grown[cost:, weight:], value, where=better)
            np.copyto(picks[cost:, weight:], index, where=better)
        best = grown
        stages.append((designs, picks))
    cost_left, weight_left, point = p["cost_limit"], p["weight_limit"], []
    for designs, picks in reversed(stages):
        choice, _, cost, weight = designs[picks[cost_left, weight_left]]
        cost_left, weight_left, point = cost_left - cost, weight_left - weight, [*choice, *point]
    return np.exp(best[-1, -1]), point


def network(file):
    """Every design. A table of the links' 2^n states is weighted by one link at a time."""
    blocks, p = file["model"]["blocks"], file["parameters"]
    plant = blocks["plant"]
    links = [blocks[link["block"]] for link in plant["links"]]
    ends = [{link["from"], link["to"]} for link in plant["links"]]
    designs = [typed_designs(link, file["variables"][link["count"]]) for link in links]

    def is_cut(working):
        reached = {plant["source"]}
        for _ in ends:
            reached = reached.union(*(e for e in itertools.compress(ends, working) if e & reached))
        return plant["sink"] not in reached

    states = itertools.product((False, True), repeat=len(links))
    # A row for each design so far that fits, and a column for each state of the links to come.
    risks = np.array([[is_cut(state) for state in states]], dtype=float)
    used, picks = np.zeros((1, 2), np.int16), np.zeros((1, 0), np.int8)
    least = np.array([np.min([design[2:] for design in each], axis=0) for each in designs])
    for place, each in enumerate(designs):
        room = [p["cost_limit"], p["weight_limit"]] - least[place + 1 :].sum(axis=0)
        down, up = np.hsplit(risks, 2)
        grown = []
        for index, (_, fails, *uses) in enumerate(each):
            fits = (used + uses <= room).all(axis=1)
            taken = np.pad(picks[fits], [(0, 0), (0, 1)], constant_values=index)
            grown.append((fails * down[fits] + (1 - fails) * up[fits], used[fits] + uses, taken))
        risks, used, picks = (np.concatenate(part) for part in zip(*grown, strict=True))
    best = zip(designs, picks[risks.argmin()], strict=True)
    return 1 - risks.min(), [number for each, index in best for number in each[index][0]]


def best_options(stages, limits):
    """One (point, reliability, uses) from each stage in series, by an integer programme."""
    options = [option for stage in stages for option in stage]
    owners = np.repeat(np.arange(len(stages)), list(map(len, stages)))
    found = optimize.milp(
        [-1e6 * np.log(reliability) for _, reliability, _ in options],  # clear of its tolerances
        constraints=[
            optimize.LinearConstraint(owners == np.arange(len(stages))[:, None], 1, 1),
            optimize.LinearConstraint(np.transpose([uses for *_, uses in options]), ub=limits),
        ],
        integrality=1,
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    taken = list(itertools.compress(options, found.x > 0.5))
    return np.prod([each[1] for each in taken]), [entry for each in taken for entry in each[0]]


def thirty_six_units(file):
    p, stages = file["parameters"], []
    for i in range(1, 37):
        prices = np.array([p[f"{key}{i}"] for key in ("alpha", "beta", "gamma", "delta")])
        fails = file["model"]["blocks"][f"s{i}"]["unreliability"]
        stages.append(
            [([x], 1 - fails**x, prices * [x**2, np.exp(x / 2), x, x**0.5]) for x in range(1, 11)]
        )
    return best_options(stages, [p[f"limit{k}"] for k in range(1, 5)])


def erlang_standby(file):
    """Poisson sums for each type, count and strategy."""
    blocks, p, stages = file["model"]["blocks"], file["parameters"], []
    for name in blocks["plant"]["series"]:
        block, options = blocks[name], []
        strategies = [1] if block["standby"] is True else [0, 1]
        for (number, kind), n, waits in itertools.product(
            enumerate(block["options"], 1), range(1, 7), strategies
        ):
            mean, ended = kind["rate"] * p["mission"], np.arange(n * kind["shape"])
            terms = np.exp(-mean) * mean**ended / special.factorial(ended)
            one = terms[: kind["shape"]].sum()
            works = one + p["switch"] * (terms.sum() - one) if waits else 1 - (1 - one) ** n
            uses = n * kind["uses"]["cost"], n * kind["uses"]["weight"]
            options.append(([number, n, waits][: len(strategies) + 1], works, uses))
        stages.append(options)
    return best_options(stages, [p["cost_limit"], p["weight_limit"]])


def supply_options(kinds, mixing, levels):
    """Each undominated design of up to 8 units: cost, probability of each level, and point."""
    top, designs = max(levels), []

    def extend(supply, picks):
        if picks:
            counts = np.bincount(picks, minlength=len(kinds)).tolist()
            cost = sum(kinds[pick]["uses"]["cost"] for pick in picks)
            meets = np.cumsum(supply[::-1])[::-1][levels]
            designs.append((cost, meets, counts if mixing else [picks[0] + 1, len(picks)]))
        later = range(picks[-1] if picks else 0, len(kinds))
        for pick in (later if mixing or not picks else later[:1]) if len(picks) < 8 else ():
            reached = np.minimum(np.arange(top + 1) + kinds[pick]["capacity"], top)
            works = kinds[pick]["reliability"]
            extend((1 - works) * supply + works * np.bincount(reached, supply), [*picks, pick])

    extend(np.eye(top + 1)[0], [])
    kept, table = [], np.zeros((0, len(levels)))
    for design in sorted(designs, key=lambda design: design[0]):
        if not (table >= design[1]).all(axis=1).any():
            kept.append(design)
            table = np.vstack([table, design[1]])
    return kept


def coal_transport(file):
    """Depth first, dearest subsystem first, while the design is cheap and reliable enough."""
    model, floor = file["model"], file["parameters"]["floor"]
    blocks, levels = model["blocks"], [entry["level"] for entry in model["demand"]]
    weights = np.array([entry["weight"] for entry in model["demand"]], dtype=float)
    weights /= weights.sum()
    stages = {}
    for name in blocks["plant"]["series"]:
        mixing = "parallel" in blocks[name]
        kinds = [blocks[k] for k in blocks[name]["parallel"]] if mixing else blocks[name]["options"]
        stages[name] = [d for d in supply_options(kinds, mixing, levels) if d[1] @ weights >= floor]
    order, best = sorted(stages, key=lambda name: -stages[name][0][0]), [np.inf, None]

    def search(spent, meets, points):
        if len(points) == len(order):
            best[:] = spent, [entry for name in stages for entry in points[name]]
            return
        name, *later = order[len(points) :]
        least = spent + sum(stages[other][0][0] for other in later)
        for cost, own, point in stages[name]:
            if least + cost >= best[0]:
                return
            if meets * own @ weights >= floor:
                search(spent + cost, meets * own, points | {name: point})

    search(0.0, 1.0, {})
    return best


def odds_of_down(failure_rates, repair, fitters):
    """Down time over up time for a birth-death chain whose last state alone is down."""
    ratios = [
        rate / (repair * min(failed, fitters)) for failed, rate in enumerate(failure_rates, 1)
    ]
    weights = np.cumprod([1, *ratios])
    return weights[-1] / weights[:-1].sum()


def spares_and_crews(file):
    """Every design."""
    p, trucks = file["parameters"], file["model"]["units"]["truck"]["count"]

    def cost(spares, fitters):
        odds = odds_of_down([trucks * p["failure_rate"]] * (spares + 1), p["repair_rate"], fitters)
        return 1000 * odds / (1 + odds) + 4 * spares + 10 * fitters

    designs = itertools.product(*(range(int(low), int(high) + 1) for low, high in bounds(file)))
    return min((cost(*design), list(design)) for design in designs)


def process_plant(file):
    """While one stage is down the others stand still, so the stages' odds of being down add."""
    stages = []
    for unit in file["model"]["units"].values():
        count, needed = unit.get("count", 1), unit.get("needed", 1)
        working = [count] * unit.get("spares", 0) + list(range(count, needed - 1, -1))
        stages.append(unit["failure"] * np.array(working))
    prices, budget = np.array([60, 110, 40, 80, 150]), file["parameters"]["budget"]

    def odds(rates):
        return sum(odds_of_down(stage, rate, 1) for stage, rate in zip(stages, rates, strict=True))

    least, point = multistart(odds, bounds(file), lambda rates: 1 - prices @ rates / budget)
    return 1 / (1 + least), point


def overhaul(file):
    """Kijima's first rule: the equation of the last failure by midpoints, with extrapolation."""
    model = file["model"]
    shape, scale, removed = model["life"]["shape"], model["life"]["scale"], model["effectiveness"]

    def failures(interval, steps):
        times = np.arange(1, steps + 1)[:, None] * interval / scale / steps
        last = np.minimum(times.T - times[0] / 2, times)
        survives = np.exp(((1 - removed) * last) ** shape - (times - removed * last) ** shape)
        return np.linalg.solve(np.tril(survives), -np.expm1(-(times**shape))).sum()

    def cost(interval):
        rough, middle, close = (failures(interval, steps) for steps in (40, 80, 160))
        expected = (64 * close - 20 * middle + rough) / 45
        return (model["overhaul_cost"] + model["repair_cost"] * expected) / interval

    grid = np.geomspace(*bounds(file)[0], 25)
    best = np.argmin([cost(interval) for interval in grid])
    found = optimize.minimize_scalar(cost, bracket=tuple(grid[best - 1 : best + 2]))
    return found.fun, [found.x]


def delay_time(file):
    """A defect's probability to fail is averaged over when it appears, by quadrature."""
    model = file["model"]
    delay, finds = model["delay"], model["detection"]
    misses = np.arange(60)
    weights = finds * (1 - finds) ** misses

    def cost(interval):
        def fails(wait):
            ages = (wait + misses * interval) / delay["scale"]
            return weights @ -np.expm1(-(ages ** delay["shape"]))

        share = integrate.quad(fails, 0, interval, epsabs=0, epsrel=1e-13)[0] / interval
        repair = share * model["corrective_cost"] + (1 - share) * model["preventive_cost"]
        return model["inspection_cost"] / interval + model["defect_rate"] * repair

    grid = np.geomspace(*bounds(file)[0], 40)
    best = np.argmin([cost(interval) for interval in grid])
    found = optimize.minimize_scalar(cost, bracket=tuple(grid[best - 1 : best + 2]))
    return found.fun, [found.x]


def proof_test(file):
    """Tests that only look, by the plain sum: a dense scan, then Brent's method in every dip."""
    model = file["model"]
    shape, scale = model["life"]["shape"], model["life"]["scale"]
    mean = scale * special.gamma(1 + 1 / shape)

    def cost(interval):
        ages = np.arange(0, scale * 50 ** (1 / shape), interval)
        tests = np.exp(-((ages / scale) ** shape)).sum()
        length = tests * (interval + model["test_time"]) + model["repair_time"]
        work = model["test_cost"] * tests + model["repair_cost"]
        return (work + model["downtime_cost"] * (length - mean)) / length

    grid = np.geomspace(*bounds(file)[0], 3_000)
    costs = np.array([cost(interval) for interval in grid])
    dips = np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] < costs[2:]))
    found = [optimize.minimize_scalar(cost, tuple(grid[dip : dip + 3])) for dip in dips]
    return min((float(result.fun), [float(result.x)]) for result in found)


def wear(file):
    """Gauss rules over the wear at the last inspection, and over the time after it."""
    model = file["model"]
    level, scale = model["failure_level"], model["scale"]
    nodes, weights = special.roots_sh_legendre(80)

    def cost(point):
        interval, threshold = np.exp(point[0]), point[1]
        shape = model["shape_rate"] * interval
        shapes = shape * np.arange(1, 3 * level / scale / shape + 2)[:, None]
        found = threshold * nodes / scale
        densities = np.exp((shapes - 1) * np.log(found) - found - special.gammaln(shapes))
        visits = np.append(1, threshold / scale * weights * densities.sum(axis=0))
        margins = level / scale - np.append(0, found)
        fails = visits @ special.gammaincc(shape, margins)
        down = interval * visits @ special.gammaincc(shape * nodes, margins[:, None]) @ weights
        spent = fails * model["corrective_cost"] + (1 - fails) * model["preventive_cost"]
        spent += visits.sum() * model["inspection_cost"] + down * model["downtime_cost"]
        return spent / (visits.sum() * interval)

    box = np.array([np.log(bounds(file)[0]), [0.01, level]])
    logs, thresholds = np.linspace(*box[0], 50), np.linspace(0.3, 0.95, 27) * level
    grid = np.array([[cost((log, threshold)) for threshold in thresholds] for log in logs])
    least, options = grid.min(axis=1), {"xatol": 1e-7, "fatol": 1e-14}
    dips = 1 + np.flatnonzero((least[1:-1] < least[:-2]) & (least[1:-1] < least[2:]))
    starts = [(logs[dip], thresholds[grid[dip].argmin()]) for dip in dips]
    ends = [
        optimize.minimize(cost, start, method="Nelder-Mead", bounds=box, options=options)
        for start in starts
    ]
    best = min(ends, key=lambda end: end.fun)
    return best.fun, [np.exp(best.x[0]), best.x[1]]


METHODS = {
    "proof-test-valve": proof_test,
    "spares-crews": spares_and_crews,
    "process-plant": process_plant,
    **{f"standby-{g}{e}": standby for g in ("mtsf", "availability") for e in ("", "-effort")},
    "cold-standby": cold_standby,
    "landing-gear-repair": landing_gear,
    **dict.fromkeys(["utility-series", "utility-parallel", "pump-utility"], utility),
    **dict.fromkeys(["bearing-tests", "bearing-stop-rule", "bearing-availability"], bearing),
    "plant-tests": plant_tests,
    "plant-utility": plant_utility,
    "rrap-series": redundancy(np.prod, 1),
    "rrap-series-parallel": redundancy(series_parallel, 3),
    "rrap-bridge": redundancy(bridge, 3),
    "rrap-overspeed": redundancy(np.prod, 1),
    **dict.fromkeys(["fyffe-single", "fyffe-mixing"], fyffe),
    "delay-time": delay_time,
    "overhaul": overhaul,
    "wear": wear,
    "life-support": life_support,
    "bridge-cost": bridge_cost,
    **dict.fromkeys(["grouped-5", "grouped-20", "grouped-50"], grouped),
    **dict.fromkeys(["twenty-subsystems", "pharmaceutical-plant"], priced_redundancy),
    "thirty-six-units": thirty_six_units,
    **dict.fromkeys(["erlang-standby", "erlang-strategy"], erlang_standby),
    **dict.fromkeys(["coal-transport", "coal-transport-single"], coal_transport),
    **dict.fromkeys(["series-40", "series-100"], long_series),
    **dict.fromkeys(["network-8", "network-12", "network-13"], network),
}


def main(names):
    agreed = True
    for name in names or METHODS:
        file = read(name)
        value, _ = METHODS[name](file)
        stated = file["reference"]
        agrees = abs(value - stated["value"]) <= stated["tolerance"] / 100
        print(f"{name:28} {stated['value']:<20.13g} {value:<20.13g}", "ok" if agrees else "DIFFERS")
        agreed &= agrees
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
