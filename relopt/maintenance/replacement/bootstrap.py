"""How uncertain an interval from records is, by the percentile bootstrap.

Each resample draws what is independent, which is units or whole machines, and is fitted and solved
again (Efron and Tibshirani, An Introduction to the Bootstrap, chapter 13).
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from operator import itemgetter
from typing import NamedTuple, cast

import numpy as np

from relopt.arguments import Progress
from relopt.arrays import Array
from relopt.errors import DomainError, InputError
from relopt.models.fitting import Sample, refit
from relopt.models.fitting.competing_risks import ModeSample
from relopt.models.fitting.nonparametric_fit import NonparametricFit
from relopt.models.fitting.weibull_resamples import refit_weibulls
from relopt.models.lifetimes import Lifetime, Weibull
from relopt.models.lifetimes.competing import CompetingModes
from relopt.models.lifetimes.empirical import Empirical
from relopt.models.policies import Policy
from relopt.models.policies.age import AgeReplacement
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.power_law import (
    PowerLawFit,
    refit_power_law,
    resample_log,
    resampling_method,
)
from relopt.models.replacement import Replacement
from relopt.problem.fits import FittedAsset

SIMULATED = "simulated logs"

_TAIL = (1 - 0.95) / 2
# These limits are our choice. They keep hundreds of refits of very long records to seconds.
_MOST_RECORDS = 20_000
_MOST_SLOW_RECORDS = 3_000  # with interval censoring or modes, where a fit takes longer
_KEPT_OF_EACH_KIND = 1_000
_FEWEST_KEPT_OF_A_MODE = 100
_LONG_LOG = 20_000
_FEWEST_RESAMPLES = 40  # With fewer, no resample would lie in a tail of 2.5%.
_SLOW_ASSETS = 4  # More that are refitted one resample at a time share the resamples of so many.
_COUNTS_AT_ONCE = 100_000  # Larger arrays leave the cache.


@dataclass(frozen=True, kw_only=True)
class Bootstrap:
    """The middle 95% of the optima from resampled records. Infinity is running to failure."""

    low: float
    high: float
    run_to_failure_share: float
    resamples: int
    unusable: int
    """Resamples with no fit or no optimum, which the range leaves out."""
    seed: int
    of: str = "units"
    """What was drawn: "units", "machines", or for very few machines "simulated logs"."""
    shortcut: str | None = None
    """What was done to bound the work on very long records."""


class Estimated(NamedTuple):
    """An interval from records, and the inputs for which it is the best."""

    fitted: FittedAsset | None
    inputs: Mapping[str, float]
    interval: float


@dataclass(frozen=True, kw_only=True)
class _Resampling:
    """How one asset's records are resampled and refitted."""

    draw: Callable[[np.random.Generator], Lifetime | None]
    """It gives None for an endless life, and raises InputError for a resample with no fit."""
    resamples: int
    weibull: tuple[Sample, Weibull] | None = None
    """Exact records and their fit, if all resamples of them can be refitted as arrays."""
    of: str = "units"
    thinned_fit: Lifetime | None = None
    """The fit of the thinned records, if those are what is drawn from."""
    shortcut: str | None = None


def bootstraps(
    policy: type[Policy],
    estimates: Sequence[Estimated],
    *,
    resamples: int,
    seed: int,
    progress: Progress | None,
) -> list[Bootstrap | None]:
    """Return each one's range, or None for one without records or without a failure in them."""
    each = [_resampling(it.fitted, policy, resamples) if it.fitted else None for it in estimates]
    slow = [row for row, resampling in enumerate(each) if resampling and not resampling.weibull]
    allowed = max(_SLOW_ASSETS * resamples // max(len(slow), 1), _FEWEST_RESAMPLES)
    for row in slow:
        if (own := each[row]) and own.resamples > allowed:
            words = f"each of {len(slow):,} slow fits got at most {allowed:,} resamples"
            shortcut = "; ".join(filter(None, [own.shortcut, words]))
            each[row] = replace(own, resamples=allowed, shortcut=shortcut)
    done, total = count(1), sum(resampling.resamples for resampling in each if resampling)

    def step() -> None:
        if progress:
            progress(next(done), total)

    return [
        _bootstrap(policy, estimate, resampling, seed, step) if resampling else None
        for estimate, resampling in zip(estimates, each, strict=True)
    ]


def _bootstrap(
    policy: type[Policy],
    estimate: Estimated,
    resampling: _Resampling,
    seed: int,
    step: Callable[[], None],
) -> Bootstrap | None:
    # Each asset starts from the seed, so that its draws do not depend on the others.
    rng = np.random.default_rng(seed)
    if resampling.weibull:
        lives = _weibull_lives(*resampling.weibull, resampling.resamples, rng, step)
        found = _optima_of_batch(policy, lives, estimate.inputs)
    else:
        drawn = []
        for _ in range(resampling.resamples):
            with suppress(InputError):
                drawn.append(resampling.draw(rng))
            step()
        finite = [life for life in drawn if life is not None]
        endless = np.full(len(drawn) - len(finite), np.inf)
        found = np.append(_rough_optima(policy, finite, estimate.inputs), endless)
    if not found.size:
        return None
    if resampling.thinned_fit is not None:
        # The resamples scatter about the thinned records' optimum, which is a little off.
        for centre in _rough_optima(policy, [resampling.thinned_fit], estimate.inputs):
            if math.isfinite(centre) and math.isfinite(estimate.interval):
                found *= estimate.interval / centre
    # Interpolating toward an infinite optimum would give NaN.
    low, high = np.quantile(found, [_TAIL, 1 - _TAIL], method="nearest").tolist()
    return Bootstrap(
        low=low,
        high=high,
        run_to_failure_share=float(np.isinf(found).mean()),
        resamples=resampling.resamples,
        unusable=resampling.resamples - found.size,
        seed=seed,
        of=resampling.of,
        shortcut=resampling.shortcut,
    )


def _weibull_lives(
    sample: Sample,
    near: Weibull,
    resamples: int,
    rng: np.random.Generator,
    step: Callable[[], None],
) -> Weibull:
    """Return, as one batch, the fits of those resamples that have one."""
    found, at_once = [], max(_COUNTS_AT_ONCE // sample.time.size, 1)
    for start in range(0, resamples, at_once):
        counts = sample.resampled_counts(rng, min(at_once, resamples - start))
        shapes, scales = refit_weibulls(sample, counts, float(near.shape))
        # As in any fit, it takes failures at two different times.
        times = np.where(counts[:, sample.failed] > 0, sample.time[sample.failed], np.nan)
        is_enough = np.fmax.reduce(times, axis=1) > np.fmin.reduce(times, axis=1)
        for row in np.flatnonzero(np.isnan(shapes) & is_enough):
            with suppress(InputError):
                life = refit(replace(sample, count=counts[row]), near)
                shapes[row], scales[row] = life.parameters["shape"], life.parameters["scale"]
        found.append(np.array([shapes, scales])[:, is_enough & (scales > 0) & (scales < np.inf)])
        for _ in counts:
            step()
    shapes, scales = np.hstack(found)
    return Weibull(shape=shapes, scale=scales)


def _rough_optima(
    policy: type[Policy], lives: Sequence[Lifetime], inputs: Mapping[str, float]
) -> Array:
    """Return the best interval under each life that has one."""
    if not lives:
        return np.empty(0)
    if isinstance(lives[0], Empirical):  # Such lives cannot be stacked.
        each = cast(Sequence[Empirical], lives)
        return np.concatenate([_empirical_optimum(policy, life, inputs) for life in each])
    return _optima_of_batch(policy, _stacked(lives), inputs)


def _empirical_optimum(policy: type[Policy], life: Empirical, inputs: Mapping[str, float]) -> Array:
    if policy is not AgeReplacement or inputs.get("decay"):
        return _optima_of_batch(policy, life, inputs)
    # At a constant failure rate the loss is monotone in the age, so the best is one of the points.
    model, ages = Replacement(life, policy=policy, **inputs), np.append(life.ages[1:], np.inf)
    losses = model.rule.aim.loss_from(model.measures(ages))
    return np.array([ages[losses.argmin()] if policy.pays(losses.min(), losses[-1]) else np.inf])


def _optima_of_batch(policy: type[Policy], lives: Lifetime, inputs: Mapping[str, float]) -> Array:
    while True:
        try:
            model = Replacement(lives, policy=policy, **inputs)
            return np.atleast_1d(model.optimum(rough=True).interval)
        except DomainError as error:
            if np.all(error.bad) or not lives.batch_shape:
                return np.empty(0)
            lives = lives.rearranged(itemgetter(~np.asarray(error.bad)))


def _stacked(lives: Sequence[Lifetime]) -> Lifetime:
    if isinstance(lives[0], CompetingModes):
        return CompetingModes.stacked(cast(Sequence[CompetingModes], lives))
    rows = [life.parameters for life in lives]
    return type(lives[0])(**{name: np.array([row[name] for row in rows]) for name in rows[0]})


def _resampling(asset: FittedAsset, policy: type[Policy], resamples: int) -> _Resampling | None:
    """Return None for records with no failure, all of whose resamples have none either."""
    if asset.log and asset.power_law:
        return _of_machines(asset.log, asset.power_law, resamples, bool(asset.known))
    if asset.bound_confidence:
        return None
    records = records_to_refit(asset)

    def refitted(drawn: Sample | ModeSample) -> Lifetime | None:
        rows = drawn.records if isinstance(drawn, ModeSample) else drawn
        if asset.known and not rows.failures:
            return None  # The likelihood then rises with the scale, without end.
        if isinstance(drawn, ModeSample):
            assert asset.modes_fit is not None
            return asset.modes_fit.refit(drawn)
        if asset.nonparametric:
            if not rows.failures:
                return None
            return NonparametricFit(rows).life
        return refit(drawn, asset.life, asset.known)

    resampling = _Resampling(draw=lambda rng: refitted(records.resampled(rng)), resamples=resamples)
    is_exact = isinstance(records, Sample) and not records.has_intervals
    if is_exact and type(asset.life) is Weibull and not asset.known:
        resampling = replace(resampling, weibull=(cast(Sample, records), asset.life))
    shortcuts = []
    if (asset.modes or asset.nonparametric) and policy.is_slow and resamples > _FEWEST_RESAMPLES:
        resampling = replace(resampling, resamples=_FEWEST_RESAMPLES)
        life = "modes" if asset.modes else "a nonparametric life"
        shortcuts.append(
            f"this policy with {life} got {_FEWEST_RESAMPLES} of {resamples:,} resamples"
        )
    if records is not asset.sample and records is not asset.mode_sample:
        kept = (records.records if isinstance(records, ModeSample) else records).time.size
        resampling = replace(resampling, thinned_fit=refitted(records))
        shortcuts.append(f"the records were thinned to {kept:,} that stand for them all")
    return replace(resampling, shortcut="; ".join(shortcuts) or None)


def _of_machines(
    log: RepairLog, fit: PowerLawFit, resamples: int, known_shape: bool
) -> _Resampling:
    def draw(rng: np.random.Generator) -> Lifetime | None:
        drawn = resample_log(log, fit.life, rng)
        if known_shape and not drawn.failures:
            return None
        return refit_power_law(drawn, fit.life, known_shape=known_shape)

    # A few machines have too few distinct resamples, so logs are then simulated from the fit.
    by_machine = resampling_method(log) == "machines"
    size = log.age.size + log.end.size if by_machine else log.failures
    made = min(resamples, max(resamples * _LONG_LOG // size, _FEWEST_RESAMPLES))
    shortcut = f"this long log got {made:,} of the {resamples:,} resamples"
    return _Resampling(
        draw=draw,
        resamples=made,
        of="machines" if by_machine else SIMULATED,
        shortcut=shortcut if made < resamples else None,
    )


def records_to_refit(asset: FittedAsset) -> Sample | ModeSample:
    """Return the lifetime records, or a thinned copy of those too long to refit often."""
    if by_mode := asset.mode_sample:
        is_long = by_mode.records.time.size > _MOST_SLOW_RECORDS
        return _thinned_by_mode(by_mode) if is_long else by_mode
    sample = asset.sample
    assert sample is not None
    most = _MOST_SLOW_RECORDS if sample.has_intervals else _MOST_RECORDS
    return sample.thinned(_KEPT_OF_EACH_KIND) if sample.time.size > most else sample


def _thinned_by_mode(sample: ModeSample) -> ModeSample:
    """Thin each mode by itself, so that a rare one keeps all its failures."""
    indices = np.arange(-1, len(sample.names))  # -1 marks the units still running.
    most = max(_KEPT_OF_EACH_KIND // len(sample.names), _FEWEST_KEPT_OF_A_MODE)
    parts = [sample.records.rows(sample.mode == index).thinned(most) for index in indices]
    columns = {
        name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])
    }
    mode = np.repeat(indices, [part.time.size for part in parts])
    return ModeSample(Sample(**columns), mode, sample.names)
