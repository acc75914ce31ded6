"""Transient analysis of a state diagram: reliability and availability curves, and mission measures.

`transient_chain` finds the Markov chain, if the clocks leave one. `transient_dense` solves a small
chain, and `transient_sparse` a large one. There a probability and its complement are summed apart,
so both keep their digits. `transient_renewal` solves a diagram with any other clocks, to 1e-6.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from operator import itemgetter
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from relopt.arrays import Array, flattened, in_whole_batch, only_at
from relopt.errors import AccuracyError, DomainError, InputError, at
from relopt.models.domain import BEYOND_FLOATS, non_negative, positive
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.states.diagram import Diagram
from relopt.models.states.kernel import Kernel
from relopt.models.states.transient_chain import Moves, TransientChain, transient_chain
from relopt.models.states.transient_dense import PeriodicClock, dense_transient
from relopt.models.states.transient_renewal import RenewalCurves
from relopt.models.states.transient_sparse import sparse_transient

MISSION_MEASURES = ("reliability", "unreliability", "mean_availability", "mean_unavailability")
# Fixed clocks need the dense method, whose cost grows with the cube of the states.
MAX_CALENDAR_STATES = 1_000
# Without them, a chain above this size goes to the sparse methods.
DENSE_STATES = 250
# Bounds the memory of a batch of dense matrices.
_ENTRIES_AT_ONCE = 2_000_000


class TransientModel(Protocol):
    """What is needed here of a `StateModel`, which itself imports this module."""

    diagram: Diagram
    clocks: Mapping[str, Lifetime | Fixed]
    mission_time: ArrayLike | None

    def rates(self) -> Sequence[Array]: ...

    def general_clocks(self) -> frozenset[str]: ...

    def kernel(self, *, until_failure: bool) -> Kernel: ...


def state_curve(model: TransientModel, times: ArrayLike, *, until_failure: bool) -> Array:
    """Return the reliability or the point availability at each time, and its complement.

    Parameters
    ----------
    model
        With single numbers.
    times
        0 or more. A time at which a clock is due gives the value just after it fires.
    until_failure
        True for the reliability, and False for the availability.

    Returns
    -------
    ndarray
        Of shape (2, times): the probability, then its complement.

    Raises
    ------
    InputError
        If a state's general clocks do not start together, or no method can vouch for a time.

    Examples
    --------
    >>> from relopt.models.states import StateModel, Transition
    >>> from relopt.models.states.transient import state_curve
    >>> model = StateModel(start="up", up=["up"], transitions=[Transition("up", "out", rate=1e-20)])
    >>> f"{state_curve(model, [3], until_failure=True)[1, 0]:.6g}"
    '3e-20'
    """
    times, shape = np.atleast_1d(non_negative(times, "times")), _batch_shape(model)
    found = _solve(model, shape, times[None], until_failure=until_failure, mean=False)
    return np.transpose(found[0])


def mission_measures(model: TransientModel, names: Collection[str]) -> dict[str, Array]:
    """Return at least the named `MISSION_MEASURES`, in the broadcast shape of the numbers."""
    time = non_negative(model.mission_time, "mission_time")  # type: ignore[arg-type]
    shape = np.broadcast_shapes(time.shape, _batch_shape(model))
    times = flattened(time, shape)[:, None]
    found: dict[str, Array] = {}
    try:
        if "reliability" in names or "unreliability" in names:
            surviving = _solve(model, shape, times, until_failure=True, mean=False)[:, 0]
            found |= {"reliability": surviving[:, 0], "unreliability": surviving[:, 1]}
        if "mean_availability" in names or "mean_unavailability" in names:
            up = _solve(model, shape, times, until_failure=False, mean=True)[:, 0]
            found |= {"mean_availability": up[:, 0], "mean_unavailability": up[:, 1]}
    except DomainError as error:
        error.bad = np.broadcast_to(error.bad, len(times)).reshape(shape)
        raise
    return {name: values.reshape(shape) for name, values in found.items()}


def calendar_periods(model: TransientModel) -> dict[str, Array]:
    """Return each general clock's time if all are fixed and keep to the calendar, or else none."""
    periods = _fixed_times(model)
    is_all = len(periods) == len(model.general_clocks())
    return periods if is_all and _markov_chain(model, until_failure=False) else {}


def renewal_solvers(
    model: TransientModel, shape: tuple[int, ...], rewards: Array, *, until_failure: bool
) -> Callable[[int, float, float], RenewalCurves]:
    """Return a function from a point of the batch, and its first and last times, to its solver."""
    kernel, numbers = model.kernel(until_failure=until_failure), _numbers(model, shape)
    clocks = {
        name: model.clocks[name].rearranged(lambda value: flattened(value, shape))
        for name in model.general_clocks()
    }

    def solver(point: int, earliest: float, latest: float) -> RenewalCurves:
        own = {name: clock.rearranged(itemgetter((point, ...))) for name, clock in clocks.items()}
        return RenewalCurves(kernel, numbers[point], own, rewards, earliest, latest)

    return solver


def _fixed_times(model: TransientModel) -> dict[str, Array]:
    times = {}
    for clock in sorted(model.general_clocks()):
        if isinstance(distribution := model.clocks[clock], Fixed):
            with at("clocks", clock):
                times[clock] = positive(distribution.time, "time")
    return times


def _markov_chain(model: TransientModel, *, until_failure: bool) -> TransientChain | None:
    """Return the chain, if every general clock that matters is fixed and keeps to the calendar."""
    chain = transient_chain(model.diagram, model.general_clocks(), until_failure=until_failure)
    is_markov = chain and all(isinstance(model.clocks[clock], Fixed) for clock in chain.firings)
    return chain if is_markov else None


def _batch_shape(model: TransientModel) -> tuple[int, ...]:
    shapes = {rate.shape for rate in model.rates()}
    return np.broadcast_shapes(*shapes, *(each.batch_shape for each in model.clocks.values()))


def _numbers(model: TransientModel, shape: tuple[int, ...]) -> Array:
    """Return each transition's rate or branch probability, of shape (points, transitions)."""
    rates = model.rates()
    numbers = np.empty((len(rates), *shape))
    for index, rate in enumerate(rates):
        numbers[index] = rate
    return numbers.reshape(len(rates), math.prod(shape)).T


def _solve(
    model: TransientModel, shape: tuple[int, ...], times: Array, *, until_failure: bool, mean: bool
) -> Array:
    """Return P(good) and P(bad), or their means since time 0, of shape (points, times, 2)."""
    chain = _markov_chain(model, until_failure=until_failure)
    if chain is None:
        return _solve_renewal(model, shape, times, until_failure=until_failure, mean=mean)
    periods = {name: flattened(time, shape) for name, time in _fixed_times(model).items()}
    found = _solve_markov(chain, _numbers(model, shape), periods, times)
    return found[..., 2:] if mean else found[..., :2]


def _solve_renewal(
    model: TransientModel, shape: tuple[int, ...], times: Array, *, until_failure: bool, mean: bool
) -> Array:
    diagram = model.diagram
    is_bad = np.zeros((len(diagram.states), 1))
    is_bad[list(diagram.failed if until_failure else diagram.not_up)] = 1
    solver = renewal_solvers(model, shape, is_bad, until_failure=until_failure)
    bad = np.full((*times.shape, 1), is_bad[diagram.start])
    for point, own in enumerate(times):
        if own.any():
            with only_at(point, len(times)):
                bad[point] = solver(point, own[own > 0].min(), own.max()).at(own, mean=mean)
    # The inversion's own error is about 1e-10, so a complement below 1e-9 has no right digit.
    return np.concatenate([np.where(bad > 1 - 1e-9, 0.0, 1 - bad), bad], axis=-1)


def _solve_markov(
    chain: TransientChain, numbers: Array, periods: dict[str, Array], times: Array
) -> Array:
    """Return P(good) and P(bad), then their means since time 0, of shape (points, times, 4)."""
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
    is_dense = bool(chain.firings) or size <= DENSE_STATES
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
