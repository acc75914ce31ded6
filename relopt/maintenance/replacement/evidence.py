"""What one asset's records say, whichever kind they are."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from relopt.errors import InputError
from relopt.maintenance.fit.fleet import clearly_rises
from relopt.maintenance.fit.result import fit_json
from relopt.models.fitting import Fit, Sample, fit_lifetime
from relopt.models.fitting.competing_risks import ModeSample, ModesFit, fit_modes
from relopt.models.lifetimes import LIFETIMES, Lifetime
from relopt.models.repairable.log import laplace_trend
from relopt.problem.fits import Asset

_MOST_RECORDS = 20_000
_MOST_SLOW_RECORDS = 3_000
"""With intervals or modes, where a fit takes longer."""
_KEPT_OF_EACH_KIND = 1_000


class OtherLaw(NamedTuple):
    """Another kind of law, fitted to the same records."""

    name: str
    life: Lifetime
    aic_behind: float


@dataclass(frozen=True)
class Evidence:
    """An asset's records and fits. One that could not be fitted has only `counts` and `data`."""

    asset: Asset

    @property
    def life(self) -> Lifetime:
        """The product of the modes, the one law, or the power law."""
        if self.asset.product:
            return self.asset.product
        fit = self.asset.fit or self.asset.power_law
        assert fit is not None
        return fit.life

    @property
    def parameters(self) -> dict[str, float]:
        """Of the fit of all rows together."""
        fit = self.asset.fit or self.asset.power_law
        return fit.parameters if fit else {}

    @property
    def modes(self) -> dict[str, Lifetime]:
        fitted = self.asset.modes_fit
        return {name: fit.life for name, fit in fitted.fits.items()} if fitted else {}

    @property
    def known(self) -> dict[str, float]:
        """The parameters that were given."""
        if fit := self.asset.power_law:
            return {name: at for name, at in fit.parameters.items() if name not in fit.intervals}
        return self.asset.fit.known if self.asset.fit else {}

    @property
    def lower_bound_at(self) -> float | None:
        """The confidence, if no unit failed, so that the life is only a lower bound."""
        fit = self.asset.fit
        return fit.confidence if fit and fit.is_bound else None

    @property
    def is_vague(self) -> bool:
        fit = self.asset.fit or self.asset.power_law
        return fit is not None and any("barely fix" in sentence for sentence in fit.warnings)

    @property
    def may_be_steady(self) -> bool:
        """Whether it is a log in which Laplace's test finds no clear rise in the failures."""
        if self.asset.log is None:
            return False
        trend = laplace_trend(self.asset.log)
        return trend is None or not clearly_rises(trend)

    @property
    def warnings(self) -> list[str]:
        return self.asset.warnings

    @property
    def oldest(self) -> float:
        """The greatest age in the records."""
        if self.asset.log:
            return float(self.asset.log.end.max())
        assert self.asset.sample is not None
        return float(self.asset.sample.informative().time.max())

    @property
    def counts(self) -> dict[str, int]:
        if log := self.asset.log:
            return {"failures": log.failures, "systems": log.systems}
        if sample := self.asset.sample:
            return {"failures": sample.failures, "running": sample.running}
        return {}

    def data(self) -> dict[str, object]:
        return fit_json(self.asset)

    def without_modes(self) -> Self:
        pooled = replace(self.asset, modes={}, modes_fit=None, mode_sample=None)
        return type(self)(pooled)

    def other_laws(self) -> list[OtherLaw]:
        """Every other law's fit, to each mode if there are modes. A known shape fixes the law."""
        if self.asset.fit is None or self.known or not self.asset.fit.regular:
            return []
        records = self.manageable()
        fits: dict[str, Fit | ModesFit] = {}
        if records is self.asset.sample or records is self.asset.mode_sample:
            fits[self.asset.fit.life.name] = self.asset.modes_fit or self.asset.fit
        for name, law in LIFETIMES.items():
            if name in fits or not law.comparable_by_aic:
                continue
            with suppress(InputError):
                if isinstance(records, ModeSample):
                    fits[name] = fit_modes(records, law)
                else:
                    fits[name] = fit_lifetime(records, law)
        own = fits.pop(self.asset.fit.life.name, None)
        if own is None:
            return []
        return [OtherLaw(name, fit.life, fit.aic - own.aic) for name, fit in fits.items()]

    def manageable(self) -> Sample | ModeSample:
        """The lifetime records themselves, or a thinned copy of those too long to refit often."""
        if by_mode := self.asset.mode_sample:
            is_long = by_mode.records.time.size > _MOST_SLOW_RECORDS
            return _thinned_by_mode(by_mode) if is_long else by_mode
        sample = self.asset.sample
        assert sample is not None
        most = _MOST_SLOW_RECORDS if sample.has_intervals else _MOST_RECORDS
        return sample.thinned(_KEPT_OF_EACH_KIND) if sample.time.size > most else sample


def _thinned_by_mode(sample: ModeSample) -> ModeSample:
    """Each mode by itself, so that a rare one keeps all its failures."""
    indices = np.arange(-1, len(sample.names))
    most = max(_KEPT_OF_EACH_KIND // len(sample.names), 100)
    parts = [sample.records.rows(sample.mode == index).thinned(most) for index in indices]
    columns = {
        name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])
    }
    mode = np.repeat(indices, [part.time.size for part in parts])
    return ModeSample(Sample(**columns), mode, sample.names)
