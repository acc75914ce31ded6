"""One asset's case as a problem file."""

import tomli_w

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.plans.planner import Plan, Planner, law_parameters
from relopt.models.lifetimes import LIFETIMES, Fixed


def problem_text(planner: Planner, plan: Plan) -> str:
    """The TOML text, with the plan as its reference."""
    if plan.error:
        raise InputError(plan.error)
    case, policy = plan.case, planner.policy
    numbers = {"interval": planner.middle(plan), **plan.decisions}
    numbers |= {name: at for name, at in case.numbers.items() if name in policy.all_inputs()}
    model: dict[str, object] = {"kind": policy.name, **{name: name for name in numbers}}
    model |= case.options
    if policy.takes_law and (law := case.law):
        if not isinstance(law, Fixed) and LIFETIMES.get(law.name) is not type(law):
            flag = argument("write_problem")
            raise InputError(f"{flag} needs a law that a problem file can name")
        prefix, parameters = policy.takes_law.name, law_parameters(law)
        model[prefix] = {"distribution": law.name} | {key: f"{prefix}_{key}" for key in parameters}
        numbers |= {f"{prefix}_{key}": value for key, value in parameters.items()}
    file = {
        "description": f"{planner.title}.",
        "source": f"Written by `relopt {planner.command}`.",
        "parameters": numbers,
        "model": model,
        "variables": planner.decision_bounds(plan),
        **planner.problem_goals(plan),
    }
    return tomli_w.dumps(file)
