from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from relopt.errors import AccuracyError, DomainError
from relopt.models.states import StateModel, Transition
from relopt.models.states.markov_chain import Chain, sparse_passage_time, sparse_steady_state
from relopt.models.states.steady_state import sparse as sparse_elimination
from tests.models.states.independent_units import as_graph, close, independent, with_slow_units


@pytest.mark.parametrize("slowness", [1e-2, 1e-5, 1e-9, 1e-25])
def test_a_nearly_decomposable_chain_is_right(slowness):
    rates, shares = with_slow_units(slowness)
    assert sparse_steady_state(rates, 0) == close(shares)


def test_what_cannot_be_proved_or_eliminated_is_refused(monkeypatch):
    monkeypatch.setattr(sparse_elimination, "MAX_CORE", 50)
    rates, shares = with_slow_units(1.0)
    assert sparse_steady_state(rates, 0) == close(shares)
    with pytest.raises(AccuracyError, match="densely linked"):
        sparse_steady_state(with_slow_units(1e-25)[0], 0)


def test_a_written_out_model_is_iterated_whatever_its_batch(monkeypatch):
    monkeypatch.setattr(sparse_elimination, "MAX_CORE", 50)
    rates, shares = with_slow_units(1.0)
    size, edges, weights = as_graph(rates)

    def unavailability(pace):
        moves = [
            Transition(f"s{source}", f"s{target}", rate=rate * pace if target > source else rate)
            for (source, target), rate in zip(edges.tolist(), weights, strict=True)
        ]
        model = StateModel(start="s0", up=[f"s{i}" for i in range(size - 1)], transitions=moves)
        return model.measures(["unavailability"])["unavailability"]

    found = unavailability(np.array([1.0, 0.01]))
    assert found[0] == close(shares[-1])
    assert found[1] == unavailability(0.01)


@pytest.mark.parametrize("failure", [0.5, 1e-9])
def test_the_time_until_every_unit_is_down(failure):
    units = 10
    rates, _ = independent([failure] * units, [1.0] * units)
    step, time = Fraction(0), Fraction(0)
    for down in range(units):
        step = (1 + down * step) / ((units - down) * Fraction(failure))
        time += step
    assert sparse_passage_time(rates, 0, np.arange(2**units) == 2**units - 1) == close(float(time))


def test_several_closed_classes_are_weighted_by_their_probabilities():
    rates, shares = with_slow_units(1.0)
    size = len(shares)
    whole = sparse.block_diag([rates, rates * 3, sparse.csr_array((3, 3))], format="lil")
    start, trap, unreached = range(2 * size, 2 * size + 3)
    whole[start, 7], whole[start, size], whole[start, trap], whole[unreached, 0] = 1, 2, 5, 1
    expected = np.concatenate([shares / 8, shares / 4, [0, 5 / 8, 0]])
    assert sparse_steady_state(whole, start) == close(expected)
    assert sparse_steady_state(whole, trap)[trap] == 1


def test_zero_rates_and_the_diagonal_are_no_moves():
    def rates(onward):
        return sparse.coo_array(([-7, 1, 1, 4, onward], ([0, 0, 0, 1, 1], [0, 1, 1, 0, 2])))

    last = np.array([False, False, True])
    for onward, shares, time in ((1.0, [0, 0, 1], 3.5), (0.0, [2 / 3, 1 / 3, 0], np.inf)):
        matrix = rates(onward)
        matrix.resize(3, 3)
        assert sparse_steady_state(matrix, 0) == close(shares)
        assert sparse_passage_time(matrix, 0, last) == close(time)
        assert sparse_passage_time(matrix, 2, last) == 0


@pytest.mark.parametrize("rate", [-1, np.nan, np.inf])
def test_a_rate_out_of_range_is_refused(rate):
    with pytest.raises(DomainError, match="finite and at least 0"):
        sparse_steady_state(sparse.csr_array([[0, rate], [1.0, 0]]), 0)


def test_closed_classes_come_nearest_first_and_both_solvers_agree():
    edges = [(5, 4), (5, 3), (3, 0), (0, 1), (1, 0), (4, 4), (2, 5)]
    weights = np.array([1.0, 3, 7, 2, 4, 1, 1])
    chain = Chain(6, edges, 5)
    parts = chain.decompose(weights)
    assert parts.transient.tolist() == [5, 3]
    assert [nodes.tolist() for nodes in parts.classes] == [[4], [0, 1]]
    expected = close([1 / 2, 1 / 4, 0, 0, 1 / 4, 0])
    assert chain.visit_rates(list(weights), [None] * 6, 1) == expected
    assert (
        sparse_steady_state(sparse.coo_array((weights, np.transpose(edges)), (6, 6)), 5) == expected
    )
