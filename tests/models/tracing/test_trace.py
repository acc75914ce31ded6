import itertools
import re

import numpy as np
import pytest

from relopt.errors import ReloptWarning
from relopt.models.tracing import source
from relopt.models.tracing.recording import Untraceable, one_step
from relopt.models.tracing.trace import CALLS_BEFORE_RECORDING, Trace, TraceCache
from relopt.warning import CodedWarning, warn

EDGES = [0.0, 5e-324, 1e-200, 0.3, 1.0, 2.0, 7.7, 1e200, np.inf]
NUMBERS = [*EDGES, *(-number for number in EDGES[1:]), np.nan]


def warmed(function, point):
    cache = TraceCache(function)
    for _ in range(CALLS_BEFORE_RECORDING):
        cache.missed(point, [float(value) for value in function(list(np.array(point)))])
    return cache


@pytest.mark.parametrize("ufunc", [*source._ARITHMETIC, *source._TESTS, np.exp, np.hypot], ids=str)
def test_each_operation_gives_numpys_bits_or_nothing(ufunc):
    cache = warmed(lambda point: [ufunc(*point) * 1.0], [0.5, 3.0][: ufunc.nin])
    drawn = np.random.default_rng(0).lognormal(0, 2, (2_000, ufunc.nin))
    points = np.vstack([drawn, list(itertools.product(NUMBERS, repeat=ufunc.nin))])
    with np.errstate(all="ignore"):
        expected = ufunc(*points.T.copy()) * 1.0
    for index, point in enumerate(points.tolist()):
        found = cache.replay(point)
        assert found is not None or index >= len(drawn)
        if found is not None:
            assert repr(found[0]) == repr(expected.item(index)), point


@pytest.mark.parametrize("exponent", [2.0, 3.0, -1.0, 0.0])
def test_a_constant_whole_power(exponent):
    cache = warmed(lambda point: [np.float_power(-point[0], exponent)], [1.5])
    bases = np.random.default_rng(0).normal(0, 9, 2_000)
    found = [cache.replay([base])[0] for base in bases.tolist()]
    assert found == np.float_power(-bases, exponent).tolist()


def test_a_branch_is_a_guard_and_a_common_one_gets_its_own_trace():
    def folded(point):
        return [point[0] * 2 if point[0] > 0 else point[0] - 1]

    cache = warmed(folded, [1.0])
    assert (cache.replay([4.0]), cache.replay([-4.0])) == ([8.0], None)
    for _ in range(3 * CALLS_BEFORE_RECORDING):
        cache.missed([-4.0], [-5.0])
    assert (cache.replay([4.0]), cache.replay([-3.0])) == ([8.0], [-4.0])


@pytest.mark.parametrize(("error", "number"), [("over", 1e200), ("under", 1e-200)])
def test_what_numpy_would_raise_is_not_replayed_even_if_it_is_absorbed(error, number):
    def clipped(point):
        with np.errstate(**{error: "raise"}):
            return [np.minimum(point[0] * point[0], 5.0)]

    trace = Trace(clipped, [1.0])
    assert (trace.at_point([2.0]), trace.at_point([number])) == ([4.0], None)
    assert trace.on_arrays([np.array([2.0, 3.0])])[0].tolist() == [4.0, 5.0]
    assert trace.on_arrays([np.array([2.0, number])]) is None


@pytest.mark.parametrize("escape", [float, np.asarray, np.sort, lambda x: np.array([x, x])[0]])
def test_a_number_cannot_leave_the_recording_unseen(escape):
    with pytest.raises(Untraceable):
        Trace(lambda point: [escape(point[0])], [1.0])


def test_one_step_runs_as_it_is_and_only_after_the_checks_before_it():
    @one_step
    def halved_below_1(numbers):
        assert numbers[0] < 100
        while numbers[0] >= 1:
            numbers = numbers / 2
        return numbers

    def checked(point):
        return list(halved_below_1(np.stack(point))) if np.exp(point[0]) < 1e9 else [0.0, 0.0]

    cache = warmed(checked, [1.0, 1.0])
    assert (cache.replay([6.0, 16.0]), cache.replay([200.0, 1.0])) == ([0.75, 2.0], None)


def test_a_path_that_warns_is_not_replayed():
    def warning(point):
        warn(CodedWarning("slow-run", "every time"))
        return point

    with pytest.warns(ReloptWarning):
        assert warmed(warning, [1.0]).replay([1.0]) is None


def test_a_very_long_sum_compiles_and_its_source_holds_no_number():
    trace = Trace(lambda point: [sum(point[0] * (0.25 + term) for term in range(3_000))], [1.0])
    assert trace.at_point([2.0]) == [2 * (750 + 2_999 * 1_500)]
    text = source._Writer(trace._recording, trace._outputs).source()
    assert not re.search(r"\b\d", text)
