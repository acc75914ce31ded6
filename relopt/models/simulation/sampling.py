"""What the simulations share: estimates with confidence intervals."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from relopt.arrays import Array, Mask
from relopt.errors import AccuracyError
from relopt.models.domain import BEYOND_FLOATS
from relopt.plurals import counted

_CONFIDENCE = 0.95
# With fewer events than this, the normal approximation is poor.
_FEW_EVENTS = 20
_NO_VARIATION = "every run gave this value; rarer events were not seen"


class SimulatedEstimate(NamedTuple):
    """A simulated measure, with the ends of its 95% interval. NaN is a figure that it lacks."""

    value: float
    low: float
    high: float
    note: str = ""

    def within(self, least: float, most: float = np.inf) -> "SimulatedEstimate":
        """Return it cut to the measure's possible values, which costs no confidence."""
        value, low, high = np.clip([self.value, self.low, self.high], least, most).tolist()
        return SimulatedEstimate(value, low, high, self.note)


def estimate(amounts: Array, per: Array | float = 1.0) -> SimulatedEstimate:
    """Return the ratio of two means over independent runs, with the delta method's interval."""
    per = np.broadcast_to(per, amounts.shape)
    value = float(amounts.sum() / per.sum())
    error = float(np.std(amounts - value * per, ddof=1) / np.sqrt(len(amounts)) / per.mean())
    if not np.isfinite([value, error, per.sum()]).all():
        raise AccuracyError(f"the runs cannot be averaged: {BEYOND_FLOATS}")
    # A spread that is only rounding says nothing about the error.
    if error <= 1e-14 * abs(value):
        return SimulatedEstimate(value, np.nan, np.nan, _NO_VARIATION)
    half_width = float(special.stdtrit(len(amounts) - 1, (1 + _CONFIDENCE) / 2)) * error
    usual = np.median(amounts)
    varied = np.count_nonzero(np.abs(amounts - usual) > 1e-12 * abs(usual))
    note = ""
    if varied < _FEW_EVENTS and np.ptp(per) == 0:
        note = "few runs saw this event, so the interval is rough"
    return SimulatedEstimate(value, value - half_width, value + half_width, note)


def proportion(happened: Mask) -> SimulatedEstimate:
    """Return the share of runs in which an event happened.

    Where few runs had it, or few lacked it, the interval of `estimate` is too narrow and can leave
    [0, 1]. The exact binomial one then takes its place.

    C. J. Clopper and E. S. Pearson, "The use of confidence or fiducial limits illustrated in the
    case of the binomial", Biometrika 26, 1934.
    """
    runs, events = len(happened), int(np.count_nonzero(happened))
    others, tail = runs - events, (1 - _CONFIDENCE) / 2
    if min(events, others) >= _FEW_EVENTS:
        return estimate(happened.astype(np.float64))
    low = float(special.betaincinv(events, others + 1, tail)) if events else 0.0
    high = float(special.betaincinv(events + 1, others, 1 - tail)) if others else 1.0
    return SimulatedEstimate(events / runs, low, high, "" if events and others else _NO_VARIATION)


def noting_few_failures(
    estimates: Mapping[str, SimulatedEstimate], failed: Mask
) -> dict[str, SimulatedEstimate]:
    """Return the estimates, with a note if too few cycles `failed` to show the true spread."""
    failures = np.count_nonzero(failed)
    if failures >= _FEW_EVENTS:
        return dict(estimates)
    note = f"only {counted(int(failures), 'cycle')} failed, so the interval is too narrow"
    return {name: found._replace(note=note) for name, found in estimates.items()}
