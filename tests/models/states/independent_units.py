"""Large chains of independent units, whose steady state is a product."""

import numpy as np
import pytest
from scipy import sparse


def close(expected, error=1e-11):
    return pytest.approx(expected, rel=error, abs=0)


def independent(failures, repairs):
    """The rates of independent units, with a bit set for each that is down; and the answer."""
    states = np.arange(2 ** len(failures))
    rates, shares = sparse.csr_array((len(states), len(states))), np.ones(len(states))
    for unit, (failure, repair) in enumerate(zip(failures, repairs, strict=True)):
        down = states >> unit & 1
        rates += sparse.csr_array((np.where(down, repair, failure), (states, states ^ 1 << unit)))
        shares *= np.where(down, failure, repair) / (failure + repair)
    return rates, shares


def as_graph(rates):
    entries = rates.tocoo()
    return rates.shape[0], np.column_stack([entries.row, entries.col]), entries.data


def with_slow_units(slowness):
    """Nearly decomposable: from any split between its four blocks, the residual is tiny."""
    failures, repairs = np.linspace(0.1, 0.9, 9), np.linspace(2, 1, 9)
    failures[:2] *= slowness
    repairs[:2] *= slowness
    return independent(failures, repairs)
