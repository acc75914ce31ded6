"""One asset's case as a problem file."""

import tomli_w

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.replacement.advice import Advice
from relopt.maintenance.replacement.question import Question
from relopt.models.lifetimes import LIFETIMES
from relopt.records.sheet import column_argument


def check_writable(question: Question) -> None:
    """Refuse, before any work is done, a case that a problem file cannot hold."""
    flag, case = argument("write_problem"), question.cases[0]
    if len(question.cases) > 1:
        raise InputError(f"{flag} takes one asset, and there are several")
    if case.evidence and case.evidence.modes:
        raise InputError(
            f"{flag} writes one law, and this advice rests on {len(case.evidence.modes)} failure "
            f"modes; leave it out, or pool the modes with {column_argument('mode', 'none')}"
        )


def _origin(question: Question, advice: Advice) -> str:
    evidence = advice.case.evidence
    if evidence is None:
        return "given parameters"
    if question.is_overhaul:
        return "the power law fitted to a repair log"
    if evidence.lower_bound_at:
        return "a lower confidence bound on the life, as no unit had failed"
    return "a fit to records"


def problem_text(question: Question, advice: Advice) -> str:
    """The TOML text, with the root-found optimum as its reference."""
    if advice.error:
        raise InputError(advice.error)
    case, aim = advice.case, question.aim
    life = question.life_of(case)
    if LIFETIMES.get(life.name) is not type(life):
        raise InputError(f"{argument('write_problem')} needs a law that a problem file can name")
    middle = float(life.time_at_hazard(1.0)) if advice.reason else advice.interval
    bounds = {"low": float(f"{middle / 100:.1g}"), "high": float(f"{middle * 20:.1g}")}
    file: dict[str, object] = {
        "description": f"{question.title}.",
        "source": f"Written by `relopt interval`, from {_origin(question, advice)}.",
        "parameters": {"interval": middle, **case.parameters, **case.inputs},
        "model": {
            "kind": "replacement",
            "policy": question.policy.name,
            "interval": "interval",
            **{name: name for name in case.inputs},
            "life": {"distribution": life.name, **{name: name for name in case.parameters}},
        },
        "variables": {"interval": {**bounds, "log": True}},
        "optimize": {aim.direction: aim.measure},
    }
    if not advice.reason:
        file["reference"] = {
            "value": advice.measures[aim.measure],
            "method": "Bracketed root finding on the derivative.",
            "point": {"interval": middle},
        }
    return tomli_w.dumps(file)
