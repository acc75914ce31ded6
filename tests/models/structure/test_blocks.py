import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relopt.errors import InputError
from relopt.models import structure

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
