"""How uncertain an interval from records is, by the percentile bootstrap.

Each resample draws what is independent, which is units or whole machines, and is fitted and solved
again (Efron and Tibshirani, An Introduction to the Bootstrap, chapter 13).
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import cast

import numpy as np

from relopt.arguments import Progress
from relopt.arrays import Array
from relopt.errors import DomainError, InputError
from relopt.maintenance.planner import Plan
from relopt.models.fitting import Sample, refit
from relopt.models.fitting.competing_risks import ModeSample
from relopt.models.fitting.nonparametric_fit import NonparametricFit
from relopt.models.lifetimes import Lifetime
from relopt.models.lifetimes.competing import CompetingModes
from relopt.models.lifetimes.empirical import Empirical
from relopt.models.policies import Policy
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


@dataclass(frozen=True, kw_only=True)
class _Resampling:
    """How one asset's records are resampled and refitted."""

    draw: Callable[[np.random.Generator], Lifetime | None]
    """It gives None for an endless life, and raises InputError for a resample with no fit."""
    resamples: int
    of: str = "units"
    thinned_fit: Lifetime | None = None
    """The fit of the thinned records, if those are what is drawn from."""
    shortcut: str | None = None


def bootstraps(
    policy: type[Policy],
    plans: Sequence[Plan],
    *,
    resamples: int,
    seed: int,
    progress: Progress | None,
) -> list[Bootstrap | None]:
    """Return each plan's range, or None for one without records or without a failure in them."""
    each = [
        _resampling(plan.case.fitted, policy, resamples) if plan.case.fitted else None
        for plan in plans
    ]
    done, total = count(1), sum(resampling.resamples for resampling in each if resampling)

    def step() -> None:
        if progress:
            progress(next(done), total)

    return [
        _bootstrap(policy, plan, resampling, seed, step) if resampling else None
        for plan, resampling in zip(plans, each, strict=True)
    ]


def _bootstrap(
    policy: type[Policy], plan: Plan, resampling: _Resampling, seed: int, step: Callable[[], None]
) -> Bootstrap | None:
    # Each asset starts from the seed, so that its range does not depend on the others.
    rng = np.random.default_rng(seed)
    drawn = []
    for _ in range(resampling.resamples):
        with suppress(InputError):
            drawn.append(resampling.draw(rng))
        step()
    lives = [life for life in drawn if life is not None]
    endless = np.full(len(drawn) - len(lives), np.inf)
    found = np.append(_rough_optima(policy, lives, plan.case.numbers), endless)
    if not found.size:
        return None
    if resampling.thinned_fit is not None:
        # The resamples scatter about the thinned records' optimum, which is a little off.
        for centre in _rough_optima(policy, [resampling.thinned_fit], plan.case.numbers):
            if math.isfinite(centre) and math.isfinite(plan.interval):
                found *= plan.interval / centre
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


def _rough_optima(
    policy: type[Policy], lives: Sequence[Lifetime], inputs: Mapping[str, float]
) -> Array:
    """Return the best interval under each life that has one."""
    if len(lives) > 1 and isinstance(lives[0], Empirical):  # Such lives cannot be stacked.
        return np.concatenate([_rough_optima(policy, [life], inputs) for life in lives])
    while lives:
        try:
            return np.atleast_1d(
                Replacement(_stacked(lives), policy=policy, **inputs).optimum(rough=True).interval
            )
        except DomainError as error:
            bad = np.broadcast_to(error.bad, len(lives))
            lives = [life for life, flagged in zip(lives, bad, strict=True) if not flagged]
    return np.empty(0)


def _stacked(lives: Sequence[Lifetime]) -> Lifetime:
    if isinstance(lives[0], Empirical):
        return lives[0]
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
