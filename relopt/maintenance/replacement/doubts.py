"""Reasons not to trust a piece of advice, beyond those that the fit has."""

import math

import numpy as np

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.replacement.advice import Advice, Rival, excess_loss
from relopt.maintenance.replacement.evidence import Evidence, OtherLaw
from relopt.maintenance.replacement.question import Question
from relopt.maintenance.replacement.wording import choice_of, excess_words
from relopt.report.rounding import rounded, with_unit

# These three thresholds are our choice.
_WELL_BEYOND = 1.25
"""The advised age, over the greatest age in the records."""
_FITS_AS_WELL = 2.0
"""A law at most this far behind in AIC is as well supported."""
_WORTH_A_WARNING = 0.1
"""The share by which the advice would lose more, if that law were the true one."""


def add_doubts(question: Question, advice: Advice) -> None:
    """Give advice from records its rivals and its warnings."""
    evidence = advice.case.evidence
    if evidence is None or advice.error:
        return
    for other in evidence.other_laws():
        if other.aic_behind <= _FITS_AS_WELL and (rival := _rival(question, advice, other)):
            advice.rivals.append(rival)
    found = [
        _no_trend(advice, evidence),
        _beyond_the_records(question, advice, evidence),
        _disagreement(question, advice),
    ]
    advice.doubts = [sentence for sentence in found if sentence]


def _no_trend(advice: Advice, evidence: Evidence) -> str | None:
    if advice.reason or evidence.known or not evidence.may_be_steady:
        return None
    return (
        "the log shows no clear trend: at a steady failure rate, which it does not rule out, "
        "an overhaul would prevent nothing"
    )


def _beyond_the_records(question: Question, advice: Advice, evidence: Evidence) -> str | None:
    if not _WELL_BEYOND * evidence.oldest < advice.interval < math.inf:
        return None
    thing = "machine" if question.is_overhaul else "unit"
    return (
        f"the advised {choice_of(question, advice).interval_words()} lies well beyond the oldest "
        f"{thing} in the records ({with_unit(evidence.oldest, question.unit)}; "
        f"{rounded(advice.interval / evidence.oldest, 2)} times as far), so it is an "
        f"extrapolation of the law; fit again as the {thing}s age"
    )


@np.errstate(all="ignore")
def _rival(question: Question, advice: Advice, other: OtherLaw) -> Rival | None:
    try:
        model = question.model(other.life, advice.case.inputs)
        optimum = model.optimum(rough=True)
        if optimum.loss_without == 0:
            # A failure rate that fades in the far tail says nothing about the ages that matter.
            optimum = model.optimum(rough=True, local=True)
        best = float(optimum.interval)
        excess = excess_loss(model, advice.interval, best)
    except InputError:
        return None
    return Rival(other.name, other.aic_behind, best, excess)


def _disagreement(question: Question, advice: Advice) -> str | None:
    """One sentence on the laws whose advice differs enough to matter, the best fitting first."""
    dissenting = [rival for rival in advice.rivals if rival.excess > _WORTH_A_WARNING]
    if not dissenting:
        return None
    dissenting.sort(key=lambda rival: rival.aic_behind)
    first = dissenting[0]
    fits = "better" if first.aic_behind < -_FITS_AS_WELL else "as well"
    opinions = "; ".join(_opinion(question, rival) for rival in dissenting)
    return (
        f"another law fits {fits} and advises otherwise: {opinions}. If the {first.distribution} "
        f"is the true law, the advice given would {excess_words(question, first.excess)}; "
        f"see {argument('distribution', first.distribution)}"
    )


def _opinion(question: Question, rival: Rival) -> str:
    side = "behind" if rival.aic_behind > 0 else "ahead"
    says = question.words.never.lower()
    if math.isfinite(rival.interval):
        says = f"{question.words.action.lower()} {with_unit(rival.interval, question.unit, 2)}"
    return f"the {rival.distribution} ({abs(rival.aic_behind):,.1f} {side} in AIC) says {says}"
