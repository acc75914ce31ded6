"""The best replacement interval, for one asset or an array of them.

Each aim is a ratio of amounts per cycle. A scan brackets every point where its slope turns upward,
root finding settles each, and the best is set against doing no preventive work at all.
"""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.errors import AccuracyError, DomainError, InputError, unknown
from relopt.models import policies
from relopt.models.domain import non_negative, positive, require
from relopt.models.lifetimes import Exponential, Gamma, Weibull, as_lifetime
from relopt.models.policies import POLICIES, Cycle

# A smaller saving is taken as none.
LEAST_SAVING = 1e-9
_ASSETS_AT_ONCE = 5_000
# Few enough that their renewal functions stay cached.
_BLOCK_ASSETS_AT_ONCE = 32
NUMBERS = (
    "preventive_cost",
    "corrective_cost",
    "preventive_time",
    "corrective_time",
    "discount",
    "revenue",
    "decay",
)

_quiet = np.errstate(all="ignore")


class Optimum(NamedTuple):
    interval: Array
    """Infinite where it is best to run to failure."""
    loss: Array
    """What the aim minimizes: the cost rate, the unavailability, or minus the profit rate."""
    loss_without: Array
    """The same with no preventive work."""

    @property
    @_quiet
    def saving(self) -> Array:
        """As a share of `loss_without`."""
        share = np.where(
            np.isinf(self.loss_without), 1, (self.loss_without - self.loss) / abs(self.loss_without)
        )
        return np.where(np.isfinite(self.interval), share, 0.0)


class Replacement:
    """A lifetime, a policy and its costs. Any number may be an array, and arrays broadcast.

    The aim follows from what is given: with `revenue`, the greatest profit rate, where output
    fades as exp(-decay * age); else with stop times, the greatest availability; else the least
    cost rate. With a continuous `discount` rate, that is the equivalent constant cost rate.
    """

    def __init__(
        self,
        life: Any,
        *,
        policy: str = "age",
        preventive_cost: ArrayLike | None = None,
        corrective_cost: ArrayLike | None = None,
        preventive_time: ArrayLike | None = None,
        corrective_time: ArrayLike | None = None,
        discount: ArrayLike | None = None,
        revenue: ArrayLike | None = None,
        decay: ArrayLike | None = None,
    ) -> None:
        values = (
            preventive_cost,
            corrective_cost,
            preventive_time,
            corrective_time,
            discount,
            revenue,
            decay,
        )
        given = {
            name: value for name, value in zip(NUMBERS, values, strict=True) if value is not None
        }
        self.life, self.policy, self.aim = as_lifetime(life), policy, aim_of(policy, given)
        self.given = tuple(given)
        self.numbers = {name: non_negative(given.get(name, 0.0), name) for name in NUMBERS}
        self.shape = np.broadcast_shapes(
            self.life.batch_shape, *(n.shape for n in self.numbers.values())
        )

    @_quiet
    def measures(self, interval: ArrayLike) -> dict[str, Array]:
        """`cost_rate`, `availability`, `unavailability` and `profit_rate`. Infinity is allowed."""
        times = np.asarray(interval, dtype=np.float64)
        require(times > 0, times, "above 0", "interval")
        shape = np.broadcast_shapes(self.shape, times.shape)
        flat, times = self._flat(shape), np.broadcast_to(times, shape).reshape(-1, 1)
        finite = flat._cycle(np.where(np.isinf(times), flat.life.time_at_hazard(1.0), times))[0]
        if np.isinf(times).any():
            pairs = zip(flat._without(), finite, strict=True)
            finite = Cycle(*(np.where(np.isinf(times), never, value) for never, value in pairs))
        cost, stopped, length = flat._totals(finite)
        rates = {"cost_rate": cost, "availability": finite.running, "unavailability": stopped}
        rates["profit_rate"] = flat.numbers["revenue"] * finite.output - cost
        return {
            k: np.broadcast_to(_share(v, length), times.shape).reshape(shape)
            for k, v in rates.items()
        }

    @_quiet
    def optimum(self, *, rough: bool = False, local: bool = False) -> Optimum:
        """`rough` gives block replacement five digits in place of nine, much faster.

        `local` gives the best dip in the curve even if running to failure beats it.
        """
        self._check_preventive_work_has_a_price()
        flat = self._flat(self.shape)
        count = int(np.prod(self.shape))
        step = _BLOCK_ASSETS_AT_ONCE if self.policy == "block" else _ASSETS_AT_ONCE
        parts = [np.arange(start, min(start + step, count)) for start in range(0, count, step)]
        found = [flat._rows(rows)._optimum(len(rows), rough, local) for rows in parts]
        interval, best, without, at_once = np.concatenate(found, axis=1).reshape(4, *self.shape)
        if (bad := np.isnan(interval + best) | (best == np.inf)).any():
            raise AccuracyError("cannot vouch for an interval: a number is out of range", bad=bad)
        if self.aim == "profit" and (bad := at_once < best).any():
            raise DomainError("the revenue is too low: it loses least by not running", bad=bad)
        return Optimum(interval, best, without)

    def _optimum(self, count: int, rough: bool, local: bool) -> Array:
        """For rows of assets: the optimum's three parts, and the loss of the shortest interval."""
        grid = self._scan(count)
        slopes = self._slope(grid, rough=True)
        rows, columns = np.nonzero((slopes[:, :-1] < 0) & ~(slopes[:, 1:] < 0))
        margin = 1.001 if self.policy == "block" else 1.0  # for the scan's rough slopes
        bracket = grid[rows, columns] / margin, grid[rows, columns + 1] * margin
        roots = self._roots(lambda part, times: part._slope(times, rough=rough), rows, *bracket)
        losses = self._rows(rows)._loss(
            np.where(np.isnan(roots), bracket[1], roots)[:, None], rough=rough
        )[:, 0]

        without = np.broadcast_to(self._ratio(self._without()), (len(grid), 1))[:, 0]
        best, interval = without.copy(), np.full(len(grid), np.inf)
        needed = np.where(np.isinf(without), np.inf, without - LEAST_SAVING * abs(without))
        pays = local | (losses < needed[rows])
        best[rows[pays]] = np.inf
        np.minimum.at(best, rows[pays], losses[pays])
        chosen = pays & (losses == best[rows])
        interval[rows[chosen]] = roots[chosen]
        interval[np.isnan(slopes[:, 0])] = np.nan
        return np.array([interval, best, without, self._loss(grid[:, :1], rough=True)[:, 0]])

    @_quiet
    def near_optimal(self, optimum: Optimum, share: float = 0.01) -> tuple[Array, Array]:
        """The range around the optimum whose loss is within `share` of it; NaN with no optimum."""
        rows = np.flatnonzero(np.isfinite(optimum.interval))
        flat, best = self._flat(self.shape), optimum.interval.ravel()[rows, None]
        level = (optimum.loss + share * abs(optimum.loss)).reshape(-1, 1)
        flat.numbers = {**flat.numbers, "level": level}
        ends = []
        for direction, unbounded in ((-1, 0.0), (1, np.inf)):
            grid = best * np.append(1, 2.0 ** (direction * 2.0 ** np.arange(-3, 6)))
            outside = flat._rows(rows)._loss(grid, rough=True) > level[rows]
            some, first = outside.any(axis=1), outside.argmax(axis=1)
            low, high = np.sort([grid[some, first[some] - 1], grid[some, first[some]]], axis=0)
            end = np.where(np.isfinite(optimum.interval), unbounded, np.nan).ravel()
            end[rows[some]] = flat._roots(
                lambda part, t: part._loss(t, rough=True) - part.numbers["level"],
                rows[some],
                low,
                high,
            )
            ends.append(end.reshape(self.shape))
        return ends[0], ends[1]

    def _check_preventive_work_has_a_price(self) -> None:
        name = "preventive_time" if self.aim == "availability" else "preventive_cost"
        price = self.numbers[name] + (
            self.numbers["preventive_time"] if self.aim == "profit" else 0
        )
        positive(price, name)

    def _rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        other = copy(self)
        other.life = self.life.rearranged(arrange)
        other.numbers = {k: arrange(v) if v.ndim else v for k, v in self.numbers.items()}
        return other

    def _flat(self, shape: tuple[int, ...]) -> Self:
        """With a row for each asset."""
        return self._rearranged(lambda value: np.broadcast_to(value, shape).reshape(-1, 1))

    def _rows(self, rows: Any) -> Self:
        return self._rearranged(lambda value: value[rows])

    def _cycle(self, times: Array, rough: bool = False) -> tuple[Cycle, Cycle]:
        fading = self.numbers["discount"], self.numbers["decay"]
        return policies.cycle(self.policy, self.life, times, *fading, rough=rough)

    def _without(self) -> Cycle:
        fading = self.numbers["discount"], self.numbers["decay"]
        return policies.without_replacement(self.policy, self.life, *fading)

    def _totals(self, cycle: Cycle) -> tuple[Array, Array, Array]:
        """A cycle's cost, its time stopped, and its length."""
        n = self.numbers
        cost = n["preventive_cost"] * cycle.preventive + n["corrective_cost"] * cycle.corrective
        if self.aim == "cost":
            return cost, n["preventive_time"], cycle.running
        stopped = n["preventive_time"] * cycle.preventive + n["corrective_time"] * cycle.corrective
        return cost, stopped, cycle.running + stopped

    def _fraction(self, cycle: Cycle) -> tuple[Array, Array]:
        """The loss's numerator and denominator. Both are linear in the cycle's amounts."""
        cost, stopped, length = self._totals(cycle)
        if self.aim == "profit":
            return cost - self.numbers["revenue"] * cycle.output, length
        return (cost if self.aim == "cost" else stopped), length

    def _ratio(self, cycle: Cycle) -> Array:
        top, bottom = self._fraction(cycle)
        return _share(top, bottom)

    def _loss(self, times: Array, *, rough: bool = False) -> Array:
        return self._ratio(self._cycle(times, rough)[0])

    def _slope(self, times: Array, *, rough: bool) -> Array:
        """Has the sign of the loss's derivative."""
        amounts, growth = self._cycle(times, rough)
        if self.aim == "availability":
            # Stopped time over running time has the same optimum, and nothing cancels in it.
            top, top_growth = self._totals(amounts)[1], self._totals(growth)[1]
            return np.asarray(top_growth * amounts.running / top - growth.running)
        (top, bottom), (top_growth, bottom_growth) = map(self._fraction, (amounts, growth))
        rising, falling = top_growth * bottom, top * bottom_growth
        return np.asarray((rising - falling) / (abs(rising) + abs(falling)))

    def _scan(self, count: int) -> Array:
        """Intervals from below any optimum to where preventive work no longer matters."""
        life, n = self.life, self.numbers
        typical = life.time_at_hazard(0.7) + np.zeros((count, 1))
        if self.aim == "profit":
            low = 1e-9 * np.minimum(typical, 1 / n["decay"])
        else:
            # Any shorter interval loses more on preventive work alone than this one does in all.
            amounts = self._cycle(typical, True)[0]
            spent = self._totals(amounts)[self.aim == "availability"]
            price = n["preventive_cost" if self.aim == "cost" else "preventive_time"]
            low = 0.3 * np.minimum(
                amounts.running * np.minimum(price / spent, 1), 1 / n["discount"]
            )
        high = life.time_at_hazard(50.0)
        if self.policy != "age":
            far = life.time_at_hazard(1e12) if isinstance(life, Weibull) else 1e9 * high
            high = (
                np.fmin(far, 1e300)
                if self.policy == "minimal-repair"
                else np.fmin(16 * life.mean(), 4 * high)
            )
        if self.policy == "block" and isinstance(life, Weibull | Gamma):
            # Without wear-out there is nothing to find, and each range of times is costly.
            high = np.where(life.shape > 1, high, low)
        # With a monotone failure rate the slope changes sign at most once.
        simple = (
            isinstance(life, Weibull | Gamma | Exponential)
            and self.aim != "profit"
            and self.policy != "block"
        )
        grid = low * (np.maximum(high, 2 * low) / low) ** np.linspace(0, 1, 5 if simple else 120)
        if simple:
            return np.asarray(grid)
        by_hazard = life.time_at_hazard(np.geomspace(1e-6, 30, 80))
        return np.sort(np.hstack([grid, np.clip(by_hazard, grid[:, :1], grid[:, -1:])]), axis=1)

    def _roots(
        self, function: Callable[[Self, Array], Array], rows: Any, low: Array, high: Array
    ) -> Array:
        """One root in each bracket; NaN where that fails."""
        from scipy.optimize import elementwise

        def signed(logs: Array, rows: Any) -> Array:
            values = function(self._rows(rows.astype(np.intp)), np.exp(logs)[:, None])[:, 0]
            return np.nan_to_num(values, nan=1.0)  # past the end of a bounded life

        if not len(rows):
            return low
        bracket = np.log(low), np.log(high)
        result = elementwise.find_root(signed, bracket, args=(rows,), tolerances={"xatol": 1e-13})
        return np.where(result.success, np.exp(result.x), np.nan)


def _share(top: Array, bottom: Array) -> Array:
    """Nothing per nothing is 0: failures that cost nothing cost nothing however often they come."""
    return np.where(top == 0, 0.0, top / bottom)


def aim_of(policy: str, given: Any) -> str:
    """The aim, from the names of the numbers given; or an error if they do not go together."""
    if policy not in POLICIES:
        raise unknown("policy", policy, POLICIES)
    timed = "preventive_time" in given or "corrective_time" in given
    aim = "profit" if "revenue" in given else "availability" if timed else "cost"
    for kind in ("cost", "time"):
        pair = (f"preventive_{kind}", f"corrective_{kind}")
        lacking = [name for name in pair if name not in given]
        if len(lacking) == 1 or (lacking and kind == "cost" and aim != "availability"):
            flags = " and ".join(f"--{name.replace('_', '-')}" for name in lacking)
            raise InputError(f"needs {' and '.join(lacking)} ({flags})")
    if "decay" in given and aim != "profit":
        raise InputError("a decay rate needs a revenue, to price the output that is lost")
    if policy != "age" and (aim == "profit" or "discount" in given):
        raise InputError("revenue and discounting are for age replacement only")
    if "discount" in given and aim != "cost":
        raise InputError("discounting goes with costs alone, not with stop times or revenue")
    return aim
