"""A repair log fitted under minimal repair and both of Kijima's rules, and which fit to go by."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.distributions import parameters_of
from relopt.maintenance.fit.fleet import fit_fleet
from relopt.maintenance.planner import Case, Cases
from relopt.maintenance.result import NoSingleAnswerError
from relopt.models.repairable.imperfect_repair.failures import RULES
from relopt.models.repairable.imperfect_repair.fit import (
    RepairFit,
    fit_at_effectiveness,
    fit_repairs,
)
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.trend import Trend, laplace_trend
from relopt.problem.fits import FittedAsset
from relopt.records.readings import read_records
from relopt.records.sheet import ReadOptions, Source, in_source, source_file

MINIMAL = "minimal"
MODEL_WORDS = {MINIMAL: "minimal repair", "kijima-1": "Kijima I", "kijima-2": "Kijima II"}


@dataclass(frozen=True, kw_only=True)
class LogFits:
    """One asset type's fits, by the names in `MODEL_WORDS`."""

    name: str
    log: RepairLog
    trend: Trend | None
    fits: Mapping[str, RepairFit]
    refusals: Mapping[str, str]
    """Why each fit that is lacking could not be made."""
    basis: str
    """The fit that the advice rests on."""
    basis_reason: str

    def data(self) -> dict[str, object]:
        return {
            "basis": self.basis,
            "basis_reason": self.basis_reason,
            "laplace": asdict(self.trend) if self.trend else None,
            "fits": self.fit_data(),
        }

    def fit_data(self) -> dict[str, dict[str, Any]]:
        return {model: self._data_of(model) for model in MODEL_WORDS}

    def _data_of(self, model: str) -> dict[str, Any]:
        if model in self.refusals:
            return {"refused": self.refusals[model]}
        fit = self.fits[model]
        return {
            "shape": float(fit.life.shape),
            "scale": float(fit.life.scale),
            "effectiveness": fit.effectiveness,
            "effectiveness_ranges": fit.ranges,
            "peaks": fit.peaks,
            "log_likelihood": fit.log_likelihood,
        }


def _fit_repair_models(
    asset: FittedAsset, rule: str | None, effectiveness: float | None, confidence: float
) -> LogFits:
    """Fit a log in each way. A `rule` or an `effectiveness` is the user's choice of the basis."""
    log, power_law = asset.log, asset.power_law
    if log is None or power_law is None:
        raise InputError(str(asset.error))
    log_likelihood = power_law.log_likelihood
    fits = {
        MINIMAL: RepairFit(life=power_law.life, effectiveness=0.0, log_likelihood=log_likelihood)
    }
    refusals = {}
    basis = rule or "kijima-2"
    for model in RULES:
        try:
            if effectiveness and model == basis:
                fits[model] = fit_at_effectiveness(log, model, effectiveness)
            else:
                fits[model] = fit_repairs(log, model, confidence)
        except InputError as error:
            refusals[model] = str(error)
    trend = laplace_trend(log)
    if effectiveness == 0:
        basis, basis_reason = MINIMAL, "you chose it"
    elif effectiveness:
        basis_reason = "you gave the effectiveness, and the life was fitted to go with it"
    elif rule:
        basis_reason = "you chose it"
    elif trend and trend.dispersion > 1:
        # Kijima's fits would take the short gaps for a failure rate that falls with age.
        basis, basis_reason = MINIMAL, "failures come in bursts, which mislead Kijima's fits"
    else:
        basis, basis_reason = _best_supported(fits)
    if basis in refusals:
        choice = argument("effectiveness" if effectiveness else "virtual_age")
        raise InputError(
            f"{MODEL_WORDS[basis]} cannot be fitted: {refusals[basis]}. Leave out {choice} to go "
            "by minimal repair"
        )
    return LogFits(
        name=asset.name,
        log=log,
        trend=trend,
        fits=fits,
        refusals=refusals,
        basis=basis,
        basis_reason=basis_reason,
    )


def _best_supported(fits: Mapping[str, RepairFit]) -> tuple[str, str]:
    """Return minimal repair, unless the best fit's profile interval leaves it out; and why."""
    fitted = [rule for rule in RULES if rule in fits]
    if not fitted:
        return MINIMAL, "this log cannot show how effective the repairs are"
    best = max(fitted, key=lambda rule: fits[rule].log_likelihood)
    if fits[best].ranges[0][0] == 0:
        return MINIMAL, "the log does not clearly show that repairs make a system younger"
    return best, "it fits best, and its range of effectiveness leaves out 0 (minimal repair)"


@dataclass(frozen=True, kw_only=True)
class FittedLog:
    """Each asset type of a log, with its fits or else its error."""

    assets: list[FittedAsset]
    log_fits: Mapping[str, LogFits]
    errors: Mapping[str, str]
    pooled: LogFits | None
    """Of all systems together, if `assets` are groups that were found to differ."""
    confidence: float
    reading_notes: list[str]
    unit: str | None
    file: Path | None

    def fits_of(self, name: str) -> LogFits:
        """Return an asset type's fits. The pooled systems have no name."""
        return self.pooled if self.pooled and not name else self.log_fits[name]

    def only(self) -> LogFits:
        if len(self.assets) > 1:
            raise NoSingleAnswerError(
                f"this log has {len(self.assets)} asset types; use to_frame()"
            )
        return self.log_fits[self.assets[0].name]

    def cases(self, costs: Mapping[str, float]) -> Cases:
        """Return a case for each asset type, from the fit that is its basis."""
        each = []
        for asset in self.assets:
            if log_fits := self.log_fits.get(asset.name):
                each.append(case_under(log_fits, log_fits.basis, costs))
            else:
                each.append(Case(name=asset.name, error=self.errors[asset.name]))
        single = len(each) == 1
        return Cases(
            each=each,
            single=single,
            reading_notes=self.reading_notes,
            file=self.file,
            unit=self.unit,
            pooled=case_under(self.pooled, self.pooled.basis, costs) if self.pooled else None,
        )


def fit_log(
    source: Source,
    reading: ReadOptions,
    rule: str | None,
    effectiveness: float | None,
    confidence: float,
) -> FittedLog:
    """Read a repair log, and fit each asset type in it under each model of repair."""
    log_fits, errors = {}, {}
    with in_source(source):
        records = read_records(source, reading)
        if records.kind != "repair-log":
            raise InputError(
                f"{records.reading_notes()[0]} An overhaul interval needs a repair log (system, "
                "age and event), or a table of assets with a shape and a scale. If this is a log, "
                f"say {argument('data', 'repair-log')}"
            )
        fleet = fit_fleet(records, "weibull", confidence=confidence)
        for asset in [*fleet.assets, *filter(None, [fleet.pooled])]:
            try:
                log_fits[asset.name] = _fit_repair_models(asset, rule, effectiveness, confidence)
            except InputError as error:
                if fleet.single:
                    raise
                errors[asset.name] = str(error)
    pooled = None
    if fleet.pooled:  # It is only for comparison, so it is left out where it has no fit.
        pooled = log_fits.pop(fleet.pooled.name, None)
        errors.pop(fleet.pooled.name, None)
    return FittedLog(
        pooled=pooled,
        assets=fleet.assets,
        log_fits=log_fits,
        errors=errors,
        confidence=confidence,
        reading_notes=fleet.reading_notes,
        unit=fleet.unit,
        file=source_file(source),
    )


def case_under(log_fits: LogFits, model: str, costs: Mapping[str, float]) -> Case:
    """Return an asset type's case, with the life and the effectiveness of one model's fit."""
    fit = log_fits.fits[model]
    return Case(
        name=log_fits.name,
        numbers={**costs, "effectiveness": fit.effectiveness},
        options={} if model == MINIMAL else {"virtual_age": model},
        family=type(fit.life),
        parameters=parameters_of(fit.life),
    )
