import mpmath
import numpy as np
import pytest

from relopt.models.states.matrix_exponential import (
    after_short_times,
    longest_short_step,
    propagate,
    repeated,
    short_step,
)

RATES = np.array([[0, 1e-9, 0, 0], [1e3, 0, 1e-7, 0], [0, 2, 0, 1e-5], [0.5, 0, 0, 0]])
REWARDS = np.array([[1.0, 0], [3, 0], [0.5, 0], [0, 1]])


def exact_step(time):
    """The top rows of the exponential of Van Loan's block matrix."""
    with mpmath.workdps(120):
        block = mpmath.zeros(6)
        block[:4, :4], block[:4, 4:] = mpmath.matrix(RATES), mpmath.matrix(REWARDS)
        for state in range(4):
            block[state, state] = -mpmath.fsum(RATES[state])
        return np.array(mpmath.expm(block * time).tolist(), float)[:4]


@pytest.mark.parametrize("time", [1e-8, 0.3, 1e12])
def test_every_probability_and_reward_keeps_its_digits(time):
    found = propagate(RATES[None], np.array([time]), REWARDS)[0]
    assert found == pytest.approx(exact_step(time), rel=1e-13, abs=0)


def test_rows_take_their_own_counts_and_remainders():
    rates, counts = RATES[None], np.array([[300.0, 1024, 2**40 + 1]])
    length = np.exp2(np.floor(np.log2(longest_short_step(rates, np.ones(1)))))
    remainders = length * np.array([[0, 0.25, 0.75]])
    start = np.array([0.25, 0.75, 0, 0, 2, 0])
    rows = after_short_times(np.tile(start, (1, 3, 1)), rates, remainders, REWARDS)
    found = repeated(rows, short_step(rates, length, REWARDS), counts)[0]
    for row, time in zip(found, (counts * length + remainders)[0], strict=True):
        exact = start[:4] @ exact_step(time) + [0, 0, 0, 0, 2, 0]
        assert row == pytest.approx(exact, rel=1e-13, abs=0)
