"""One asset's advice as sentences, rounded to what its inputs support."""

import math
from collections.abc import Mapping

from relopt.maintenance.replacement.advice import Advice, excess_loss
from relopt.maintenance.replacement.bootstrap import Bootstrap
from relopt.maintenance.replacement.question import Question
from relopt.maintenance.replacement.resampling import SIMULATED
from relopt.maintenance.wording import (
    GIVEN_DIGITS,
    Choice,
    estimated_digits,
    measure_words,
    per,
    range_words,
)
from relopt.models.lifetimes import Lifetime
from relopt.report.rounding import MOST_TYPED_DIGITS, percent, rounded, typed_digits, with_unit

ENDLESS_SAVING = "grows with time, as failures would come ever faster"


def choice_of(question: Question, advice: Advice, measure: str | None = None) -> Choice:
    """The advice by the aim's measure, or by another."""
    measure = measure or question.aim.measure
    digits = GIVEN_DIGITS
    if advice.case.evidence:
        spread = advice.bootstrap
        digits = estimated_digits(advice.interval, (spread.low, spread.high) if spread else None)
    # Where doing nothing ends in a unit that is always down, its other measures mean nothing.
    is_always_down = advice.without.get("availability") == 0
    return Choice(
        interval=advice.interval,
        measure=measure,
        value=advice.measures[measure],
        without=math.inf if is_always_down else advice.without[measure],
        near=advice.near,
        unit=question.unit,
        digits=digits,
        nothing=question.words.nothing,
    )


def sentence(question: Question, advice: Advice) -> str:
    """What to do, and what it gains."""
    words, choice, aim = question.words, choice_of(question, advice), question.aim
    if advice.reason:
        return f"{words.never}: {advice.rounded_reason}."
    action = f"{words.action} {choice.interval_words()}"
    if not question.unit and words.action.endswith("every"):
        action += " units of time"
    evidence = advice.case.evidence
    if evidence and evidence.lower_bound_at:
        return f"{action} at the earliest: no unit has failed, so the life may be far longer."
    if not choice.has_baseline:
        return f"{action}, and repair what fails in between."
    if advice.without.get("profit_rate", 0) > 0 and aim.measure == "profit_rate":
        return f"{action}, which earns {percent(advice.saving)} more than {words.nothing}."
    if aim.measure == "profit_rate":
        return f"{action}, since {words.nothing} makes no profit."
    saved = f"{percent(advice.saving)} of the {aim.saving_of}"
    return f"{action}, which saves {saved} of {words.nothing}."


def life_lines(question: Question, advice: Advice) -> list[str]:
    """The law that the advice rests on."""
    evidence, unit = advice.case.evidence, question.unit
    life = question.life_with(advice.case.parameters)
    if evidence is None:
        name = f"{life.name.capitalize()} life"
        given = _parameter_words(life, unit)
        return [f"{name}: {given}." if given else f"{name}."]
    if evidence.modes:
        lines = [f"{life.name.capitalize()} lives by failure mode; a unit must survive them all:"]
        modes = evidence.modes.items()
        return [*lines, *(f"  {name}: {_parameter_words(law, unit)}" for name, law in modes)]
    name = "Power law" if question.is_overhaul else f"{life.name.capitalize()} life"
    fitted = _parameter_words(life, unit, known=tuple(evidence.known))
    if evidence.lower_bound_at:
        fitted += f" (its {percent(evidence.lower_bound_at, 4)} lower bound)"
    return [f"{name}: {fitted}."]


def _parameter_words(life: Lifetime, unit: str | None, known: tuple[str, ...] = ()) -> str:
    words = []
    for name, array in life.parameters.items():
        own_unit = unit if name in life.inputs and life.inputs[name].is_time else None
        digits = typed_digits(float(array))
        if name in known:
            words.append(f"{name} {with_unit(float(array), own_unit, digits)} (given)")
        elif unit and life.constant_rate() is not None and not own_unit:
            words.append(f"{name} {rounded(float(array), digits)} {per(unit)}")
        else:
            words.append(f"{name} {with_unit(float(array), own_unit, digits)}")
    return ", ".join(words)


def key_figures(question: Question, advice: Advice) -> dict[str, str]:
    """The figures that go with the sentence."""
    aim, choice = question.aim, choice_of(question, advice)
    facts = {
        name.replace("_", " "): _measure(choice_of(question, advice, name), advice)
        for name in advice.measures
    }
    facts |= question.policy.remarks(question.given)
    if choice.pays:
        if not _sentence_gives_saving(question, advice, choice):
            facts[aim.saving_label] = _saving(question, advice, choice)
        if not choice.has_baseline:
            model = question.model(question.life_of(advice.case), advice.case.inputs)
            excess = excess_loss(model, 2 * advice.interval, advice.interval)
            facts["twice the interval"] = f"would {excess_words(question, excess)}"
        facts["within 1% of the best"] = choice.near_words()
    if alone := advice.reliability_alone:
        result = measure_words(aim.measure, alone[aim.measure], choice.unit, choice.digits)
        when = interval_words(question, alone["interval"], choice.digits)
        facts["by reliability alone"] = f"{when}, with {aim.measure.replace('_', ' ')} {result}"
    if advice.bootstrap:
        facts |= _spread(question, advice.bootstrap, choice)
    if advice.pooled and not advice.pooled.error:
        facts["advice if modes pooled"] = _pooled(question, advice, advice.pooled)
    return facts


def given_inputs(question: Question, inputs: Mapping[str, float]) -> dict[str, str]:
    """The policy and its numbers, as the user gave them."""
    facts = {"policy": question.title}
    for name, value in inputs.items():
        kind, text = question.policy.all_inputs()[name].unit, rounded(value, MOST_TYPED_DIGITS)
        if kind == "time":
            text = with_unit(value, question.unit, MOST_TYPED_DIGITS)
        elif kind == "rate" or name == "revenue":
            text += f" {per(question.unit)}"
        facts[name.replace("_", " ")] = text
    return facts


def interval_words(question: Question, interval: float, digits: int) -> str:
    """An interval with its unit, or the words for having none."""
    if math.isinf(interval):
        return question.words.never.lower()
    return with_unit(interval, question.unit, digits)


def is_only_a_limit(choice: Choice, advice: Advice) -> bool:
    """Whether the measure is that of a failure rate which has faded away, as no real one does."""
    is_perfect = choice.value == (1 if choice.measure == "availability" else 0)
    return not choice.pays and is_perfect and advice.case.inputs.get("corrective_cost") != 0


def _measure(choice: Choice, advice: Advice) -> str:
    if is_only_a_limit(choice, advice):
        return f"tends to {choice.value_words()} at great ages"
    return choice.value_words()


def _sentence_gives_saving(question: Question, advice: Advice, choice: Choice) -> bool:
    evidence = advice.case.evidence
    if not choice.has_baseline or (evidence and evidence.lower_bound_at):
        return False
    return question.aim.measure != "profit_rate" or advice.without.get("profit_rate", 0) > 0


def _saving(question: Question, advice: Advice, choice: Choice) -> str:
    if not choice.has_baseline:
        return ENDLESS_SAVING
    saved = "loss" if advice.without.get("profit_rate", 0) < 0 else question.aim.saving_of
    return f"{percent(advice.saving)} of the {saved}"


def _spread(question: Question, spread: Bootstrap, choice: Choice) -> dict[str, str]:
    never = question.words.never.lower()
    if math.isinf(spread.low):
        span = f"{never} throughout"
    else:
        span = range_words(spread.low, spread.high, choice.unit, choice.time_digits)
    drawn = f"resamples of the {spread.of}"
    if spread.of == SIMULATED:
        drawn = "simulated logs (too few machines to resample)"
    facts = {"95% bootstrap interval": span, "from": f"{spread.resamples:,} {drawn}"}
    facts["from"] += f", seed {spread.seed}"
    details = []
    if spread.run_to_failure_share:
        details.append(f"{percent(spread.run_to_failure_share)} say {never}")
    if spread.unusable:
        details.append(f"{spread.unusable:,} had no answer")
    if details:
        facts["of those"] = "; ".join(details)
    if spread.shortcut:
        facts["to keep it quick"] = spread.shortcut
    return facts


def _pooled(question: Question, advice: Advice, pooled: Advice) -> str:
    """What one law for all failures would advise, and what following it would really give."""
    choice = choice_of(question, pooled)
    said = interval_words(question, pooled.interval, choice.time_digits)
    if not (math.isfinite(advice.pooled_excess) and advice.pooled_excess >= 0.001):
        return said
    return f"{said}; following that instead would {excess_words(question, advice.pooled_excess)}"


def excess_words(question: Question, excess: float) -> str:
    """Such as "cost 12% more", of a loss that is above the least by this share."""
    if question.aim.measure == "profit_rate":
        return f"earn {percent(excess)} less" if excess < 1 else "earn far less"
    verb = "cost" if question.aim.priced_in == "cost" else "be down"
    if math.isinf(excess):
        return f"{verb} far more"
    if excess >= 1:
        return f"{verb} {rounded(1 + excess, 2)} times as much"
    return f"{verb} {percent(excess)} more"
