"""Competing clocks that start together, solved by the method of supplementary variables.

Every clock that still runs at time t has age t. So the probability of being in state s is u_s(t)
times the survivals S_c(t) of the clocks c of s, where u starts at 1 in the first state and

    u_j' = sum over moves from i to j of u_i w(t) D(t)  -  u_j (the rates out of j).

Here w is the move's rate, or its probability times its clock's density, and D is the product of the
survivals of the other clocks that it stops. A fixed clock gives a jump in place of a density. No
move adds a clock, so the states are solved in order, a strongly connected set at a time. Then

    spent[s]    = integral of u_s(t) (product of S_c(t)) dt
    fires[s, c] = integral of u_s(t) f_c(t) (product of the other S_d(t)) dt.

The panels are halved until every one of these numbers has converged, in relative terms.

References
----------
R. German and C. Lindemann (1994), "Analysis of stochastic Petri nets by the method of
supplementary variables", Performance Evaluation 20, for the equations in a clock's age.
"""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from relopt.arrays import Array, Indices, flattened
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.numerics.laplace import ORDER, gauss_nodes
from relopt.models.states.advice import QuadratureError
from relopt.models.states.clocks.expectations import NEGLIGIBLE
from relopt.models.states.clocks.panels import NUMBERS_IN_MEMORY, Panels
from relopt.models.states.clocks.ties import TIE

_Distributions = Mapping[str, Lifetime | Fixed]

# The relative change, on halving the panels, at which a result is accepted.
_AGREEMENT = 1e-10
_MOST_HALVINGS = 8
# Where panels end: at cumulative hazards, at multiples of a state's mean stay under its rates,
# and at shares of the earliest time that matters.
_HAZARDS = np.array([1e-15, 1e-10, 1e-6, 1e-3, 0.05, 0.5, 2, 6, 15, 40, 100, 250, 680])
_STAYS = np.array([0.3, 2, 8, 30, 100, 300, 700])
_SHARES = np.array([1e-15, 1e-10, 1e-6, 1e-3, 0.1, 1])
# They also crowd towards each kink, where a density may be singular.
_AROUND_A_KINK = 1 + np.concatenate([[0], 8.0 ** -np.arange(1, 17), -(8.0 ** -np.arange(1, 17))])


class RaceMove(NamedTuple):
    """A transition out of a state that a race can pass through."""

    transition: int
    source: int
    target: int | None
    """None if no clock runs on across it."""
    clock: str | None
    """None for a rate."""


class Race:
    """The competing clocks of one regeneration point, followed until none runs on.

    Parameters
    ----------
    clocks_of
        The clocks of each state that can be passed, in their order for ties. The regeneration
        point comes first.
    moves
        The moves out of those states.
    """

    def __init__(self, clocks_of: Mapping[int, Sequence[str]], moves: Iterable[RaceMove]) -> None:
        self.clocks_of = clocks_of
        self.origin = next(iter(clocks_of))
        self.clocks = clocks_of[self.origin]
        self.moves = [move for move in moves if move.target != move.source]
        self.firings = [(state, clock) for state, clocks in clocks_of.items() for clock in clocks]
        self.stages = self._components_in_order()

    def with_exact_ties(self, distributions: _Distributions, points: int) -> _Distributions:
        """Return the race's distributions, with fixed times equal if only rounding parts them."""
        flat = {
            clock: distributions[clock].rearranged(lambda value: flattened(value, (points,)))
            for clock in self.clocks
        }
        times = {
            clock: flattened(distribution.time, (points,))
            for clock, distribution in flat.items()
            if isinstance(distribution, Fixed)
        }
        for first, second in combinations(times, 2):
            tied = np.abs(times[first] - times[second]) <= TIE * times[first]
            times[second] = np.where(tied, times[first], times[second])
        return flat | {clock: Fixed(time=time) for clock, time in times.items()}

    @np.errstate(all="ignore")
    def solve(
        self, values: Sequence[Array], distributions: _Distributions, points: int
    ) -> tuple[dict[int, Array], dict[tuple[int, str], Array]]:
        """Return the mean time in each state, and each clock's probability of firing in each.

        `values` has each transition's rate or probability, and `distributions` is from
        `with_exact_ties`.
        """
        numbers = {move: flattened(values[move.transition], (points,)) for move in self.moves}
        breaks = self._breaks(numbers, distributions, points)
        size = len(self.clocks_of)
        result = np.full((size + len(self.firings), points), np.nan)
        pending = np.ones(points, bool)
        for halvings in range(_MOST_HALVINGS + 1):
            parts, waiting = 2**halvings, np.flatnonzero(pending)
            at_once = max(1, NUMBERS_IN_MEMORY // (8 * breaks.shape[1] * parts * ORDER * size))
            for begin in range(0, len(waiting), at_once):
                rows = waiting[begin : begin + at_once]
                fine = _PanelSolution(
                    self, Panels(breaks[rows], parts), numbers, distributions, rows
                ).outcome()
                agree = np.abs(fine - result[:, rows]) <= _AGREEMENT * fine + NEGLIGIBLE
                result[:, rows], pending[rows] = fine, ~agree.all(axis=0)
        if pending.any():
            raise QuadratureError(
                "these clocks are too spread out, too narrow (use a fixed time) or not smooth, or "
                "the rates beside them are too fast",
                bad=pending,
            )
        result = np.where(result < NEGLIGIBLE, 0.0, result)
        spent = dict(zip(self.clocks_of, result[:size], strict=True))
        return spent, dict(zip(self.firings, result[size:], strict=True))

    def by_age(
        self, values: Array, distributions: _Distributions, breaks: Array
    ) -> tuple[Array, dict[tuple[int, str], float]]:
        """Return what `solve` integrates, for one point, and the fixed clocks' firings.

        The functions are each state's probability, then the densities of the other `firings`. They
        are given at the Gauss nodes between `breaks`, of which the first is 0 and the next tiny.
        """
        numbers = {move: values[[move.transition]] for move in self.moves}
        panels = Panels(breaks[None, 1:], 1)
        solution = _PanelSolution(self, panels, numbers, distributions, np.arange(1))
        functions, fired = solution.by_age()
        found = panels.interpolated(functions, gauss_nodes(breaks[1:])[None])[0]
        at_first = np.zeros((1, *found.shape[1:]))
        at_first[..., 0] = 1
        return np.concatenate([at_first, found]), fired

    def _breaks(
        self, numbers: Mapping[RaceMove, Array], distributions: _Distributions, points: int
    ) -> Array:
        """Return each point's panel ends, in order and padded with the last."""
        column = np.zeros((points, 1))
        exits = dict.fromkeys(self.clocks_of, column)
        for move, number in numbers.items():
            if move.clock is None:
                exits[move.source] = exits[move.source] + number[:, None]
        distributions = {
            c: distribution.rearranged(lambda value: value.reshape(-1, 1))
            for c, distribution in distributions.items()
        }
        medians = [
            column + _time_at(distribution, np.log(2)) for distribution in distributions.values()
        ]
        early = np.min([*medians, *(1 / rate for rate in exits.values())], axis=0)
        marks = [early * _SHARES, *(_STAYS / rate for rate in exits.values())]
        for distribution in distributions.values():
            marks.append(column + _time_at(distribution, _HAZARDS))
            if not isinstance(distribution, Fixed):
                rare = np.maximum(distribution.cumulative_hazard(early) * _SHARES[:4], 1e-295)
                marks.append(distribution.time_at_hazard(rare))
                kinks = [column + np.where(kink > 0, kink, np.inf) for kink in distribution.kinks()]
                marks += [kink * _AROUND_A_KINK for kink in kinks]
        over = {
            clock: column + _time_at(distribution, _HAZARDS[-1])
            for clock, distribution in distributions.items()
        }
        lasts = [np.min([over[c] for c in clocks], axis=0) for clocks in self.clocks_of.values()]
        last = np.fmin(np.max(lasts, axis=0), 1e290)
        breaks = np.sort(np.maximum(np.fmin(np.hstack(marks), last), 1e-300), axis=1)
        breaks = np.sort(np.where(np.diff(breaks, prepend=0.0) > 0, breaks, last), axis=1)
        return np.asarray(breaks[:, : max((breaks < last).sum(axis=1).max(), 1) + 1])

    def _components_in_order(self) -> list[list[int]]:
        """Return the strongly connected sets of states, in topological order."""
        states = list(self.clocks_of)
        links = np.zeros((len(states), len(states)))
        for move in self.moves:
            if move.target is not None:
                links[states.index(move.source), states.index(move.target)] = 1
        count, labels = csgraph.connected_components(links, connection="strong")
        earlier: dict[int, set[int]] = {label: set() for label in range(count)}
        for source, target in labels[np.argwhere(links)].tolist():
            if source != target:
                earlier[target].add(source)
        return [
            [states[row] for row in np.flatnonzero(labels == label)]
            for label in TopologicalSorter(earlier).static_order()
        ]


class _PanelSolution:
    """One solution of a race, for the points `rows` on one set of panels."""

    def __init__(
        self,
        race: Race,
        panels: Panels,
        numbers: Mapping[RaceMove, Array],
        distributions: _Distributions,
        rows: Indices,
    ) -> None:
        self._race, self._panels = race, panels
        self._numbers = {move: number[rows] for move, number in numbers.items()}
        self._due: dict[str, Array] = {}
        self._lives: dict[str, Lifetime] = {}
        self._survival: dict[str, Array] = {}
        self._per_log_time: dict[str, Array] = {}
        times = panels.times
        for clock, distribution in distributions.items():
            if isinstance(distribution, Fixed):
                self._due[clock] = distribution.time[rows]
                self._survival[clock] = np.where(
                    panels.ends[..., None] <= distribution.time[rows, None, None], 1.0, 0.0
                )
                continue
            life = distribution.rearranged(lambda value: value[rows, None, None])
            survival = life.survival(times)
            self._lives[clock], self._survival[clock] = life, survival
            density = life.hazard(times) * times * survival
            # A node may round onto a pole. If that loses any probability, the total will show it.
            self._per_log_time[clock] = np.where(np.isfinite(density), density, 0.0)
        # u at the nodes and at the panels' ends, and what each fixed clock's firing adds to it.
        self._inside: dict[int, Array] = {}
        self._ends: dict[int, Array] = {}
        self._jumps: dict[int, list[tuple[str, Array]]] = {state: [] for state in race.clocks_of}

    def outcome(self) -> Array:
        """Return the mean times, then the firing probabilities; NaN where a check fails."""
        race, panels = self._race, self._panels
        for stage in race.stages:
            self._solve(stage)
        spent, is_valid = {}, np.ones(len(panels.ends), bool)
        for state, clocks in race.clocks_of.items():
            spent[state] = panels.integral(self._flow(state, None, clocks))
            # The time beyond the last panel must add nothing, as it would under a heavy tail.
            last = panels.ends[:, -1]
            beyond = last * self._ends[state][:, -1] * self._none_fired(clocks, last, None)
            is_valid &= beyond <= 1e-13 * spent[state] + NEGLIGIBLE
        fires = {}
        for state, clock in race.firings:
            if clock in self._due:
                fires[state, clock] = self._jump(state, clock, race.clocks_of[state])
            else:
                fires[state, clock] = panels.integral(
                    self._flow(state, clock, race.clocks_of[state])
                )
        ended = np.zeros(len(is_valid))
        for move, number in self._numbers.items():
            if move.target is None:
                amount = fires[move.source, move.clock] if move.clock else spent[move.source]
                ended += number * amount
        # The probabilities of all the ways in which the race can end must sum to 1.
        is_valid &= np.abs(ended - 1) < _AGREEMENT
        return np.where(is_valid, [*spent.values(), *fires.values()], np.nan)

    def by_age(self) -> tuple[Array, dict[tuple[int, str], float]]:
        """Return the functions of `Race.by_age` at these panels' nodes, and its firings."""
        race = self._race
        for stage in race.stages:
            self._solve(stage)
        flows = [self._flow(state, None, clocks) for state, clocks in race.clocks_of.items()]
        fired = {}
        for state, clock in race.firings:
            if clock in self._due:
                fired[state, clock] = self._jump(state, clock, race.clocks_of[state]).item()
            else:
                flows.append(self._flow(state, clock, race.clocks_of[state]))
        return np.stack(flows, axis=-1) / self._panels.times[..., None], fired

    def _solve(self, stage: Sequence[int]) -> None:
        """Find u for one strongly connected set, whose earlier sets are solved."""
        race, panels = self._race, self._panels
        points, count = panels.ends.shape
        generator = np.zeros((points, len(stage), len(stage)))
        inflow = np.zeros((points, count, len(stage), ORDER))
        jumps = np.zeros((points, count, len(stage)))
        for move, number in self._numbers.items():
            if move.source in stage and move.clock is None:
                row = stage.index(move.source)
                generator[:, row, row] -= number
                if move.target in stage:
                    generator[:, row, stage.index(move.target)] += number
            elif move.target is not None and move.target in stage:
                column, kept = stage.index(move.target), race.clocks_of[move.target]
                stopped = [clock for clock in race.clocks_of[move.source] if clock not in kept]
                if move.clock is not None and move.clock in self._due:
                    amount = number * self._jump(move.source, move.clock, stopped)
                    self._jumps[move.target].append((move.clock, amount))
                    jumps[np.arange(points), self._panel_of(move.clock), column] += amount
                else:
                    flow = self._flow(move.source, move.clock, stopped)
                    inflow[:, :, column] += number[:, None, None] * flow
        # Nothing flows into it, so u is a plain exponential.
        if stage == [race.origin]:
            self._inside[race.origin] = np.exp(generator * panels.times)
            self._ends[race.origin] = np.exp(generator[:, 0] * panels.ends)
            return
        start = np.where(np.equal(stage, race.origin), 1.0, 0.0)
        inside, ends = panels.solve(generator, start, inflow, jumps)
        for column, state in enumerate(stage):
            self._inside[state], self._ends[state] = inside[:, :, column], ends[:, :, column]

    def _flow(self, state: int, firing: str | None, clocks: Iterable[str]) -> Array:
        """Return t u(t), times the firing clock's density and the other clocks' survivals."""
        flow = self._panels.times if firing is None else self._per_log_time[firing]
        for clock in clocks:
            if clock != firing:
                flow = flow * self._survival[clock]
        return flow * self._inside[state]

    def _jump(self, state: int, firing: str, clocks: Iterable[str]) -> Array:
        """Return u when a fixed clock fires, times the probability that no other has fired."""
        due, order = self._due[firing], self._race.clocks
        value = self._ends[state][np.arange(len(due)), self._panel_of(firing)]
        for clock, amount in self._jumps[state]:
            if order.index(clock) < order.index(firing):
                value = value + np.where(self._due[clock] == due, amount, 0.0)
        value = value * self._none_fired([c for c in clocks if c != firing], due, firing)
        return np.where(due <= self._panels.ends[:, -1], value, 0.0)

    def _none_fired(self, clocks: Iterable[str], time: Array, firing: str | None) -> Array:
        """Return the probability that none has fired by `time`; a tie may wait for `firing`."""
        probability, order = np.ones(len(time)), self._race.clocks
        for clock in clocks:
            if clock in self._lives:
                probability = (
                    probability * self._lives[clock].survival(time[:, None, None])[:, 0, 0]
                )
            elif firing is not None and order.index(firing) < order.index(clock):
                probability = np.where(self._due[clock] >= time, probability, 0.0)
            else:
                probability = np.where(self._due[clock] > time, probability, 0.0)
        return probability

    def _panel_of(self, clock: str) -> Indices:
        """Return the panel that ends when a fixed clock is due, or the last if that is sooner."""
        ends = self._panels.ends
        return np.asarray((ends[:, :-1] < self._due[clock][:, None]).sum(axis=1))


def _time_at(distribution: Lifetime | Fixed, hazard: Array | float) -> Array:
    return (
        distribution.time
        if isinstance(distribution, Fixed)
        else distribution.time_at_hazard(hazard)
    )
