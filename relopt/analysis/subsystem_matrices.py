"""For each group of a system's units, the matrix of its failure rate against its repair rate."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relopt.analysis import sensitivity
from relopt.analysis.matrices import DEFAULT_POINTS, Axis, Matrix, check_side
from relopt.analysis.problem_model import require_one_model
from relopt.arguments import argument, entry_of
from relopt.arrays import Array
from relopt.errors import InputError, at, unknown
from relopt.models.domain import non_negative, positive
from relopt.problem.expression import Expression, Scope
from relopt.problem.kinds import system
from relopt.problem.problem import Problem
from relopt.problem.ranges import read_axis
from relopt.problem.rate_factors import with_rate_factors

_DEFAULT_RANGE = "-20%:20%"
_EVENTS = ("failure", "repair")


class _Rate(NamedTuple):
    """A group's failure or repair rate, and how to vary it while the other groups' stay."""

    group: str
    event: str
    value: float
    label: str
    parameter: str
    setting: Callable[[Array], Array]
    """Gives the parameter's values from the rate's."""


def subsystem_matrices(
    problem: Problem, ranges: Mapping[str, ArrayLike | str], measures: Sequence[str]
) -> list[Matrix]:
    """Return a matrix for each group and measure.

    A range is for every group's `failure` or `repair`, for one group's, as `pump.repair`, or for a
    parameter that is one group's rate or mean time.
    """
    require_one_model(problem, argument("subsystems"))
    model = problem.model
    if not isinstance(model, system.Spec):
        raise InputError(
            f'{argument("subsystems")} needs a [model] of kind = "system"; for two parameters of '
            f"another kind, use {argument('matrix')}",
            file=problem.file,
        )
    with at(file=problem.file):  # or the message would offer the factors' names
        for measure in measures:
            problem.formulas.check_names(Expression(measure))
    scope = problem.parameter_values()
    varied, factors = with_rate_factors(problem, model)
    with at(file=problem.file), problem.formulas.in_model():
        model.check_numbers(scope)
        rates = {
            group: [
                _rate(problem, group, event, *_written(model, group, event, scope), factor)
                for event, factor in zip(_EVENTS, factors[group], strict=True)
            ]
            for group in model.units
        }
    known = [name for pair in rates.values() for rate in pair for name in _names(rate, scope)]
    for name in ranges:
        if name not in known:
            raise unknown("rate", name, dict.fromkeys(known), place=(argument("over"),))
    matrices = []
    for group, pair in rates.items():
        (rows, down), (columns, across) = (_axis(rate, ranges, scope) for rate in pair)
        grid = {pair[0].parameter: down, pair[1].parameter: across}
        found = sensitivity.measures_on_grid(varied, grid, measures)
        matrices += [
            Matrix(subsystem=group, measure=name, rows=rows, columns=columns, values=found[name])
            for name in measures
        ]
    return matrices


def _written(
    model: system.Spec, group: str, event: str, scope: Scope
) -> tuple[Expression | None, float]:
    """Return a rate's formula and value. A distribution has no formula, and 1 / mean."""
    units = model.units[group]
    if event == "failure":
        # Under load sharing, it is the rate while all the units work.
        return units.failure, float(units.failure_while(group, scope, units.count(scope)))
    if units.repair_distribution:
        return None, float(1 / units.repair_distribution.build(scope).mean())
    return units.repair_rate, float(units.repair_rate(scope)) if units.repair_rate else 0.0


def _rate(
    problem: Problem, group: str, event: str, formula: Expression | None, value: float, factor: str
) -> _Rate:
    """Vary the file's own parameter if it is this rate's alone, so that a cost in it follows."""
    if formula and len(formula.names) == 1 and _is_private(problem, formula.names[0], group, event):
        name = formula.names[0]
        if len(formula.steps) == 1:
            return _Rate(group, event, value, name, name, non_negative)
        if [step.text for step in formula.steps] in (["1", name, "/"], ["1.0", name, "/"]):
            return _Rate(group, event, value, f"1/{name}", name, lambda rate: 1 / positive(rate))

    def multiples(rates: Array) -> Array:
        if not value and rates.any():
            raise InputError(f"{group}.{event} is 0 or not given, so it cannot be scaled")
        return non_negative(rates) / (value or 1.0)

    return _Rate(group, event, value, f"{event} rate", factor, multiples)


def _is_private(problem: Problem, name: str, group: str, event: str) -> bool:
    """Return True for a parameter on which no other number of the units and crews depends."""
    others = [
        used
        for place, formula in problem.formulas.model_fields.items()
        if place[1] in ("units", "crews") and place[1:4] != ("units", group, event)
        for used in formula.names
    ]
    is_free = name in problem.parameter_names and name not in problem.choices
    return is_free and name not in problem.formulas.needs(others)


def _names(rate: _Rate, scope: Scope) -> list[str]:
    """Return the names by which a range can be given for a rate, the most particular first."""
    own = [rate.parameter] if rate.parameter in scope and rate.parameter not in _EVENTS else []
    return [*own, f"{rate.group}.{rate.event}", rate.event]


def _axis(rate: _Rate, ranges: Mapping[str, ArrayLike | str], scope: Scope) -> tuple[Axis, Array]:
    """Return the side of a matrix as it is shown, and the values of the rate's parameter."""
    name = next((name for name in _names(rate, scope) if name in ranges), rate.event)
    given = ranges.get(name, _DEFAULT_RANGE)
    with at(entry_of("over", name)):
        if name == rate.parameter and name != rate.event:
            values = check_side(read_axis(given, lambda: float(scope[name]), DEFAULT_POINTS))
            return Axis(name, values), values
        # A group with no repair gets one column, whatever range the others have.
        if name == rate.event and not rate.value:
            values = np.zeros(1)
        else:
            values = check_side(read_axis(given, lambda: rate.value, DEFAULT_POINTS))
        return Axis(rate.label, values), rate.setting(values)
