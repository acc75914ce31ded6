"""The best replacement interval, for one asset or an array of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, as_array, common_shape
from relopt.errors import AccuracyError, InputError
from relopt.models.domain import positive, require
from relopt.models.lifetimes import as_lifetime
from relopt.models.numerics.minima import near_range
from relopt.models.numerics.roots import Rows, roots
from relopt.models.policies import Policy
from relopt.models.policies.renewal_reward import cost_of, either, share, stopped_time
from relopt.models.policies.replacement_policy import LEAST_SAVING

_quiet = np.errstate(all="ignore")

_POINTS_FOR_ONE_DIP, _POINTS = 5, 120
_HAZARDS_SCANNED = np.geomspace(1e-6, 30, 80)
_ROUNDING = 1e-6


class Optimum(NamedTuple):
    """What `Replacement.optimum` finds, with an entry for each asset.

    Attributes
    ----------
    interval : ndarray
        Infinite where it is best to run to failure.
    loss : ndarray
        What the aim minimizes: the cost rate, the unavailability, or minus the profit rate.
    loss_without : ndarray
        The same with no preventive work.

    Examples
    --------
    >>> from relopt.models.replacement import Optimum
    >>> float(Optimum(interval=500.0, loss=3.0, loss_without=4.0).saving)
    0.25
    """

    interval: Array
    loss: Array
    loss_without: Array

    @property
    @_quiet
    def saving(self) -> Array:
        """As a share of `loss_without`."""
        saved = np.divide(self.loss_without - self.loss, abs(self.loss_without))
        saved = np.where(np.isinf(self.loss_without), 1.0, saved)
        return np.where(np.isfinite(self.interval), saved, 0.0)


class Replacement:
    """A lifetime, a policy and its costs. Any number may be an array, and arrays broadcast.

    The aim follows from what is given: with `revenue`, the greatest profit rate; else with stop
    times, the greatest availability; else the least cost rate.

    Parameters
    ----------
    life
        A lifetime, or a frozen continuous `scipy.stats` distribution.
    policy
        "age", "minimal-repair", "block", or a subclass of `relopt.Policy` or its name.
    preventive_cost, corrective_cost
        The whole cost of a planned replacement, and of a failure.
    preventive_time, corrective_time
        How long each stops the unit.
    discount
        A continuous rate. The cost rate is then the constant one of equal present value.
    revenue, decay
        A unit of age t earns revenue * exp(-decay * t) per unit of time.
    **inputs
        The policy's own inputs.

    Attributes
    ----------
    policy : str
        The policy's name.
    rule : Policy
        The policy itself, with the life and the numbers.
    life : Lifetime
        The distribution of the unit's life.
    given : tuple of str
        The names of the inputs that were given.
    numbers : dict of ndarray
        Every input by name, with defaults filled in.
    aim : str
        "cost", "availability" or "profit".
    shape : tuple of int
        The shape to which the numbers broadcast.

    Raises
    ------
    InputError
        If a number is out of range or missing, or the numbers do not go together.

    Examples
    --------
    >>> from relopt.models.lifetimes import Weibull
    >>> from relopt.models.replacement import Replacement
    >>> life = Weibull(shape=[2.5, 0.8], scale=1000)
    >>> Replacement(life, preventive_cost=1, corrective_cost=5).optimum().interval.round(2).tolist()
    [493.05, inf]
    """

    def __init__(
        self,
        life: object,
        *,
        policy: str | type[Policy] = "age",
        preventive_cost: ArrayLike | None = None,
        corrective_cost: ArrayLike | None = None,
        preventive_time: ArrayLike | None = None,
        corrective_time: ArrayLike | None = None,
        discount: ArrayLike | None = None,
        revenue: ArrayLike | None = None,
        decay: ArrayLike | None = None,
        **inputs: ArrayLike | None,
    ) -> None:
        named = {
            "preventive_cost": preventive_cost,
            "corrective_cost": corrective_cost,
            "preventive_time": preventive_time,
            "corrective_time": corrective_time,
            "discount": discount,
            "revenue": revenue,
            "decay": decay,
        }
        given = {name: value for name, value in (named | inputs).items() if value is not None}
        self.life = as_lifetime(life)
        self.rule = Policy.find(policy)(self.life, given)
        self.policy, self.aim = self.rule.name, self.rule.aim.name
        self.given = tuple(given)
        self.numbers = dict.fromkeys(named, np.zeros(())) | self.rule.numbers
        shapes = [number.shape for number in self.rule.numbers.values()]
        self.shape = _checked_shape(self.life.batch_shape, *shapes)

    @_quiet
    def measures(self, interval: ArrayLike) -> dict[str, Array]:
        """The long-run measures at an interval.

        Parameters
        ----------
        interval
            Above 0. Infinity stands for no preventive work.

        Returns
        -------
        dict of ndarray
            `cost_rate`, `availability`, `unavailability` and `profit_rate`.

        Raises
        ------
        InputError
            If an interval is not above 0, or the intervals do not broadcast with the numbers.
        """
        times = as_array(interval, ("interval",))
        require(times > 0, times, "above 0", "interval")
        shape = _checked_shape(self.shape, times.shape)
        policy, times = self._by_row(shape), np.broadcast_to(times, shape).reshape(-1, 1)
        never = np.isinf(times)
        if never.any():
            finite_times = np.where(never, policy.life.time_at_hazard(1.0), times)
            cycle = either(never, policy.limit(), policy.cycle(finite_times))
        else:
            cycle = policy.cycle(times)
        cost, stopped = cost_of(cycle, policy.numbers), stopped_time(cycle, policy.numbers)
        amounts = {
            "cost_rate": cost,
            "availability": cycle.running,
            "unavailability": stopped,
            "profit_rate": policy.numbers.get("revenue", 0.0) * cycle.output - cost,
        }
        length = cycle.running + stopped
        return {
            name: np.broadcast_to(share(amount, length), times.shape).reshape(shape)
            for name, amount in amounts.items()
        }

    @_quiet
    def optimum(self, *, rough: bool = False, local: bool = False) -> Optimum:
        """Find the best interval of each asset.

        Parameters
        ----------
        rough
            Five digits in place of nine, which for block replacement is much faster.
        local
            Give the best dip in the curve even if running to failure beats it.

        Returns
        -------
        Optimum
            Each asset's interval and loss, and its loss with no preventive work.

        Raises
        ------
        DomainError
            If some assets have no optimum that can be vouched for. Its `bad` marks them.
        """
        self.rule.aim.check_price(self.rule.numbers)
        if 0 in self.shape:
            return Optimum(*np.empty((3, *self.shape)))
        policy = self._by_row(self.shape)
        if rough:
            policy = policy.roughly()
        count, step = int(np.prod(self.shape)), policy.assets_at_once
        batches = [np.arange(start, min(start + step, count)) for start in range(0, count, step)]
        found = [best_intervals(take(policy, rows), len(rows), local=local) for rows in batches]
        interval, best, without, at_once = np.concatenate(found, axis=1).reshape(4, *self.shape)
        if (bad := np.isnan(interval + best) | (best == np.inf)).any():
            raise AccuracyError("cannot vouch for an interval: a number is out of range", bad=bad)
        policy.aim.check_worth_running(best, at_once)
        return Optimum(interval, best, without)

    @_quiet
    def near_optimal(self, optimum: Optimum, share: float = 0.01) -> tuple[Array, Array]:
        """The range of intervals around the optimum whose loss is within `share` of it.

        Parameters
        ----------
        optimum
            What `optimum` found.
        share
            How much more loss is tolerated: 0.01 for 1%.

        Returns
        -------
        low, high : ndarray
            NaN where it is best to run to failure. `high` is infinite if that is nearly as good.
        """
        best, loss = np.ravel(optimum.interval), np.ravel(optimum.loss)
        level = loss + positive(share, "share") * abs(loss)
        low, high = intervals_within(self._by_row(self.shape), best, level)
        return low.reshape(self.shape), high.reshape(self.shape)

    def _by_row(self, shape: tuple[int, ...]) -> Policy:
        """The policy with a row for each asset."""
        return self.rule.rearranged(lambda value: np.broadcast_to(value, shape).reshape(-1, 1))


def _checked_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return common_shape(shapes)
    except ValueError:
        different = " and ".join(str(shape) for shape in dict.fromkeys(shapes) if shape)
        raise InputError(f"the arrays do not broadcast: their shapes are {different}") from None


class Found(NamedTuple):
    interval: Array
    """Infinite where no interval pays, and NaN where the search failed."""
    loss: Array
    loss_without: Array
    loss_at_once: Array
    """Of the shortest interval scanned."""


def best_intervals(policy: Policy, count: int, *, local: bool) -> Found:
    """The optimum of each of `count` assets. With `local`, the best dip even if it does not pay."""
    rough = policy.roughly()
    grid = _scan(rough, count)
    slopes = _slope(rough, grid)
    falling = slopes < 0
    rows, columns = np.nonzero(falling[:, :-1] & ~falling[:, 1:])
    low = grid[rows, columns] / policy.bracket_margin
    high = grid[rows, columns + 1] * policy.bracket_margin
    dips = roots(lambda at, times: _slope(take(policy, at), times), rows, low, high)
    losses = _loss(take(policy, rows), np.where(np.isnan(dips), high, dips)[:, None])[:, 0]

    without = np.broadcast_to(policy.aim.loss(policy.limit(), policy.numbers), (count, 1))[:, 0]
    needed = np.where(np.isinf(without), np.inf, without - LEAST_SAVING * abs(without))
    pays = local | (losses < needed[rows])
    best = without.copy()
    best[rows[pays]] = np.inf
    np.minimum.at(best, rows[pays], losses[pays])
    chosen = pays & (losses == best[rows])
    interval = np.full(count, np.inf)
    interval[rows[chosen]] = dips[chosen]

    interval[np.isnan(slopes[:, 0])] = np.nan
    if not (policy.range_is_proven or local):
        at_ends = np.fmin.reduce(_loss(policy, grid[:, [0, -1]]), axis=1)
        interval[at_ends < best - _ROUNDING * abs(best)] = np.nan
    return Found(interval, best, without, _loss(rough, grid[:, :1])[:, 0])


def intervals_within(policy: Policy, best: Array, level: Array) -> tuple[Array, Array]:
    """The ends of each asset's range around `best` in which the loss stays below `level`."""
    rough = policy.roughly()
    return near_range(lambda rows, times: _loss(take(rough, rows), times), best, level)


def take(policy: Policy, rows: Rows) -> Policy:
    """The policy for these assets only."""
    return policy.rearranged(lambda value: value[rows])


def _loss(policy: Policy, times: Array) -> Array:
    return policy.aim.loss(policy.cycle(times), policy.numbers)


def _slope(policy: Policy, times: Array) -> Array:
    return policy.aim.slope(*policy.cycle_and_growth(times), policy.numbers)


def _scan(policy: Policy, count: int) -> Array:
    """Intervals from below any optimum to where preventive work no longer matters."""
    typical_life = policy.life.time_at_hazard(0.7) + np.zeros((count, 1))
    low = np.broadcast_to(policy.shortest_interval(typical_life), (count, 1))
    span = np.maximum(policy.longest_interval(), 2 * low) / low
    if policy.has_one_dip():
        return np.asarray(low * span ** np.linspace(0, 1, _POINTS_FOR_ONE_DIP))
    grid = low * span ** np.linspace(0, 1, _POINTS)
    # A narrow distribution does all its failing between two of those points.
    by_hazard = np.clip(policy.life.time_at_hazard(_HAZARDS_SCANNED), grid[:, :1], grid[:, -1:])
    return np.sort(np.hstack([grid, by_hazard]), axis=1)
