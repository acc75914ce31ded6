"""One asset's case as a problem file."""

import tomli_w

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.intervals.advice import Advice
from relopt.maintenance.intervals.question import Question
from relopt.models.lifetimes import LIFETIMES


def problem_text(question: Question, advice: Advice) -> str:
    """The TOML text, with the root-found optimum as its reference."""
    if advice.error:
        raise InputError(advice.error)
    case, aim = advice.case, question.aim
    life = question.model(case.parameters, case.inputs).life
    if LIFETIMES.get(life.name) is not type(life):
        raise InputError(f"{argument('write_problem')} needs a law that a problem file can name")
    middle = float(life.time_at_hazard(1.0)) if advice.reason else advice.interval
    origin = "a fit to records" if case.fit else "given parameters"
    bounds = {"low": float(f"{middle / 100:.1g}"), "high": float(f"{middle * 20:.1g}")}
    file: dict[str, object] = {
        "description": f"{question.title}.",
        "source": f"Written by `relopt interval`, from {origin}.",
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
