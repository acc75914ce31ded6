import itertools

import mpmath as mp
import numpy as np
import pytest

import relopt
from relopt.errors import InputError
from relopt.models.predictive import Diagnostic, ModifiedWeibull, predictive_measures


def test_the_built_in_bearing():
    found = relopt.load("bearing-tests").measures()
    assert found["shape"] == pytest.approx(2.90988935150, rel=1e-11)
    assert found["failure_probability"] == pytest.approx(0.0247875475184, rel=1e-11)
    assert found["total_cost"] == pytest.approx(3713.00380147, rel=1e-11)
    assert found["availability"] == pytest.approx(
        4000 / (4000 + 0.0247875475184 * 48 + 0.5), rel=1e-13
    )


def test_its_optimum_by_enumeration():
    plans = np.array(list(itertools.product(range(41), repeat=3)))
    costs = relopt.load("bearing-tests").evaluate(plans).objectives[:, 0]
    assert costs.min() == pytest.approx(2784.76934007, rel=1e-11)
    assert plans[costs.argmin()].tolist() == [8, 0, 10]


def test_tests_stop_helping_when_the_horizon_passes_the_mean_life():
    tests = [Diagnostic(count=np.array([0, 20]), information=0.5)]
    none, many = predictive_measures(mean_life=100, horizon=150, tests=tests)["failure_probability"]
    assert none == pytest.approx(1 - np.exp(-1.5))
    assert many > none


def test_the_modified_weibull_against_mpmath():
    distribution = ModifiedWeibull(scale=100, initial_shape=0.5, information_rate=0.02)

    def hazard(t):
        return (t / 100) ** (0.5 + 0.02 * t)

    for time in (1.0, 40.0, 130.0):
        assert distribution.failure_probability(time) == pytest.approx(
            float(1 - mp.exp(-hazard(time)))
        )
        assert distribution.hazard(time) == pytest.approx(float(mp.diff(hazard, time)), rel=1e-10)
    mean = mp.quad(lambda t: mp.exp(-hazard(t)), [0, 1, 50, 100, 200, 400])
    assert distribution.mean() == pytest.approx(float(mean), rel=1e-9)


def test_it_is_refused_exactly_where_its_hazard_would_turn_negative():
    edge = ModifiedWeibull(scale=1, initial_shape=1, information_rate=np.exp(2))
    assert edge.hazard(np.exp(-2)) == pytest.approx(0, abs=1e-14)
    with pytest.raises(InputError, match="hazard turns negative"):
        ModifiedWeibull(scale=1, initial_shape=1, information_rate=7.39)
