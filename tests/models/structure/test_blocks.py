"""Blocks against enumeration, sums of Poisson terms and simulation."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relopt.errors import InputError
from relopt.models import structure
from relopt.models.structure.standby import cold_standby

RELIABILITIES = st.lists(st.sampled_from([0, 0.1, 0.5, 0.9, 1 - 2**-40, 1]), min_size=5, max_size=5)


def enumerated(reliabilities, works):
    working = Fraction(0)
    for states in itertools.product([0, 1], repeat=len(reliabilities)):
        each = (
            Fraction(r) if up else 1 - Fraction(r)
            for r, up in zip(reliabilities, states, strict=True)
        )
        if works(states):
            working += math.prod(each)
    return pytest.approx([float(working), float(1 - working)], rel=1e-12, abs=0)


@given(RELIABILITIES, st.lists(st.sets(st.integers(0, 4), min_size=1), min_size=1, max_size=5))
def test_path_sets(reliabilities, paths):
    found = structure.path_sets([structure.units(r) for r in reliabilities], paths)
    assert list(found) == enumerated(
        reliabilities, lambda up: any(all(up[i] for i in p) for p in paths)
    )


@given(RELIABILITIES, st.integers(0, 6))
def test_series_parallel_and_k_out_of_n(reliabilities, needed):
    blocks = [structure.units(r) for r in reliabilities]
    assert list(structure.series(blocks)) == enumerated(reliabilities, all)
    assert list(structure.parallel(blocks)) == enumerated(reliabilities, any)
    assert list(structure.k_out_of_n(blocks, needed)) == enumerated(
        reliabilities, lambda up: sum(up) >= needed
    )


@given(RELIABILITIES, st.integers(0, 5), st.integers(0, 6))
def test_identical_units(reliabilities, count, needed):
    found = structure.units(reliabilities[0], count=np.array(count), needed=needed)
    assert list(found) == enumerated(reliabilities[:1] * count, lambda up: sum(up) >= needed)


def test_blocks_that_are_not_there_are_named():
    with pytest.raises(InputError, match="at least one block"):
        structure.parallel([])
    for position in (-1, 2, "pump"):
        with pytest.raises(InputError, match=f"from 0 to 1, but one is {position!r}"):
            structure.path_sets([structure.units(0.9)] * 2, [[0, position]])


@pytest.mark.parametrize("model", ["on-demand", "mission"])
@pytest.mark.parametrize("switch", [0, 0.99, 1 - 1e-12, 1])
@pytest.mark.parametrize(("exposure", "shape"), [(0, 1), (1e-9, 1), (1e-3, 3), (0.7, 2), (90, 2)])
def test_against_sums_of_poisson_terms(model, switch, exposure, shape):
    found = cold_standby(
        exposure, 1, count=range(5), shape=shape, switch=switch, switch_model=model
    )
    with mpmath.workdps(120):
        x, p = mpmath.mpf(exposure), mpmath.mpf(switch)
        for count in range(5):
            works = mpmath.mpf(0)
            for stages in range(count * shape):
                switchings = stages // shape if model == "on-demand" else min(stages // shape, 1)
                works += p**switchings * mpmath.exp(-x) * x**stages / mpmath.factorial(stages)
            exact = pytest.approx([float(works), float(1 - works)], rel=1e-12, abs=0)
            assert [probability[count] for probability in found] == exact


def test_switching_on_demand_against_simulation():
    rng = np.random.default_rng(0)
    lives = rng.gamma(2, 1 / 0.03, (200_000, 4))
    lives[:, 1:] *= np.cumprod(rng.random((200_000, 3)) < 0.8, axis=1)
    found = cold_standby(0.03, 100, count=4, shape=2, switch=0.8)
    assert found.reliability == pytest.approx((lives.sum(axis=1) > 100).mean(), abs=0.004)
