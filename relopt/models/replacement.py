"""The best replacement interval, for one asset or an array of them.

A scan brackets every point where the loss's slope turns upward, and `numerics.minima` settles each.
The best is then set against doing no preventive work at all.
"""

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, as_array, common_shape
from relopt.errors import AccuracyError, InputError
from relopt.models.domain import check_resource_name, positive, require
from relopt.models.lifetimes import as_lifetime
from relopt.models.numerics.minima import (
    NEAR_SHARE,
    Minimum,
    lowest,
    near_range,
    scan,
    slope_minima,
)
from relopt.models.numerics.roots import Rows
from relopt.models.policies import Policy
from relopt.models.policies.renewal_reward import Cycle, cost_of, either, share, stopped_time

_quiet = np.errstate(all="ignore")

# Points of a scan, where the loss has at most one local minimum, and where it may have more.
_POINTS_FOR_ONE_DIP, _POINTS = 5, 120
# Cumulative hazards whose ages join a full scan.
_HAZARDS_SCANNED = np.geomspace(1e-6, 30, 80)
# An end of the scan must beat the answer by this share to discredit it.
_ROUNDING = 1e-6
# As a share of the interval: more than the error of a root, and less than any that matters.
_BESIDE = 1e-10
# Of the median life. A limit that only failures count against can make very short intervals best.
_SHORTEST_SHARE = 1e-6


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
    def measures(
        self, interval: ArrayLike, uses: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None
    ) -> dict[str, Array]:
        """Return the long-run measures at an interval.

        Parameters
        ----------
        interval
            Above 0. Infinity stands for no preventive work.
        uses
            By resource, how much of it a planned replacement takes, and how much a failure does.

        Returns
        -------
        dict of ndarray
            `cost_rate`, `availability`, `unavailability` and `profit_rate`, and the rate at which
            each resource is used, which is never discounted.

        Raises
        ------
        InputError
            If an interval is not above 0, or the intervals do not broadcast with the numbers.
        """
        times = as_array(interval, ("interval",))
        require(times > 0, times, "above 0", "interval")
        uses = uses or {}
        shapes = [np.shape(amount) for pair in uses.values() for amount in pair]
        shape = _checked_shape(self.shape, times.shape, *shapes)

        def column(value: ArrayLike) -> Array:
            return np.broadcast_to(value, shape).reshape(-1, 1)

        policy, times = self._by_row(shape), column(times)
        cycle = _cycle(policy, times)
        cost, stopped = cost_of(cycle, policy.numbers), stopped_time(cycle, policy.numbers)
        amounts = {
            "cost_rate": cost,
            "availability": cycle.running,
            "unavailability": stopped,
            "profit_rate": policy.numbers.get("revenue", 0.0) * cycle.output - cost,
        }
        length = cycle.running + stopped
        rates = {name: share(amount, length) for name, amount in amounts.items()}
        for name in uses:
            check_resource_name(name, rates)
        if uses:
            per_job = np.array([[column(each) for each in (*pair, 0.0)] for pair in uses.values()])
            rates |= zip(uses, _use_rates(policy, times, cycle, per_job), strict=True)
        return {name: np.broadcast_to(at, times.shape).reshape(shape) for name, at in rates.items()}

    @_quiet
    def curves(self, rows: Rows, times: Array, per_job: Array) -> Array:
        """Return the aim's loss, and the rates of use of resources, for some of a row of assets.

        Parameters
        ----------
        rows
            The assets' positions.
        times
            A row of intervals for each.
        per_job
            Of shape (resources, 3, rows, 1): the amount for a planned replacement, for a failure,
            and for each unit of a cycle's other cost.

        Returns
        -------
        ndarray
            Of shape (1 + resources, rows, intervals).
        """
        policy = _take(self._by_row(self.shape), rows)
        cycle = _cycle(policy, times)
        curves = np.empty((1 + len(per_job), *times.shape))
        curves[0] = policy.aim.loss(cycle, policy.numbers)
        curves[1:] = _use_rates(policy, times, cycle, per_job)
        return curves

    @_quiet
    def grid(self) -> Array:
        """Return intervals that show the shape of `curves`, however the resources are priced.

        Returns
        -------
        ndarray
            A row for each asset, in no order.
        """
        policy, zeros = self._by_row(self.shape), np.zeros((int(np.prod(self.shape)), 1))
        low = _SHORTEST_SHARE * policy.life.time_at_hazard(0.7) + zeros
        high = np.maximum(policy.longest_interval(), 2 * low)
        points, stride = (_POINTS_FOR_ONE_DIP, 5) if policy.has_one_dip() else (_POINTS // 3, 1)
        ages = [policy.life.time_at_hazard(_HAZARDS_SCANNED[::stride]), *policy.life.kinks()]
        return scan(low[:, 0], high[:, 0], points, np.hstack([age + zeros for age in ages]))

    @_quiet
    def optimum(self, *, rough: bool = False, local: bool = False) -> Optimum:
        """Find the best interval of each asset.

        Parameters
        ----------
        rough
            Five digits in place of nine, which for block replacement is much faster.
        local
            Give the best local minimum even if running to failure beats it.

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
        found = [_best_intervals(_take(policy, rows), len(rows), local=local) for rows in batches]
        interval, best, without, at_once = np.concatenate(found, axis=1).reshape(4, *self.shape)
        if (bad := np.isnan(interval + best) | (best == np.inf)).any():
            raise AccuracyError("cannot vouch for an interval: a number is out of range", bad=bad)
        policy.aim.check_worth_running(best, at_once)
        return Optimum(interval, best, without)

    @_quiet
    def near_optimal(self, optimum: Optimum, share: float = NEAR_SHARE) -> tuple[Array, Array]:
        """Return the range of intervals around the optimum whose loss is within `share` of it.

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
        rough = self._by_row(self.shape).roughly()
        low, high = near_range(lambda rows, times: _loss(_take(rough, rows), times), best, level)
        return low.reshape(self.shape), high.reshape(self.shape)

    def _by_row(self, shape: tuple[int, ...]) -> Policy:
        """Return the policy with a row for each asset."""
        return self.rule.rearranged(lambda value: np.broadcast_to(value, shape).reshape(-1, 1))


def _checked_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return common_shape(shapes)
    except ValueError:
        different = " and ".join(str(shape) for shape in dict.fromkeys(shapes) if shape)
        raise InputError(f"the arrays do not broadcast: their shapes are {different}") from None


class _Found(NamedTuple):
    interval: Array
    """Infinite where no interval pays, and NaN where the search failed."""
    loss: Array
    loss_without: Array
    loss_at_once: Array
    """Of the shortest interval scanned."""


def _best_intervals(policy: Policy, count: int, *, local: bool) -> _Found:
    """Return the optimum of `count` assets, whose numbers are columns.

    With `local`, that is the best local minimum even if running to failure beats it.
    """
    rough = policy.roughly()
    grid = _scan(rough, count)
    slopes = _slope(rough, grid)
    rows, times, upper_ends = slope_minima(
        lambda at, times: _slope(_take(policy, at), times),
        grid,
        slopes,
        margin=policy.bracket_margin,
    )
    # An unsettled minimum is judged at its bracket's end, so that it can still spoil the answer.
    losses = _loss(_take(policy, rows), np.where(np.isnan(times), upper_ends, times)[:, None])[:, 0]
    found = lowest(Minimum(*np.full((2, count), np.inf)), rows, times, losses)
    found = _with_kinks(policy, found, grid)

    without = np.broadcast_to(policy.aim.loss(policy.limit(), policy.numbers), (count, 1))[:, 0]
    pays = policy.pays(found.loss, without)
    pays[rows] |= local
    interval, best = np.where(pays, found.interval, np.inf), np.where(pays, found.loss, without)

    interval[np.isnan(slopes[:, 0])] = np.nan
    if not (policy.range_is_proven or local):
        # If an end of the scan beats the answer, the optimum lies outside the policy's bounds.
        at_ends = np.fmin.reduce(_loss(policy, grid[:, [0, -1]]), axis=1)
        interval[at_ends < best - _ROUNDING * abs(best)] = np.nan
    return _Found(interval, best, without, _loss(rough, grid[:, :1])[:, 0])


def _with_kinks(policy: Policy, found: Minimum, grid: Array) -> Minimum:
    """Return each asset's minimum, or a kink of its life if the loss is lower there.

    At a kink, such as the start of the support, the slope jumps past 0. A root finder ends beside
    it, where the loss may already be far higher.
    """
    count = len(grid)
    if not policy.has_one_dip():
        # A user's distribution may not declare its kinks. Failures set in just after one.
        rows = np.flatnonzero(np.isfinite(found.interval))
        before = found.interval[rows] * (1 - _BESIDE)
        losses = _loss(_take(policy, rows), before[:, None])[:, 0] if rows.size else before
        gains = losses < found.loss[rows] - 10 * _BESIDE * abs(losses)
        found = lowest(found, rows[gains], before[gains], losses[gains])
    if not (kinks := policy.life.kinks()):
        return found
    ages = np.hstack([kink + np.zeros((count, 1)) for kink in kinks])
    inside = (ages > grid[:, :1]) & (ages < grid[:, -1:])
    if not inside.any():
        return found
    losses = np.broadcast_to(_loss(policy, np.where(inside, ages, grid[:, :1])), ages.shape)
    # An endless failure rate at a kink leaves the root unsettled, so there the kink wins a tie.
    found.loss[np.isnan(found.interval)] += _BESIDE * abs(found.loss[np.isnan(found.interval)])
    return lowest(found, np.nonzero(inside)[0], ages[inside], losses[inside])


def _take(policy: Policy, rows: Rows) -> Policy:
    """Return the policy for these assets only."""
    return policy.rearranged(lambda value: value[rows])


def _cycle(policy: Policy, times: Array) -> Cycle:
    """Return the cycle at these intervals, of which some may be infinite."""
    never = np.isinf(times)
    if not never.any():
        return policy.cycle(times)
    finite_times = np.where(never, policy.life.time_at_hazard(1.0), times)
    return either(never, policy.limit(), policy.cycle(finite_times))


def _use_rates(policy: Policy, times: Array, cycle: Cycle, per_job: Array) -> Array:
    """Return each resource's use per unit of time. `per_job` is as for `Replacement.curves`."""
    if np.any(policy.numbers.get("discount", 0)):  # A crew's hours next year count in full.
        policy = copy(policy)
        policy.numbers = {**policy.numbers, "discount": np.zeros(())}
        cycle = _cycle(policy, times)
    planned, failure, other = per_job.swapaxes(0, 1)
    used = planned * cycle.preventive + failure * cycle.corrective + other * cycle.other_cost
    return share(used, cycle.running + stopped_time(cycle, policy.numbers))


def _loss(policy: Policy, times: Array) -> Array:
    return policy.aim.loss(policy.cycle(times), policy.numbers)


def _slope(policy: Policy, times: Array) -> Array:
    return policy.aim.slope(*policy.cycle_and_growth(times), policy.numbers)


def _scan(policy: Policy, count: int) -> Array:
    """Return intervals from below any optimum to where preventive work no longer matters."""
    # A cumulative hazard of 0.7 is about the median.
    typical_life = policy.life.time_at_hazard(0.7) + np.zeros((count, 1))
    low = np.broadcast_to(policy.shortest_interval(typical_life), (count, 1))
    high = np.maximum(policy.longest_interval(), 2 * low)
    if policy.has_one_dip():
        return scan(low[:, 0], high[:, 0], _POINTS_FOR_ONE_DIP)
    # A narrow distribution does all its failing between two evenly spaced points.
    return scan(low[:, 0], high[:, 0], _POINTS, policy.life.time_at_hazard(_HAZARDS_SCANNED))
