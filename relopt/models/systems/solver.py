"""Every measure of one plant. What depends only on its shape is built once, when first needed."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from relopt.arrays import Array
from relopt.errors import AccuracyError, DomainError, InputError, NoExactSolution
from relopt.models.states.advice import (
    EXPONENTIAL_INSTEAD,
    MOST_EVENTS_PER_FAILURE,
    TOO_RARE,
    QuadratureError,
    simulate_a_mission,
    simulate_command,
)
from relopt.models.states.diagram import MAX_STATES
from relopt.models.systems.maintainability import maintainability
from relopt.models.systems.mission import (
    MEAN_AVAILABILITY_MEASURES,
    RELIABILITY_MEASURES,
    MissionAvailability,
    MissionReliability,
    mission_availability,
)
from relopt.models.systems.mtsf import MtsfSolver
from relopt.models.systems.named_states import OverlappingRepairs
from relopt.models.systems.plant import Formula, Numbers, Plant, Term
from relopt.models.systems.state_space import clocked_state_bound
from relopt.models.systems.steady_state import STEADY_STATE_MEASURES, SteadyStateSolver

Method = TypeVar(
    "Method", bound="SteadyStateSolver | MtsfSolver | MissionReliability | MissionAvailability"
)


class Solver:
    """The measures of one plant, for any rates. Threads can share it.

    Parameters
    ----------
    plant, up
        The groups and crews, and when the system is up.
    read
        The groups and crews that any formula names.
    """

    def __init__(self, plant: Plant, up: Formula, read: Sequence[str]) -> None:
        self._steady_state = _Lazy(partial(SteadyStateSolver, plant, up, read))
        self._mtsf = _Lazy(partial(MtsfSolver, plant, up))
        self._reliability = _Lazy(partial(MissionReliability, plant, up))
        self._mean_availability = _Lazy(partial(mission_availability, plant, up))
        self._plant, self._up = plant, up
        self._markov_mtsf = _Lazy(lambda: MtsfSolver(plant.with_exponential_repairs(), up))

    @property
    def size(self) -> int:
        """About how many numbers it keeps so far, and needs for each point of a batch."""
        missions = self._reliability.size + self._mean_availability.size
        return self._steady_state.size + self._mtsf.size + missions

    def measures(
        self,
        numbers: Numbers,
        wanted: Collection[str],
        means: Mapping[str, Formula],
        mission_time: Array | None,
    ) -> dict[str, Array]:
        """Solve a batch of points exactly.

        Parameters
        ----------
        numbers
            The rates and repair distributions.
        wanted
            The names of measures.
        means
            Formulas whose steady-state means are wanted too, by name.
        mission_time
            When the mission ends, if there is one.

        Returns
        -------
        dict
            At least those measures, each of shape () or (points,).

        Raises
        ------
        AccuracyError
            If the diagram is too large, or has no exact solution.
        """
        found: dict[str, Array] = {}
        with self._advising(numbers):
            # The MTSF is the likeliest to be refused, so it comes before any work is wasted.
            if "mtsf" in wanted:
                found["mtsf"] = self._mtsf().mtsf(numbers)
            if means or any(name in wanted for name in STEADY_STATE_MEASURES):
                found |= self._steady_state().measures(numbers, wanted, means)
            if mission_time is not None:
                if any(name in wanted for name in RELIABILITY_MEASURES):
                    found |= self._reliability().measures(numbers, mission_time)
                if any(name in wanted for name in MEAN_AVAILABILITY_MEASURES):
                    with self._noting_the_steady_state(numbers):
                        found |= self._mean_availability().measures(numbers, mission_time)
        return found

    def curve(self, numbers: Numbers, times: Array, *, until_failure: bool) -> Array:
        """Return the reliability, or else the availability, above its complement, for one point."""
        with self._advising(numbers, simulate_a_mission()):
            if until_failure:
                return self._reliability().curve(numbers, times)
            with self._noting_the_steady_state(numbers):
                return self._mean_availability().curve(numbers, times)

    def maintainability(self, numbers: Numbers, times: Array) -> Array:
        """Return the probability that an outage is over within each time, for one point."""
        return maintainability(self._plant, self._up, numbers, times)

    def markov_mtsf(self, numbers: Numbers) -> Array:
        """Return the MTSF that exponential repair times of the same means would give."""
        return self._markov_mtsf().mtsf(numbers.with_exponential_repairs(self._plant.names))

    @contextmanager
    def _noting_the_steady_state(self, numbers: Numbers) -> Iterator[None]:
        """Where the availability over time is refused, say so if the steady state is exact."""
        try:
            yield
        except OverlappingRepairs as refusal:
            try:
                self._steady_state().measures(numbers, ["availability"], {})
            except InputError:
                raise refusal from None
            raise OverlappingRepairs(
                f"{refusal.reason} for the availability over time, although the steady-state "
                "availability is exact: that depends on the mean repair times alone"
            ) from None

    @contextmanager
    def _advising(self, numbers: Numbers, to_simulate: str = "") -> Iterator[None]:
        """Add advice to the block's refusal for want of an exact solution."""
        try:
            yield
        except OverlappingRepairs as refusal:
            advice = self._advice(numbers, to_simulate)
            raise OverlappingRepairs(f"{refusal.reason}; {advice}") from None
        except (NoExactSolution, QuadratureError) as refusal:
            refusal.reason = f"{refusal.cause}; {self._advice(numbers, to_simulate)}"
            raise

    def _advice(self, numbers: Numbers, to_simulate: str) -> str:
        """Say what to do with no exact solution: to simulate, but only where that can answer."""
        groups = self._plant.groups
        with suppress(DomainError), np.errstate(all="ignore"):
            mtsf = self.markov_mtsf(numbers)
            terms = [Term("failure", g.name, working=g.count * g.shares_load) for g in groups]
            # Each unit's failure is followed by its repair.
            events = 2 * mtsf * (np.array([g.count for g in groups]) @ numbers.rates(terms))
            if (np.isfinite(events) & (events > MOST_EVENTS_PER_FAILURE)).any():
                return TOO_RARE
        if clocked_state_bound(self._plant) > MAX_STATES:
            return EXPONENTIAL_INSTEAD
        return to_simulate or f"use {simulate_command()}"


class _Lazy(Generic[Method]):
    """Builds on first use. A refusal is kept too, since finding it out can take a second."""

    def __init__(self, build: Callable[[], Method]) -> None:
        self._build = build
        self._refusal: AccuracyError | None = None
        self._method: Method | None = None

    @property
    def size(self) -> int:
        return self._method.size if self._method else 0

    def __call__(self) -> Method:
        if self._refusal:
            raise copy(self._refusal)
        if self._method is None:
            try:
                self._method = self._build()
            except AccuracyError as error:
                self._refusal = copy(error)
                raise
        return self._method
