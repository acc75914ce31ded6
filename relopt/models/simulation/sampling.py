"""What the simulations share: estimates with confidence intervals."""

from typing import NamedTuple

import numpy as np
from scipy import special

from relopt.arrays import Array

CONFIDENCE = 0.95
FEW_EVENTS = 20


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    note: str = ""


def estimate(amounts: Array, per: Array | float = 1.0) -> Estimate:
    """The ratio of two means over independent replications, with the delta method's interval."""
    per = np.broadcast_to(per, amounts.shape)
    value = float(amounts.sum() / per.sum())
    error = float(np.std(amounts - value * per, ddof=1) / np.sqrt(len(amounts)) / per.mean())
    if error <= 1e-14 * abs(value):
        return Estimate(
            value, np.nan, np.nan, "every run gave this value; rarer events were not seen"
        )
    reach = float(special.stdtrit(len(amounts) - 1, (1 + CONFIDENCE) / 2)) * error
    usual = np.median(amounts)
    varied = np.count_nonzero(np.abs(amounts - usual) > 1e-12 * abs(usual))
    note = (
        "few runs saw this event, so the interval is rough"
        if varied < FEW_EVENTS and np.ptp(per) == 0
        else ""
    )
    return Estimate(value, value - reach, value + reach, note)
