"""Independent models, or a `system`'s independent groups, as subsystems for branch and bound.

A measure of one of `[models]` is a formula in that model's variables, so it is a term like any
other. A system's availability or reliability is a product over its independent parts, so they are
blocks in series.
"""

import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from relopt.arrays import Array, in_whole_batch
from relopt.errors import DomainError, Place
from relopt.models.structure import BlockReliability
from relopt.optimizers.exact import Declined
from relopt.optimizers.exact.formulation import Sum, SumReader, VariableTerm
from relopt.optimizers.exact.subsystems import Decomposer, Subsystem
from relopt.problem.expression import Expression, Scope
from relopt.problem.goals import goal_formulas
from relopt.problem.kinds import structure, system
from relopt.problem.model_set import ModelSet
from relopt.problem.problem import Problem

# The measures of a system that are products over its parts, each with its complement.
_AVAILABILITY = ("availability", "unavailability")
_RELIABILITY = ("reliability", "unreliability")
# No part has this name, as theirs are numbers.
_TOP = "system"
# Options are solved in batches that double, so that a slow model is noticed early.
_FIRST_BATCH, _LARGEST_BATCH = 32, 16_384


def as_series(problem: Problem) -> tuple[structure.Spec, SumReader]:
    """Return the problem's model as blocks in series, and the reader of its formulas.

    Raises Declined if the model has no independent parts.
    """
    model = problem.model
    if isinstance(model, ModelSet):
        return _Series.of([], _RELIABILITY), _ModelsReader(problem)
    if not isinstance(model, system.Spec):
        raise Declined("it has no `structure`, `system` or [models] to take apart")
    goals = goal_formulas(problem.objectives, problem.constraints)
    needed = problem.formulas.needs(name for goal in goals for name in goal.names)
    used = needed.intersection(model.measure_names())
    product = _AVAILABILITY if used <= set(_AVAILABILITY) else _RELIABILITY
    if not used <= set(product):
        raise Declined("a system is taken apart for its availability or its reliability alone")
    if product == _AVAILABILITY and model.while_down != "run":
        raise Declined(f'while_down = "{model.while_down}" ties its groups together')
    parts = model.parts_in_series()
    if len(parts) < 2:
        raise Declined("it has no groups in series that share no crew")
    return _Series.of(parts, product), _ProductReader(problem, product)


class _ModelsReader(SumReader):
    """Reads each model's measure as a term in that model's variables."""

    def measure_as_sum(self, name: str) -> Sum:
        model, formula = self.problem.model, Expression(name)
        assert isinstance(model, ModelSet)
        inputs = map(Expression, model.inputs_of(name))
        if variables := frozenset[str]().union(*map(self.variables_in, inputs)):
            return Sum(terms={VariableTerm(formula, variables): 1.0})
        return Sum.of_number(float(self.problem.compute([formula], {}, strict=False)[0]))


class _ProductReader(SumReader):
    """Reads a product over the parts, and its complement, as a structure's reliability is read."""

    def __init__(self, problem: Problem, product: tuple[str, str]) -> None:
        super().__init__(problem)
        self._as_structure = dict(zip(product, _RELIABILITY, strict=True))

    def measure_as_sum(self, name: str) -> Sum:
        return super().measure_as_sum(self._as_structure[name])


class _Series(structure.Spec):
    """Blocks in series, each of which is a `system` of its own."""

    _parts: Mapping[str, system.Spec]
    _product: tuple[str, str]

    @classmethod
    def of(cls, parts: list[system.Spec], product: tuple[str, str]) -> Self:
        named = {str(number): part for number, part in enumerate(parts)}
        perfect = {"reliability": 1}
        blocks = {_TOP: {"series": list(named)} if named else perfect}
        series = cls.read(
            {"kind": "structure", "system": _TOP, "blocks": blocks | dict.fromkeys(named, perfect)}
        )
        series._parts, series._product = named, product
        return series

    def expressions(self) -> Iterator[tuple[Place, Expression]]:
        for name, part in self._parts.items():
            yield from ((("blocks", name, *place), each) for place, each in part.expressions())

    def evaluate_blocks(
        self, names: Iterable[str], scope: Scope
    ) -> tuple[dict[str, BlockReliability], list[tuple[str, Array]]]:
        if not self._parts:
            return super().evaluate_blocks(names, scope)
        found = {name: self._parts[name].measures(scope, self._product) for name in names}
        return {
            name: BlockReliability(*(measures[key] for key in self._product))
            for name, measures in found.items()
        }, []


class TimedDecomposer(Decomposer):
    """A Decomposer for options that each take a model's solution: it declines at the deadline."""

    def __init__(self, *arguments: Any, deadline: float) -> None:
        super().__init__(*arguments)
        self._deadline = deadline

    def evaluated(
        self, subsystem: Subsystem, values: Array
    ) -> tuple[dict[str, Array], dict[int, Array]]:
        batches, done = [], 0
        while done < len(values):
            if time.perf_counter() > self._deadline:
                raise Declined("there was no time to solve each of its models or groups every way")
            rows = slice(done, done + min(done + _FIRST_BATCH, _LARGEST_BATCH))
            try:
                batches.append(super().evaluated(subsystem, values[rows]))
            except DomainError as error:
                if np.ndim(error.bad):
                    error.bad = in_whole_batch(error.bad, rows, len(values))
                raise
            done = rows.stop
        losses, amounts = (
            {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
            for tables in zip(*batches, strict=True)
        )
        return losses, amounts
