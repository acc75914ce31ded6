"""False alarms and power of the tests of fit, of groups and of a trend, on simulated records.

Run as `python benchmarks/false_alarms.py [RUNS]`. It prints the tables of benchmarks/RESULTS.md.
"""

import sys
import warnings
from functools import partial

import numpy as np
import tables
from scipy import special

import relopt
from relopt.errors import InputError
from relopt.models.fitting import Sample, fit_lifetime
from relopt.models.fitting.smooth_test import goodness_of_fit, group_difference
from relopt.models.lifetimes import Exponential, Gamma, LogLogistic, Lognormal, Weibull
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.trend import laplace_trend

SIZES = (10, 30, 100, 1000)
DESIGNS = ("complete", "80% running", "intervals", "inspected once", "late entry", "rounded")
WEAR = Weibull(shape=2.5, scale=100)
DISTRIBUTIONS = (
    WEAR,
    Weibull(shape=0.8, scale=100),
    Lognormal(mu=4, sigma=0.7),
    LogLogistic(shape=3, scale=100),
    Gamma(shape=3, scale=30),
    Exponential(rate=0.01),
)


def mixture(rng, size):
    """A fifth of the units are weak."""
    return WEAR.sample(rng, size) * np.where(rng.random(size) < 0.2, 0.1, 1)


def two_modes(rng, size):
    return np.minimum(300 * rng.weibull(0.8, size), 100 * rng.weibull(5, size))


def threshold(rng, size):
    return 50 + 50 * rng.weibull(1.2, size)


def observed(draw, design, size, rng):
    """Records of `size` units, whose lives come from `draw`."""
    early, low, median, high = np.quantile(draw(rng, 1000), [0.2, 0.3, 0.5, 0.9])
    life = draw(rng, size)
    if design == "80% running":
        end = early * rng.uniform(0.5, 1.5, size)
        return Sample.unmerged(np.minimum(life, end), life < end)
    if design == "intervals":
        step = high / 6
        due = np.ceil(life / step)
        return Sample.unmerged(np.minimum(due, 6) * step, due <= 6, last_seen=(due - 1) * step)
    if design == "inspected once":
        age = rng.uniform(0, high, size)
        return Sample.unmerged(age, life < age, last_seen=0)
    if design == "late entry":
        life, entry = draw(rng, 8 * size), rng.uniform(low / 2, median, 8 * size)
        alive = np.flatnonzero(life > entry)[:size]
        life, entry = life[alive], entry[alive]
        return Sample.unmerged(np.minimum(life, entry + high), life < entry + high, entry)
    if design == "rounded":
        return Sample.unmerged(np.ceil(8 * life / median))
    return Sample.unmerged(life)


def alarms(draw, distribution, design, size, rng):
    """Whether each test sounds on one sample, or None where it has too little to test."""
    sample = observed(draw, design, size, rng)
    try:
        life = fit_lifetime(sample.merged(), distribution).life
    except InputError:
        return None, None
    fit = goodness_of_fit(sample, life)
    shares = rng.dirichlet(np.full(rng.choice([2, 3, 5, 10]), 2.0))
    groups = group_difference(sample, rng.choice(shares.size, sample.time.size, p=shares), life)
    return None if fit.p is None else fit.fits_badly, None if groups is None else groups.differs


# The mean call-outs in a burst, and their mean gap over that of the bursts.
BURSTS = {"none": (1, 0), "of 1.5": (1.5, 0.01), "of 3": (3, 0.01), "of 3, spread out": (3, 0.1)}
# Machines, and the bursts or lone failures of each.
FLEETS = ((1, 10), (1, 40), (3, 10), (10, 5), (40, 2))
TREND_RUNS = 400


def call_outs(rng, machines, bursts, size=1, spread=0, shape=1, frailty=0):
    """A log's systems, ages and events, to the age 1. Bursts follow a power law."""
    rates = bursts * (rng.gamma(1 / frailty, frailty, machines) if frailty else np.ones(machines))
    system = np.repeat(np.arange(machines), rng.poisson(rates))
    sizes = rng.geometric(1 / size, system.size)
    waits = np.cumsum(rng.exponential(spread / bursts, sizes.sum()))
    waits -= np.repeat(waits[np.cumsum(sizes) - sizes], sizes)
    # A burst that runs past the end wraps round, as one from before the start would come in.
    ages = (np.repeat(rng.random(system.size) ** (1 / shape), sizes) + waits) % 1
    system = np.append(np.repeat(system, sizes), np.arange(machines))
    return system, np.append(ages, np.ones(machines)), np.arange(system.size) < ages.size


def finds_trend(rng, *design, plain=False, **more):
    """Whether the test sounds at 5%; with `plain`, as it would with no allowance for bursts."""
    trend = laplace_trend(RepairLog.of(*call_outs(rng, *design, **more)))
    if trend is None:
        return None
    return (special.chdtrc(1, trend.z**2 * trend.dispersion) if plain else trend.p) < 0.05


def splits(rng, table, columns, **reading):
    """Whether `fit` splits a table that has so many more columns, none of which matters."""
    owner = table.get("system", np.arange(len(table["time"])))
    for column in range(columns):
        labels = rng.choice(list("ABCDE")[: rng.choice([2, 3, 5])], owner.max() + 1)
        table[f"site {'ABCDEFGHIJ'[column]}"] = np.char.add("site ", labels)[owner]
    with warnings.catch_warnings(action="ignore"):
        return bool(relopt.fit(table, **reading).assets)


def splits_lives(rng, size, columns):
    life, end = WEAR.sample(rng, size), rng.uniform(0, 300, size)
    return splits(rng, {"time": np.minimum(life, end), "event": 1 * (life < end)}, columns)


def splits_log(rng, columns, *design, **more):
    system, age, failed = call_outs(rng, *design, **more)
    table = {"system": system, "time": age, "event": np.where(failed, "failure", "end")}
    return splits(rng, table, columns, data="repair-log")


def show_trends(runs):
    tables.start("Trend found", *(f"{machines} × {each}" for machines, each in FLEETS))
    rows = {f"no trend, bursts {name}": (it, 1) for name, it in BURSTS.items()}
    for name, (bursts, shape) in (rows | {"shape 1.8, no bursts": ((1, 0), 1.8)}).items():
        for plain in (False, True):
            rng = np.random.default_rng(1)
            once = partial(finds_trend, rng, shape=shape, plain=plain)
            cells = [rate([once(*fleet, *bursts) for _ in range(runs)]) for fleet in FLEETS]
            tables.row(name + ("; plain Laplace" if plain else ""), *cells)


def show_splits(runs):
    rng = np.random.default_rng(1)
    tables.start("Split by luck", "1 column", "10 columns")
    for name, once in {
        "30 lives": partial(splits_lives, rng, 30),
        "200 lives": partial(splits_lives, rng, 200),
        "log of 12 machines": lambda columns: splits_log(rng, columns, 12, 6),
        "the same, in bursts": lambda columns: splits_log(rng, columns, 12, 6, 3, 0.01),
        "the same, each at its own rate": lambda n: splits_log(rng, n, 12, 6, frailty=0.5),
    }.items():
        tables.row(name, *(rate([once(columns) for _ in range(runs)]) for columns in (1, 10)))


def rate(outcomes):
    tested = [outcome for outcome in outcomes if outcome is not None]
    return f"{sum(tested)}/{len(tested)}" if tested else "untested"


def show(title, rows, sizes):
    tables.start(title, *(f"{size:,} units" for size in sizes), "All")
    for name, cells in rows.items():
        tables.row(name, *map(rate, [*cells, joined(cells)]))


def joined(groups):
    return [member for group in groups for member in group]


def with_totals(rows):
    return rows | {"all": [joined(column) for column in zip(*rows.values(), strict=True)]}


def main(runs):
    rng = np.random.default_rng(1)
    of_fit, of_groups, power = {}, {}, {}
    for design in DESIGNS:
        for size in SIZES:
            lives = [DISTRIBUTIONS[run % len(DISTRIBUTIONS)] for run in range(runs)]
            fit, groups = zip(
                *[
                    alarms(distribution.sample, distribution.name, design, size, rng)
                    for distribution in lives
                ],
                strict=True,
            )
            of_fit.setdefault(design, []).append(fit)
            of_groups.setdefault(design, []).append(groups)
    show("False alarms: fit", with_totals(of_fit), SIZES)
    show("False alarms: groups", with_totals(of_groups), SIZES)
    for draw in (mixture, two_modes, threshold):
        for design in DESIGNS[:3]:
            once = partial(alarms, draw, "weibull", design)
            power[f"{draw.__name__.replace('_', ' ')}, {design}"] = [
                [once(size, rng)[0] for _ in range(runs // 6)] for size in SIZES[1:]
            ]
    show("Weibull rejected", power, SIZES[1:])
    show_trends(TREND_RUNS)
    show_splits(runs)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 150)
