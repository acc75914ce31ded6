"""`kind = "predictive"`: how many diagnostic tests of each kind to run."""

from collections.abc import Collection, Mapping

import numpy as np
from pydantic import Field

from relopt.arrays import Array
from relopt.models.domain import within_floats
from relopt.models.predictive import MEASURES, Diagnostic, predictive_measures
from relopt.problem.expression import Scope
from relopt.problem.model import ModelSpec
from relopt.problem.schema import Number, TomlTable
from relopt.problem.uses import amounts_at, resource_names


class _Test(TomlTable):
    name: str = ""
    count: Number
    information: Number
    returns: Number | None = None
    cost: Number | None = None
    time: Number | None = None
    uses: dict[str, Number] = Field(default_factory=dict)


class Spec(ModelSpec):
    """A life, a horizon, and the diagnostic tests that can be run."""

    mean_life: Number
    horizon: Number
    tests: list[_Test]
    initial_shape: Number | None = None
    repair_time: Number | None = None
    downtime_cost: Number | None = None
    repair_cost: Number | None = None

    def measure_names(self) -> tuple[str, ...]:
        tables = [(("tests", index), test.uses) for index, test in enumerate(self.tests)]
        return (*MEASURES, *resource_names(tables, MEASURES))

    @np.errstate(all="ignore")
    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        tests = [
            Diagnostic(**test.numbers_at(scope), uses=amounts_at(test.uses, scope))
            for test in self.tests
        ]
        return within_floats(predictive_measures(tests=tests, **self.numbers_at(scope)))
