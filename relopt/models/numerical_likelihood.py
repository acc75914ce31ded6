"""The likelihood of any law, from its hazard and its cumulative hazard alone.

The coordinates are the parameters, or the logarithms of those that are positive. Nelder and Mead's
search finds the peak. Newton's method then settles it, with differences taken along the axes of
the observed information, so that neither units nor long ridges cost digits.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, islice, product
from typing import Protocol

import numpy as np

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.likelihood import Intervals, Likelihood, no_maximum
from relopt.models.sample import Sample

_MOST_STARTS_TRIED = 3_125
_SEARCHES = 3
_NEWTON_STEPS = 12
# In standard errors.
_DIFFERENCE, _SETTLED = 0.005, 1e-6


class Hazards(Protocol):
    def hazard(self, time: Array) -> Array: ...

    def cumulative_hazard(self, time: Array) -> Array: ...


class NumericalLikelihood(Likelihood):
    """`law` takes the parameters as keywords; `starts` has values to try for each of them."""

    def __init__(
        self,
        law: Callable[..., Hazards],
        sample: Sample,
        positive: Mapping[str, bool],
        starts: Mapping[str, Sequence[float]],
    ) -> None:
        self._law, self._sample, self._starts = law, sample.informative(), starts
        self._names, self._logged = list(positive), np.array(list(positive.values()))

    def value(self, point: Array) -> float:
        try:
            law = self._law(**self.parameters(point))
        except InputError:
            return -np.inf
        sample = self._sample
        failed, late = sample.failed, sample.entry > 0
        total = (sample.count[failed] * np.log(law.hazard(sample.time[failed]))).sum()
        total -= sample.count @ law.cumulative_hazard(sample.time)
        if late.any():
            total += sample.count[late] @ law.cumulative_hazard(sample.entry[late])
        return float(total) if np.isfinite(total) else -np.inf

    def parameters(self, point: Array) -> dict[str, float]:
        values = np.where(self._logged, np.exp(point), point)
        return dict(zip(self._names, values.tolist(), strict=True))

    def maximum(self, near: Mapping[str, float] | None = None) -> Array:
        if near:
            starts = [self._point([near[name] for name in self._names])]
        else:
            choices = product(*(self._starts[name] for name in self._names))
            starts = [self._point(values) for values in islice(choices, _MOST_STARTS_TRIED)]
        starts = sorted(starts, key=self.value, reverse=True)[:_SEARCHES]
        peaks = [self._climb(start) for start in starts if np.isfinite(self.value(start))]
        if not peaks:
            raise InputError(
                "these records are impossible at every start value that was tried; "
                "give the law a `start_values` method"
            )
        return self._settle(max(peaks, key=self.value))[0]

    def uncertainty(self, best: Array, confidence: float) -> tuple[Intervals, bool]:
        errors = np.linalg.norm(self._settle(best)[1], axis=1)
        is_vague = bool((errors[self._logged] > 1.2).any())
        return self.wald_intervals(best, errors, confidence), is_vague

    def _point(self, values: Sequence[float]) -> Array:
        return np.where(self._logged, np.log(values), values)

    def _climb(self, start: Array) -> Array:
        from scipy import optimize

        sizes = np.where(self._logged | (start == 0), 0.5, 0.2 * np.abs(start))
        simplex = np.vstack([start, start + np.diag(sizes)])
        options = {"initial_simplex": simplex, "xatol": np.inf, "fatol": 1e-8, "maxfev": 3_000}
        found = optimize.minimize(
            lambda point: -self.value(point), start, method="Nelder-Mead", options=options
        )
        return np.asarray(found.x)

    def _settle(self, point: Array) -> tuple[Array, Array]:
        """The maximum, and a matrix A such that A @ A.T is the covariance of the coordinates."""
        axes = np.diag([self._rough_error(point, axis) for axis in np.eye(len(point))])
        for done in range(_NEWTON_STEPS):
            score, information = self._derivatives(point, axes)
            if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
                break
            whiten = np.linalg.inv(np.linalg.cholesky(information)).T
            axes, step = axes @ whiten, score @ whiten
            point = point + axes @ step
            if done and np.linalg.norm(step) < _SETTLED:
                return point, axes
        raise no_maximum()

    def _rough_error(self, point: Array, axis: Array) -> float:
        """The standard error of one coordinate if the others were known."""
        peak = self.value(point)
        for step in 4.0 ** np.arange(-16, 8) * (abs(point @ axis) + 1e-9):
            fall = 2 * peak - self.value(point + step * axis) - self.value(point - step * axis)
            if fall > 1e-3:
                return float(step / np.sqrt(fall))
        return 1.0

    def _derivatives(self, point: Array, axes: Array) -> tuple[Array, Array]:
        """The score and the information along `axes`, by fourth-order central differences."""
        peak = self.value(point)

        def along(direction: Array) -> tuple[float, float]:
            values = [self.value(point + k * _DIFFERENCE * direction) for k in (-2, -1, 1, 2)]
            changes = np.array(values) - peak
            slope = changes @ [1, -8, 8, -1] / (12 * _DIFFERENCE)
            return slope, changes @ [1, -16, -16, 1] / (12 * _DIFFERENCE**2)

        score, bends = np.array([along(axis) for axis in axes.T]).T
        information = np.diag(bends)
        for i, j in combinations(range(len(point)), 2):
            both = along(axes[:, i] + axes[:, j])[1]
            information[i, j] = information[j, i] = (both - bends[i] - bends[j]) / 2
        return score, information
