"""The availability over time of independent parts, where some repair times are not exponential.

Their joint diagram has no regeneration points, since repairs of different ages overlap. So each
part is solved alone, and a decision diagram combines their distributions at each time. The units
of a group that never wait for each other are independent too: the number that work is binomial.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np
from scipy import special

from relopt.arrays import Array, only_at
from relopt.errors import AccuracyError
from relopt.models.numerics.quadrature import integrate
from relopt.models.states.clocks.ages import kinks_of
from relopt.models.states.diagram import MAX_STATES
from relopt.models.states.transient import renewal_solvers
from relopt.models.states.transient_renewal import TOLERANCE
from relopt.models.systems.named_states import (
    NamedStates,
    check_regenerates,
    placed_in_plant,
    solving_exactly,
)
from relopt.models.systems.plant import Formula, Numbers, Plant
from relopt.models.systems.state_space import explore
from relopt.models.systems.steady_state import LumpedSpace

# From times to probabilities, with a column for each time.
_Curve = Callable[[Array], Array]

# The mean over a mission takes the availability as constant over this first share of it.
_FIRST_SHARE = 2e-7
# The integral's panels first end at these shares of the mission, and at the clocks' first kinks.
_SHARES = 16.0 ** -np.arange(5)
_MULTIPLES = np.arange(1, 4)
# Adding this many times a value, and taking that off again, leaves it ten digits.
_MOST_LIFT = 1e6


def has_independent_units(plant: Plant) -> bool:
    """Return True for one group of several units, of which none affects another."""
    if len(plant.groups) > 1 or not plant.has_clocks or not plant.is_insensitive:
        return False
    group = plant.groups[0]
    return group.count > 1 and not group.spares and not group.shares_load


class ClockedParts:
    """The point and mean availability of parts that go on while the system is down."""

    def __init__(self, parts: Sequence[Plant], up: Formula) -> None:
        self._parts = [_Part(part, up) for part in parts]
        self._decision = up.decision([part.levels for part in self._parts])
        self.size = sum(part.size for part in self._parts)
        # The parts' errors add up, so beyond three parts each is held to a share of the tolerance.
        self._tolerance = TOLERANCE * min(1, 3 / sum(part.copies for part in self._parts))

    def curve(self, numbers: Numbers, times: Array) -> Array:
        """Return the availability above the unavailability at each time, for one point."""
        later = times[times > 0] if times.any() else np.ones(1)
        return self._curves(numbers)(0, later.min(), later.max())(times)[::-1]

    def measures(self, numbers: Numbers, time: Array) -> dict[str, Array]:
        curves, repairs = self._curves(numbers), numbers.repair_times.values()
        down = np.empty(numbers.points)
        for point, end in enumerate(np.broadcast_to(time, numbers.points).tolist()):
            with only_at(point, numbers.points):
                curve = curves(point, _FIRST_SHARE * (end or 1), end or 1)
                kinks = kinks_of(each.rearranged(itemgetter((point, ...))) for each in repairs)
                down[point] = _mean_down(curve, end, kinks)
        return {"mean_availability": 1 - down, "mean_unavailability": down}

    def _curves(self, numbers: Numbers) -> Callable[[int, float, float], _Curve]:
        """Return a function from a point, and its first and last times, to P(down) and P(up)."""
        solvers = [part.curves(numbers, self._tolerance) for part in self._parts]

        def of_point(point: int, earliest: float, latest: float) -> _Curve:
            parts = [solver(point, earliest, latest) for solver in solvers]

            def curve(times: Array) -> Array:
                both = self._decision.false_and_true([part(times) for part in parts], len(times))
                return np.asarray(both / both.sum(axis=0))

            return curve

        return of_point


class _Part:
    """One independent part, whose `levels` are those of its entries."""

    def __init__(self, plant: Plant, up: Formula) -> None:
        self.copies = plant.groups[0].count if has_independent_units(plant) else 1
        whole = plant
        if self.copies > 1:
            plant = replace(plant, groups=(replace(plant.groups[0], count=1, needed=1),), crews=())
        space = explore(plant, up, most_states=MAX_STATES)
        check_regenerates(space)
        self._named, self.size = NamedStates(space), len(space.sources)
        self._outline = self._named.outline([True] * len(self._named.names))
        if self.copies > 1:
            # The entries are the numbers of units down, and the one reward is a unit's being down.
            down = np.arange(self.copies + 1.0)
            levels = {crew.name: down for crew in whole.crews} | {whole.names[0]: down[::-1]}
            self.levels = {name: level for name, level in levels.items() if name in up.names}
            rewards = (space.states.working == 0).astype(np.float64)
        else:
            lumped = LumpedSpace(space, up.names)
            self.levels, rewards = lumped.levels, np.eye(lumped.entries.max() + 1)[lumped.entries]
        row_of = dict(zip(self._named.names, self._named.origins.tolist(), strict=True))
        self._rewards: Array = rewards[[row_of[name] for name in self._outline.diagram.states]]

    def curves(self, numbers: Numbers, tolerance: float) -> Callable[[int, float, float], _Curve]:
        """Return a function from a point, and its first and last times, to each entry's curve."""
        model = self._named.filled(self._outline, numbers)
        with solving_exactly(model, until_failure=False):
            solver = renewal_solvers(model, (numbers.points,), self._rewards, until_failure=False)

        def of_point(point: int, earliest: float, latest: float) -> _Curve:
            with placed_in_plant():
                solved = solver(point, earliest, latest)

            def curve(times: Array) -> Array:
                found = solved.at(times, tolerance=tolerance).T
                return _binomial(self.copies, found[0]) if self.copies > 1 else found

            return curve

        return of_point


def _binomial(trials: int, probabilities: Array) -> Array:
    """Return a row for each number of successes, from 0 to `trials`."""
    counts = np.arange(trials + 1.0)[:, None]
    ways = -np.log1p(trials) - special.betaln(counts + 1, trials - counts + 1)
    logs = special.xlogy(counts, probabilities) + special.xlog1py(trials - counts, -probabilities)
    return np.asarray(np.exp(ways + logs))


def _mean_down(curve: _Curve, end: float, kinks: Sequence[float]) -> float:
    """Return the mean of P(down) from 0 to `end`."""
    if not end:
        return float(curve(np.zeros(1))[0, 0])

    # The tolerance is relative, and adding 1 makes it absolute. Less is added to a tiny
    # unavailability, whose digits would be rounded away.
    lift = min(_MOST_LIFT * float(curve(end * _SHARES)[0].max()), 1.0) or 1.0

    def lifted(_: object, shares: Array) -> Array:
        down = curve(end * np.maximum(shares.ravel(), _FIRST_SHARE))[0]
        return np.asarray(lift + down.reshape(1, *shares.shape))

    bends = np.minimum(np.outer(kinks, _MULTIPLES).ravel() / end, 1)
    breaks = np.concatenate([[0], _SHARES, bends])[None]
    mean = integrate(lifted, breaks, tolerance=TOLERANCE / 10).item() - lift
    if np.isnan(mean):
        raise AccuracyError(
            "cannot vouch for a result: the integral of the availability does not settle"
        )
    return max(float(mean), 0.0)
