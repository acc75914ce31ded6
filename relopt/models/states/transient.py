"""Reliability and availability over time: as curves, and as the measures of a mission.

`course` keeps the states that matter and checks the clocks. `dense_flow` follows a small chain and
`sparse_flow` a large one. A chance and its complement are summed apart, so both keep their digits.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from relopt.arrays import Array, flattened, in_whole_batch
from relopt.errors import AccuracyError, DomainError, InputError, at, quote
from relopt.models.domain import BEYOND_FLOATS, non_negative, positive
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.states.advice import simulate_a_mission
from relopt.models.states.diagram import Diagram
from relopt.models.states.transient_chain import Course, Moves, course_of
from relopt.models.states.transient_dense import Periodic, follow_dense

MISSION_MEASURES = ("reliability", "unreliability", "mean_availability", "mean_unavailability")
MAX_CALENDAR_STATES = 1_000
_DENSE_STATES = 250
_ENTRIES_AT_ONCE = 2_000_000


class Followed(Protocol):
    """What is needed here of a `StateModel`, which itself imports this module."""

    diagram: Diagram
    clocks: Mapping[str, Lifetime | Fixed]
    mission_time: ArrayLike | None

    def rates(self) -> Sequence[Array]: ...

    def general_clocks(self) -> frozenset[str]: ...


def state_curves(model: Followed, times: ArrayLike) -> dict[str, Array]:
    """The chance of no failure by each time, and of being up at it, and their complements.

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
    unfailed = _follow(model, numbers, (), times[None], until_failure=True)[0]
    up = _follow(model, numbers, (), times[None], until_failure=False)[0]
    return {
        "reliability": unfailed[:, 0],
        "availability": up[:, 0],
        "unreliability": unfailed[:, 1],
        "unavailability": up[:, 1],
    }


def mission_measures(model: Followed, names: Collection[str]) -> dict[str, Array]:
    """At least the named `MISSION_MEASURES`, in the broadcast shape of the model's numbers."""
    time = non_negative(model.mission_time, "mission_time")  # type: ignore[arg-type]
    shapes = {rate.shape for rate in model.rates()}
    shapes |= {law.batch_shape for law in model.clocks.values()}
    shape = np.broadcast_shapes(time.shape, *shapes)
    numbers, times = _numbers(model, shape), flattened(time, shape)[:, None]
    found: dict[str, Array] = {}
    try:
        if "reliability" in names or "unreliability" in names:
            unfailed = _follow(model, numbers, shape, times, until_failure=True)[:, 0]
            found |= {"reliability": unfailed[:, 0], "unreliability": unfailed[:, 1]}
        if "mean_availability" in names or "mean_unavailability" in names:
            up = _follow(model, numbers, shape, times, until_failure=False)[:, 0]
            found |= {"mean_availability": up[:, 2], "mean_unavailability": up[:, 3]}
    except DomainError as error:
        error.bad = np.broadcast_to(error.bad, len(times)).reshape(shape)
        raise
    return {name: values.reshape(shape) for name, values in found.items()}


def fixed_periods(model: Followed) -> dict[str, Array]:
    """The time of each clock that is not exponential. Raises InputError unless it is fixed."""
    periods = {}
    for clock in sorted(model.general_clocks()):
        law = model.clocks[clock]
        if not isinstance(law, Fixed):
            raise InputError(
                f"results over time need exponential times or a fixed period, and clock "
                f"{quote(clock)} has neither; {simulate_a_mission()}",
                place=("clocks", clock),
            )
        with at("clocks", clock):
            periods[clock] = positive(law.time, "time")
    return periods


def _numbers(model: Followed, shape: tuple[int, ...]) -> Array:
    """Each transition's rate or branch probability, of shape (points, transitions)."""
    rates = model.rates()
    numbers = np.empty((len(rates), *shape))
    for index, rate in enumerate(rates):
        numbers[index] = rate
    return numbers.reshape(len(rates), math.prod(shape)).T


def _follow(
    model: Followed,
    numbers: Array,
    shape: tuple[int, ...],
    times: Array,
    *,
    until_failure: bool,
) -> Array:
    """The chances of good and of bad, then their means since time 0: (points, times, 4)."""
    periods = {name: flattened(time, shape) for name, time in fixed_periods(model).items()}
    course = course_of(model.diagram, frozenset(periods), until_failure=until_failure)
    size = len(course.sides)
    if course.firings and size - 1 > MAX_CALENDAR_STATES:
        raise InputError(
            f"results over time with a fixed clock take up to {MAX_CALENDAR_STATES:,} states, "
            f"and there are {size - 1:,}",
            place=("clocks", next(iter(course.firings))),
        )
    with np.errstate(over="ignore"):
        if (bad := np.isinf(numbers.sum(axis=1))).any():
            raise AccuracyError(f"the rates cannot be added up: {BEYOND_FLOATS}", bad=bad)
    is_dense = bool(course.firings) or size <= _DENSE_STATES
    at_once = max(1, _ENTRIES_AT_ONCE // size**2) if is_dense else 1
    found = np.empty((*times.shape, 4))
    for first in range(0, len(times), at_once):
        part = slice(first, first + at_once)
        try:
            if is_dense:
                own_periods = {name: period[part] for name, period in periods.items()}
                found[part] = _dense(course, numbers[part], own_periods, times[part])
            else:
                found[first] = _sparse(course, numbers[first], times[first])
        except DomainError as error:
            error.bad = in_whole_batch(error.bad, part, len(times))
            raise
    chances = found[..., :2]
    spent = np.where(times[..., None] > 0, found[..., 2:], chances)
    return np.concatenate(
        [pair / pair.sum(axis=-1, keepdims=True) for pair in (chances, spent)], -1
    )


def _dense(course: Course, numbers: Array, periods: dict[str, Array], times: Array) -> Array:
    size = len(course.sides)

    def matrix(moves: Moves) -> Array:
        entries = np.zeros((len(numbers), size, size))
        place = (slice(None), moves.sources, moves.targets)
        np.add.at(entries, place, numbers[:, moves.transitions])  # type: ignore[arg-type]
        return entries

    clocks = []
    for name, moves in course.firings.items():
        branches, without_clock = matrix(moves), np.setdiff1d(np.arange(size), moves.sources)
        branches[:, without_clock, without_clock] = 1
        clocks.append(Periodic(periods[name], branches))
    return follow_dense(matrix(course.flows), course.sides, course.start, clocks, times)


def _sparse(course: Course, numbers: Array, times: Array) -> Array:
    from relopt.models.states.transient_sparse import follow_sparse

    transitions, sources, targets = course.flows
    size = len(course.sides)
    rates = sparse.csr_array((numbers[transitions], (sources, targets)), shape=(size, size))
    return follow_sparse(rates, course.sides, course.start, times)
