"""Inspection records, and their log-likelihood in many digits."""

import mpmath as mp
import numpy as np

from relopt.models.fitting import Sample
from relopt.models.lifetimes import Lifetime

# Found failed, with and without late entry; wide and narrow intervals; exact; running.
MIXED = Sample.of(
    time=[3, 6, 9, 7 + 1e-11, 11, 14, 12],
    failed=[1, 1, 1, 1, 1, 0, 0],
    entry=[0, 2, 1, 0, 0, 4, 0],
    count=[2, 1, 3, 2, 1, 2, 1],
    last_seen=[0, 0, 5, 7, 11, 14, 12],
)

SURVIVALS = {
    "weibull": lambda t, shape, scale: mp.exp(-((t / scale) ** shape)),
    "lognormal": lambda t, mu, sigma: mp.ncdf((mu - mp.log(t)) / sigma),
    "gamma": lambda t, shape, scale: mp.gammainc(shape, t / scale, regularized=True),
    "exponential": lambda t, rate: mp.exp(-rate * t),
    "loglogistic": lambda t, shape, scale: 1 / (1 + (t / scale) ** shape),
    "uniform": lambda t, low, high: min(1, max(0, (high - t) / (high - low))),
}


class Own(Lifetime, register=False):
    name = "weibull"
    parameter_names = ("shape", "scale")

    def cumulative_hazard(self, time):
        return (time / self.scale) ** self.shape

    def hazard(self, time):
        return self.shape / self.scale * (time / self.scale) ** (self.shape - 1)


def exact_value(name, sample, parameters):
    def survival(t):
        return SURVIVALS[name](mp.mpf(t), *parameters) if t else 1

    total, step = 0, mp.mpf(10) ** -20
    for time, failed, entry, count, seen in np.array([*vars(sample).values()]).T.tolist():
        probability = survival(seen) - survival(time) if failed else survival(time)
        if failed and seen == time:
            probability = (survival(time) - survival(time + step)) / step
        total += count * mp.log(probability / survival(entry))
    return total


def inspected(records):
    rows = [list(row.values()) for row in records]
    time = [float(row[-3].strip() or row[0]) for row in rows]
    seen = [0 if row[-2] == "Left" else float(row[0]) for row in rows]
    failed = [row[-2] in ("Left", "Interval", "Failed") for row in rows]
    return Sample.of(time, failed, count=[float(row[-1]) for row in rows], last_seen=seen)
