import math

import numpy as np
import pytest
from scipy import optimize

from relopt import Weibull
from relopt.errors import AccuracyError, InputError
from relopt.models.policies.overhaul import Overhaul
from relopt.models.repairable.imperfect_repair import failures, kijima2
from relopt.models.repairable.imperfect_repair.failures import (
    RULES,
    expected_failures,
    long_run_rate,
)
from relopt.models.repairable.imperfect_repair.fit import fit_repairs
from relopt.models.repairable.log import RepairLog
from relopt.models.simulation.overhaul import simulate_overhaul
from tests.models.repairable.logs import CAR


def policy(rule, shape=3, effectiveness=0.25, overhaul_cost=600):
    life, costs = Weibull(shape=shape, scale=500), {"overhaul_cost": overhaul_cost}
    return Overhaul(
        life=life, effectiveness=effectiveness, virtual_age=rule, repair_cost=500, **costs
    )


@pytest.mark.parametrize(
    ("rule", "interval", "cost"),
    [("kijima-1", 459.7632827, 2.062143553), ("kijima-2", 468.6188964, 2.054379717)],
)
def test_known_optima(rule, interval, cost):
    best = policy(rule).best_interval()
    assert best == pytest.approx(interval, rel=1e-6)
    assert policy(rule).measures(best)["cost_rate"] == pytest.approx(cost, rel=1e-8)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("shape", "effectiveness"), [(0.7, 0.5), (3, 0.25), (5, 0.9)])
def test_simulation_agrees_beyond_the_series(rule, shape, effectiveness):
    model = policy(rule, shape, effectiveness)
    seen = simulate_overhaul(model, 2500, runs=10_000, seed=1)
    for name, value in model.measures(2500).items():
        assert abs(seen[name].value - value) < seen[name].high - seen[name].low


@pytest.mark.parametrize("shape", [1.5, 3])
def test_repairs_that_renew_reach_the_renewal_asymptote(shape):
    mean, square = math.gamma(1 + 1 / shape), math.gamma(1 + 2 / shape)
    line = 20 / mean + square / (2 * mean**2) - 1
    assert expected_failures(20.0, shape, 1.0, "kijima-1") == pytest.approx(line, rel=1e-9)


@pytest.mark.parametrize("rule", RULES)
def test_a_batch_is_continuous_at_both_ends_of_the_effectiveness(rule):
    found = expected_failures(
        np.array([[1e-4], [2.0]]), 3.0, np.array([0, 1e-10, 1 - 1e-10, 1]), rule
    )
    assert found[:, 0] == pytest.approx([1e-12, 8], rel=1e-12)
    assert found[:, [1, 2]] == pytest.approx(found[:, [0, 3]], rel=1e-8, abs=0)


def test_the_series_and_the_matrix_agree():
    by_matrix = kijima2._MatrixExponential(3, 0.25, 96).failures(np.array([2.0]))[0]
    assert expected_failures(2.0, 3.0, 0.25, "kijima-2") == pytest.approx(by_matrix, rel=1e-9)


def test_the_level_rate_against_its_closed_form():
    # With shape 1/2 the age at a failure is S², for S a weighted sum of exponential variables.
    kept = math.sqrt(0.6)
    mean_age = 1 / (1 - kept) ** 2 + 1 / (1 - kept**2)
    assert long_run_rate(0.5, 0.4, "kijima-2") == pytest.approx(1 / (0.4 * mean_age), rel=1e-8)


def test_what_is_out_of_reach_is_refused_and_marked(monkeypatch):
    monkeypatch.setattr(failures, "_MOST_PANELS", 2)
    with pytest.raises(AccuracyError, match="cannot be computed") as caught:
        expected_failures(np.array([0.5, 50]), 3.21, 0.123, "kijima-1")
    assert caught.value.bad.tolist() == [False, True]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("kijima-1", (3.101859533, 165.7929776, 0.8981218850, -91.99591142)),
        ("kijima-2", (3.582880869, 263.5322532, 0.2457932555, -92.67777540)),
    ],
)
def test_the_car(rule, expected):
    log = RepairLog.of("car", CAR)
    fit = fit_repairs(log, rule)
    found = fit.life.shape, fit.life.scale, fit.effectiveness
    assert found == pytest.approx(expected[:3], rel=1e-6)
    assert fit.log_likelihood == pytest.approx(expected[3], rel=1e-8)


@pytest.mark.parametrize("rule", RULES)
def test_the_profile_interval_against_a_plain_likelihood(rule):
    systems = {"a": (CAR, 1500), "b": ([], 150), "c": ([190, 420, 515], 600)}
    rows = [(name, age, 1) for name, (ages, _) in systems.items() for age in ages]
    rows += [(name, end, 0) for name, (_, end) in systems.items()]
    fit = fit_repairs(RepairLog.of(*zip(*rows, strict=True)), rule)

    def loss(logs, effectiveness):
        (shape, scale), total = np.exp(logs), 0
        for ages, end in systems.values():
            age = 0
            for index, run in enumerate(np.diff([0, *ages, end])):
                total += ((age + run) / scale) ** shape - (age / scale) ** shape
                if index < len(ages):
                    total -= math.log(shape / scale * ((age + run) / scale) ** (shape - 1))
                age += run - effectiveness * (run if rule == "kijima-1" else age + run)
        return total

    for effectiveness, drop in ((fit.effectiveness, 0), (fit.ranges[0][0], 1.92072941)):
        least = optimize.minimize(loss, [1, 5.5], args=(effectiveness,)).fun
        assert -least == pytest.approx(fit.log_likelihood - drop, abs=1e-6)


@pytest.mark.parametrize(
    ("log", "reason"),
    [
        (RepairLog.of("a", [*CAR, 999]), "twice at one age"),
        (RepairLog.of("a", CAR, entry=100), "not watched from new"),
        (RepairLog.of("a", [10, 20, 30, 40, 50]), "too regular"),
        (RepairLog.of(list("abcde"), CAR[:5]), "watched after a repair"),
    ],
)
def test_logs_that_cannot_be_fitted(log, reason):
    with pytest.raises(InputError, match=reason):
        fit_repairs(log, "kijima-2")
