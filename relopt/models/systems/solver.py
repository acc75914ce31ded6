"""Every measure of one plant. What depends only on its shape is built once, when first needed."""

from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from relopt.arrays import Array
from relopt.errors import AccuracyError
from relopt.models.states.diagram import MAX_STATES
from relopt.models.systems.mtsf import MtsfSolver, deciding_part, starts_up
from relopt.models.systems.named_states import NamedStates, placed_in_plant
from relopt.models.systems.plant import Formula, Numbers, Plant
from relopt.models.systems.state_space import explore
from relopt.models.systems.steady_state import STEADY_STATE_MEASURES, SteadyStateSolver

Method = TypeVar("Method", bound="SteadyStateSolver | MtsfSolver | _Mission")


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
        self._missions = {
            ("reliability", "unreliability"): _Lazy(
                partial(_Mission, plant, up, until_failure=True)
            ),
            ("mean_availability", "mean_unavailability"): _Lazy(
                partial(_Mission, plant, up, until_failure=False)
            ),
        }

    @property
    def size(self) -> int:
        """About how many numbers it keeps so far, and needs for each point of a batch."""
        missions = sum(mission.size for mission in self._missions.values())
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
        if means or any(name in wanted for name in STEADY_STATE_MEASURES):
            found |= self._steady_state().measures(numbers, wanted, means)
        if "mtsf" in wanted:
            found["mtsf"] = self._mtsf().mtsf(numbers)
        for names, mission in self._missions.items():
            if mission_time is not None and any(name in wanted for name in names):
                found |= mission().measures(numbers, mission_time, names)
        return found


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


class _Mission:
    """The state model that a mission's measures come from."""

    def __init__(self, plant: Plant, up: Formula, *, until_failure: bool) -> None:
        if until_failure or plant.while_down == "run":
            plant = deciding_part(plant, up)
        until_failure = until_failure and starts_up(plant, up)
        space = explore(plant, up, until_failure=until_failure, most_states=MAX_STATES)
        is_up = up(space.states.levels(up.names), len(space.states.working)) > 0
        self._named = NamedStates(space)
        self._outline = self._named.outline(np.append(is_up, False)[self._named.origins].tolist())
        self.size = len(space.sources)

    def measures(self, numbers: Numbers, time: Array, names: Sequence[str]) -> dict[str, Array]:
        with placed_in_plant():
            return self._named.filled(self._outline, numbers).with_mission(time).measures(names)
