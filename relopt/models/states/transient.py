"""Transient analysis of a Markov chain: reliability and availability curves, and mission measures.

`transient_chain` keeps the states that matter and checks the clocks. `transient_dense` solves a
small chain, and `transient_sparse` a large one. A probability and its complement are summed apart,
so both keep their digits.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from relopt.arrays import Array, flattened, in_whole_batch
from relopt.errors import AccuracyError, DomainError, InputError, NoExactSolution, at, quote
from relopt.models.domain import BEYOND_FLOATS, non_negative, positive
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.states.advice import simulate_a_mission
from relopt.models.states.diagram import Diagram
from relopt.models.states.transient_chain import Moves, TransientChain, transient_chain
from relopt.models.states.transient_dense import PeriodicClock, dense_transient
from relopt.models.states.transient_sparse import sparse_transient

MISSION_MEASURES = ("reliability", "unreliability", "mean_availability", "mean_unavailability")
# Fixed clocks need the dense method, whose cost grows with the cube of the states.
MAX_CALENDAR_STATES = 1_000
# Without them, a chain above this size goes to the sparse methods.
_DENSE_STATES = 250
# Bounds the memory of a batch of dense matrices.
_ENTRIES_AT_ONCE = 2_000_000


class TransientModel(Protocol):
    """What is needed here of a `StateModel`, which itself imports this module."""

    diagram: Diagram
    clocks: Mapping[str, Lifetime | Fixed]
    mission_time: ArrayLike | None

    def rates(self) -> Sequence[Array]: ...

    def general_clocks(self) -> frozenset[str]: ...


def state_curves(model: TransientModel, times: ArrayLike) -> dict[str, Array]:
    """Return the reliability and point availability at each time, and their complements.

    Parameters
    ----------
    model
        With single numbers. Each clock is exponential, or is fixed, runs from time 0 and restarts
        only when it fires.
    times
        0 or more. A time at which a clock is due gives the value just after it fires.

    Returns
    -------
    dict
        `reliability`, `availability`, `unreliability` and `unavailability` at each time.

    Raises
    ------
    InputError
        If a clock is of another sort, or no method can vouch for a time so late.

    Examples
    --------
    >>> from relopt.models.states import StateModel, Transition
    >>> from relopt.models.states.transient import state_curves
    >>> model = StateModel(start="up", up=["up"], transitions=[Transition("up", "out", rate=1e-20)])
    >>> f"{state_curves(model, [3])['unreliability'][0]:.6g}"
    '3e-20'
    """
    times = np.atleast_1d(non_negative(times, "times"))
    numbers = _numbers(model, ())
    surviving = _solve(model, numbers, (), times[None], until_failure=True)[0]
    up = _solve(model, numbers, (), times[None], until_failure=False)[0]
    return {
        "reliability": surviving[:, 0],
        "availability": up[:, 0],
        "unreliability": surviving[:, 1],
        "unavailability": up[:, 1],
    }


def mission_measures(model: TransientModel, names: Collection[str]) -> dict[str, Array]:
    """Return at least the named `MISSION_MEASURES`, in the broadcast shape of the numbers."""
    time = non_negative(model.mission_time, "mission_time")  # type: ignore[arg-type]
    shapes = {rate.shape for rate in model.rates()}
    shapes |= {distribution.batch_shape for distribution in model.clocks.values()}
    shape = np.broadcast_shapes(time.shape, *shapes)
    numbers, times = _numbers(model, shape), flattened(time, shape)[:, None]
    found: dict[str, Array] = {}
    try:
        if "reliability" in names or "unreliability" in names:
            surviving = _solve(model, numbers, shape, times, until_failure=True)[:, 0]
            found |= {"reliability": surviving[:, 0], "unreliability": surviving[:, 1]}
        if "mean_availability" in names or "mean_unavailability" in names:
            up = _solve(model, numbers, shape, times, until_failure=False)[:, 0]
            found |= {"mean_availability": up[:, 2], "mean_unavailability": up[:, 3]}
    except DomainError as error:
        error.bad = np.broadcast_to(error.bad, len(times)).reshape(shape)
        raise
    return {name: values.reshape(shape) for name, values in found.items()}


def fixed_periods(model: TransientModel) -> dict[str, Array]:
    """Return the time of each clock that is not exponential; InputError unless it is fixed."""
    periods = {}
    for clock in sorted(model.general_clocks()):
        distribution = model.clocks[clock]
        if not isinstance(distribution, Fixed):
            raise NoExactSolution(
                f"results over time need exponential times or a fixed period, and clock "
                f"{quote(clock)} has neither",
                simulate_a_mission(),
                place=("clocks", clock),
            )
        with at("clocks", clock):
            periods[clock] = positive(distribution.time, "time")
    return periods


def _numbers(model: TransientModel, shape: tuple[int, ...]) -> Array:
    """Return each transition's rate or branch probability, of shape (points, transitions)."""
    rates = model.rates()
    numbers = np.empty((len(rates), *shape))
    for index, rate in enumerate(rates):
        numbers[index] = rate
    return numbers.reshape(len(rates), math.prod(shape)).T


def _solve(
    model: TransientModel,
    numbers: Array,
    shape: tuple[int, ...],
    times: Array,
    *,
    until_failure: bool,
) -> Array:
    """Return P(good) and P(bad), then their means since time 0, of shape (points, times, 4)."""
    periods = {name: flattened(time, shape) for name, time in fixed_periods(model).items()}
    chain = transient_chain(model.diagram, frozenset(periods), until_failure=until_failure)
    size = len(chain.indicators)
    if chain.firings and size - 1 > MAX_CALENDAR_STATES:
        raise InputError(
            f"results over time with a fixed clock take up to {MAX_CALENDAR_STATES:,} states, "
            f"and there are {size - 1:,}",
            place=("clocks", next(iter(chain.firings))),
        )
    with np.errstate(over="ignore"):
        if (bad := np.isinf(numbers.sum(axis=1))).any():
            raise AccuracyError(f"the rates cannot be added up: {BEYOND_FLOATS}", bad=bad)
    is_dense = bool(chain.firings) or size <= _DENSE_STATES
    at_once = max(1, _ENTRIES_AT_ONCE // size**2) if is_dense else 1
    found = np.empty((*times.shape, 4))
    for first in range(0, len(times), at_once):
        part = slice(first, first + at_once)
        try:
            if is_dense:
                own_periods = {name: period[part] for name, period in periods.items()}
                found[part] = _solve_dense(chain, numbers[part], own_periods, times[part])
            else:
                found[first] = _solve_sparse(chain, numbers[first], times[first])
        except DomainError as error:
            error.bad = in_whole_batch(error.bad, part, len(times))
            raise
    probabilities = found[..., :2]
    # At time 0, a mean over time is the value at that instant.
    spent = np.where(times[..., None] > 0, found[..., 2:], probabilities)
    return np.concatenate(
        [pair / pair.sum(axis=-1, keepdims=True) for pair in (probabilities, spent)], -1
    )


def _solve_dense(
    chain: TransientChain, numbers: Array, periods: dict[str, Array], times: Array
) -> Array:
    size = len(chain.indicators)

    def matrix(moves: Moves) -> Array:
        entries = np.zeros((len(numbers), size, size))
        place = (slice(None), moves.sources, moves.targets)
        np.add.at(entries, place, numbers[:, moves.transitions])  # type: ignore[arg-type]
        return entries

    clocks = []
    for name, moves in chain.firings.items():
        branches, without_clock = matrix(moves), np.setdiff1d(np.arange(size), moves.sources)
        # A firing leaves the states that do not use the clock as they are.
        branches[:, without_clock, without_clock] = 1
        clocks.append(PeriodicClock(periods[name], branches))
    return dense_transient(matrix(chain.flows), chain.indicators, chain.start, clocks, times)


def _solve_sparse(chain: TransientChain, numbers: Array, times: Array) -> Array:
    transitions, sources, targets = chain.flows
    size = len(chain.indicators)
    rates = sparse.csr_array((numbers[transitions], (sources, targets)), shape=(size, size))
    return sparse_transient(rates, chain.indicators, chain.start, times)
