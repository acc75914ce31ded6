"""relopt's cuckoo search as a pymoo Algorithm."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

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
from relopt.optimizers.algorithms.cuckoo import OPTIMIZER, SETTINGS, Nests, check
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

    To modify the method, make a subclass that replaces `flight` or `discovery`. It may declare
    settings of its own in `extra_settings`, as a `Setting` or a default for each name. They become
    keywords, and `self.settings` has their values.

    Parameters
    ----------
    population, pop_size
        How many nests there are: the default of the optimizer `cuckoo`, unless either is given.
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
        The other settings of `cuckoo`, with its defaults:

        - `pa`, the probability that discovery leaves a coordinate where it is;
        - `step` and `levy_exponent`, the scale and the exponent of the Lévy flights;
        - `final_pa` and `final_step`, for which the termination must be "n_eval" or "n_gen".

        Also pymoo's `archive`, `display`, `evaluator`, `output`, `return_least_infeasible`,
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
    extra_settings: ClassVar[Mapping[str, Any]] = {}
    declared_settings: ClassVar[Mapping[str, Any]] = SETTINGS
    sampling: Sampling | Population | Array | None = None
    repair: Repair | None = None

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # A subclass with a constructor of its own has that constructor's keywords as settings.
        if cls.__init__ is CuckooSearch.__init__:
            cls.declared_settings = {**SETTINGS, **cls.extra_settings}
        # relopt cannot know whether the new phases keep to the run's own generator.
        cls.uses_global_generators = vars(cls).get("uses_global_generators", True)

    def __init__(
        self,
        *,
        population: int | None = None,
        pop_size: int | None = None,
        sampling: Sampling | Population | Array | None = None,
        repair: Repair | None = None,
        seed: int | None = None,
        termination: object = None,
        callback: Callable[[Algorithm], object] | None = None,
        **options: object,
    ) -> None:
        name, declared = type(self).__name__, {**SETTINGS, **self.extra_settings}
        chosen = {key: options.pop(key) for key in declared if key in options}
        if unexpected := options.keys() - _PYMOO_OPTIONS:
            raise TypeError(f"{name} got an unexpected keyword argument {min(unexpected)!r}")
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
        if sizes:
            chosen["population"] = sizes[0]
        self.settings = replace(OPTIMIZER, settings=declared).configured(chosen).values
        check(self.settings)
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

    @property
    def needs_budget(self) -> bool:
        """Whether a setting changes over the run, so that the run's length must be known."""
        return self.settings["final_pa"] is not None or self.settings["final_step"] is not None

    def flight(self, nests: Array, cost: Array, rng: np.random.Generator) -> Array:
        """The first phase: a Lévy flight from each nest.

        Parameters
        ----------
        nests
            Their coordinates, of shape (population, dimensions). Integers are not rounded.
        cost
            Each nest's cost. Less is better, and an infeasible nest's is huge, so use its order.
        rng
            The run's generator.

        Returns
        -------
        ndarray
            A new point for each nest. It is clipped to the bounds, and replaces its nest unless it
            is worse.

        Examples
        --------
        >>> import relopt
        >>> class Gaussian(relopt.CuckooSearch):
        ...     def flight(self, nests, cost, rng):
        ...         return rng.normal(nests, nests.std(axis=0))
        >>> relopt.solve("standby-mtsf", Gaussian, budget=100).evaluations
        100
        """
        return np.asarray(self._nests.flight(nests[None], cost[None])[0])

    def discovery(self, nests: Array, cost: Array, rng: np.random.Generator) -> Array:
        """The second phase: each nest moves along the difference of two others.

        Parameters
        ----------
        nests, cost, rng
            As for `flight`.

        Returns
        -------
        ndarray
            As for `flight`.

        Examples
        --------
        >>> import relopt
        >>> class Cautious(relopt.CuckooSearch):
        ...     def discovery(self, nests, cost, rng):
        ...         return (nests + super().discovery(nests, cost, rng)) / 2
        >>> relopt.solve("standby-mtsf", Cautious, budget=100).evaluations
        100
        """
        return np.asarray(self._nests.discovery(nests[None], cost[None])[0])

    def _moved(self, phase: Callable[..., Array], points: Array, cost: Array) -> Array:
        """Call a phase as `Nests` does, on copies that it may change."""
        moved = np.asarray(phase(points[0].copy(), cost[0].copy(), self.random_state), np.float64)
        if moved.shape != points[0].shape:
            wanted = f"a point for each nest, of shape {points[0].shape}"
            raise InputError(f"{phase.__name__} must return {wanted}, not {moved.shape}")
        return moved[None]

    def _budget(self) -> int:
        """Return the evaluations that the termination allows, or 0 if no schedule needs them."""
        if not self.needs_budget:
            return 0
        evaluations = getattr(self.termination, "n_max_evals", np.inf)
        generations = getattr(self.termination, "n_max_gen", np.inf)
        budget = min(evaluations, generations * self.pop_size)
        if budget == np.inf:
            raise InputError('final_pa and final_step need the termination "n_eval" or "n_gen"')
        return int(budget)

    def _initialize_infill(self) -> Population:
        # Not in `_setup`, which pymoo's wrappers for constraints replace without calling it.
        if self.problem.n_obj != 1:
            raise InputError("CuckooSearch takes one objective; use NSGA2 for several")
        if self.verbose:
            self.display.verbose = True  # pymoo heeds only the `verbose` of `minimize`
        self._variables = PymooVariables(self.problem)
        self._space = Space(self._variables.variables)
        self._nests = Nests(
            self._space.low,
            self._space.high,
            [self.random_state],
            budget=self._budget(),
            **{key: self.settings[key] for key in SETTINGS},
        )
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
        phases = partial(self._moved, self.flight), partial(self._moved, self.discovery)
        self._asked = self._nests.ask(phases)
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
        if self.problem.has_constraints():  # a wrapper may have moved the limit of feasibility
            self._nests.cost[0] = _cost(self.pop)
        kept = self._nests.tell(self._asked, _cost(infills))[0]
        self.pop: Any = self.pop.copy()
        self.pop[kept] = infills[kept]

    def _set_optimum(self) -> None:
        # pymoo's own choice could be a NaN.
        cost = _cost(self.pop) if self.problem.has_constraints() else self._nests.cost[0]
        self.opt = self.pop[[int(cost.argmin())]]


def _cost(members: Population) -> Array:
    """Return relopt's costs, with no violation where pymoo now counts a member as feasible."""
    objectives, violation, is_feasible = members.get("F", "CV", "FEAS")
    return rank(objectives, np.where(is_feasible, 0, violation)).cost
