import numpy as np
import pytest
from scipy import optimize, stats

from relopt.models.fitting.nonparametric import plotting_positions, turnbull
from relopt.models.lifetimes import Exponential
from relopt.models.likelihood.sample import Sample


def test_exact_failures_give_kaplan_meier():
    rng = np.random.default_rng(0)
    entry = rng.integers(0, 4, 200)
    sample = Sample.of(entry + rng.integers(1, 12, 200), rng.random(200) < 0.7, entry)
    found, ages = turnbull(sample), np.unique(sample.time[sample.failed])
    at_risk = ((sample.entry < ages[:, None]) & (ages[:, None] <= sample.time)) @ sample.count
    failing = (sample.failed & (sample.time == ages[:, None])) @ sample.count
    survival = np.cumprod(1 - failing / at_risk)
    assert list(found.lower) == list(found.upper) == list(ages)
    assert found.survival == pytest.approx(survival, abs=1e-13)


def test_kaplan_meier_against_scipy():
    found = turnbull(Sample.of([1, 2, 2, 3, 4, 4, 7], [1, 1, 0, 0, 1, 1, 1]))
    peer = stats.ecdf(stats.CensoredData(uncensored=[1, 2, 4, 4, 7], right=[2, 3])).sf
    assert found.survival == pytest.approx(peer.evaluate(found.upper))


def test_units_inspected_once_give_the_isotonic_regression():
    rng = np.random.default_rng(1)
    ages = np.sort(rng.uniform(0, 2, 500))
    failed = rng.weibull(2, 500) < ages
    found = turnbull(Sample.of(ages, failed, last_seen=0))
    shares = 1 - np.append(1, found.survival)[np.searchsorted(found.upper, ages, side="right")]
    assert shares == pytest.approx(optimize.isotonic_regression(failed).x, abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_a_general_optimizer_finds_the_same_peak(seed):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 3, 40) * (seed % 2)
    seen = entry + rng.integers(0, 5, 40)
    time = np.maximum(seen + rng.integers(0, 4, 40), entry + 1)
    sample = Sample.of(
        [*time, 12],
        [*(rng.random(40) < 0.7), 0],
        [*entry, 0],
        rng.integers(1, 4, 41),
        last_seen=[*seen, 12],
    )
    grid = np.arange(0.5, 13, 0.5)
    inside = (grid > sample.last_seen[:, None]) & (grid <= sample.time[:, None]) | (
        grid == sample.time[:, None]
    )
    possible = np.where(sample.failed[:, None], inside, grid > sample.time[:, None])
    watched = grid > sample.entry[:, None]

    def loss(mass):
        return -sample.count @ np.log((possible @ mass) / (watched @ mass))

    peer = optimize.minimize(
        loss, np.ones(grid.size), bounds=[(1e-12, None)] * grid.size, tol=1e-13
    )
    found, mass = turnbull(sample), np.zeros(grid.size)
    mass[np.searchsorted(grid, [*found.upper, 12.5])] = -np.diff([1, *found.survival, 0])
    assert peer.fun - 1e-4 < loss(mass) < peer.fun + 1e-9


def test_plotting_positions():
    assert plotting_positions(Sample.of([1, 2, 3, 4]))[1] == pytest.approx(
        [1 / 8, 3 / 8, 5 / 8, 7 / 8]
    )
    ages, shares = plotting_positions(Sample.of([1, 2, 3], count=[1, 2, 1], last_seen=[0, 1, 2]))
    assert (list(ages), list(shares)) == ([1, 2], pytest.approx([0.25, 0.75]))
    late = plotting_positions(Sample.of([2, 3], entry=1), Exponential(rate=np.log(2)))
    assert late[1] == pytest.approx([0.625, 0.875])
    assert plotting_positions(Sample.of([2, 3], failed=0))[0].size == 0
