"""The Weibull fits of many resamples of the same records at once, for the bootstrap.

With r failures, weights w, times t and entries e, let S(b) be the sum of w (t^b - e^b). For a shape
b the best scale is (S / r)^(1 / b), and the score of the profile likelihood is then

    1 / b + (the failures' mean of log t) - S'(b) / S(b).

Newton's method finds its root in log b, for all resamples in one array.
"""

import numpy as np

from relopt.arrays import Array
from relopt.models.likelihood.sample import Sample

# The error is about the square of the last step.
_LAST_STEP, _LONGEST_STEP, _MOST_STEPS = 1e-5, 0.5, 12


@np.errstate(all="ignore")
def refit_weibulls(sample: Sample, counts: Array, shape: float) -> tuple[Array, Array]:
    """Return the shape and the scale for each row of `counts`, searched from `shape`.

    The sample's failures must be exact. Both are NaN where the search does not settle, as it does
    not for a row whose likelihood has no maximum.
    """
    watched = sample.time > sample.entry
    counts = counts[:, watched]
    time, entry, failed = sample.time[watched], sample.entry[watched], sample.failed[watched]
    is_late, unit = entry > 0, time.max()
    # Late entry counts as a running unit with a negative weight.
    logs = np.log(np.append(time, entry[is_late]) / unit)
    weights, powers = np.hstack([counts, -counts[:, is_late]]), logs[:, None] ** np.arange(3)
    failures = counts @ failed
    mean_log = counts @ (failed * logs[: time.size]) / failures

    shapes, scales = np.full(len(counts), shape), np.full(len(counts), np.nan)
    rows = np.flatnonzero(failures)
    for _ in range(_MOST_STEPS):
        b = shapes[rows]
        total, first, second = ((weights[rows] * np.exp(b[:, None] * logs)) @ powers).T
        mean, variance = first / total, second / total - (first / total) ** 2
        curvature = 1 / b + b * variance
        step = np.clip((1 / b + mean_log[rows] - mean) / curvature, -_LONGEST_STEP, _LONGEST_STEP)
        shapes[rows] = new = b * np.exp(step)
        done = (abs(step) < _LAST_STEP) & (curvature > 0)
        log_scale = (np.log(total / failures[rows]) + mean * (new - b)) / new
        scales[rows[done]] = unit * np.exp(log_scale[done])
        if not (rows := rows[~done]).size:
            break
    return np.where(np.isnan(scales), np.nan, shapes), scales
