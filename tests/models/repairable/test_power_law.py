import mpmath as mp
import numpy as np
import pytest
from scipy import optimize

from relopt.errors import InputError
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.power_law import (
    fit_power_law,
    refit_power_law,
    resample_log,
    resampling_method,
)
from relopt.models.repairable.trend import laplace_trend
from tests.models.repairable.logs import CAR, fleet

THREE = RepairLog.of(
    list("AAAABBBBBC"),
    [120, 340, 410, 500, 200, 450, 480, 590, 600, 300],
    [1, 1, 1, 0, 1, 1, 1, 1, 0, 0],
)


@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [("ValveSeat", 1.3995792670, 553.64302121), ("Cylinder", 4.0591369205, 1419.2334704)],
)
def test_public_logs(name, shape, scale, public_rows):
    rows = public_rows(name)
    rows = [
        (r["Engine Number"], float(r["Days"]), r["Event"] != "End", 0, int(r.get("Count", 1)))
        for r in rows
    ]
    log = RepairLog.of(*zip(*rows, strict=True))
    assert fit_power_law(log).parameters == pytest.approx(
        {"shape": shape, "scale": scale}, rel=1e-9
    )
    if name == "ValveSeat":
        assert (log.systems, log.failures) == (41, 48)
        assert laplace_trend(log).z == pytest.approx(2.378692775, rel=1e-9)


def test_three_machines_and_one_car():
    assert fit_power_law(THREE).parameters == pytest.approx(
        {"shape": 2.2055112429, "scale": 331.03888383}, rel=1e-9
    )
    car = RepairLog.of("car", CAR)
    assert laplace_trend(car).z == pytest.approx(1.308444161, rel=1e-9)
    assert laplace_trend(car).p == pytest.approx(float(mp.erfc(1.308444161 / mp.sqrt(2))))
    assert fit_power_law(car).parameters["shape"] == pytest.approx(
        18 / np.log(1447 / np.array(CAR)).sum(), rel=1e-12
    )
    assert fit_power_law(car, shape=2).parameters["scale"] == pytest.approx(
        1447 / 18**0.5, rel=1e-12
    )


def test_intervals_and_bounds_against_the_plain_likelihood():
    log = fleet()
    fit = fit_power_law(log)

    def value(a, b):
        shape, scale = mp.exp(a), mp.exp(b)
        rates = sum(
            k * mp.log(shape / scale * (t / scale) ** (shape - 1))
            for t, k in zip(log.age, log.count, strict=True)
        )
        return rates - sum(
            (e / scale) ** shape - (s / scale) ** shape
            for s, e in zip(log.start, log.end, strict=True)
        )

    best = tuple(np.log(list(fit.parameters.values())))
    assert fit.log_likelihood == pytest.approx(float(value(*best)), rel=1e-12)
    assert [float(mp.diff(value, best, order)) for order in [(1, 0), (0, 1)]] == pytest.approx(
        [0, 0], abs=1e-9
    )
    hessian = np.array(
        [[float(mp.diff(value, best, (2 - i - j, i + j))) for i in (0, 1)] for j in (0, 1)]
    )
    reach = 1.959963984540054 * np.sqrt(np.diag(np.linalg.inv(-hessian)))
    assert np.log([high for _, high in fit.intervals.values()]) == pytest.approx(
        best + reach, rel=1e-9
    )
    for a, b in zip(np.log(fit.bounds["shape"]), np.log(fit.bounds["scale"]), strict=True):
        at_shape = optimize.minimize_scalar(lambda x, a=a: -float(value(a, x)), (2, 3))
        at_scale = optimize.minimize_scalar(lambda x, b=b: -float(value(x, b)), (0, 0.5))
        assert [at_shape.fun, at_scale.fun] == pytest.approx(
            [3.841458820694 / 2 - fit.log_likelihood] * 2, abs=1e-8
        )


@pytest.mark.parametrize(
    ("log", "method"), [(RepairLog.of("car", CAR), "parametric"), (fleet(60), "machines")]
)
def test_resamples_scatter_as_theory_says(log, method):
    fit, rng = fit_power_law(log), np.random.default_rng(0)
    shapes = [refit_power_law(resample_log(log, fit.life, rng), fit.life).shape for _ in range(200)]
    low, high = np.log(fit.intervals["shape"])
    assert resampling_method(log) == method
    assert np.log(shapes).std() == pytest.approx((high - low) / 3.92, rel=0.25)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (("A", [5], 0), "no failures"),
        (("A", [5]), "greatest age watched"),
        (("A", [101, 102, 900], [1, 1, 0], 100), "crowd at the start"),
        (("A", [5, 9], [0, 1]), "'A' fails at age 9, after its end row"),
        (("A", [0, 9]), "just as watching begins"),
        (("A", [5, 9], 1, [0, 7]), "was not watched"),
    ],
)
def test_refusals(rows, cause):
    with pytest.raises(InputError, match=cause):
        fit_power_law(RepairLog.of(*rows))
