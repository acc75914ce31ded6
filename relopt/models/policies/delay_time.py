"""Inspection for defects: the delay-time model (Christer and Waller, 1984).

Defects appear at the rate λ, and each would fail after a delay with distribution G. An inspection
every T finds each with probability r, and costs ci. With I(x) the integral of G from 0 to x, the
share that fail is

    b = (1/T) Σ r² (1-r)^(j-1) I(jT),  over j ≥ 1,

and the cost rate is ci/T + λ (cp + (cf - cp) b). Its slope has the sign of

    λ (cf - cp) Σ r² (1-r)^(j-1) P(jT) - ci,  with P(x) = x G(x) - I(x),

which rises with T. So there is one minimum, and there is none unless ci < λ (cf - cp) r E[delay].
"""

from collections.abc import Callable
from operator import itemgetter
from typing import ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relopt.arrays import Array, Indices
from relopt.errors import AccuracyError
from relopt.models.domain import fraction, positive, require
from relopt.models.lifetimes import Lifetime
from relopt.models.lifetimes.partial_moments import LANDMARKS, integrated_failure, partial_mean
from relopt.models.numerics.minima import WIDENING, widened
from relopt.models.numerics.quadrature import integrate
from relopt.models.numerics.roots import Rows, roots
from relopt.models.policies.base import (
    Distribution,
    PolicyDistribution,
    PolicyInput,
    ScheduledPolicy,
)

_MOST_WIDENINGS = 200

Term = Callable[[Lifetime, Array], Array]

_TOLERANCE = 1e-13
# A survival below this means that every delay is over.
_OVER = 1e-30
_FIRST_TERMS, _MOST_AT_ONCE, _MOST_TERMS = 16, 2048, 2**21
# The rest is an integral only after so many terms, and if the distribution's middle spans so many
# intervals.
_TERMS_BEFORE_INTEGRAL, _INTERVALS_IN_MIDDLE = 250, 30
# It also needs a detection probability below this. A kink spoils Euler-Maclaurin, hence the second.
_LOW_DETECTION, _LOW_DETECTION_WITH_KINKS = 0.02, 0.001
# Where the weight has fallen by these powers of e, that integral starts a new panel.
_DECAYS = np.array([0, 1, 4, 12, 40, 120, 700])


def _probability(value: ArrayLike, name: str) -> Array:
    probability = fraction(value, name)
    require(probability > 0, probability, "above 0", name)
    return probability


class DelayTime(ScheduledPolicy):
    """Inspect at a fixed interval for defects, and repair those found before they fail.

    Parameters
    ----------
    **given
        `delay`, the distribution of the time from detectable to failed, which may be `Fixed`; and
        `defect_rate`, `detection`, `inspection_cost`, `preventive_cost` and `corrective_cost`.

    Raises
    ------
    InputError
        If an input is unknown, missing or out of range.

    Examples
    --------
    >>> from relopt import Fixed
    >>> costs = {"inspection_cost": 200, "preventive_cost": 500, "corrective_cost": 5000}
    >>> policy = DelayTime(delay=Fixed(time=60), defect_rate=0.05, detection=0.8, **costs)
    >>> float(policy.best_interval()), round(float(policy.measures(20)["cost_rate"]), 6)
    (20.0, 36.8)
    """

    name = "delay-time"
    title = "Inspection for defects"
    takes_distribution = PolicyDistribution("delay", mean_names=("mean_delay",), fixed_name="pf")
    measure_names = ("cost_rate", "failure_share")
    inputs: ClassVar[tuple[PolicyInput, ...]] = (
        PolicyInput(
            "defect_rate",
            "New defects per unit of time.",
            aliases=("lambda", "λ", "arrival rate", "failure rate"),
            unit="rate",
            check=positive,
        ),
        PolicyInput(
            "detection",
            "The probability that an inspection finds a defect. By default 1.",
            aliases=("pod", "detection probability", "probability of detection"),
            default=1.0,
            check=_probability,
        ),
        PolicyInput("inspection_cost", "Of one inspection.", aliases=("ci",), unit="money"),
        PolicyInput(
            "preventive_cost",
            "Of repairing a defect found in time.",
            aliases=("cp", "pm cost", "planned cost"),
            unit="money",
        ),
        PolicyInput(
            "corrective_cost",
            "Of a failure, in all.",
            aliases=("cf", "cm cost", "failure cost", "unplanned cost"),
            unit="money",
        ),
    )

    def measures(self, *decisions: ArrayLike) -> dict[str, Array]:
        """Return the cost rate, and the share of defects that fail, at this interval."""
        interval, numbers = positive(decisions[0], "interval"), self.numbers
        share = np.minimum(_failure_share(self.distribution, numbers["detection"], interval), 1.0)
        repairs = (1 - share) * numbers["preventive_cost"] + share * numbers["corrective_cost"]
        cost = numbers["inspection_cost"] / interval + numbers["defect_rate"] * repairs
        return {"cost_rate": cost, "failure_share": share + np.zeros_like(cost)}

    def cost_without(self) -> Array:
        """Return the cost rate with no inspection, when every defect fails."""
        return self.numbers["defect_rate"] * self.numbers["corrective_cost"]

    def break_even_cost(self) -> Array:
        """Return the most that one inspection saves on average. It pays only if it costs less."""
        gain = self._gain()
        return gain * self.numbers["detection"] * np.where(gain > 0, self.distribution.mean(), 0.0)

    def best_interval(self) -> Array:
        """Return the interval of least cost: infinite where inspection does not pay."""
        cost = positive(self.numbers["inspection_cost"], "inspection_cost")
        pays = cost < self.break_even_cost()
        flat = self.rearranged(lambda value: np.broadcast_to(value, pays.shape).ravel())
        rows, best = np.flatnonzero(pays), np.full(pays.size, np.inf)
        try:
            best[rows] = flat.rearranged(lambda value: value[rows])._search(len(rows))
        except AccuracyError as error:
            error.bad = pays
            raise
        return best.reshape(pays.shape)

    def _gain(self) -> Array:
        """Return what finding every defect in time would save, per unit of time."""
        numbers = self.numbers
        return numbers["defect_rate"] * (numbers["corrective_cost"] - numbers["preventive_cost"])

    @np.errstate(divide="ignore", invalid="ignore")
    def _search(self, count: int) -> Array:
        """Return the best intervals of a flat batch in which inspection pays: the slope's root."""
        detection = self.numbers["detection"]
        if (time := self.distribution.fixed_time()) is not None:
            # The slope changes sign at time / j, for the last j with (1-r)^(j-1) above this share.
            share = self.numbers["inspection_cost"] / self.break_even_cost()
            looks = 1 + np.floor(np.log(share) / np.log1p(-detection))
            return np.asarray(time / looks)

        def slope(rows: Rows, times: Array) -> Array:
            part = self.rearranged(lambda value: value[rows, None])
            delay = cast(Lifetime, part.distribution)
            saved = part._gain() * _weighted_partial_mean(delay, part.numbers["detection"], times)
            return np.asarray(saved / part.numbers["inspection_cost"] - 1)

        def direction(rows: Rows, low: Array) -> Array:
            at_low, at_high = slope(rows, low[:, None] * [1, WIDENING]).T
            return np.select([at_low > 0, at_high < 0], [-1.0, 1.0], 0.0)

        # The optimum is of the order of the median delay, and shorter if defects are often missed.
        median = cast(Lifetime, self.distribution).time_at_hazard(0.7)
        start = detection * median + np.zeros(count)
        low = widened(direction, start, most_steps=_MOST_WIDENINGS)
        found = low if np.isnan(low).any() else roots(slope, np.arange(count), low, WIDENING * low)
        if np.isnan(found).any():
            raise AccuracyError(
                "the best interval cannot be found for this distribution of the delay"
            )
        return found


def _failure_share(delay: Distribution, detection: Array, interval: Array) -> Array:
    """Return the share of defects that fail before an inspection finds them."""
    if (time := delay.fixed_time()) is not None:
        looks, part = np.divmod(time, interval)
        return _all_missed(detection, looks) * (1 - detection * part / interval)
    total = _weighted_sum(
        integrated_failure, cast(Lifetime, delay), detection, interval, final_slope=1.0
    )
    return total / interval


def _weighted_partial_mean(delay: Lifetime, detection: Array, interval: Array) -> Array:
    """Return the weighted sum of P(jT), the integral of t dG(t) from 0 to jT."""
    return _weighted_sum(partial_mean, delay, detection, interval, final_slope=0.0)


@np.errstate(divide="ignore", invalid="ignore")
def _all_missed(detection: Array, looks: Array) -> Array:
    """Return the probability that so many inspections in a row miss a defect."""
    return np.exp(np.where(looks > 0, looks * np.log1p(-detection), 0.0))


@np.errstate(over="ignore")
def _weighted_sum(
    term: Term, delays: Lifetime, detection: Array, interval: Array, *, final_slope: float
) -> Array:
    """Return Σ r² (1-r)^(j-1) term(jT), over the inspections j ≥ 1 that a defect may outlast.

    Terms are added until the rest is negligible or, once every delay is over, a straight line in j
    of slope `final_slope`, which has a closed sum. With a small r that may take millions of terms.
    They then change so slowly that the rest is an integral, by the midpoint form of the
    Euler-Maclaurin formula.
    """
    shape = np.broadcast_shapes(delays.batch_shape, detection.shape, interval.shape)

    def column(value: Array) -> Array:
        return np.broadcast_to(value, shape).reshape(-1, 1)

    delays, detections, intervals = delays.rearranged(column), column(detection), column(interval)
    totals, rows = np.zeros(len(detections)), np.arange(len(detections))
    done, size = 0, 1 if (detection == 1).all() else _FIRST_TERMS
    while len(rows):
        if done >= _MOST_TERMS:
            bad = np.isin(np.arange(len(totals)), rows).reshape(shape)
            reason = "is too small for so narrow a distribution of the delay; give a fixed delay"
            raise AccuracyError(reason, bad=bad, place=("detection",))
        delay, detection, step = (
            delays.rearranged(itemgetter(rows)),
            detections[rows],
            intervals[rows],
        )
        misses = np.arange(done, done + size + 1.0)
        missed = _all_missed(detection, misses)
        terms = detection**2 * missed * term(delay, (misses + 1) * step)
        totals[rows] += terms[:, :-1].sum(axis=1)
        done += size

        end, left = (done + 1) * step, missed[:, -1:]
        is_over = (delay.survival(end) < _OVER)[:, 0]
        rest = terms[:, -1:] / detection + final_slope * left * (1 - detection) * step
        totals[rows[is_over]] += rest[is_over, 0]
        # Neither term can exceed its argument, which bounds the rest.
        is_open = ~is_over & ((left * (detection * end + step))[:, 0] > _TOLERANCE * totals[rows])
        if (
            done >= _TERMS_BEFORE_INTEGRAL
            and (slow := is_open & _is_slow(delay, detection, step)).any()
        ):
            slow_delays = delay.rearranged(itemgetter(slow))
            integral = _integral_from(done + 0.5, term, slow_delays, detection[slow], step[slow])
            totals[rows[slow]] += integral + (terms[slow, -1] - terms[slow, -2]) / 24
            is_open &= ~slow
        rows, size = rows[is_open], min(done, _MOST_AT_ONCE)
    if (failed := np.isnan(totals)).any():
        reason = "this distribution cannot be integrated accurately"
        raise AccuracyError(reason, bad=failed.reshape(shape), place=("delay",))
    return totals.reshape(shape)


def _is_slow(delay: Lifetime, detection: Array, step: Array) -> NDArray[np.bool_]:
    """Return where the terms change slowly enough to be summed as an integral."""
    middle = delay.time_at_hazard(1.0) - delay.time_at_hazard(0.5)
    most = _LOW_DETECTION_WITH_KINKS if delay.kinks() else _LOW_DETECTION
    return np.asarray((detection <= most) & (middle > _INTERVALS_IN_MIDDLE * step))[:, 0]


def _integral_from(
    start: float, term: Term, delays: Lifetime, detection: Array, step: Array
) -> Array:
    """Return the integral of the terms from `start` on, with j as a real number."""
    decay = -np.log1p(-detection)

    def terms(rows: Indices, looks: Array) -> Array:
        weight = detection[rows] ** 2 * np.exp(-decay[rows] * (looks - 1))
        delay = delays.rearranged(itemgetter(rows))
        return np.array([weight * term(delay, looks * step[rows])])

    by_weight = start + _DECAYS / decay
    by_delay = [times / step for times in (delays.time_at_hazard(LANDMARKS), *delays.kinks())]
    breaks = np.clip(np.hstack([by_weight, *by_delay]), start, by_weight[:, -1:])
    return integrate(terms, np.sort(breaks, axis=1), tolerance=1e-11).ravel()
