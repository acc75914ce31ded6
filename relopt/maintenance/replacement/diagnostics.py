"""Checks of advice from records: whether other models of the same records advise otherwise.

They pool the failure modes, fit rival distributions, test a log's trend, and look for
extrapolation.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.fit.fleet import clearly_rises
from relopt.maintenance.planner import Case, solve_all
from relopt.maintenance.replacement.bootstrap import records_to_refit
from relopt.maintenance.replacement.planner import (
    ReplacementPlan,
    ReplacementPlanner,
    Rival,
    excess_loss,
)
from relopt.models.fitting import Fit, fit_lifetime
from relopt.models.fitting.competing_risks import ModeSample, ModesFit, fit_modes
from relopt.models.lifetimes import Lifetime, families_to_compare
from relopt.models.repairable.trend import laplace_trend
from relopt.problem.fits import FittedAsset
from relopt.report.rounding import rounded, with_unit
from relopt.warning import CodedWarning

_FITS_AS_WELL = 2.0
"""A distribution at most this far behind in AIC is as well supported, by the usual rule."""
# These two thresholds are our choice.
_WELL_BEYOND = 1.25
"""The advised age, over the greatest age in the records."""
_WORTH_A_WARNING = 0.1
"""The share by which the advice would lose more, if a rival were the true distribution."""


def diagnose(planner: ReplacementPlanner, plans: Sequence[ReplacementPlan]) -> None:
    """Give each plan from records its pooled plan, its rivals and its warnings."""
    _add_pooled(planner, [plan for plan in plans if plan.case.fitted and plan.case.fitted.modes])
    for plan in plans:
        if fitted := plan.case.fitted:
            plan.rivals = [
                rival
                for name, life, aic_behind in _other_fits(fitted)
                if aic_behind <= _FITS_AS_WELL
                if (rival := _rival(planner, plan, name, life, aic_behind))
            ]
            # With the shape given, the advice does not rest on the log's trend.
            rests_on_trend = fitted.log and not (plan.reason or fitted.known)
            if rests_on_trend and fitted.log and not clearly_rises(laplace_trend(fitted.log)):
                plan.mark_lack_of_trend()
            found = (
                _extrapolation(planner, plan, fitted),
                _disagreement(planner, plan),
            )
            plan.warnings += [warning for warning in found if warning]


def _add_pooled(planner: ReplacementPlanner, plans: Sequence[ReplacementPlan]) -> None:
    """Add what one distribution for all modes would advise, and what following that would lose."""
    pooled_plans = solve_all(planner, [_with_modes_pooled(plan.case) for plan in plans])
    for plan, pooled in zip(plans, pooled_plans, strict=True):
        plan.pooled = pooled
        if not pooled.error:
            model = planner.model(plan.case.distribution, plan.case.numbers)
            with suppress(InputError):  # The advice stands without this comparison.
                plan.pooled_excess = excess_loss(
                    model, pooled.interval, (plan.alone or plan).interval
                )


def _with_modes_pooled(case: Case) -> Case:
    assert case.fitted is not None
    return replace(case, prebuilt=None, fitted=case.fitted.with_modes_pooled())


def _other_fits(fitted: FittedAsset) -> list[tuple[str, Lifetime, float]]:
    """Return every other distribution's name, its fit, and how far behind that is in AIC.

    With failure modes it is fitted to each.
    """
    # A known shape fixes the distribution, and AIC does not hold for an irregular likelihood.
    if fitted.fit is None or fitted.nonparametric or fitted.known or not fitted.fit.regular:
        return []
    records, own_name = records_to_refit(fitted), fitted.fit.life.name
    fits: dict[str, Fit | ModesFit] = {}
    # AICs compare only on the same records, so thinned ones need the asset's own fit made again.
    if records is fitted.sample or records is fitted.mode_sample:
        fits[own_name] = fitted.modes_fit or fitted.fit
    for name, family in families_to_compare().items():
        if name in fits:
            continue
        with suppress(InputError):
            if isinstance(records, ModeSample):
                fits[name] = fit_modes(records, family)
            else:
                fits[name] = fit_lifetime(records, family)
    own = fits.pop(own_name, None)
    return [(name, fit.life, fit.aic - own.aic) for name, fit in fits.items()] if own else []


@np.errstate(all="ignore")
def _rival(
    planner: ReplacementPlanner, plan: ReplacementPlan, name: str, life: Lifetime, aic_behind: float
) -> Rival | None:
    try:
        model = planner.model(life, plan.case.numbers)
        optimum = model.optimum(rough=True)
        if optimum.loss_without == 0:
            # A failure rate that fades in the far tail says nothing about the ages that matter.
            optimum = model.optimum(rough=True, local=True)
        best = float(optimum.interval)
        return Rival(
            name, aic_behind, best, excess_loss(model, (plan.alone or plan).interval, best)
        )
    except InputError:
        return None


def _extrapolation(
    planner: ReplacementPlanner, plan: ReplacementPlan, fitted: FittedAsset
) -> CodedWarning | None:
    if not _WELL_BEYOND * fitted.oldest < plan.interval < math.inf:
        return None
    thing = "machine" if planner.is_overhaul else "unit"
    return CodedWarning(
        "extrapolation",
        f"the advised {planner.choice(plan).interval_words()} lies well beyond the oldest "
        f"{thing} in the records ({with_unit(fitted.oldest, planner.unit)}; "
        f"{rounded(plan.interval / fitted.oldest, 2)} times as far), so it is an "
        f"extrapolation of the fit; fit again as the {thing}s age",
    )


def _disagreement(planner: ReplacementPlanner, plan: ReplacementPlan) -> CodedWarning | None:
    """Return one warning on the rivals whose advice differs enough, the best fitting first."""
    dissenting = [rival for rival in plan.rivals if rival.excess > _WORTH_A_WARNING]
    if not dissenting:
        return None
    dissenting.sort(key=lambda rival: rival.aic_behind)
    first = dissenting[0]
    fits = "better" if first.aic_behind < -_FITS_AS_WELL else "as well"
    advice = "; ".join(_rival_words(planner, rival) for rival in dissenting)
    return CodedWarning(
        "distributions-disagree",
        f"another distribution fits {fits} and advises otherwise: {advice}. If the "
        f"{first.distribution} is the true one, the advice given would "
        f"{planner.excess_words(first.excess)}; see {argument('distribution', first.distribution)}",
    )


def _rival_words(planner: ReplacementPlanner, rival: Rival) -> str:
    side = "behind" if rival.aic_behind > 0 else "ahead"
    says = planner.never.lower()
    if math.isfinite(rival.interval):
        says = f"{planner.action.lower()} {with_unit(rival.interval, planner.unit, 2)}"
    return f"the {rival.distribution} ({abs(rival.aic_behind):,.1f} {side} in AIC) says {says}"
