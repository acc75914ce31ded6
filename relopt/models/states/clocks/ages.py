"""Sojourns by age: what has happened at each time since general clocks started.

`expectations` and `race` integrate these functions for the steady state, and curves over time need
them whole. From a regeneration point, they are the probability of being in each state with no
regeneration yet, and the density of each clock's firing there. A fixed clock fires in an atom.
They are found at the Gauss nodes of panels, which are halved until polynomials fit them.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from relopt.arrays import Array, Mask
from relopt.errors import AccuracyError
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.numerics.laplace import TO_SERIES, WEIGHTS, gauss_nodes
from relopt.models.states.advice import simulate_a_mission
from relopt.models.states.clocks.race import Race
from relopt.models.states.matrix_exponential import rows_at

# The two last Legendre coefficients may be this share of a function's integral.
_TOLERANCE = 3e-8
# A function this small beside the others is not refined for its own sake.
_NEGLIGIBLE = 1e-20
# The first panel ends at this share of the shortest time that matters. No panel is cut that is
# this narrow for its age, since nothing shows where in it a firing came.
_NARROW = 1e-10
# Panels grow by at most this factor, at which a polynomial still fits a power of the age.
_GROWTH = 3.0
_HAZARDS = np.array([1e-9, 1e-6, 1e-3, 0.05, 0.7, 3, 8, 18])
# A clock has surely fired by this cumulative hazard.
_LAST_HAZARD = 100.0
_MOST_PANELS = 4_000
_MOST_NUMBERS = 3e7


class Column(NamedTuple):
    """Being in a state or, with a `clock`, its firing there, in a sojourn from `origin`."""

    origin: int
    state: int
    clock: str | None


class Atom(NamedTuple):
    """A fixed clock's firing."""

    column: Column
    age: float
    probability: float


class Sojourn(Protocol):
    """The sojourns under some clocks, with single numbers."""

    columns: list[Column]
    """The functions of age. Fixed clocks have none, but give `atoms`."""
    clocks: Mapping[str, Lifetime | Fixed]
    fastest_rate: float

    def last_age(self) -> float:
        """Return an age by which every sojourn is over."""

    def on_panels(self, breaks: Array) -> tuple[Array, list[Atom]]:
        """Return the functions, of shape (panels, nodes, columns), and the atoms."""


class OneClock:
    """Sojourns in which the states form a Markov chain until one clock fires.

    Parameters
    ----------
    rates
        Between the states, and to a last one that stands for every way out.
    position
        Each state's row.
    passes
        Each regeneration point, and the states that it can pass.
    """

    def __init__(
        self,
        clock: str,
        distribution: Lifetime | Fixed,
        rates: Array,
        position: Mapping[int, int],
        passes: Mapping[int, Sequence[int]],
    ) -> None:
        self.clocks: Mapping[str, Lifetime | Fixed] = {clock: distribution}
        self.fastest_rate = float(rates.sum(axis=1).max())
        self._distribution, self._rates = distribution, rates
        pairs = [(origin, state) for origin, passed in passes.items() for state in passed]
        self._firings = [Column(*pair, clock) for pair in pairs]
        self.columns = [Column(*pair, None) for pair in pairs]
        if not isinstance(distribution, Fixed):
            self.columns += self._firings
        self._origins = [position[origin] for origin in passes]
        rank = {origin: index for index, origin in enumerate(passes)}
        self._cells = np.array([(rank[origin], position[state]) for origin, state in pairs]).T

    def last_age(self) -> float:
        return _last_age(self._distribution)

    def on_panels(self, breaks: Array) -> tuple[Array, list[Atom]]:
        ages, life = gauss_nodes(breaks), self._distribution
        chain = self._chain_at(np.append(ages, breaks[-1]))
        inside = chain[:-1].reshape(*ages.shape, -1)
        if isinstance(life, Fixed):
            is_due = breaks[-1] == life.time
            fired = zip(self._firings, chain[-1].tolist(), strict=True) if is_due else ()
            return inside, [Atom(column, float(life.time), share) for column, share in fired]
        density = life.density(ages)
        # A narrow panel may hold a pole, so it gets its exact probability, evenly spread.
        low, high = breaks[:-1], breaks[1:]
        narrow = _is_narrow(breaks)
        even = np.diff(life.failure_probability(breaks)) / (high - low)
        density[narrow] = even[narrow, None]
        return np.dstack([inside * life.survival(ages)[..., None], inside * density[..., None]]), []

    def _chain_at(self, ages: Array) -> Array:
        """Return exp(Q age) for each pair of a regeneration point and a state that it passes."""
        starts = np.eye(len(self._rates))[self._origins]
        return rows_at(starts, self._rates, ages)[:, self._cells[0], self._cells[1]]


class CompetingClocks:
    """The sojourn of a `race`. `values` has each transition's rate or probability."""

    def __init__(
        self, race: Race, values: Array, distributions: Mapping[str, Lifetime | Fixed]
    ) -> None:
        self._race, self._values = race, values
        self._tied = race.with_exact_ties(distributions, 1)
        self.clocks: Mapping[str, Lifetime | Fixed] = {
            clock: distribution.rearranged(lambda value: value.reshape(()))
            for clock, distribution in self._tied.items()
        }
        self.fastest_rate = float(sum(values[m.transition] for m in race.moves if not m.clock))
        self.columns = [Column(race.origin, state, None) for state in race.clocks_of]
        self.columns += [
            Column(race.origin, state, clock)
            for state, clock in race.firings
            if not isinstance(self.clocks[clock], Fixed)
        ]

    def last_age(self) -> float:
        ages = {clock: _last_age(distribution) for clock, distribution in self.clocks.items()}
        return max(min(ages[c] for c in clocks) for clocks in self._race.clocks_of.values())

    def on_panels(self, breaks: Array) -> tuple[Array, list[Atom]]:
        values, fired = self._race.by_age(self._values, self._tied, breaks)
        atoms = [
            Atom(Column(self._race.origin, state, clock), float(self.clocks[clock].mean()), share)
            for (state, clock), share in fired.items()
        ]
        return values, atoms


def kinks_of(distributions: Iterable[Lifetime | Fixed]) -> list[float]:
    """Return the ages above 0 at which a clock is due, or its density jumps or bends."""
    ages = (
        float(age)
        for each in distributions
        for age in ([each.time] if isinstance(each, Fixed) else each.kinks())
    )
    return sorted({age for age in ages if 0 < age < np.inf})


@np.errstate(all="ignore")
def resolved(sojourn: Sojourn, earliest: float, horizon: float) -> tuple[Array, Array, list[Atom]]:
    """Return panels' breaks up to `horizon` on which polynomials fit, the functions and the atoms.

    `earliest` is the first time that is asked about.
    """
    breaks = _first_breaks(sojourn, earliest, horizon)
    is_density = np.array([column.clock is not None for column in sojourn.columns])
    while len(breaks) <= _MOST_PANELS:
        if len(breaks) * len(WEIGHTS) * len(is_density) > _MOST_NUMBERS:
            raise AccuracyError(
                "runs on through too many states for results over time: "
                f"{np.count_nonzero(~is_density):,} pairs of a state where it starts and one that "
                f"it reaches; {simulate_a_mission()}"
            )
        values, atoms = sojourn.on_panels(breaks)
        if not np.isfinite(values).all():
            break
        widths = np.diff(breaks)[:, None]
        integrals = (widths / 2 * (WEIGHTS @ values)).sum(axis=0)
        integrals += _NEGLIGIBLE * np.where(is_density, 1.0, integrals[~is_density].max())
        tails = np.abs(TO_SERIES[-2:] @ values).sum(axis=1)
        is_rough = tails * widths > _TOLERANCE * integrals
        # A probability is itself a part of the curve, so it must fit at every age.
        is_rough |= (tails > _TOLERANCE) & ~is_density
        halved = is_rough.any(axis=1) & ~_is_narrow(breaks)
        if not halved.any():
            return breaks, values, atoms
        breaks = np.union1d(breaks, (breaks[:-1] + breaks[1:])[halved] / 2)
    raise not_smooth()


def not_smooth() -> AccuracyError:
    """Return the refusal of a distribution that no panels fit."""
    return AccuracyError(
        "cannot vouch for results over time: a distribution is too spread out, too narrow (use a "
        f"fixed time) or not smooth; {simulate_a_mission()}"
    )


def _first_breaks(sojourn: Sojourn, earliest: float, horizon: float) -> Array:
    """Return breaks that grow geometrically, with more at each clock's quantiles and kinks."""
    lives = [each for each in sojourn.clocks.values() if not isinstance(each, Fixed)]
    quantiles = [life.time_at_hazard(_HAZARDS) for life in lives]
    kinks = kinks_of(sojourn.clocks.values())
    last = min(sojourn.last_age(), horizon)
    medians = [each[len(each) // 2] for each in quantiles]
    first = _NARROW * min(earliest, last, np.reciprocal(sojourn.fastest_rate), *kinks, *medians)
    if len(sojourn.clocks) > 1:
        # A race cannot spread out its first panel's firings, so there must be next to none.
        first = min([first, *(float(life.time_at_hazard(1e-14)) for life in lives)])
    if not 1e-300 < first < last < 1e300:
        raise not_smooth()
    steps = int((np.log(last) - np.log(first)) / np.log(_GROWTH)) + 2
    marks = np.concatenate([np.geomspace(first, last, steps), *quantiles, kinks])
    return np.union1d([0.0, first, last], marks[(marks > first) & (marks < last)])


def _last_age(distribution: Lifetime | Fixed) -> float:
    if isinstance(distribution, Fixed):
        return float(distribution.time)
    return float(np.fmin(distribution.time_at_hazard(_LAST_HAZARD), np.inf))


def _is_narrow(breaks: Array) -> Mask:
    """Return where a panel is the first, or too narrow to cut."""
    return np.asarray((np.diff(breaks) <= _NARROW * breaks[1:]) | (breaks[:-1] == 0))
