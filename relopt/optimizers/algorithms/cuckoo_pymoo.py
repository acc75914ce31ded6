"""relopt's cuckoo search as a pymoo Algorithm."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.util.display.single import SingleObjectiveOutput

from relopt.adapters.scores import rank
from relopt.adapters.space import Space
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.optimizers.algorithms.cuckoo import OPTIMIZER, Nests
from relopt.problem.interop.pymoo_problem import PymooVariables

_PYMOO_OPTIONS = {
    "archive",
    "display",
    "evaluator",
    "output",
    "return_least_infeasible",
    "save_history",
    "verbose",
}


class CuckooSearch(Algorithm):  # type: ignore[misc]
    """Yang and Deb's cuckoo search, for a pymoo problem with one objective.

    A pymoo generation is one of its two phases, and costs `population` evaluations. Integer, binary
    and choice variables are rounded. `relopt.optimizers.algorithms.cuckoo` states the method.

    Parameters
    ----------
    population, pop_size
        How many nests there are: 25, unless either is given.
    pa
        The probability that the discovery phase leaves a coordinate where it is.
    step
        The scale of the Lévy flights.
    sampling
        The first nests: a pymoo Sampling, or else an array or a Population, whose length is then
        the population. By default they are uniform.
    repair
        A pymoo Repair, applied to every point before it is evaluated.
    seed, termination
        Used unless `minimize` is given its own. `relopt.solve` always gives its seed and budget.
    callback
        Called with the algorithm after each generation.
    **options
        pymoo's `archive`, `display`, `evaluator`, `output`, `return_least_infeasible`,
        `save_history` and `verbose`.

    Raises
    ------
    InputError
        If a setting is out of range; or, once run, if the problem has several objectives or no
        bounds.
    TypeError
        If a keyword is unknown.

    Examples
    --------
    >>> import relopt
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> search = relopt.CuckooSearch(pop_size=10, termination=("n_eval", 1000), seed=1)
    >>> minimize(get_problem("sphere", n_var=2), search).X.round(2).tolist()
    [0.5, 0.5]
    """

    uses_global_generators = False
    plain_settings = OPTIMIZER.values
    sampling: Sampling | Population | Array | None = None
    repair: Repair | None = None

    def __init__(
        self,
        *,
        population: int | None = None,
        pop_size: int | None = None,
        pa: float = 0.25,
        step: float = 0.01,
        sampling: Sampling | Population | Array | None = None,
        repair: Repair | None = None,
        seed: int | None = None,
        termination: object = None,
        callback: Callable[[Algorithm], object] | None = None,
        **options: object,
    ) -> None:
        if unexpected := options.keys() - _PYMOO_OPTIONS:
            raise TypeError(f"CuckooSearch got an unexpected keyword argument {min(unexpected)!r}")
        options.setdefault("output", SingleObjectiveOutput())
        super().__init__(seed=seed, termination=termination, callback=callback, **options)
        sizes = [size for size in (population, pop_size) if size is not None]
        if isinstance(sampling, np.ndarray):  # as a Population is
            sizes.append(len(sampling))
        if any(size != sizes[0] for size in sizes):
            raise InputError(
                "population, pop_size and the length of sampling are one number, "
                f"but were given as {' and '.join(map(str, sizes))}"
            )
        chosen = {"population": sizes[0]} if sizes else {}
        self.settings = OPTIMIZER.configured({**chosen, "pa": pa, "step": step}).values
        if sampling is not None:
            self.sampling = sampling
        if repair is not None:
            self.repair = repair
        if sampling is not None or repair is not None:
            self.uses_global_generators = True  # a user's operator may

    @property
    def pop_size(self) -> int:
        """How many nests there are."""
        return int(self.settings["population"])

    def _setup(self, problem: Any, **_: Any) -> None:
        if problem.n_obj != 1:
            raise InputError("CuckooSearch takes one objective; use NSGA2 for several")
        if self.verbose:
            self.display.verbose = True  # pymoo heeds only the `verbose` of `minimize`
        self._variables = PymooVariables(problem)
        self._space = Space(self._variables.variables)

    def _initialize_infill(self) -> Population:
        self._nests = Nests(self._space.low, self._space.high, [self.random_state], **self.settings)
        if self.sampling is None:
            return self._infill()
        first = Initialization(self.sampling).do(
            self.problem, self.pop_size, algorithm=self, random_state=self.random_state
        )
        values = self._variables.to_numbers(first.get("X"))
        if values.shape != self._nests.points[0].shape:
            wanted = self._nests.points[0].shape
            raise InputError(f"sampling must give shape {wanted}, but gave {values.shape}")
        self._nests.points[0] = values
        if all(member.evaluated for member in first):
            self._asked = self._nests.ask()
            return first
        return self._infill()

    def _infill(self) -> Population:
        self._asked = self._nests.ask()
        values = self._space.decode(self._asked[0])
        infills = Population.new(X=self._variables.to_pymoo(values.copy()))
        if self.repair is not None:
            infills = self.repair(self.problem, infills, random_state=self.random_state)
            repaired = self._variables.to_numbers(infills.get("X"))
            self._asked[0] = np.where(repaired == values, self._asked[0], repaired)
        return infills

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
