import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, stats

from relopt.errors import InputError
from relopt.models.fitting import Sample, fit_lifetime

HEAVY = Sample.of([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0], count=[1, 1, 1, 1, 1, 100])
LATE = Sample.of(
    [3, 5, 6, 9, 11, 12, 14], [1, 1, 0, 1, 1, 0, 1], [0, 0, 2, 4, 0, 8, 10], [1, 2, 5, 1, 1, 3, 1]
)
EXTREME = Sample.of([10, 25, 60, 100], [1, 1, 1, 0], count=[1, 1, 1, 10**6])


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("sample", "shape", "scale"),
    [
        (HEAVY, 1.21554494359, 71.8322246808),
        (Sample.of([1, 2, 3, 5, 8], [0, 1, 1, 1, 1]), 2.16108850912, 5.1488628954),
        (Sample.of([1e-3, 1, 1e3, 1e6, 1e9]), 0.114289234622, 128877.325053),
    ],
)
def test_known_weibull_fits_in_any_unit(sample, shape, scale, unit):
    found = fit_lifetime(
        Sample.of(sample.time * unit, sample.failed, count=sample.count)
    ).parameters
    assert found == pytest.approx({"shape": shape, "scale": scale * unit}, rel=1e-10, abs=0)


def log_likelihood(name, sample, first, second):
    def survival(t):
        if name == "lognormal":
            return mp.ncdf((first - mp.log(t)) / second)
        return (
            mp.exp(-((t / second) ** first))
            if name == "weibull"
            else mp.gammainc(first, t / second, regularized=True)
        )

    def density(t):
        if name == "lognormal":
            return mp.npdf(mp.log(t), first, second) / t
        x = t / second
        return (
            first * x**first * survival(t) / t
            if name == "weibull"
            else x**first * mp.exp(-x) / mp.gamma(first) / t
        )

    rows = zip(*(column.tolist() for column in vars(sample).values()), strict=True)
    return sum(
        n * mp.log((density if dead else survival)(t) / (survival(e) if e else 1))
        for t, dead, e, n, _ in rows
    )


@pytest.mark.parametrize("sample", [HEAVY, LATE, EXTREME], ids=["heavy", "late", "extreme"])
@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma"])
def test_a_newton_step_in_forty_digits_moves_nothing(name, sample):
    fit = fit_lifetime(sample, name)
    first, second = fit.parameters.values()
    with mp.workdps(40):

        def at(u, v):
            return log_likelihood(
                name,
                sample,
                first + u if name == "lognormal" else first * mp.exp(u),
                second * mp.exp(v),
            )

        slope = mp.matrix([mp.diff(at, (0, 0), order) for order in ((1, 0), (0, 1))])
        a, b, c = (mp.diff(at, (0, 0), order) for order in ((2, 0), (1, 1), (0, 2)))
        covariance = -(mp.matrix([[a, b], [b, c]]) ** -1)
        assert max(map(abs, covariance * slope)) < 1e-9
        assert fit.log_likelihood == pytest.approx(float(at(0, 0)), rel=1e-11)
    reach = stats.norm.ppf(0.975) * float(mp.sqrt(covariance[1, 1]))
    assert np.log(np.array(list(fit.intervals.values())[1]) / second) == pytest.approx(
        [-reach, reach], rel=1e-5
    )


def test_the_exponential_rate_is_failures_over_exposure():
    assert fit_lifetime(LATE, "exponential").parameters["rate"] == pytest.approx(6 / 65, rel=1e-14)


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        (Sample.of([1, 2], 0), "no failures"),
        (Sample.of([1, 2], [1, 0]), "only one failure"),
        (Sample.of([5, 5, 5]), "all 3 failure times are equal"),
        (Sample.of([1.01, 1.02, 1e6], [1, 1, 0], [1, 1, 1]), "no maximum"),
    ],
)
def test_what_is_missing_is_named(sample, message):
    with pytest.raises(InputError, match=message):
        fit_lifetime(sample)


def test_only_weak_data_get_a_warning():
    assert "barely fix" in fit_lifetime(EXTREME).warnings[0]
    assert fit_lifetime(EXTREME).warnings[0].code == "poorly-determined"
    assert not fit_lifetime(Sample.of(np.arange(1, 30))).warnings


def test_kaplan_meier_against_scipy_and_with_late_entry():
    sample = Sample.of([1, 2, 2, 3, 4, 4, 7], [1, 1, 0, 0, 1, 1, 1])
    peer = stats.ecdf(stats.CensoredData(uncensored=[1, 2, 4, 4, 7], right=[2, 3])).sf
    times, survival = sample.kaplan_meier()
    assert survival == pytest.approx(peer.evaluate(times))
    assert LATE.kaplan_meier()[1][:2] == pytest.approx([8 / 9, 8 / 9 * 7 / 9])


@pytest.mark.parametrize("seed", range(8))
def test_late_entry_does_not_strand_a_loglogistic_fit(seed):
    rng = np.random.default_rng(seed)
    life, entry = stats.fisk(3, scale=100).rvs(400, rng), rng.uniform(40, 100, 400)
    life, entry = life[life > entry][:50], entry[life > entry][:50]

    def loss(logs):
        peer = stats.fisk(np.exp(logs[0]), scale=np.exp(logs[1]))
        return (peer.logsf(entry) - peer.logpdf(life)).sum()

    best = optimize.minimize(loss, np.log([3, 100]))
    fit = fit_lifetime(Sample.of(life, entry=entry), "loglogistic")
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
