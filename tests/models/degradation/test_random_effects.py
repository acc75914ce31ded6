import numpy as np
import pytest
from scipy import integrate, stats

from relopt.models.degradation.gamma_process import Steps
from relopt.models.degradation.random_effects import _shape_to_pass, _Survey, fit_random_effects


@pytest.mark.parametrize("noisy", [False, True])
def test_the_likelihood_is_the_integral_over_each_units_rate(noisy):
    ages, wear = np.array([0, 0.2, 0.5, 1]), np.array([0.1, 0.3, 0.9])
    median, variation, spread, power, error = 1.1, 0.2, 0.4, 1.5, 0.05

    def density(log_rate, count):
        rate, spans = np.exp(log_rate), np.diff(ages**power)[:count]
        prior = stats.norm.pdf(log_rate, np.log(median), spread)
        if not noisy:
            shapes = spans / variation**2
            return prior * stats.gamma.pdf(wear[:count], shapes, scale=rate * variation**2).prod()
        errors = error**2 * (2 * np.eye(count) - np.eye(count, k=1) - np.eye(count, k=-1))
        covariance = np.diag(spans * (rate * variation) ** 2) + errors
        normal = stats.multivariate_normal.pdf(wear[:count], rate * spans, covariance)
        return prior * normal * (2 * np.pi) ** (count / 2)  # The constant is left out.

    exact = sum(np.log(integrate.quad(density, -3, 3, args=(count,))[0]) for count in (3, 2))
    taken = np.array([0, 1, 2, 0, 1])  # The second of three units has no step.
    steps = Steps(np.array([0, 0, 0, 2, 2]), ages[taken], ages[taken + 1], wear[taken])
    point = np.log([[median, variation, spread, power, error, 1e-99]])
    assert _Survey(steps, 3, noisy=noisy).log_likelihood(point) == pytest.approx([exact], abs=2e-3)


def test_the_quick_inverse_is_close_to_the_exact_one():
    margins, shares = np.meshgrid([0.1, 3, 10, 50, 1e6], [0.02, 0.1, 0.5, 0.9, 0.98])
    shapes = _shape_to_pass(margins, shares)
    assert stats.gamma.sf(margins, shapes) == pytest.approx(shares, abs=2e-3)


def test_all_departures_at_once_are_recovered_and_the_range_covers():
    rng, units, ages = np.random.default_rng(0), 150, np.linspace(0, 10, 9)
    scales = 0.1 * np.exp(rng.normal(0, 0.3, units))
    wear = rng.gamma(1.5 * np.diff(ages**1.6), scales[:, None])
    errors = rng.normal(0, 0.2, (units, 9))
    starts, ends = np.tile(ages[:-1], units), np.tile(ages[1:], units)
    steps = Steps(np.repeat(range(units), 8), starts, ends, (wear + np.diff(errors)).ravel())
    posterior = fit_random_effects(steps, units, noisy=True)
    found = [np.median(it) for it in (posterior.power, posterior.spread, posterior.gauge_sd)]
    assert found == pytest.approx([1.6, 0.3, 0.2], rel=0.12)
    margins = 20 - wear.sum(axis=1)
    lives = posterior.lives(np.full(units, 10.0), margins - errors[:, -1])
    shapes = 1.5 * ((10 + np.quantile(lives, [0.1, 0.9], axis=0)) ** 1.6 - 10**1.6)
    low, high = stats.gamma.sf(margins, shapes, scale=scales)
    assert np.mean(high - low) == pytest.approx(0.8, abs=0.05)


def test_wear_that_grows_exponentially():
    ages, rng = np.arange(11.0), np.random.default_rng(0)
    wear = rng.gamma(1000 * np.diff(np.exp(0.2 * ages)), 0.001, (8, 10)).ravel()
    steps = Steps(np.repeat(range(8), 10), np.tile(ages[:-1], 8), np.tile(ages[1:], 8), wear)
    posterior = fit_random_effects(steps, 8, noisy=False)
    process, power, growth = posterior.typical()
    assert (process.mean_rate, power, growth) == pytest.approx((0.2, 1, 0.2), rel=0.04)
    lives = posterior.lives(np.full(8, 10.0), np.full(8, np.exp(3) - np.exp(2)))
    assert np.median(lives) == pytest.approx(5, rel=0.03)
