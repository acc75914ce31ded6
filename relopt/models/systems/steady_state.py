"""A plant's steady-state availability, failure frequency and means.

If units go on failing and being repaired while the system is down, parts that share no crew are
independent. Each is then solved alone, and a decision diagram combines their distributions.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np

from relopt.arrays import Array
from relopt.models.states.diagram import MAX_STATES
from relopt.models.systems.decision_diagram import (
    DecisionDiagram,
    Downcrossings,
    Marginal,
    distinct_rows,
    sum_by,
)
from relopt.models.systems.named_states import NamedStates, check_regenerates, solving_exactly
from relopt.models.systems.plant import Formula, Numbers, Plant
from relopt.models.systems.rate_chain import RateChain
from relopt.models.systems.state_space import StateSpace, explore

STEADY_STATE_MEASURES = ("availability", "unavailability", "failure_frequency")


class SteadyStateSolver:
    """The steady-state measures of one plant, for any rates.

    Parameters
    ----------
    plant, up
        The groups and crews, and when the system is up.
    read
        The groups and crews that any formula names.
    """

    def __init__(self, plant: Plant, up: Formula, read: Sequence[str]) -> None:
        self._up = up
        self._parts: list[_ExponentialPart | _ClockedPart] = []
        for part in plant.parts(read) if plant.while_down == "run" else [plant]:
            if part.has_clocks and not part.is_insensitive:
                self._parts.append(_ClockedPart(explore(part, up, most_states=MAX_STATES), read))
            else:
                markov = part.with_exponential_repairs()
                self._parts.append(_ExponentialPart(explore(markov, up), read))
        self._decision = lru_cache(maxsize=32)(self._new_decision)
        self.size = sum(len(part.space.sources) for part in self._parts)
        """About the most numbers that one point has needed at once."""

    def measures(
        self, numbers: Numbers, wanted: Collection[str], means: Mapping[str, Formula]
    ) -> dict[str, Array]:
        """Return the wanted `STEADY_STATE_MEASURES`, and the mean of each formula."""
        points = numbers.points
        marginals = [part.marginal(numbers) for part in self._parts]
        probabilities = [marginal.probabilities for marginal in marginals]
        found = {name: self._decision(f).mean(probabilities, points) for name, f in means.items()}
        if "availability" in wanted or "unavailability" in wanted:
            down, up = self._decision(self._up).false_and_true(probabilities, points)
            found |= {"availability": up / (up + down), "unavailability": down / (up + down)}
        if "failure_frequency" in wanted:
            found["failure_frequency"] = self._crossings.frequency(marginals, points)
        return found

    @cached_property
    def _crossings(self) -> Downcrossings:
        crossings = Downcrossings(self._decision(self._up), [part.moves for part in self._parts])
        self.size = max(self.size, crossings.size)
        return crossings

    def _new_decision(self, formula: Formula) -> DecisionDiagram:
        decision = formula.decision([part.levels for part in self._parts])
        self.size = max(self.size, decision.size)
        return decision


class LumpedSpace:
    """A state space lumped into entries: the states that agree on every level that is read."""

    def __init__(self, space: StateSpace, read: Sequence[str]) -> None:
        self.space = space
        levels = space.states.levels(read)
        firsts, self.entries = distinct_rows(levels.values(), space.size)
        self.levels = {name: level[firsts] for name, level in levels.items()}
        self._count = len(firsts)
        ends = self.entries[np.stack([space.sources, space.targets])]
        firsts, self._kinds = distinct_rows(ends, len(space.sources))
        self.moves = ends.T[firsts]

    def by_entry(self, probabilities: Array) -> Array:
        """Return a row for each entry, from one for each state."""
        return sum_by(self.entries, probabilities, self._count)


class _ExponentialPart(LumpedSpace):
    """A Markov chain: a part whose times are exponential, or matter only through their means."""

    def __init__(self, space: StateSpace, read: Sequence[str]) -> None:
        super().__init__(space, read)
        self._chain = RateChain(space)

    def marginal(self, numbers: Numbers) -> Marginal:
        if numbers.repair_times:
            numbers = numbers.with_exponential_repairs(self.space.states.plant.names)
        weights = self._chain.weights(numbers)
        probabilities = self._chain.steady_state(weights)
        flows = sum_by(self._kinds, probabilities[self.space.sources] * weights, len(self.moves))
        return Marginal(self.by_entry(probabilities), flows)


class _ClockedPart(LumpedSpace):
    """A part with general repair times: entries are `time_in`, and moves are `frequency`."""

    def __init__(self, space: StateSpace, read: Sequence[str]) -> None:
        super().__init__(space, read)
        check_regenerates(space)
        self._named = states = NamedStates(space)
        self._time_in: dict[str, list[str]] = {f"entry_{i}": [] for i in range(self._count)}
        for name, entry in zip(states.names, self.entries[states.origins], strict=True):
            self._time_in[f"entry_{entry}"].append(name)
        self._frequency: dict[str, list[list[str]]] = {
            f"move_{kind}": [] for kind in range(len(self.moves))
        }
        for move in states.moves:
            pair = [states.names[move.source], states.names[move.target]]
            self._frequency[f"move_{self._kinds[move.transition]}"].append(pair)
        self._outline = states.outline([True] * len(states.names), self._time_in, self._frequency)

    def marginal(self, numbers: Numbers) -> Marginal:
        model, names = self._named.filled(self._outline, numbers), self._time_in | self._frequency
        with solving_exactly(model, until_failure=False):
            found = model.measures(names)
        rows = np.array([np.broadcast_to(found[name], numbers.points) for name in names])
        return Marginal(rows[: self._count], rows[self._count :])
