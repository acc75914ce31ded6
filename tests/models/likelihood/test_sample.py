import numpy as np
import pytest

from relopt.errors import InputError
from relopt.models.likelihood.sample import Sample


def test_intervals_merge_only_with_their_like_and_start_no_earlier_than_entry():
    sample = Sample.of(
        [5, 5, 5, 5, 9, 7], [1, 1, 1, 1, 1, 0], [0, 0, 0, 0, 4, 0], last_seen=[2, 5, 0, 2, 0, 0]
    )
    assert sample.last_seen.tolist() == [0, 2, 5, 7, 4]
    assert sample.count.tolist() == [1, 2, 1, 1, 1]
    assert sample.resampled(np.random.default_rng(0)).has_intervals


def test_a_sample_has_exact_failures_unless_told():
    plain = Sample.of([3, 4])
    assert not Sample(plain.time, plain.failed, plain.entry, plain.count).has_intervals


def test_an_interval_cannot_run_backwards():
    with pytest.raises(InputError, match="at most the time"):
        Sample.of([3], last_seen=[4])
