"""A problem's model, with the problem's own parameter values in it."""

from collections.abc import Iterator
from contextlib import contextmanager

from relopt.errors import InputError, at
from relopt.models.states.model import StateModel
from relopt.models.utility import UtilityModel
from relopt.problem.kinds import states, utility
from relopt.problem.problem import Problem


def states_table(problem: Problem, purpose: str) -> states.Spec:
    """The `[model]` table of a problem that must be a state diagram for this `purpose`."""
    if not isinstance(problem.model, states.Spec):
        raise InputError(f'{purpose} needs a [model] of kind = "states"', file=problem.file)
    return problem.model


@contextmanager
def state_model(problem: Problem, purpose: str) -> Iterator[StateModel]:
    """Errors raised inside the block are placed in the problem's `[model]` table."""
    table, scope = states_table(problem, purpose), problem.parameter_values()
    with at(file=problem.file), problem.formulas.in_model():
        yield table.build(scope)


@contextmanager
def model_over_time(problem: Problem, purpose: str) -> Iterator[StateModel | UtilityModel]:
    """As `state_model`, for either kind of model that can be followed through time."""
    if not isinstance(problem.model, states.Spec | utility.Spec):
        reason = f'{purpose} needs a [model] of kind = "states" or kind = "utility"'
        raise InputError(reason, file=problem.file)
    scope = problem.parameter_values()
    with at(file=problem.file), problem.formulas.in_model():
        yield problem.model.build(scope)
