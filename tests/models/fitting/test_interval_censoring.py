import mpmath as mp
import numpy as np
import pytest
from scipy import special

from relopt.errors import InputError
from relopt.models.fitting import Sample, fit_lifetime, refit
from tests.models.exact_likelihood import MIXED, Own, exact_value, inspected

DISTRIBUTIONS = ["weibull", "lognormal", "gamma", "exponential", "loglogistic", "uniform"]


def newton_step(function, point):
    """Relative to the point."""
    point, h = mp.matrix(point), mp.mpf(10) ** -12
    steps = [h * mp.eye(len(point))[:, i] for i in range(len(point))]

    def slope(at, step):
        return (function(at + step) - function(at - step)) / (2 * h)

    bends = [[(slope(point + a, b) - slope(point - a, b)) / (2 * h) for a in steps] for b in steps]
    move = mp.lu_solve(mp.matrix(bends), mp.matrix([slope(point, step) for step in steps]))
    return max(abs(change / value) for change, value in zip(move, point, strict=True))


@pytest.mark.parametrize("distribution", [*DISTRIBUTIONS, Own])
def test_a_newton_step_in_many_digits_moves_nothing(distribution):
    fit = fit_lifetime(MIXED, distribution)
    best = list(fit.parameters.values())
    # The uniform distribution's low end is at its edge, 0.
    held = best[:1] if distribution == "uniform" and best[0] == 0 else []
    with mp.workdps(80):

        def value(point):
            return exact_value(fit.life.name, MIXED, [*held, *point])

        free = [mp.mpf(number) for number in best[len(held) :]]
        assert fit.log_likelihood == pytest.approx(float(value(free)), rel=1e-12)
        assert newton_step(value, free) < 1e-8
    start = type(fit.life)(**{name: 1.02 * number for name, number in fit.parameters.items()})
    assert list(refit(MIXED, start).parameters.values()) == pytest.approx(best, rel=1e-8)


def test_a_failure_too_early_for_its_probability_to_be_a_float():
    sample = Sample.of([1, 99, 100, 101], count=[1, 1e4, 2e4, 1e4], last_seen=[0, 98, 99, 100])

    def value(point):
        mu, sigma = point
        failed = [mp.ncdf((mp.log(t) - mu) / sigma) for t in (1, 98, 99, 100, 101)]
        probabilities = [failed[0], *np.diff(failed[1:])]
        return mp.fdot(sample.count.tolist(), map(mp.log, probabilities))

    with mp.workdps(60):
        best = list(fit_lifetime(sample, "lognormal").parameters.values())
        assert best[0] / best[1] > 100
        assert newton_step(value, best) < 1e-9


@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [
        ("DeviceN", 3.3505433133, 28.618088154),
        ("TurbineWheel", 2.1757799090, 46.777230248),
        ("Berkson200", 0.91916761156, 553.20657718),
    ],
)
def test_published_inspections(name, shape, scale, public_rows):
    found = fit_lifetime(inspected(public_rows(name))).parameters
    assert found == pytest.approx({"shape": shape, "scale": scale}, rel=1e-9)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "uniform"])
@pytest.mark.parametrize(
    "sample",
    [
        Sample.of([5, 5], last_seen=2),
        Sample.of([3, 5, 9], last_seen=0),
        Sample.of([2, 4, 6, 8], [0, 0, 1, 1], last_seen=0),
        Sample.of([5, 5], [0, 1], last_seen=0),
        Sample.of([5, 8], last_seen=[2, 5]),
        Sample.of([2, 2, 8, 8], [1, 0, 1, 0], count=[3, 1, 1, 3], last_seen=0),
    ],
)
def test_inspections_without_a_maximum_are_refused(sample, distribution):
    if distribution == "uniform" and sample.time.tolist() == [2, 2, 8, 8]:
        # Its flattest member is still a distribution.
        assert fit_lifetime(sample, distribution).parameters["low"] == 0
        return
    with pytest.raises(InputError, match="maximum"):
        fit_lifetime(sample, distribution)


@pytest.mark.parametrize("distribution", ["weibull", Own])
def test_a_known_shape_with_one_failure_and_with_none(distribution):
    sample = Sample.of([300, 400, 1200], [0, 1, 0])
    fit = fit_lifetime(sample, distribution, known={"shape": 2})
    assert fit.parameters == pytest.approx({"shape": 2, "scale": 1300}, rel=1e-8)
    assert fit.aic == 2 - 2 * fit.log_likelihood
    near = type(fit.life)(shape=2, scale=1000)
    assert refit(sample, near, fit.known).parameters == pytest.approx(fit.parameters, rel=1e-8)
    # At a bound the expected failures, m, have m - 1 - log(m) equal to half of chi-square.
    expected = -special.lambertw(-np.exp(-1 - 3.841458820694124 / 2), [-1, 0]).real
    assert fit.bounds()["scale"] == pytest.approx(1300 / np.sqrt(expected), rel=1e-8)
    assert fit.reliability_at(1300)[1:] == pytest.approx(np.exp(-expected), rel=1e-8)

    bound = fit_lifetime(
        Sample.of(sample.time, 0), distribution, known={"shape": 2}, confidence=0.9
    )
    assert bound.is_bound
    assert bound.bounds()["scale"] == pytest.approx((1300 / np.sqrt(np.log(10)), np.inf), rel=1e-9)


def test_many_intervals_give_the_fit_that_the_general_likelihood_gives():
    rng = np.random.default_rng(2)
    ages = 100 * rng.weibull(2, 2000)
    sample = Sample.of(ages + 20 * rng.random(2000), last_seen=ages * rng.random(2000))
    fit = fit_lifetime(sample)
    general = refit(sample, Own(shape=2, scale=100))
    assert [general.shape, general.scale] == pytest.approx(list(fit.parameters.values()), rel=1e-8)
