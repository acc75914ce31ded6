"""A plant's mean time to system failure (MTSF).

Only the up states matter, and only the groups that bear on them. The MTSF is a first-passage time
of their joint chain, with symmetric groups lumped. Where that chain is large and the parts are
independent, in series or in parallel, it is one integral over time instead. That is a trapezoid
sum over log t, which converges geometrically; the sum over every second node checks it.

References
----------
D. Aldous and J. A. Fill (2002), "Reversible Markov Chains and Random Walks on Graphs", chapter 2,
for the mean hitting time in terms of the fundamental matrix.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from relopt.arrays import Array, only_at
from relopt.errors import AccuracyError
from relopt.models.states import matrix_exponential
from relopt.models.states.diagram import MAX_STATES
from relopt.models.systems.named_states import NamedStates, check_regenerates, solving_exactly
from relopt.models.systems.plant import Formula, Group, Numbers, Plant, Term
from relopt.models.systems.rate_chain import RateChain, dense_matrices
from relopt.models.systems.state_space import StateSpace, explore
from relopt.warning import CodedWarning, warn

# Up to this many up states, the joint chain is quicker than an integral.
FEW_STATES = 200
# The integral squares a dense matrix for each part.
MOST_DENSE_STATES = 300

# Halving the spacing squares the error, so this gap between the two sums leaves about 1e-14.
_AGREEMENT = 1e-7
_NODES_PER_OCTAVE = (4, 8, 16, 32, 64, 128)
# Until this share of the quickest mean time, the integrand has its value at 0.
_EARLY = 1e-14
_NEGLIGIBLE = 1e-280
_LATEST = 1e300


class MtsfSolver:
    """The MTSF of one plant for any rates, by a method that its shape alone decides.

    Attributes
    ----------
    mtsf
        Gives a value for each point of some `Numbers`.
    size
        The transitions that it keeps.
    """

    def __init__(self, plant: Plant, up: Formula) -> None:
        self.size = 0
        self.mtsf = self._method(deciding_part(plant, up), up)

    def _method(self, plant: Plant, up: Formula) -> Callable[[Numbers], Array]:
        if not starts_up(plant, up):
            return lambda numbers: np.zeros(numbers.points)
        if plant.has_clocks:
            return self._with_clocks(plant, up)
        if _is_wide_parallel(plant, up):
            return lambda numbers: _in_parallel(plant, numbers)
        blocks = plant.parts(up.names, up.condition_names())
        if len(blocks) > 1:
            spaces = [self._up_states(block, up.within(block.names)) for block in blocks]
            failing = [space for space in spaces if space.has_sink]
            is_wide = math.prod(len(space.states.working) for space in spaces) > FEW_STATES
            if is_wide and all(space.size <= MOST_DENSE_STATES for space in failing):
                chains = [RateChain(space) for space in failing]
                return lambda numbers: _in_series(chains, numbers)
        chain = RateChain(self._up_states(plant, up))
        return lambda numbers: chain.time_to_sink(chain.weights(numbers))

    def _up_states(self, plant: Plant, up: Formula) -> StateSpace:
        space = explore(plant, up, until_failure=True, alike=_symmetric_groups(plant, up))
        self.size += len(space.sources)
        return space

    def _with_clocks(self, plant: Plant, up: Formula) -> Callable[[Numbers], Array]:
        space = explore(plant, up, until_failure=True, most_states=MAX_STATES)
        self.size += len(space.sources)
        check_regenerates(space)
        states = NamedStates(space)
        outline = states.outline((states.origins < len(space.states.working)).tolist())

        def mtsf(numbers: Numbers) -> Array:
            model = states.filled(outline, numbers)
            with solving_exactly(model, until_failure=True):
                return model.measures(["mtsf"])["mtsf"]

        return mtsf


def deciding_part(plant: Plant, up: Formula) -> Plant:
    """Return the groups that `up` reads, and those that share a crew with them."""
    names = {name for part in plant.parts(up.names) for name in part.names}
    # What happens while the system is down has no bearing on its first failure.
    return replace(plant.only(names), while_down="run")


def starts_up(plant: Plant, up: Formula) -> bool:
    """Return True if the system is up when every unit is good."""
    levels = {crew.name: np.zeros(1) for crew in plant.crews}
    levels |= {group.name: np.full(1, float(group.count)) for group in plant.groups}
    return bool(up(levels, 1)[0])


def _symmetric_groups(plant: Plant, up: Formula) -> list[list[int]]:
    """Return the sets of groups, by position, that can change places."""
    sets: dict[object, list[list[int]]] = {}
    for column, group in enumerate(plant.groups):
        crew = plant.crew_of(group)
        if crew and (len(crew.serves) > 1 or crew.name in up.names):
            continue
        build = (replace(group, name=""), crew and (crew.size, crew.callout))
        for columns in sets.setdefault(build, []):
            if up.is_symmetric(group.name, plant.groups[columns[0]].name):
                columns.append(column)
                break
        else:
            sets[build].append([column])
    return [columns for found in sets.values() for columns in found if len(columns) > 1]


def _is_wide_parallel(plant: Plant, up: Formula) -> bool:
    """Return True for many independent units that are down only when none of them works."""

    def is_plain(group: Group) -> bool:
        crew = plant.crew_of(group)
        if crew and (len(crew.serves) > 1 or crew.callout or crew.size < group.count):
            return False
        return group.count > 0 and not (group.spares or group.has_shocks or group.shares_load)

    groups = plant.groups
    if len(groups) < 2 or math.prod(group.count + 1 for group in groups) <= FEW_STATES:
        return False
    if not all(map(is_plain, groups)) or any(crew.name in up.names for crew in plant.crews):
        return False
    if up({group.name: np.zeros(1) for group in groups}, 1)[0]:
        return False
    decision = up.decision([{group.name: np.arange(group.count + 1.0)} for group in groups])
    with np.errstate(over="ignore"):
        # With weights of 1 this counts the combinations that are down; only "none works" may be.
        ways = decision.reaching([np.ones((group.count + 1, 1)) for group in groups], 1)[-1]
    return bool(ways[0, 0] == 1)


def _in_parallel(plant: Plant, numbers: Numbers) -> Array:
    counts = np.array([float(group.count) for group in plant.groups])
    failure = numbers.rates([Term("failure", group.name) for group in plant.groups])
    repair = np.zeros_like(failure)
    for row, group in enumerate(plant.groups):
        repair[row] = numbers.fields[group.name].get("repair", 0.0)
    times = np.empty(numbers.points)
    for point in range(numbers.points):
        with only_at(point, numbers.points):
            times[point] = _parallel_mtsf(counts, failure[:, point].copy(), repair[:, point].copy())
    return times


def _in_series(chains: list[RateChain], numbers: Numbers) -> Array:
    weights = [chain.weights(numbers) for chain in chains]
    times = np.empty(numbers.points)
    for point in range(numbers.points):
        with only_at(point, numbers.points):
            times[point] = _series_mtsf(dense_matrices(chains, weights, point))
    return times


def _series_mtsf(parts: Sequence[Array]) -> float:
    """Return the MTSF of parts in series: the integral of the product of their reliabilities.

    Parameters
    ----------
    parts
        Each part's square matrix of rates. It starts in the first state, and the last is down.

    Returns
    -------
    float
        The mean time until any part is down.
    """
    fastest = sum(float(rates.sum(axis=1).max()) for rates in parts)
    if not fastest:
        return np.inf

    def octaves(times: Array) -> Iterator[Array]:
        steps = [
            matrix_exponential.propagate(np.broadcast_to(rates, (len(times), *rates.shape)), times)
            for rates in parts
        ]
        while True:
            yield np.prod([step[:, 0, : step.shape[1] - 1].sum(axis=1) for step in steps], axis=0)
            steps = [matrix_exponential.doubled(step) for step in steps]

    return _integral(octaves, _EARLY / fastest)


def _parallel_mtsf(counts: Array, failure: Array, repair: Array) -> float:
    """Return the mean time until all units are down at once, if none ever waits for repair.

    The time from state 0 to state f is the integral of (P_ff(t) - P_0f(t)) / pi_f, and each of
    these is a product over the units. With e = exp(-(failure + repair) t) for each unit, the
    integrand is prod(1 + e repair / failure) - prod(1 - e).

    Parameters
    ----------
    counts, failure, repair
        For each group: its units, all working at first, and their two rates.

    Returns
    -------
    float
    """
    if not failure.all():
        return np.inf

    def octaves(times: Array) -> Iterator[Array]:
        while True:
            fading = np.exp(-np.outer(times, failure + repair))
            from_down = (counts * np.log1p(fading * repair / failure)).sum(axis=1)
            from_start = (counts * np.log1p(-fading)).sum(axis=1)
            # The first is above 0 and the second below, so no digits cancel.
            yield np.expm1(from_down) - np.expm1(from_start)
            times = 2 * times

    time = _integral(octaves, _EARLY / float((counts * (failure + repair)).sum()))
    if time == np.inf:
        sentence = "the MTSF is finite but near or above 1e300, so it is given as infinite"
        warn(CodedWarning("mtsf-overflow", sentence))
    return time


def _integral(octaves: Callable[[Array], Iterator[Array]], first: float) -> float:
    """Integrate a falling function, which `octaves` gives at some times and their doublings."""
    for per_octave in _NODES_PER_OCTAVE:
        times = first * np.exp2(np.arange(per_octave) / per_octave)
        sums = np.zeros(per_octave)
        with np.errstate(all="ignore"):
            for values in octaves(times):
                sums += values * times
                if values[0] < _NEGLIGIBLE:
                    break
                if times[-1] > _LATEST or np.isinf(sums).any():
                    return np.inf
                times = 2 * times
        fine, coarse = np.log(2) * sums.mean(), np.log(2) * sums[::2].mean()
        if abs(fine - coarse) <= _AGREEMENT * fine:
            return float(fine)
    raise AccuracyError(
        "cannot vouch for a result: the integral of the reliability does not settle"
    )
