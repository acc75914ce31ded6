"""A gamma process with a changing pace, a random rate for each unit, and measurement error.

Unit i's wear from the age s to t is gamma with the shape a (v(t) - v(s)) and the scale m_i / a.
The clock v is t, a power t^c, or exponential. The rates m_i are lognormal, and each reading has an
independent normal error.

A survey seldom fixes these parameters, so lives are drawn from the posterior predictive
distribution. It averages the three clocks, each sampled by importance about its mode. The rates are
integrated out by the trapezoidal rule. With no error the likelihood is exact. With error, the
steps are taken as normal with their true means and covariances.

A gauge's error can hide how evenly units wear. The priors then allow for scatter that may not be
there, so the ranges err on the wide side.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from relopt.arrays import Array, Indices
from relopt.models.degradation.gamma_process import GammaProcess, Steps

# The parameters are logarithms, with ages in units of the oldest and wear in units of its typical
# amount by then. Their normal priors are our choice, and wide: 95% of each lies within a factor of
# exp(2 sd). `benchmarks/wear_coverage.py` measures the result. _VARIATION is the coefficient of
# variation of a unit's wear by the oldest age, and _SPREAD the standard deviation of log rates.
_RATE, _VARIATION, _SPREAD, _POWER, _ERROR, _GROWTH = range(6)
_PRIOR_MEDIAN = np.array([1.0, 0.12, 0.15, 1.0, 0.05, 1.0])
_PRIOR_SD = np.array([2.0, 1.7, 1.7, 0.6, 2.0, 0.8])
# Each clock's own parameters, and its prior weight. A curve is carried far ahead, so it needs more
# than a hint.
_CLOCKS: tuple[tuple[list[int], float], ...] = (([], 0.75), ([_POWER], 0.15), ([_GROWTH], 0.1))
_PRIOR_REACH = 5  # In standard deviations. Further out, the arithmetic would overflow.
_LOG_REACH = 30  # The same, for a unit's log rate about the median.

# Nodes for a unit's log rate, in standard deviations. The rule's error on a normal curve is 1e-5.
_NODE_GAP = 0.9
_NODES = _NODE_GAP * np.arange(-5, 6)
_PROPOSALS = (128, 256)  # The first round only places the second.
_FREEDOM = 6  # Of the proposal, a t distribution, whose tails must outlast the posterior's.
_DRAWS = 1024
_MOST_VALUES = 200_000  # In one array, so that memory does not grow with the survey.
# So many steps fix the shared parameters. Further units still get their own rates.
_ENOUGH_STEPS = 3000


def clock(age: Array, power: Array | float, growth: Array | float) -> Array:
    """Return the time scale v: age ** power or, at a power of 1, (exp(growth age) - 1) / growth."""
    return np.asarray(age**power * special.exprel(growth * age))


@dataclass(frozen=True)
class WearPosterior:
    """Equally likely draws of the model, with a row for each draw.

    Ages are in units of `oldest`. `rates` and `errors` have a column for each unit: its mean wear
    from new to that age, and by how much its last reading overstates its wear.
    """

    oldest: float
    power: Array
    growth: Array
    shape_rate: Array
    median_rate: Array
    spread: Array
    """The standard deviation of the units' log rates."""
    gauge_sd: Array
    rates: Array
    errors: Array

    def of_units(self, units: Indices) -> Self:
        """Return the draws for these units only."""
        return replace(self, rates=self.rates[:, units], errors=self.errors[:, units])

    def of_new_unit(self) -> Self:
        """Return the draws for one unit that has not been read."""
        rates = self.median_rate * np.exp(self.spread * special.ndtri(_uniforms(1)))
        return replace(self, rates=rates, errors=np.zeros_like(rates))

    def typical(self) -> tuple[GammaProcess, float, float]:
        """Return the process of a unit of the mean rate, and its clock's power and growth."""
        power, growth = float(np.median(self.power)), float(np.median(self.growth)) / self.oldest
        shape, rate = float(np.median(self.shape_rate)), float(np.median(self.rates.mean(axis=1)))
        span = float(clock(np.array(self.oldest), power, growth))
        return GammaProcess(shape / span, rate / shape), power, growth

    def lives(self, ages: Array, margins: Array) -> Array:
        """Return draws of the time in which each unit, last read at its age, uses up its margin."""
        left = np.maximum(margins + self.errors, 0) * self.shape_rate / self.rates
        ahead = _shape_to_pass(left, _uniforms(0)) / self.shape_rate
        now = clock(ages / self.oldest, self.power, self.growth)
        end = now + ahead * special.exprel(self.growth)
        # The inverse of `clock`. So small a growth is as good as none, and can be divided by.
        growth = np.maximum(self.growth, 1e-100)
        end = (np.log1p(growth * end) / growth) ** (1 / self.power)
        return np.where(left > 0, np.maximum(self.oldest * end - ages, 0), 0.0)

    def wear(self, ages: Array) -> Array:
        """Return draws of the wear of its one unit, from new to each of these ages."""
        shapes = self.shape_rate * _unit_clock(ages / self.oldest, self.power, self.growth) + 1e-300
        return np.asarray(special.gammaincinv(shapes, _uniforms(0)) * self.rates / self.shape_rate)


def fit_random_effects(steps: Steps, units: int, *, noisy: bool) -> WearPosterior:
    """Return the posterior for the units 0 to `units` - 1, some of which may have no step.

    `noisy` allows for measurement error. Without it, every step must take time and show wear.
    The draws are quasi-random, so the same steps always give the same result.
    """
    oldest = float(steps.end.max())
    # A gauge's error may hide all the wear, and the size of a step then sets the scale.
    size = max(oldest * steps.wear.sum() / (steps.end - steps.start).sum(), steps.wear.std() / 3)
    scaled = Steps(steps.unit, steps.start / oldest, steps.end / oldest, steps.wear / size)
    survey = _Survey(scaled, units, noisy=noisy)
    stride = math.ceil(len(steps.wear) / _ENOUGH_STEPS)
    read, unit = np.unique(steps.unit, return_inverse=True)
    kept = unit % stride == 0
    some = Steps(unit[kept] // stride, *(values[kept] for values in scaled[1:]))
    sample = _Survey(some, math.ceil(len(read) / stride), noisy=noisy)

    free = [_RATE, _VARIATION, _SPREAD, *([_ERROR] if noisy else [])]
    models = [_importance_sample(sample.log_likelihood, free + own, it) for own, it in _CLOCKS]
    points, log_weights = (np.concatenate(parts) for parts in zip(*models, strict=True))
    shares = np.cumsum(special.softmax(log_weights))
    drawn = points[np.searchsorted(shares, (np.arange(_DRAWS) + 0.5) / _DRAWS)]
    rates, errors = survey.draw_units(drawn)
    rate, variation, spread, power, error, growth = np.exp(drawn).T[:, :, None]
    return WearPosterior(
        oldest=oldest,
        power=power,
        growth=growth,
        shape_rate=variation**-2,
        median_rate=size * rate,
        spread=spread,
        gauge_sd=size * error,
        rates=size * rates,
        errors=size * errors,
    )


class _Nodes(NamedTuple):
    """Values by parameter point, unit and node of the unit's rate."""

    rate: Array
    log_weight: Array
    error_mean: Array
    """Of the last reading."""
    error_variance: Array


class _Survey:
    """The steps, arranged so that all units and many parameter points are handled at once."""

    def __init__(self, steps: Steps, units: int, *, noisy: bool) -> None:
        self.units, self.noisy = units, noisy
        order = np.argsort(steps.unit, kind="stable")
        self.steps = Steps(steps.unit[order], *(values[order] for values in steps[1:]))
        self.counts = np.bincount(steps.unit, minlength=units)
        self.firsts = np.cumsum(self.counts) - self.counts
        self.worn = self._running(self.steps.wear[None])
        self.chunk = max(1, _MOST_VALUES // max(units * len(_NODES), len(order)))

    def log_likelihood(self, points: Array) -> Array:
        """Return the log-likelihood at each row of log parameters."""
        parts = np.split(points, range(self.chunk, len(points), self.chunk))
        each = [special.logsumexp(self._nodes(part).log_weight, axis=2) for part in parts]
        return np.asarray(np.concatenate(each).sum(axis=1))

    def draw_units(self, points: Array) -> tuple[Array, Array]:
        """Return a draw of each unit's rate, and of its last reading's error, at each point."""
        rates, errors = [], []
        for start in range(0, len(points), self.chunk):
            rows = slice(start, start + self.chunk)
            # Shifting the nodes lets the rates fall between them.
            nodes = self._nodes(points[rows], shift=_NODE_GAP * (_uniforms(2)[rows, None] - 0.5))
            shares = np.cumsum(special.softmax(nodes.log_weight, axis=2), axis=2)
            chosen = np.argmax(shares >= _uniforms(1)[rows, None], axis=2, keepdims=True)
            rate, _, mean, variance = (np.take_along_axis(it, chosen, 2)[..., 0] for it in nodes)
            rates.append(rate)
            errors.append(mean + np.sqrt(variance) * special.ndtri(_uniforms(3)[rows]))
        return np.concatenate(rates), np.concatenate(errors)

    def _nodes(self, points: Array, shift: Array | float = 0.0) -> _Nodes:
        median, variation, spread, power, error, growth = np.exp(points).T[:, :, None]
        start, end = self.steps.start, self.steps.end
        spans = _unit_clock(end, power, growth) - _unit_clock(start, power, growth)
        # The nodes go where a normal approximation puts each unit's log rate.
        rough, precision = self._rough_rates(spans, variation, error)
        width = (precision + spread**-2) ** -0.5
        centre = width**2 * precision * np.log(rough / median)
        logs = centre[..., None] + width[..., None] * (_NODES + shift)
        weight = np.log(_NODE_GAP * width / spread / math.sqrt(2 * math.pi))[..., None]
        weight = weight - 0.5 * (logs / spread[..., None]) ** 2
        rate = median[..., None] * np.exp(np.clip(logs, -_LOG_REACH, _LOG_REACH))
        if self.noisy:
            fit, mean, variance = self._filter(spans, rate, variation[..., None], error[..., None])
            return _Nodes(rate, weight + fit, mean, variance)
        exact = np.zeros_like(rate)
        return _Nodes(rate, weight + self._gamma_fit(spans, rate, variation**-2), exact, exact)

    def _rough_rates(self, spans: Array, variation: Array, error: Array) -> tuple[Array, Array]:
        """Return an estimate of each unit's rate, and the precision of its logarithm."""
        watched = self._sums(spans) + 1e-100
        if not self.noisy:
            return (self._sums(self.steps.wear[None]) + 1e-100) / watched, watched / variation**2
        time, readings = self._running(spans), self.counts + 1
        squares = np.maximum(self._sums(time**2) - self._sums(time) ** 2 / readings, 1e-100)
        cross = self._sums(time * self.worn) - self._sums(time) * self._sums(self.worn) / readings
        slope_error = error / np.sqrt(squares)
        slope = np.maximum(cross / squares, slope_error)  # Least squares may give a rate below 0.
        return slope, 1 / (variation**2 / watched + (slope_error / slope) ** 2)

    def _gamma_fit(self, spans: Array, rate: Array, shape_rate: Array) -> Array:
        """Return each unit's log-likelihood with no error, which needs only sums of its steps."""
        shapes, wear = np.maximum(shape_rate * spans, 1e-300), self.steps.wear[None]
        rest = self._sums((shapes - 1) * np.log(wear) - special.gammaln(shapes))[..., None]
        scale = rate / shape_rate[..., None]
        shape, worn = self._sums(shapes)[..., None], self._sums(wear)[..., None]
        return np.asarray(rest - shape * np.log(scale) - worn / scale)

    def _filter(
        self, spans: Array, rate: Array, variation: Array, error: Array
    ) -> tuple[Array, Array, Array]:
        """Return each unit's log-likelihood, and the mean and variance of its last error.

        This is a Kalman filter whose state is the error of the latest reading.
        """
        fit, mean = np.zeros_like(rate), np.zeros_like(rate)
        gauge, diffusion = error**2, (rate * variation) ** 2
        variance = gauge + mean
        for place in range(self.counts.max()):
            active = np.flatnonzero(self.counts > place)
            step = self.firsts[active] + place
            units = np.s_[:, active if len(active) < self.units else slice(None)]
            span = spans[:, step, None]
            surprise = self.steps.wear[step, None] - rate[units] * span + mean[units]
            total = diffusion[units] * span + variance[units] + gauge
            fit[units] -= 0.5 * (np.log(total) + surprise**2 / total)
            gain = gauge / total
            mean[units], variance[units] = gain * surprise, gauge * (1 - gain)
        return fit, mean, variance

    def _sums(self, values: Array) -> Array:
        """Return the sum over each unit's steps."""
        sums = np.zeros((len(values), self.units))
        sums[:, self.counts > 0] = np.add.reduceat(values, self.firsts[self.counts > 0], axis=1)
        return sums

    def _running(self, values: Array) -> Array:
        """Return the running total within each unit."""
        totals = np.cumsum(values, axis=1)
        return np.asarray(totals - (totals - values)[:, self.firsts[self.steps.unit]])


def _importance_sample(
    log_likelihood: Callable[[Array], Array], free: list[int], prior_weight: float
) -> tuple[Array, Array]:
    """Return log parameters and their log weights, which sum to `prior_weight` times the evidence.

    The parameters that are not `free` have no effect.
    """
    from scipy import stats

    def parameters(scores: Array) -> Array:
        points = np.full((len(scores), len(_PRIOR_SD)), -np.inf)
        points[:, _POWER] = 0
        shifts = np.clip(scores, -_PRIOR_REACH, _PRIOR_REACH) * _PRIOR_SD[free]
        points[:, free] = np.log(_PRIOR_MEDIAN[free]) + shifts
        return points

    def log_posterior(scores: Array) -> Array:
        prior = -0.5 * (scores**2 + math.log(2 * math.pi)).sum(axis=1)
        return np.asarray(log_likelihood(parameters(scores)) + prior)

    centre, covariance = _laplace(log_posterior, len(free))
    for count in _PROPOSALS:
        uniforms = stats.qmc.Sobol(len(free), seed=0).random(count)
        unit_scores, root = special.stdtrit(_FREEDOM, uniforms), np.linalg.cholesky(covariance)
        scores = centre + unit_scores @ root.T
        proposal = stats.t.logpdf(unit_scores, _FREEDOM).sum(axis=1) - np.log(root.diagonal()).sum()
        log_weights = log_posterior(scores) - proposal + math.log(prior_weight / count)
        weights = special.softmax(log_weights)
        centre = weights @ scores
        # A share of the old covariance guards against a round in which few points had weight.
        covariance = 0.2 * covariance + 0.8 * (weights * (scores - centre).T) @ (scores - centre)
    return parameters(scores), log_weights


def _laplace(log_posterior: Callable[[Array], Array], size: int) -> tuple[Array, Array]:
    """Return the mode, and the inverse curvature there. The prior is standard normal."""
    from scipy.optimize import minimize

    step = 1e-4
    shifts = step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def loss(scores: Array) -> tuple[float, Array]:
        values = -log_posterior(scores + shifts)
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * step)

    bounds = [(0.01 - _PRIOR_REACH, _PRIOR_REACH - 0.01)] * size
    mode = minimize(loss, np.zeros(size), jac=True, bounds=bounds, method="L-BFGS-B").x
    slopes = np.array([loss(mode + shift)[1] for shift in 10 * shifts[1:]])
    curvature = (slopes[:size] - slopes[size:]) / (20 * step)
    values, vectors = np.linalg.eigh(curvature + curvature.T)
    # Where the likelihood is flat or convex, the prior sets the width.
    return mode, (vectors / np.maximum(values / 2, 1)) @ vectors.T


def _unit_clock(age: Array, power: Array, growth: Array) -> Array:
    """Return the clock, scaled to read 1 at the age 1."""
    return np.asarray(clock(age, power, growth) / special.exprel(growth))


def _uniforms(stream: int) -> Array:
    """Return a column of evenly spread numbers in (0, 1), one for each draw.

    They are multiples of an irrational number, modulo 1. All units share them, so that a unit's
    life does not depend on its place in the table.
    """
    return np.asarray((np.arange(1, _DRAWS + 1)[:, None] * math.sqrt((2, 3, 5, 7)[stream])) % 1)


def _shape_to_pass(margin: Array, probability: Array) -> Array:
    """Return the shape at which a gamma variable of scale 1 exceeds `margin` with `probability`."""
    # The Cornish-Fisher expansion, solved for the shape, is far quicker than the exact inverse.
    score = special.ndtri(probability)
    third_term = score * (score**2 - 7) / (36 * np.sqrt(np.maximum(margin, 1)))
    square = np.maximum(margin + 1 / 3 - score**2 / 12 + third_term, 0)
    shape = np.asarray((score / 2 + np.sqrt(square)) ** 2)
    near = (margin > 0) & (margin < 10)  # Above 10, it is within 1% of a standard deviation.
    below = np.broadcast_to(1 - probability, margin.shape)
    shape[near] = special.gdtrib(1.0, below[near], margin[near])
    return shape
