"""Maintenance priority by non-negative least squares, so that it rises with each input.

Only a few assets usually have a given priority, too few to fit more than a linear model.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from relopt.arrays import Array
from relopt.errors import InputError

HIGHEST_PRIORITY = 75.0
LEAST_RECORDS = 5
# Each record left out costs a refit, and this many fix the mean error well enough.
_MOST_LEFT_OUT = 2_000


class PriorityModel(NamedTuple):
    """priority = intercept + features . slopes, kept within 0 to 75."""

    intercept: float
    slopes: Array

    def predict(self, features: Array) -> Array:
        return np.asarray(np.clip(self.intercept + features @ self.slopes, 0, HIGHEST_PRIORITY))


def fit_priority(features: Array, priorities: Array) -> PriorityModel:
    """Minimize |a + X b - y|^2 over any a and b >= 0, where X has a row for each record.

    For any b the best a is mean(y) - mean(X) b, which leaves non-negative least squares on the
    centred data (Lawson and Hanson, Solving Least Squares Problems, 1974, chapter 23).
    """
    centre, mean = features.mean(axis=0), priorities.mean()
    slopes = nnls(features - centre, priorities - mean)[0]
    return PriorityModel(float(mean - centre @ slopes), slopes)


def leave_one_out(features: Array, priorities: Array) -> tuple[float, float]:
    """Return the leave-one-out mean absolute error of the model, and of guessing the mean."""
    count = len(priorities)
    if count < LEAST_RECORDS:
        raise InputError(f"needs {LEAST_RECORDS} or more rows with a priority, and has {count}")
    errors = []
    stride = math.ceil(count / _MOST_LEFT_OUT)
    for left_out in range(0, count, stride):
        rest = np.arange(count) != left_out
        guess = fit_priority(features[rest], priorities[rest]).predict(features[left_out])
        errors.append(np.array([guess, priorities[rest].mean()]) - priorities[left_out])
    model, baseline = np.abs(errors).mean(axis=0)
    return float(model), float(baseline)
