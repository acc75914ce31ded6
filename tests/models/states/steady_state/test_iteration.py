from fractions import Fraction

import numpy as np
import pytest

from relopt.models.states.steady_state.elimination import eliminate, elimination_order
from relopt.models.states.steady_state.iteration import TOLERANCE, JumpChain, solve_iteratively
from tests.models.states.independent_units import as_graph, close, independent, with_slow_units


def test_the_rarest_state_keeps_its_digits():
    rates, shares = independent(10.0 ** -np.arange(12, 22), np.arange(1.0, 11))
    found = solve_iteratively(*as_graph(rates))
    assert shares.min() < 1e-170
    assert (found / found.sum()).astype(float) == close(shares, 2 * TOLERANCE)


@pytest.mark.parametrize("slowness", [1.0, 1e-4, 1e-8])
def test_the_bound_covers_an_error_that_the_residual_hides(slowness):
    rates, shares = with_slow_units(slowness)
    jumps = JumpChain(*as_graph(rates))
    flows = shares * jumps.leaving
    flows[1::2] *= 1 + 1e-6
    matrix = np.eye(len(flows)) - jumps.into.toarray().astype(float)
    certificate = np.zeros_like(flows)
    certificate[1:] = np.linalg.solve(matrix[1:, 1:], flows[1:].astype(float))
    assert np.abs(jumps.excess(flows)[0] / flows).max() < 1e-6 * slowness
    assert 0.99e-6 < jumps.error_bound(flows, certificate, 0) < 1e-3
    assert jumps.error_bound(flows, flows, 0) == np.inf


@pytest.mark.parametrize("seed", range(12))
def test_a_proved_answer_agrees_with_exact_fractions(seed):
    random = np.random.default_rng(seed)
    size = 20
    edges = [(node, (node + 1) % size) for node in range(size)]
    edges += map(tuple, random.integers(size, size=(4 * seed, 2)).tolist())
    weights = 2.0 ** random.integers(-12, 1, len(edges))
    exact = eliminate(elimination_order(size, edges, limit=10**6), edges, [*map(Fraction, weights)])
    found = solve_iteratively(size, np.array(edges), weights)
    assert (found / found[0]).astype(float) == close([*map(float, exact)], 2 * TOLERANCE)
