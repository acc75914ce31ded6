"""`StateModel`: a state diagram with its numbers, solved by the regenerative point technique.

With rates alone it is a continuous-time Markov chain. With general clocks it is a semi-Markov or
Markov regenerative process, which `kernel` reduces to a chain of regeneration points.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, common_shape, flattened
from relopt.errors import DomainError, InputError, NoExactSolution, at, quote, unknown
from relopt.models.domain import finite, fraction, non_negative
from relopt.models.lifetimes import Exponential, Fixed, Lifetime, as_lifetime
from relopt.models.states.advice import MOST_EVENTS_PER_FAILURE, TOO_RARE, QuadratureError
from relopt.models.states.diagram import Diagram, Transition
from relopt.models.states.kernel import Kernel, Sojourns
from relopt.models.states.slips import check_names
from relopt.models.states.steady_state.elimination import total
from relopt.models.states.transient import MISSION_MEASURES, mission_measures
from relopt.models.tracing.recording import Placeholder, asarray
from relopt.models.tracing.trace import Trace

# Up to this size a diagram is always solved by plain elimination, and recording that is quick.
_TRACED_STATES = 40
_TRACED_TRANSITIONS = 200
# A replay keeps the result of every step. Beyond this many numbers it no longer saves time.
_MOST_REPLAYED = 100_000
_FLOAT = np.dtype(np.float64)


class StateModel:
    """A Markov or semi-Markov model of a system. Any number may be an array; arrays broadcast.

    Parameters
    ----------
    start
        The state at time 0.
    up
        The states in which the system works.
    transitions
        The moves, which also define the states.
    failed
        The states that end the mean time to system failure (MTSF); by default, all that are not up.
        A state that is neither is down: its time counts towards the MTSF and against availability.
    clocks
        Each clock's lifetime distribution, SciPy distribution or `Fixed` time, by name.
    time_in
        Named sets of states, whose steady-state shares of time become measures.
    frequency
        Named sets of (from, to) moves, whose steady-state numbers per unit time become measures.

    Raises
    ------
    InputError
        If a name is unknown or looks misspelt, or the diagram contradicts itself.

    Examples
    --------
    >>> import relopt
    >>> from relopt.models.states import StateModel, Transition
    >>> moves = [Transition("up", "down", rate=0.01), Transition("down", "up", clock="repair")]
    >>> clocks = {"repair": relopt.Fixed(time=25)}
    >>> model = StateModel(start="up", up=["up"], transitions=moves, clocks=clocks)
    >>> {name: round(float(value), 6) for name, value in model.measures().items()}
    {'mtsf': 100.0, 'availability': 0.8, 'unavailability': 0.2}
    """

    mission_time: ArrayLike | None = None

    def __init__(
        self,
        *,
        start: str,
        up: Sequence[str],
        transitions: Sequence[Transition],
        failed: Sequence[str] | None = None,
        clocks: Mapping[str, Any] | None = None,
        time_in: Mapping[str, Sequence[str]] | None = None,
        frequency: Mapping[str, Sequence[Sequence[str]]] | None = None,
    ) -> None:
        self.diagram = Diagram(
            start=start,
            up=up,
            failed=failed,
            transitions=transitions,
            clocks=clocks or {},
            time_in=time_in or {},
            frequency=frequency or {},
        )
        check_names(self.diagram, clocks or {})
        self._numbers = [move.probability if move.clock else move.rate for move in transitions]
        self.clocks: Mapping[str, Lifetime | Fixed] = {
            name: distribution if isinstance(distribution, Fixed) else as_lifetime(distribution)
            for name, distribution in (clocks or {}).items()
        }
        self.averages: Mapping[str, Mapping[int, Array]] = {}
        self._kernels: dict[tuple[bool, frozenset[str]], Kernel] = {}
        self._traces: dict[tuple[str, ...], Trace] = {}

    def with_numbers(
        self, numbers: Sequence[ArrayLike | None], clocks: Mapping[str, Lifetime | Fixed]
    ) -> Self:
        """Return the same diagram with other numbers.

        Parameters
        ----------
        numbers
            Each transition's rate or probability, in order.
        clocks
            Each clock's distribution.

        Returns
        -------
        StateModel
            A copy that shares the elimination plans, which is what makes repeated solving fast.

        Raises
        ------
        InputError
            If there is not one number for each transition.

        Examples
        --------
        >>> from relopt.models.states import StateModel, Transition
        >>> model = StateModel(start="up", up=["up"], transitions=[Transition("up", "out", rate=1)])
        >>> float(model.with_numbers([0.25], {}).measures()["mtsf"])
        4.0
        """
        numbers = list(numbers)
        if len(numbers) != len(self._numbers):
            reason = f"needs one for each of the {len(self._numbers):,} transitions"
            raise InputError(f"{reason}, but has {len(numbers):,}", place=("numbers",))
        return self._copy_with(_numbers=numbers, clocks=clocks)

    def with_averages(self, averages: Mapping[str, Mapping[str, ArrayLike]]) -> Self:
        """Return the same model, with the steady-state means of values that depend on the state.

        Parameters
        ----------
        averages
            For each new measure, its value in each state. A state left out has 0.

        Returns
        -------
        StateModel

        Raises
        ------
        InputError
            If a state is unknown, a value is not finite, or another measure has the name.

        Examples
        --------
        >>> from relopt.models.states import StateModel, Transition
        >>> moves = [Transition("up", "out", rate=1), Transition("out", "up", rate=3)]
        >>> model = StateModel(start="up", up=["up"], transitions=moves)
        >>> round(float(model.with_averages({"output": {"up": 8}}).measures()["output"]), 9)
        6.0
        """
        numbers = {state: number for number, state in enumerate(self.diagram.states)}
        for name, values in averages.items():
            if name in self.diagram.measure_names:
                raise InputError("another measure has this name", place=("average", name))
            for state in values.keys() - numbers.keys():
                raise unknown("state", state, numbers, place=("average", name))
        checked = {
            name: {numbers[s]: finite(value, "average", name, s) for s, value in values.items()}
            for name, values in averages.items()
        }
        return self._copy_with(averages=checked)

    def with_mission(self, time: ArrayLike | None) -> Self:
        """Return the same model, with the measures of a mission from time 0.

        Parameters
        ----------
        time
            When the mission ends, or None for no mission. A clock due just then has fired.

        Returns
        -------
        StateModel
            A copy whose measures include `reliability` and `unreliability` at that time, and
            `mean_availability` and `mean_unavailability` up to it.

        Raises
        ------
        InputError
            If a `time_in` or `frequency` entry has one of those names.

        Examples
        --------
        >>> from relopt.models.states import StateModel, Transition
        >>> model = StateModel(start="up", up=["up"], transitions=[Transition("up", "out", rate=1)])
        >>> model.with_mission([1, 2]).measures(["reliability"])["reliability"].round(4)
        array([0.3679, 0.1353])
        """
        for name in MISSION_MEASURES:
            if time is not None and name in (*self.diagram.measure_names, *self.averages):
                reason = f"gives the measure {quote(name)}, and another measure has this name"
                raise InputError(reason, place=("mission_time",))
        return self._copy_with(mission_time=time)

    @property
    def measure_names(self) -> tuple[str, ...]:
        """The diagram's measures, then the mission's if there is one."""
        mission = () if self.mission_time is None else MISSION_MEASURES
        return (*self.diagram.measure_names, *self.averages, *mission)

    def numbers(self) -> list[Array]:
        """Return each transition's rate or branch probability, checked."""
        diagram = self.diagram
        numbers = [
            non_negative(number, "transitions", index, "rate")  # type: ignore[arg-type]
            if edge.clock is None
            else fraction(1.0 if number is None else number, "transitions", index, "probability")
            for index, (edge, number) in enumerate(zip(diagram.edges, self._numbers, strict=True))
        ]
        for (state, clock), branches in diagram.branches.items():
            probability = asarray(total(numbers[index] for index in branches))
            # Allows for rounding, as in three branches of 1/3; the sum is divided out below.
            bad = np.abs(probability - 1) > 1e-9
            if bad.any():
                raise DomainError(
                    f"the probabilities of clock {quote(clock)} in state "
                    f"{quote(diagram.states[state])} must sum to 1, not {probability[bad][0]:.12g}",
                    bad=bad,
                    place=("transitions", branches[0]),
                )
            for index in branches:
                numbers[index] = numbers[index] / probability
        return numbers

    def rates(self) -> list[Array]:
        """Return `numbers`, with each exponential clock's branches turned into rates."""
        numbers = self.numbers()
        for (_, clock), branches in self.diagram.branches.items():
            if (rate := self.clocks[clock].constant_rate()) is not None:
                for index in branches:
                    numbers[index] = numbers[index] * rate
        return numbers

    def general_clocks(self) -> frozenset[str]:
        """Return the clocks in use that are not exponential."""
        used = (clock for _, clock in self.diagram.branches)
        return frozenset(name for name in used if self.clocks[name].constant_rate() is None)

    def kernel(self, *, until_failure: bool) -> Kernel:
        """Return the embedded chain, which stops at the failed states if `until_failure`."""
        clocks = self.general_clocks()
        key = (until_failure, clocks)
        if key not in self._kernels:
            absorbing = self.diagram.failed if until_failure else ()
            self._kernels[key] = Kernel(self.diagram, clocks, absorbing)
        return self._kernels[key]

    def measures(self, wanted: Collection[str] | None = None) -> dict[str, Array]:
        """Solve the model exactly.

        Parameters
        ----------
        wanted
            The names to compute; by default, all.

        Returns
        -------
        dict
            `mtsf`, `availability`, `unavailability`, and each `time_in` and `frequency` entry, in
            the broadcast shape of the model's numbers. `with_mission` adds four more.

        Raises
        ------
        InputError
            If a number is out of range, or a state's general clocks do not start together.

        Examples
        --------
        >>> from relopt.models.states import StateModel, Transition
        >>> moves = [Transition("up", "down", rate=[0.5, 0.25])]
        >>> StateModel(start="up", up=["up"], transitions=moves).measures(["mtsf"])
        {'mtsf': array([2., 4.])}
        """
        names = [name for name in self.measure_names if wanted is None or name in wanted]
        if self.mission_time is not None:
            return self._with_mission_measures(names)
        found, shape = self._replayed(names) or self._solved(names)
        return {name: _shaped(found[name], shape) for name in names}

    def transition_frequencies(self) -> Array:
        """Return how often each transition happens in the steady state, for single numbers."""
        values, kernel = self.rates(), self.kernel(until_failure=False)
        sojourns = kernel.sojourns(values, self.clocks, 1)
        visits = kernel.chain.visit_rates(sojourns.weights, sojourns.times, 1)
        flow = partial(_flow, kernel, *_shares_and_firings(sojourns, visits), values)
        return np.array([np.ravel(flow(index))[0] for index in range(len(values))])

    def check_advice(self, refusal: NoExactSolution | QuadratureError) -> None:
        """Take the advice to simulate out of a refusal, if a simulation would see no failure."""
        means = {name: distribution.mean() for name, distribution in self.clocks.items()}
        # An infinite mean gives no rate, and cannot be simulated either.
        with suppress(DomainError), np.errstate(all="ignore"):
            clocks = {name: Exponential(rate=1 / mean) for name, mean in means.items()}
            markov = self._copy_with(clocks=clocks, mission_time=None)
            leaving, rates = self.diagram.leaving[self.diagram.start], markov.rates()
            # Most trips from the start are two events: away, and back.
            events = 2 * total(rates[i] for i in leaving) * markov.measures(["mtsf"])["mtsf"]
            if not (np.isfinite(events) & (events > MOST_EVENTS_PER_FAILURE)).any():
                return
        refusal.reason = f"{refusal.cause}; {TOO_RARE}"

    def _copy_with(self, **changes: object) -> Self:
        """Return a shallow copy, several times as fast as `copy.copy`: every batch makes one."""
        model = object.__new__(type(self))
        model.__dict__ = self.__dict__ | changes
        return model

    def _replayed(self, names: Sequence[str]) -> tuple[dict[str, Any], tuple[int, ...]] | None:
        """Return what `_solved` would from a trace, or None where that does not apply.

        While every rate is above 0 and no number leaves a float's range, the solver always makes
        the same sums, products and quotients. So one trace serves every such batch.
        """
        if self.clocks or self.averages:
            return None
        key = tuple(names)
        if key not in self._traces:
            states, transitions = len(self.diagram.states), len(self.diagram.edges)
            if states > _TRACED_STATES or not 0 < transitions <= _TRACED_TRANSITIONS:
                return None

            def solve(rates: list[Any]) -> list[Any]:
                found = self._solve_flat(names, rates, {}, ())
                return [found[name] for name in names]

            self._traces[key] = Trace(solve, [1.0] * transitions)
        trace = self._traces[key]
        replayable = _replayable(self._numbers, _MOST_REPLAYED // trace.size)
        if replayable is None or (values := trace.on_arrays(replayable[0])) is None:
            return None
        return dict(zip(names, values, strict=True)), replayable[1]

    def _solved(self, names: Sequence[str]) -> tuple[dict[str, Any], tuple[int, ...]]:
        """Return the measures, each one number or a flat array, and the shape of the batch."""
        values = self.rates()
        shapes = {value.shape for value in values}
        for distribution in self.clocks.values():
            shapes.add(distribution.batch_shape)
        shapes.update(v.shape for by_state in self.averages.values() for v in by_state.values())
        shapes.discard(())
        shape = common_shape(shapes)
        distributions = self.clocks
        if len(shapes) > 1 or len(shape) > 1:
            values = [flattened(value, shape) if value.ndim else value for value in values]
            distributions = {
                name: _flat_distribution(distribution, shape)
                for name, distribution in distributions.items()
            }
        points = math.prod(shape)
        if not points:
            return {name: np.empty(shape) for name in names}, shape
        try:
            return self._solve_flat(names, values, distributions, shape), shape
        except DomainError as error:
            error.bad = np.broadcast_to(error.bad, points).reshape(shape)
            raise

    def _solve_flat(
        self,
        names: Sequence[str],
        values: Sequence[Array],
        distributions: Mapping[str, Lifetime | Fixed],
        shape: tuple[int, ...],
    ) -> dict[str, Any]:
        """Return the measures for numbers that are single or flattened from `shape`."""
        found, points = {}, math.prod(shape)
        if others := [name for name in names if name != "mtsf"]:
            kernel = self.kernel(until_failure=False)
            sojourns = kernel.sojourns(values, distributions, points)
            found = _steady_state_measures(others, kernel, sojourns, values, self.averages, shape)
        if "mtsf" in names:
            kernel = self.kernel(until_failure=True)
            weights, times, *_ = kernel.sojourns(values, distributions, points)
            with at("transitions"):
                failed = self.diagram.failed
                found["mtsf"] = kernel.chain.passage_time(weights, times, points, failed)
        return found

    def _with_mission_measures(self, names: Sequence[str]) -> dict[str, Array]:
        found = mission_measures(self, names)
        shape = np.shape(self.mission_time)  # type: ignore[arg-type]
        if others := [name for name in names if name not in MISSION_MEASURES]:
            found |= self.with_mission(None).measures(others)
        shape = np.broadcast_shapes(shape, *(value.shape for value in found.values()))
        return {name: np.broadcast_to(found[name], shape).copy() for name in names}


def _replayable(rates: Sequence[Any], most_points: int) -> tuple[list[Any], tuple[int, ...]] | None:
    """Return the rates and their one shape if all are finite floats above 0, or else None.

    A single number becomes a NumPy scalar, which is quick and reports an overflow.
    """
    numbers: list[Any] = []
    shape: tuple[int, ...] = ()
    number: Any
    for rate in rates:
        if isinstance(rate, float):
            least = most = rate
            number = rate if type(rate) is np.float64 else np.float64(rate)
        elif type(rate) is np.ndarray and rate.dtype is _FLOAT and 0 < rate.size <= most_points:
            if rate.shape != shape and rate.ndim:
                if shape:
                    return None
                shape = rate.shape
            # argmin and argmax both point at a NaN if there is one.
            least, most = rate.item(rate.argmin()), rate.item(rate.argmax())
            number = rate if rate.size > 1 else np.float64(least)
        else:
            return None
        if not (least > 0.0 and most < math.inf):
            return None
        numbers.append(number)
    return numbers, shape


def _flat_distribution(distribution: Lifetime | Fixed, shape: tuple[int, ...]) -> Lifetime | Fixed:
    return distribution.rearranged(lambda value: flattened(value, shape))


def _shaped(value: Any, shape: tuple[int, ...]) -> Array:
    if type(value) is Placeholder:
        return flattened(value, shape).reshape(shape)  # type: ignore[arg-type]
    array = np.asarray(value, dtype=np.float64)
    if array.shape == shape:
        return array
    return array.reshape(shape) if array.size == math.prod(shape) else np.full(shape, array)


def _steady_state_measures(
    names: Sequence[str],
    kernel: Kernel,
    sojourns: Sojourns,
    values: Sequence[Array],
    averages: Mapping[str, Mapping[int, Array]],
    shape: tuple[int, ...],
) -> dict[str, Any]:
    """Return the named shares of time, averages and frequencies, from the visit rates.

    `values` has each transition's rate or probability, and `averages` each average's value in
    each state. `shape` is the batch's.
    """
    diagram = kernel.diagram
    with at("transitions"):
        visits = kernel.chain.visit_rates(sojourns.weights, sojourns.times, math.prod(shape))
    shares, firings = _shares_and_firings(sojourns, visits)
    sets = {"availability": diagram.up, "unavailability": diagram.not_up, **diagram.time_in}
    flow = partial(_flow, kernel, shares, firings, values)
    found = {}
    for name in names:
        if name in sets:
            # Rounding can take a sum of probabilities just above 1.
            found[name] = np.minimum(total(shares[state] for state in sets[name]), 1.0)
        elif name in averages:
            by_state = averages[name].items()
            found[name] = total(shares[s] * flattened(value, shape) for s, value in by_state)
        else:
            found[name] = total(map(flow, diagram.frequency[name]))
    return found


def _flow(
    kernel: Kernel,
    shares: Sequence[Any],
    firings: Mapping[tuple[int, str | None], Any],
    values: Sequence[Array],
    index: int,
) -> Any:
    """Return how often one transition happens."""
    edge = kernel.diagram.edges[index]
    if kernel.fires(edge):
        return firings.get((edge.source, edge.clock), 0.0) * values[index]
    return shares[edge.source] * values[index]


def _shares_and_firings(
    sojourns: Sojourns, visits: Sequence[Any]
) -> tuple[list[Any], dict[tuple[int, str | None], Any]]:
    """Return each state's probability, and how often each of its clocks fires there."""
    shares = [v if time is None else 0.0 for v, time in zip(visits, sojourns.times, strict=True)]
    firings: dict[tuple[int, str | None], Any] = {}
    for (origin, state), spent in sojourns.spent.items():
        shares[state] = shares[state] + visits[origin] * spent
    for (origin, state, clock), probability in sojourns.fires.items():
        firings[state, clock] = firings.get((state, clock), 0.0) + visits[origin] * probability
    return shares, firings
