"""A plant's reliability and mean availability over a mission from time 0.

Independent parts need no joint chain. The reliability of such parts in series is the product of
theirs. If all goes on while the system is down, a decision diagram gives the point availability
from the parts' distributions, whatever `up` is. Its mean is then an integral, by Gauss-Legendre
rules on spans that double in length, as a chain's fast modes die out early.
`clocked_parts` does the same where repair times are not exponential.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

import numpy as np

from relopt.arrays import Array, only_at
from relopt.errors import AccuracyError
from relopt.models.states import StateModel, matrix_exponential
from relopt.models.states.diagram import MAX_STATES
from relopt.models.states.transient import state_curve
from relopt.models.states.transient_dense import dense_transient
from relopt.models.structure import BlockReliability, series
from relopt.models.systems.clocked_parts import ClockedParts, has_independent_units
from relopt.models.systems.mtsf import FEW_STATES, MOST_DENSE_STATES, deciding_part, starts_up
from relopt.models.systems.named_states import NamedStates, placed_in_plant, solving_exactly
from relopt.models.systems.plant import Formula, Numbers, Plant
from relopt.models.systems.rate_chain import RateChain, dense_matrices
from relopt.models.systems.state_space import StateSpace, explore
from relopt.models.systems.steady_state import LumpedSpace

RELIABILITY_MEASURES = ("reliability", "unreliability")
MEAN_AVAILABILITY_MEASURES = ("mean_availability", "mean_unavailability")

_NODES_PER_SPAN = (10, 20, 40, 80)
# Twice the nodes about square the error, so this gap between two rules leaves only rounding.
_AGREEMENT = 1e-9
# No float is this many doublings of another.
_MOST_SPANS = 2_100


class MissionReliability:
    """The probability of no system failure in a mission, for any rates."""

    def __init__(self, plant: Plant, up: Formula) -> None:
        plant = deciding_part(plant, up)
        blocks = plant.parts(up.names, up.condition_names()) or [plant]
        self._chains = [_JointChain(b, up.within(b.names), until_failure=True) for b in blocks]
        self.size = sum(chain.size for chain in self._chains)

    def measures(self, numbers: Numbers, time: Array) -> dict[str, Array]:
        blocks = (chain.measures(numbers, time).values() for chain in self._chains)
        return dict(zip(RELIABILITY_MEASURES, _in_series(blocks), strict=True))

    def curve(self, numbers: Numbers, times: Array) -> Array:
        """Return the reliability above the unreliability at each time, for one point."""
        return np.array(_in_series(chain.curve(numbers, times) for chain in self._chains))


def _in_series(blocks: Iterable[Iterable[Array]]) -> tuple[Array, Array]:
    """Return the reliability and the unreliability, from those of independent blocks."""
    works, fails = series([BlockReliability(*block) for block in blocks])
    return works, np.minimum(fails, 1.0)


class MissionAvailability(Protocol):
    """The availability over time, for any rates. `size` is the transitions that it keeps."""

    size: int

    def measures(self, numbers: Numbers, time: Array) -> dict[str, Array]:
        """Return the mean shares of a mission for which the system is up and down."""

    def curve(self, numbers: Numbers, times: Array) -> Array:
        """Return the point availability above its complement at each time, for one point."""


def mission_availability(plant: Plant, up: Formula) -> MissionAvailability:
    """Return the method that suits the plant: by independent parts, or else by its joint chain."""
    if plant.while_down == "run":
        plant = deciding_part(plant, up)
        parts = plant.parts(up.names)
        if plant.has_clocks and (len(parts) > 1 or has_independent_units(plant)):
            return ClockedParts(parts, up)
        if len(parts) > 1:
            spaces = [explore(part, up, most_states=MAX_STATES) for part in parts]
            sizes = [space.size for space in spaces]
            if math.prod(sizes) > FEW_STATES and max(sizes) <= MOST_DENSE_STATES:
                return _IndependentParts(spaces, up)
    return _JointChain(plant, up, until_failure=False)


class _JointChain:
    """One state model of all of a plant's groups."""

    def __init__(self, plant: Plant, up: Formula, *, until_failure: bool) -> None:
        self._until_failure = until_failure
        self._names = RELIABILITY_MEASURES if until_failure else MEAN_AVAILABILITY_MEASURES
        until_failure = until_failure and starts_up(plant, up)
        space = explore(plant, up, until_failure=until_failure, most_states=MAX_STATES)
        is_up = up(space.states.levels(up.names), len(space.states.working)) > 0
        self._named = NamedStates(space)
        self._outline = self._named.outline(np.append(is_up, False)[self._named.origins].tolist())
        self.size = len(space.sources)

    def measures(self, numbers: Numbers, time: Array) -> dict[str, Array]:
        with self._solving(numbers) as model:
            return model.with_mission(time).measures(self._names)

    def curve(self, numbers: Numbers, times: Array) -> Array:
        with self._solving(numbers) as model:
            return state_curve(model, times, until_failure=self._until_failure)

    @contextmanager
    def _solving(self, numbers: Numbers) -> Iterator[StateModel]:
        model = self._named.filled(self._outline, numbers)
        exactly = solving_exactly(model, until_failure=self._until_failure)
        with exactly if model.clocks else placed_in_plant():
            yield model


class _IndependentParts:
    """The point and mean availability of parts that are each a small Markov chain."""

    def __init__(self, spaces: Sequence[StateSpace], up: Formula) -> None:
        self._chains = [RateChain(space) for space in spaces]
        self._parts = [LumpedSpace(space, up.names) for space in spaces]
        self._decision = up.decision([part.levels for part in self._parts])
        self.size = sum(len(space.sources) for space in spaces)

    def measures(self, numbers: Numbers, time: Array) -> dict[str, Array]:
        weights = [chain.weights(numbers) for chain in self._chains]
        down, up = shares = np.empty((2, numbers.points))
        for point, end in enumerate(np.broadcast_to(time, numbers.points).tolist()):
            matrices = dense_matrices(self._chains, weights, point)
            with only_at(point, numbers.points):
                shares[:, point] = self._mean(matrices, end)
        return {"mean_availability": up / (up + down), "mean_unavailability": down / (up + down)}

    def curve(self, numbers: Numbers, times: Array) -> Array:
        matrices = dense_matrices(self._chains, [c.weights(numbers) for c in self._chains], 0)
        rows = [dense_transient(m[None], np.eye(len(m)), 0, [], times[None]) for m in matrices]
        both = self._down_and_up([row.swapaxes(0, 1) for row in rows])[::-1]
        return np.asarray(both / both.sum(axis=0))

    def _mean(self, matrices: Sequence[Array], end: float) -> Array:
        """Return the mean probabilities of being down and up, from 0 to `end`."""
        fastest = sum(float(rates.sum(axis=1).max()) for rates in matrices)
        if not fastest or not end:
            return self._down_and_up([np.eye(len(rates))[None] for rates in matrices])[:, 0]
        # The first span holds about one event, so the integrand is nearly a polynomial on it.
        spans = max(math.ceil(min(math.log2(fastest) + math.log2(end), _MOST_SPANS)), 0)
        coarse = self._gauss_sum(matrices, end, spans, _NODES_PER_SPAN[0])
        for count in _NODES_PER_SPAN[1:]:
            fine = self._gauss_sum(matrices, end, spans, count)
            if (abs(fine - coarse) <= _AGREEMENT * fine).all():
                return fine
            coarse = fine
        raise AccuracyError(
            "cannot vouch for a result: the integral of the availability does not settle"
        )

    def _gauss_sum(self, matrices: Sequence[Array], end: float, spans: int, count: int) -> Array:
        nodes, weights = np.polynomial.legendre.leggauss(count)
        nodes, weights, first = (nodes + 1) / 2, weights / 2, math.ldexp(end, -spans)

        def steps_to(times: Array) -> list[Array]:
            return [
                matrix_exponential.propagate(
                    np.broadcast_to(rates, (count, *rates.shape)), times, np.ones((len(rates), 1))
                )
                for rates in matrices
            ]

        mean = self._down_and_up(steps_to(first * nodes)) @ weights
        steps = steps_to(first * (1 + nodes))
        for _ in range(spans):  # each span is as long as all before it
            mean = (mean + self._down_and_up(steps) @ weights) / 2
            steps = [matrix_exponential.doubled(step) for step in steps]
        return np.asarray(mean)

    def _down_and_up(self, steps: Sequence[Array]) -> Array:
        """Return both probabilities at some times, from each part's transition matrices."""
        probabilities = [
            part.by_entry(step[:, 0, : part.space.size].T)
            for part, step in zip(self._parts, steps, strict=True)
        ]
        return self._decision.false_and_true(probabilities, len(steps[0]))
