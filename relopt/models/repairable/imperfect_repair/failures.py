"""The expected failures of a system that starts new, for a Weibull life of scale 1.

A repair of effectiveness e after a run x takes the virtual age v to v + (1-e)x (rule I) or to
(1-e)(v+x) (rule II): Kijima, Journal of Applied Probability, 1989. Each pair of shape and
effectiveness gets one curve, which is kept, and is lengthened when a later time is asked for.
"""

import math
from functools import lru_cache
from threading import Lock

import numpy as np

from relopt.arrays import Array
from relopt.errors import AccuracyError
from relopt.models.repairable.imperfect_repair import panels
from relopt.models.repairable.imperfect_repair.kijima1 import Kijima1
from relopt.models.repairable.imperfect_repair.kijima2 import Kijima2, level_rate

RULES = ("kijima-1", "kijima-2")
_MOST_PANELS, _WIDEST, _NARROWEST = 400, 2.0, 1e-3
# Far outside these, the matrices of `Kijima2` overflow, or are squared for seconds in vain.
_LEAST_SHAPE, _MOST_SHAPE = 1e-6, 1e6


def expected_failures(time: Array, shape: Array, effectiveness: Array, rule: str) -> Array:
    """Return M(time) to 1e-8. The arrays broadcast. AccuracyError marks what is out of reach."""
    time, shape, effectiveness = np.broadcast_arrays(time, shape, effectiveness)
    with np.errstate(over="ignore"):
        failures: Array = np.array(time**shape).ravel()
    places = np.flatnonzero((effectiveness > 0) & (shape != 1))
    # As one complex number, a pair is quickly sorted.
    pairs = (shape + 1j * effectiveness).ravel()[places]
    order, times = np.argsort(pairs), time.ravel()
    distinct, starts = np.unique(pairs[order], return_index=True)
    for pair, rows in zip(distinct, np.split(places[order], starts)[1:], strict=True):
        failures[rows] = _curve(float(pair.real), float(pair.imag), rule).at(times[rows])
    failures = failures.reshape(time.shape)
    if (bad := ~np.isfinite(failures)).any():
        raise AccuracyError(
            f"the expected failures cannot be computed to 1e-8 as far as {time[bad][0]:.3g} times "
            f"the scale, for a shape of {shape[bad][0]:g} and an effectiveness of "
            f"{effectiveness[bad][0]:g}",
            bad=bad,
        )
    return failures


@lru_cache(maxsize=20_000)
def long_run_rate(shape: float, effectiveness: float, rule: str) -> float:
    """Return the limit of M(t) / t, which may be 0 or infinite."""
    if effectiveness == 1 or shape == 1:
        return math.exp(-math.lgamma(1 + 1 / shape))
    if effectiveness > 0 and rule == "kijima-2":
        return level_rate(shape, effectiveness)
    return math.inf if shape > 1 else 0.0


class _Curve:
    """ln(M / H) on panels, each as wide as its series allows, and then perhaps a straight line."""

    def __init__(self, shape: float, effectiveness: float, rule: str) -> None:
        self.shape, self.effectiveness, self.rule = shape, effectiveness, rule
        # The rules are the same where a repair renews.
        is_first_rule = rule == "kijima-1" or effectiveness == 1
        self.march = Kijima1(shape, effectiveness) if is_first_rule else None
        self.ratio, self.width, self.lock = panels.PiecewiseSeries(), 1.0, Lock()
        self.line: tuple[float, float] | None = None

    @np.errstate(all="ignore")
    def at(self, times: Array) -> Array:
        """Return M at these times; NaN where it is out of reach."""
        log_hazards = self.shape * np.log(times)
        places = panels.stretched(log_hazards)
        failures = np.full(times.shape, np.nan)
        with self.lock:
            self._lengthen(max(places.max(), 1.0))
            if self.line:
                failures = self.line[0] * times + self.line[1]
            if self.ratio.series:
                inside = places <= self.ratio.end
                failures[inside] = np.exp(log_hazards[inside] + self.ratio.at(places[inside]))
        return failures

    def _lengthen(self, end: float) -> None:
        """Add panels up to `end`, halving any whose series does not converge."""
        if not (self.march or _LEAST_SHAPE <= self.shape <= _MOST_SHAPE):
            return
        method = self.march or Kijima2(self.shape, self.effectiveness)
        while self.ratio.end < end and not self.line:
            if self.width < _NARROWEST or len(self.ratio.series) >= _MOST_PANELS:
                return
            low = self.ratio.end
            high = min(low + self.width, 1.0) if low < 1 else low + self.width
            log_hazards, failures = panels.log_hazards_on(low, high), method.propose(low, high)
            if failures is None:
                self.width /= 2
                continue
            series = panels.TO_SERIES @ (np.log(failures) - log_hazards)
            if not panels.tail(series) < panels.TOLERANCE:
                self.width /= 2
                continue
            method.accept()
            self.ratio.add(high, series)
            # With accuracy to spare, try a wider panel next.
            if panels.tail(series) < panels.TOLERANCE / 30:
                self.width = min(1.4 * self.width, _WIDEST)
            self._look_for_line(np.exp(log_hazards / self.shape), failures)

    def _look_for_line(self, times: Array, failures: Array) -> None:
        """Switch to the straight asymptote once M has kept to it for many failures."""
        if self.effectiveness * (failures[0] - failures[-1]) < 2:
            return
        try:
            rate = long_run_rate(self.shape, self.effectiveness, self.rule)
        except AccuracyError:
            return
        offsets = failures - rate * times
        if 0 < rate < math.inf and np.ptp(offsets) < panels.TOLERANCE * failures[0]:
            self.line = rate, float(offsets[0])


_curve = lru_cache(maxsize=20_000)(_Curve)
