"""What the bootstrap draws: whatever is independent, which is units or whole machines."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from relopt.maintenance.replacement.evidence import Evidence
from relopt.models.fitting import Sample, refit
from relopt.models.fitting.competing_risks import ModeSample
from relopt.models.lifetimes import Lifetime
from relopt.models.policies import Policy
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.power_law import (
    PowerLawFit,
    refit_power_law,
    resample_log,
    resampling_method,
)

SIMULATED = "simulated logs"

_LONG_LOG = 20_000
_FEWEST_RESAMPLES = 40


@dataclass(frozen=True, kw_only=True)
class Resampling:
    """How to draw lives that the records might as well have given."""

    draw: Callable[[np.random.Generator], Lifetime | None]
    """It gives None for an endless life, and raises InputError for a resample with no fit."""
    resamples: int
    of: str = "units"
    stand_in: Lifetime | None = None
    """The fit of the thinned records, if those are what is drawn from."""
    shortcut: str | None = None


def resampling(evidence: Evidence, policy: type[Policy], resamples: int) -> Resampling | None:
    """None for records with no failure, all of whose resamples have none either."""
    asset = evidence.asset
    if asset.log and asset.power_law:
        return _of_machines(asset.log, asset.power_law, resamples, bool(evidence.known))
    if evidence.lower_bound_at:
        return None
    records = evidence.manageable()

    def refitted(drawn: Sample | ModeSample) -> Lifetime | None:
        rows = drawn.records if isinstance(drawn, ModeSample) else drawn
        if evidence.known and not rows.failures:
            return None
        if isinstance(drawn, ModeSample):
            assert asset.modes_fit is not None
            return asset.modes_fit.refit(drawn)
        return refit(drawn, evidence.life, evidence.known)

    plan = Resampling(draw=lambda rng: refitted(records.resampled(rng)), resamples=resamples)
    shortcuts = []
    if evidence.modes and policy.is_slow and resamples > _FEWEST_RESAMPLES:
        plan = replace(plan, resamples=_FEWEST_RESAMPLES)
        shortcuts.append(f"this policy with modes got {plan.resamples} of {resamples:,} resamples")
    if records is not asset.sample and records is not asset.mode_sample:
        kept = (records.records if isinstance(records, ModeSample) else records).time.size
        plan = replace(plan, stand_in=refitted(records))
        shortcuts.append(f"the records were thinned to {kept:,} that stand for them all")
    return replace(plan, shortcut="; ".join(shortcuts) or None)


def _of_machines(log: RepairLog, fit: PowerLawFit, resamples: int, known_shape: bool) -> Resampling:
    def draw(rng: np.random.Generator) -> Lifetime | None:
        drawn = resample_log(log, fit.life, rng)
        if known_shape and not drawn.failures:
            return None
        return refit_power_law(drawn, fit.life, known_shape=known_shape)

    by_machine = resampling_method(log) == "machines"
    size = log.age.size + log.end.size if by_machine else log.failures
    made = min(resamples, max(resamples * _LONG_LOG // size, _FEWEST_RESAMPLES))
    shortcut = f"this long log got {made:,} of the {resamples:,} resamples"
    return Resampling(
        draw=draw,
        resamples=made,
        of="machines" if by_machine else SIMULATED,
        shortcut=shortcut if made < resamples else None,
    )
