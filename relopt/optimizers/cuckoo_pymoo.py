"""relopt's cuckoo search as a pymoo Algorithm."""

from typing import Any

from pymoo.core import variable
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.util.display.single import SingleObjectiveOutput

from relopt.adapters.scores import rank
from relopt.adapters.space import Space
from relopt.errors import InputError
from relopt.optimizers.cuckoo import OPTIMIZER, Nests
from relopt.problem.variable import Variable


class CuckooSearch(Algorithm):  # type: ignore[misc]
    """Yang and Deb's cuckoo search, for any bounded pymoo problem with one objective.

    A pymoo generation is one of its two phases, and costs `population` evaluations. Integer,
    binary and choice variables are rounded.
    """

    def __init__(self, *, population: int = 25, pa: float = 0.25, step: float = 0.01) -> None:
        super().__init__(output=SingleObjectiveOutput())
        self.settings = OPTIMIZER.configured(
            {"population": population, "pa": pa, "step": step}
        ).values

    def _setup(self, problem: Any, **_: Any) -> None:
        if problem.n_obj != 1:
            raise InputError("CuckooSearch takes one objective; use NSGA2 for several")
        self._mixed = getattr(problem, "vars", None)
        if self._mixed:
            variables = [_mixed_variable(name, kind) for name, kind in self._mixed.items()]
        elif problem.xl is None or problem.xu is None:
            raise InputError("CuckooSearch needs a problem with bounds, xl and xu")
        else:
            whole = problem.vtype in (int, bool)
            bounds = zip(problem.xl.tolist(), problem.xu.tolist(), strict=True)
            variables = [Variable("x", low, high, integer=whole) for low, high in bounds]
        self._space = Space(variables)

    def _initialize_infill(self) -> Any:
        self._nests = Nests(self._space.low, self._space.high, [self.random_state], **self.settings)
        return self._infill()

    def _infill(self) -> Any:
        self._asked = self._nests.ask()
        values = self._space.decode(self._asked[0])
        if self._mixed:
            return Population.new(X=[_mixed_point(self._mixed, row) for row in values.tolist()])
        vtype = self.problem.vtype
        return Population.new(X=values.astype(vtype) if vtype in (int, bool) else values)

    def _initialize_advance(self, infills: Any = None, **_: Any) -> None:
        self._advance(infills)

    def _advance(self, infills: Any = None, **_: Any) -> None:
        cost = rank(*infills.get("F", "CV")).cost
        kept = self._nests.tell(self._asked, cost)[0]
        self.pop: Any = self.pop.copy()
        self.pop[kept] = infills[kept]

    def _set_optimum(self) -> None:
        # pymoo's own choice could be a NaN.
        self.opt = self.pop[[int(self._nests.cost[0].argmin())]]


# A study's store knows a class by its source text, and will not extend the runs of a changed one.
# So what does not affect a run is added from outside.
CuckooSearch.uses_global_generators = False
CuckooSearch.__doc__ = """Yang and Deb's cuckoo search, for a pymoo problem with one objective.

A pymoo generation is one of its two phases, and costs `population` evaluations. Integer, binary
and choice variables are rounded. `relopt.optimizers.cuckoo` states the method.

Parameters
----------
population
    How many nests there are.
pa
    The chance that the discovery phase leaves a coordinate where it is.
step
    The scale of the Lévy flights.

Raises
------
InputError
    If a setting is out of range; or, once run, if the problem has several objectives or no bounds.

Examples
--------
>>> import relopt
>>> from pymoo.optimize import minimize
>>> from pymoo.problems import get_problem
>>> sphere = get_problem("sphere", n_var=2)
>>> found = minimize(sphere, relopt.CuckooSearch(population=10), ("n_eval", 1000), seed=1)
>>> found.X.round(2).tolist()
[0.5, 0.5]
"""


def _mixed_variable(name: str, kind: Any) -> Variable:
    if isinstance(kind, variable.Choice):
        return Variable(name, 0, len(kind.options) - 1, integer=True)
    if isinstance(kind, variable.Binary):
        return Variable(name, 0, 1, integer=True)
    low, high = kind.bounds
    return Variable(name, low, high, integer=isinstance(kind, variable.Integer))


def _mixed_point(kinds: dict[str, Any], values: list[float]) -> dict[str, Any]:
    return {
        name: kind.options[int(value)] if isinstance(kind, variable.Choice) else kind.vtype(value)
        for (name, kind), value in zip(kinds.items(), values, strict=True)
    }
