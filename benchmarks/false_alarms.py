"""False alarms and power of the test of fit and the test of groups, on simulated records.

Run as `python benchmarks/false_alarms.py [RUNS]`. It prints the tables of benchmarks/RESULTS.md.
"""

import sys
from functools import partial

import numpy as np
import tables

from relopt.errors import InputError
from relopt.models.fitting import Sample, fit_lifetime
from relopt.models.fitting.smooth_test import goodness_of_fit, group_difference
from relopt.models.lifetimes import Exponential, Gamma, LogLogistic, Lognormal, Weibull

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


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
