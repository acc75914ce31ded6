"""A problem's model, with the problem's own parameter values in it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from relopt.arrays import Array
from relopt.errors import InputError, NoExactSolution, at
from relopt.models.states.advice import QuadratureError
from relopt.models.states.diagram import Diagram
from relopt.models.states.model import StateModel
from relopt.models.systems.named_states import placed_in_plant
from relopt.models.utility import UtilityModel
from relopt.problem.kinds import states, system, utility
from relopt.problem.model_set import ModelSet
from relopt.problem.problem import Problem


def require_one_model(problem: Problem, purpose: str) -> None:
    """Refuse a file of `[models]`, and say how to ask about one of them."""
    if isinstance(problem.model, ModelSet):
        raise InputError(
            f"{purpose} takes a single [model], and this file has [models]. Copy the one that you "
            f"want, such as [models.{next(iter(problem.model.specs))}], to a new file as [model], "
            "with the [parameters] that it uses",
            file=problem.file,
        )


def states_table(problem: Problem, purpose: str) -> states.Spec:
    """Return the `[model]` table of a state diagram, or of the one that a system generates."""
    require_one_model(problem, purpose)
    if isinstance(problem.model, system.Spec):
        values = shape_values(problem, problem.model)
        with at(file=problem.file), problem.formulas.in_model():
            return problem.model.as_states(values)
    if not isinstance(problem.model, states.Spec):
        reason = f'{purpose} needs a [model] of kind = "states" or kind = "system"'
        raise InputError(reason, file=problem.file)
    return problem.model


def shape_values(problem: Problem, table: system.Spec) -> dict[str, Array]:
    """Return the parameters that decide a system's states, and those they are computed from."""
    needed = problem.formulas.needs(table.shape_parameters)
    names = [name for name in problem.parameter_names if name in needed]
    return dict(zip(names, problem.compute(names, {}), strict=True))


@contextmanager
def state_model(problem: Problem, purpose: str) -> Iterator[StateModel]:
    """Build the problem's StateModel, and report the block's errors at its `[model]` table."""
    table, scope = states_table(problem, purpose), problem.parameter_values()
    generated = problem.model if isinstance(problem.model, system.Spec) else None
    placed = placed_in_plant() if generated else nullcontext()
    with at(file=problem.file), problem.formulas.in_model(), placed:
        if generated:
            generated.check_numbers(scope)
        model = table.build(scope)
        try:
            yield model
        except (NoExactSolution, QuadratureError) as refusal:
            model.check_advice(refusal)
            raise


@contextmanager
def model_over_time(
    problem: Problem, purpose: str, others: str = ""
) -> Iterator[StateModel | UtilityModel]:
    """Build a state or utility model, with errors reported as by `state_model`.

    `others` ends the refusal of another kind, where the purpose takes more kinds than these.
    """
    require_one_model(problem, purpose)
    if isinstance(problem.model, states.Spec | system.Spec):
        with state_model(problem, purpose) as model:
            yield model
    elif isinstance(problem.model, utility.Spec):
        scope = problem.parameter_values()
        with at(file=problem.file), problem.formulas.in_model():
            yield problem.model.build(scope)
    else:
        reason = f'{purpose} needs a [model] of kind = "states", "system" or "utility"{others}'
        raise InputError(reason, file=problem.file)


def state_numbers(diagram: Diagram) -> list[int]:
    """Number the states by their names, as in S3, or else in order with the start as 0."""
    endings = [re.search(r"(?<![0-9])[0-9]{1,6}$", name) for name in diagram.states]
    own = [int(ending[0]) for ending in endings if ending]
    if len(set(own)) == len(endings):
        return own
    return [*range(1, diagram.start + 1), 0, *range(diagram.start + 1, len(endings))]
