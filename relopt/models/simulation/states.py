"""Discrete-event simulation of a state diagram, with many independent replications in step.

A state may have several clocks. Each runs on until it fires, the system moves to a state that does
not use it, or a transition says `restart`. Fixed clocks that are due together follow the rule in
`states.clocks.ties`. The MTSF, the steady state and a mission each have their own random stream.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from relopt.arguments import argument
from relopt.arrays import Array, Indices, Mask
from relopt.errors import AccuracyError, InputError, quote
from relopt.models.domain import non_negative
from relopt.models.lifetimes import Fixed
from relopt.models.simulation.sampling import SimulatedEstimate, estimate, proportion
from relopt.models.simulation.settling import settling
from relopt.models.states.clocks.ties import TIE, clocks_in_order, order_is_ambiguous, warn_of_tie
from relopt.models.states.diagram import Diagram, reachable
from relopt.models.states.model import StateModel
from relopt.models.states.transient import MISSION_MEASURES
from relopt.plurals import counted
from relopt.warning import CodedWarning, warn

_EVENTS_PER_RUN = 2_000
_MOST_STEPS = 200_000
_MOST_EVENTS = 40_000_000
_DRAWS_AT_ONCE = 50_000
_EVENTS_TALLIED_AT_ONCE = 20_000

# In settling times: the horizon that leaves no visible bias, and the least that gives an estimate.
_AMPLE_HORIZON = 5
_LEAST_HORIZON = 2.5
# A default horizon has at most this many times the usual events.
_MOST_LENGTHENING = 40

# A history's time is a long sum, so a test due at the mission's end may fall just after it.
_END_MARGIN = 1 + 1e-10


def simulate_states(
    model: StateModel, *, runs: int, seed: int, horizon: float | None = None
) -> tuple[dict[str, SimulatedEstimate], float]:
    """Return each measure's estimate, and the longest time that a steady-state run covered."""
    with np.errstate(all="ignore"):  # `estimate` refuses what an overflow has spoilt
        for name, distribution in model.clocks.items():
            if np.isinf(distribution.mean()):
                reason = "has an infinite mean, so no run is long enough to show the long run"
                raise InputError(reason, place=("clocks", name))
        for_pilot, for_mtsf, for_long_run, for_mission = np.random.default_rng(seed).spawn(4)
        settled, event_rate = settling(model, list(_rewards(model).values()))
        # The rate is approximate, so a horizon that is nearer the limit is simply tried.
        if horizon and horizon * event_rate > 2 * _MOST_STEPS:
            raise _too_long(horizon)
        horizon = horizon or _pilot_horizon(model, _Replications(model, 100, for_pilot), settled)
        mtsf = _time_to_failure(model, _Replications(model, runs, for_mtsf))
        # Runs of unequal length do not all end at the same point of a fixed schedule.
        horizons = horizon * for_long_run.uniform(0.5, 1, runs)
        long_run = _steady_state(model, _Replications(model, runs, for_long_run), horizons)
        if horizon < _LEAST_HORIZON * settled:
            ample = float(f"{_AMPLE_HORIZON * settled:.1g}")
            note = f"not settled: that takes a horizon of about {ample:,g}"
            long_run = dict.fromkeys(long_run, SimulatedEstimate(np.nan, np.nan, np.nan, note))
        return {"mtsf": mtsf, **long_run, **_mission(model, runs, for_mission)}, horizon


class _Replications:
    """Runs in step. `_left` has the time to the next move by a rate, then a row for each clock."""

    def __init__(self, model: StateModel, count: int, rng: np.random.Generator) -> None:
        diagram, self._rng = model.diagram, rng
        clocks = clocks_in_order(diagram)
        self._distributions = [model.clocks[name] for name in clocks]
        self._drawn = [np.empty(0) for _ in clocks]
        row: dict[str | None, int] = {None: 0} | {name: i for i, name in enumerate(clocks, 1)}
        self._width = len(row)
        weights = np.array([float(number) for number in model.numbers()])
        causes = np.array([e.source * self._width + row[e.clock] for e in diagram.edges], dtype=int)
        totals = np.bincount(causes, weights, len(diagram.states) * self._width)
        by_state = totals.reshape(-1, self._width).T
        self._unused = by_state == 0
        self._rates = np.where(self._unused[0], 1.0, by_state[0])
        # Cause c's transitions divide the span from c to c + 1 by their probabilities.
        self._order = np.array(
            [i for i in np.argsort(causes, kind="stable") if weights[i]], dtype=int
        )
        sorted_causes = causes[self._order]
        shares = weights[self._order] / totals[sorted_causes]
        before = np.cumsum(shares) - shares
        starts = sorted_causes + before - before[np.searchsorted(sorted_causes, sorted_causes)]
        is_first_of_cause = np.diff(sorted_causes, prepend=-1) > 0
        self._starts = np.where(is_first_of_cause, sorted_causes, starts)
        self._targets = np.array([edge.target for edge in diagram.edges], dtype=int)
        self._restarts = np.array([edge.restart for edge in diagram.edges], dtype=bool)
        self.state = np.full(count, diagram.start)
        self.time = np.zeros(count)
        self._left = np.full((self._width, count), np.inf)
        fixed = {row[name]: name for name in clocks if isinstance(model.clocks[name], Fixed)}
        self._fixed = _FixedClocks(diagram, fixed, count) if len(fixed) > 1 else None
        self._start_clocks()

    def keep(self, which: Mask) -> None:
        self.state, self.time = self.state[which], self.time[which]
        self._left = self._left.compress(which, axis=1)
        if self._fixed:
            self._fixed.keep(which)

    def step(self) -> Indices:
        """Move each run to its next event and return the transitions; -1 and time inf if none."""
        left, count = self._left, len(self.state)
        wait = left.min(axis=0)
        self.time = self.time + wait
        resting = (wait == np.inf).nonzero()[0]
        if len(resting) == count:
            return np.full(count, -1)
        if self._fixed:
            cause = self._fixed.count_down(left, wait, self.state)
        else:
            cause = left.argmin(axis=0)
            left[1:] -= np.where(wait < np.inf, wait, 0.0)
        # The factor keeps a draw from rounding up into the next cause's span.
        draw = self.state * self._width + cause + self._rng.random(count) * (1 - 1e-9)
        edge: Indices = self._order[self._starts.searchsorted(draw, side="right") - 1]
        arrived, restarted = self._targets[edge], self._restarts[edge]
        if len(resting):
            arrived[resting], edge[resting] = self.state[resting], -1
        self.state = arrived
        if self._distributions:
            left[cause, np.arange(count)] = np.inf
            np.copyto(left, np.inf, where=restarted)
        self._start_clocks()
        return edge

    def _start_clocks(self) -> None:
        """Draw the next exponential move, stop the unused clocks, and start the new ones."""
        left, unused = self._left, self._unused.take(self.state, axis=1)
        left[0] = self._rng.standard_exponential(len(self.state)) / self._rates[self.state]
        np.copyto(left, np.inf, where=unused)
        if self._fixed:
            self._fixed.forget(left)
        for clock, times in enumerate(left[1:]):
            fresh = ((times == np.inf) & ~unused[clock + 1]).nonzero()[0]
            if len(fresh):
                times[fresh] = self._draw(clock, len(fresh))

    def _draw(self, clock: int, count: int) -> Array:
        drawn = self._drawn[clock]
        if len(drawn) < count:
            drawn = self._distributions[clock].sample(self._rng, count + _DRAWS_AT_ONCE)
        self._drawn[clock] = drawn[count:]
        return drawn[:count]


class _FixedClocks:
    """The fixed clocks of many replications; `names` gives each one's row of the times left.

    What each subtraction rounds away is kept and put back (Dekker's exact sum), so the only error
    is that of the times as given, such as 1/12. It grows with the time for which fixed clocks have
    run without a break, and ties are judged against that time.
    """

    def __init__(self, diagram: Diagram, names: Mapping[int, str], count: int) -> None:
        self._diagram = diagram
        self._rows, self._names = np.array(list(names)), list(names.values())
        self._compensation = np.zeros((len(names), count))
        self._unbroken = np.zeros(count)
        self._checked: set[tuple[int, int, int]] = set()
        self._warned: set[tuple[int, int]] = set()

    def keep(self, which: Mask) -> None:
        self._compensation, self._unbroken = self._compensation[:, which], self._unbroken[which]

    @np.errstate(invalid="ignore")
    def count_down(self, left: Array, wait: Array, state: Indices) -> Indices:
        """Take `wait` off every row of `left`, and return the row that fires."""
        cause, before = left.argmin(axis=0), left[self._rows]
        is_cause = self._rows[:, None] == cause
        self._unbroken = self._unbroken + wait
        after = before - wait
        error = (before - after) - wait + self._compensation
        error -= np.where(is_cause, self._compensation, 0.0).sum(axis=0)
        running = np.isfinite(after)
        corrected = np.where(running, after + error, np.inf)
        due = running & (corrected <= TIE * self._unbroken) & is_cause.any(axis=0)
        self._compensation = np.where(running & ~due, error - (corrected - after), 0.0)
        left -= np.where(np.isfinite(wait), wait, 0.0)
        left[self._rows] = np.where(due, 0.0, np.maximum(corrected, 0.0))

        tied = np.flatnonzero(due.sum(axis=0) > 1)
        if len(tied):
            first = due[:, tied].argmax(axis=0)
            cause[tied] = self._rows[first]
            self._warn_of_ties(state[tied], first, due[:, tied])
        return np.asarray(cause)

    def forget(self, left: Array) -> None:
        """Drop what is known of the clocks that have stopped, before any starts again."""
        stopped = left[self._rows] == np.inf
        self._compensation[stopped] = 0.0
        self._unbroken[stopped.all(axis=0)] = 0.0

    def _warn_of_ties(self, states: Indices, firsts: Indices, due: Mask) -> None:
        seconds, runs = due.nonzero()
        ties = set(zip(states[runs].tolist(), firsts[runs].tolist(), seconds.tolist(), strict=True))
        for state, first, second in sorted(ties - self._checked):
            if first == second or (first, second) in self._warned:
                continue
            pair = self._names[first], self._names[second]
            if order_is_ambiguous(self._diagram, state, *pair):
                warn_of_tie(self._diagram, state, *pair)
                self._warned.add((first, second))
        self._checked |= ties


def _pilot_horizon(model: StateModel, replications: _Replications, settled: float) -> float:
    """Return a time for a few thousand events or absorption, the slowest clock, and settling."""
    last = replications.time
    for _ in range(_EVENTS_PER_RUN):
        replications.step()
        last = np.where(np.isfinite(replications.time), replications.time, last)
    going = np.isfinite(replications.time)
    at_rest = 50 * float(last.max()) or 1.0
    typical = float(np.quantile(last[going], 0.25)) if going.any() else at_rest
    slowest = max(
        (float(distribution.mean()) for distribution in model.clocks.values()), default=0.0
    )
    longest = _MOST_LENGTHENING * typical
    # Where no horizon that we can afford would give an estimate, a longer one is wasted.
    to_settle = _AMPLE_HORIZON * settled if _LEAST_HORIZON * settled <= longest else 0.0
    return float(np.clip(max(40 * slowest, to_settle), typical, longest))


def _time_to_failure(model: StateModel, replications: _Replications) -> SimulatedEstimate:
    """Estimate the MTSF, or say why it cannot be."""
    can_fail = _can_fail(model)
    failed = _indicator(model.diagram.failed, len(can_fail)) > 0
    runs, times, events = len(replications.state), [], 0
    for _ in range(_MOST_STEPS):
        if not can_fail[replications.state].all():
            return SimulatedEstimate(np.inf, np.nan, np.nan, "some runs can never fail")
        ended = failed[replications.state]
        if ended.any():
            times += replications.time[ended].tolist()
            replications.keep(~ended)
        if len(times) == runs:
            return estimate(np.array(times)).within(0)
        events += len(replications.state)
        # Give up early if a tenth of the allowance has ended under 30% of the runs.
        hopeless = events > _MOST_EVENTS / 10 + 2_000 * runs and len(times) < 0.3 * runs
        if hopeless or events > _MOST_EVENTS + 20_000 * runs:
            break
        replications.step()
    note = f"failure is too rare to simulate: {len(times):,} of {runs:,} runs failed"
    return SimulatedEstimate(np.nan, np.nan, np.nan, note)


def _can_fail(model: StateModel) -> Mask:
    """Return, for each state, whether any path leads from it to failure."""
    diagram = model.diagram
    backwards = [
        (edge.target, edge.source)
        for edge, number in zip(diagram.edges, model.numbers(), strict=True)
        if number
    ]
    return _indicator(reachable(diagram.failed, backwards), len(diagram.states)) > 0


def _steady_state(
    model: StateModel, replications: _Replications, horizon: Array
) -> dict[str, SimulatedEstimate]:
    """Estimate time averages after a warm-up of a fifth of the horizon, in halves to show drift."""
    diagram, runs = model.diagram, len(replications.state)
    rewards = _rewards(model)
    inside = list(rewards.values())
    # The last column is for a step with no transition.
    tallied = [_indicator(edges, len(diagram.edges) + 1) for edges in diagram.frequency.values()]
    marks = horizon * np.array([0.2, 0.6, 1.0])[:, None]
    totals = np.zeros((len(inside) + len(tallied), 2, runs))
    taken = np.zeros(len(diagram.edges) + 1, bool)
    for states, edges, times in _step_blocks(replications, horizon):
        for half, (start, end) in enumerate(pairwise(marks)):
            if (times[-1] <= start).all() or (times[0] > end).all():
                continue
            spent = np.diff(np.minimum(np.maximum(times, start), end), axis=0)
            within = (times[1:] > start) & (times[1:] <= end)
            amounts = [members[states] * spent for members in inside]
            amounts += [np.where(within, members[edges], 0.0) for members in tallied]
            totals[:, half] += [amount.sum(axis=0) for amount in amounts]
        taken[edges] = True
    _warn_of_unseen(model, taken)
    names = [*rewards, *diagram.frequency]
    # A mean over time lies between the least and the most that a state is worth.
    limits = [(values.min(), values.max()) for values in inside] + [(0, np.inf)] * len(tallied)
    return {
        name: _with_drift_check(halves).within(*limit)
        for name, halves, limit in zip(names, totals / (0.4 * horizon), limits, strict=True)
    }


def _rewards(model: StateModel) -> dict[str, Array]:
    """Return the value in each state of each measure that is a mean over time."""
    diagram, size = model.diagram, len(model.diagram.states)
    sets = {"availability": diagram.up, "unavailability": diagram.not_up, **diagram.time_in}
    return {name: _indicator(states, size) for name, states in sets.items()} | {
        name: np.array([values.get(state, 0.0) for state in range(size)])
        for name, values in model.averages.items()
    }


def _with_drift_check(halves: Sequence[Array]) -> SimulatedEstimate:
    """Estimate from both halves, with a note if they differ by about four standard errors."""
    whole, drift = estimate((halves[0] + halves[1]) / 2), estimate(halves[1] - halves[0])
    if abs(drift.value) > max(drift.high - drift.low, 1e-12 * abs(whole.value)):
        return whole._replace(note="still drifting: give a longer horizon")
    return whole


def _warn_of_unseen(model: StateModel, taken: Mask) -> None:
    """Warn of transitions out of visited states that no run took."""
    diagram = model.diagram
    moves = list(zip(diagram.edges, model.numbers(), taken, strict=False))
    visited = {diagram.start} | {edge.target for edge, _, seen in moves if seen}
    if unseen := [e for e, number, seen in moves if number and not seen and e.source in visited]:
        example = " -> ".join(quote(diagram.states[state]) for state in unseen[0][:2])
        sentence = (
            f"the long-run estimates leave out {counted(len(unseen), 'possible transition')} that "
            f"never happened, such as {example}; try a longer {argument('horizon')}"
        )
        warn(CodedWarning("unseen-transitions", sentence))


def _mission(
    model: StateModel, runs: int, rng: np.random.Generator
) -> dict[str, SimulatedEstimate]:
    """Estimate the mission's measures, each run from time 0 with no warm-up."""
    if model.mission_time is None:
        return {}
    end = float(non_negative(model.mission_time, "mission_time"))
    # A little further, so that the state which a test at the very end leads to is seen.
    blocks = _step_blocks(_Replications(model, runs, rng), np.full(runs, end * _END_MARGIN**2))
    try:
        return _mission_estimates(model.diagram, end, blocks, runs)
    except AccuracyError:
        note = f"the mission takes over {_MOST_STEPS:,} events"
        return dict.fromkeys(MISSION_MEASURES, SimulatedEstimate(np.nan, np.nan, np.nan, note))


def _mission_estimates(
    diagram: Diagram,
    mission_time: float,
    blocks: Iterable[tuple[Indices, Indices, Array]],
    runs: int,
) -> dict[str, SimulatedEstimate]:
    """Return the mission's measures from the output of `_step_blocks`."""
    states = np.arange(len(diagram.states))
    is_down = np.isin(states, list(diagram.not_up))
    is_failed = np.isin(states, list(diagram.failed))
    has_failed, down_time = np.zeros(runs, dtype=bool), np.zeros(runs)
    for left, _, times in blocks:
        has_failed |= (is_failed[left] & (times[:-1] <= mission_time * _END_MARGIN)).any(axis=0)
        down_time += np.diff(np.minimum(times, mission_time), axis=0).sum(
            axis=0, where=is_down[left]
        )
    if mission_time:
        down_share = down_time / mission_time
    else:
        down_share = np.full(runs, float(is_down[diagram.start]))
    return {
        "reliability": proportion(~has_failed),
        "unreliability": proportion(has_failed),
        "mean_availability": estimate(1 - down_share).within(0, 1),
        "mean_unavailability": estimate(down_share).within(0, 1),
    }


def _indicator(members: Iterable[int], size: int) -> Array:
    return np.isin(np.arange(size), list(members)).astype(np.float64)


def _step_blocks(
    replications: _Replications, horizon: Array
) -> Iterator[tuple[Indices, Indices, Array]]:
    """Yield the steps to the horizon in blocks, since a tally of each step alone is slow.

    Each row is a step: the states that it left, and its transitions. The times have one more row.
    """
    states, edges, times = [], [], [replications.time]
    for _ in range(_MOST_STEPS):
        states.append(replications.state)
        edges.append(replications.step())
        times.append(replications.time)
        finished = (replications.time >= horizon).all()
        if finished or len(edges) * len(horizon) >= _EVENTS_TALLIED_AT_ONCE:
            yield np.array(states), np.array(edges), np.array(times)
            states, edges, times = [], [], [replications.time]
        if finished:
            return
    raise _too_long(horizon.max())


def _too_long(horizon: float) -> AccuracyError:
    return AccuracyError(
        f"a horizon of {horizon:g} takes over {_MOST_STEPS:,} events; shorten {argument('horizon')}"
    )
