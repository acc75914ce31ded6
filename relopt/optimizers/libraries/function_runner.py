"""A function in one of the literature's usual forms as a relopt optimizer.

    GWO(objf, lb, ub, dim, SearchAgents_no, Max_iter)     # EvoloPy, after the MATLAB codes
    pso(func, lb, ub, swarmsize=100, maxiter=100)         # pyswarm
    dual_annealing(func, bounds, maxiter=1000, rng=None)  # SciPy

Its parameters are recognized by name. Those that relopt does not fill in are its settings.
"""

import inspect
import math
import re
from collections import deque
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from relopt.arguments import whole_number
from relopt.arrays import Array
from relopt.errors import InputError, at
from relopt.optimizers.contract import REQUIRED, Optimizer, Task, population
from relopt.optimizers.libraries.constructors import is_plain, with_ranges
from relopt.optimizers.libraries.penalty import Costs, run_penalized

_POPULATION = 30  # what most papers on these methods use

# The usual names for each role, in lower case and without underscores.
_NAMES = {
    "objective": "objf fobj func fun f fn function objective obj objfun objfunc objfn objfunction "
    "objectivefunction objectivefunc objectivefn fitness fitnessfunction fitnessfunc fitnessfn "
    "fitfunc fitfun cost costfunction costfunc costfn loss fhd",
    "lower": "lb lower low lo lbs lbound lowerbound lowerbounds xmin minx xl varmin minvalues",
    "upper": "ub upper high hi up ubs ubound upperbound upperbounds xmax maxx xu varmax maxvalues",
    "bounds": "bounds bound ranges limits",
    "dimensions": "dim dims dimension dimensions ndim ndims nd d nvar nvars numvariables "
    "nvariables numdimensions ndimensions problemsize",
    "generator": "rng seed randomstate randomseed",
    "start": "x0",
    "population": "searchagentsno searchagents popsize populationsize population pop npop np n "
    "swarmsize nparticles numparticles particles nagents numagents agents nwolves numwolves "
    "packsize nnests nests",
    "iterations": "maxiter maxiters maxiteration maxiterations maxit iters iterations niter niters "
    "niterations numiter numiters numiterations itermax maxgen maxgenerations generations ngen "
    "ngenerations numgenerations maxgeneration nitertotal maxtime epoch epochs tmax maxt t",
    "evaluations": "budget maxevals maxeval maxevaluations maxfes maxfe maxfev maxfun maxnfe "
    "nevals evaluations",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
# These stay settings, and relopt fills them in only where they have no value.
_SIZES = ("population", "iterations", "evaluations")
# SciPy's extra arguments, its callback and its old name for `rng` do not change the method.
_NOT_SETTINGS = ("args", "callback", "seed")
# What Python and NumPy say when code takes a list of bounds for one number, or for one pair.
_WRONG_SHAPE = re.compile(
    "truth value of an array|array element with a sequence|to Python scalars|_ListAndArray"
    "|too many values to unpack"
)


def role_of(name: str) -> str | None:
    """Return the role that a parameter of this name usually has."""
    return _ROLES.get(name.lower().replace("_", ""))


def parameter_roles(function: Any) -> dict[str, str] | None:
    """Return the name of the parameter in each role, or None if it has no usual form."""
    try:
        parameters = _parameters(function)
    except (TypeError, ValueError):
        return None
    roles: dict[str, str] = {}
    for name, parameter in parameters.items():
        role = role_of(name)
        is_optional = parameter.default is not REQUIRED
        # In `F=0.5` or `d=2`, a letter is one of the method's own constants.
        if role and not (len(name) == 1 and is_optional and parameter.default is not None):
            roles.setdefault(role, name)
    box = [roles.get("lower"), roles.get("upper")]
    if not all(box):
        # SciPy's basinhopping has only a start. A point outside the box is taken at its bound.
        box = [roles.get("bounds") or roles.get("start")]
        roles = {role: name for role, name in roles.items() if role not in ("lower", "upper")}
    if not box[0]:
        return None
    if "objective" not in roles:
        first = next(iter(parameters))
        if first in roles.values() or parameters[box[0]].default is not REQUIRED:
            return None
        roles["objective"] = first
    if roles.get("population", "").lower() == "n" and "dimensions" not in roles:
        del roles["population"]  # it could as well be the number of variables
    return None if "task" in parameters else roles


def from_function(name: str, function: Any, roles: Mapping[str, str]) -> Optimizer:
    """Wrap a function whose parameters have these roles."""
    supplied = [parameter for role, parameter in roles.items() if role not in _SIZES]
    defaults = {
        key: parameter.default
        for key, parameter in _parameters(function).items()
        if key not in supplied
        and (
            parameter.default is REQUIRED
            or (is_plain(parameter.default) and key not in _NOT_SETTINGS)
        )
    }
    for role in _SIZES:
        if role in roles and defaults.get(roles[role]) is REQUIRED:
            defaults[roles[role]] = population(_POPULATION, 1) if role == "population" else None
    search = _Search(name, function, roles)
    return Optimizer(name, search, settings=with_ranges(defaults, function), check=search.check)


def run_to_end(returned: object) -> None:
    """Exhaust an algorithm that yields after each iteration, as it does nothing until then."""
    if inspect.isgenerator(returned):
        deque(returned, maxlen=0)


def _parameters(function: Any) -> dict[str, inspect.Parameter]:
    return {
        name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }


@dataclass(frozen=True)
class _Search:
    name: str
    source: Any
    roles: Mapping[str, str]

    def __call__(self, task: Task, rng: np.random.Generator, /, **settings: Any) -> None:
        parameters = _parameters(self.source)
        unused_start = [] if task.start is None else [task.start.copy()]

        def algorithm(costs: Costs) -> None:
            supplied = {
                "objective": _objective(costs, task, self._form_of_bounds()),
                "lower": _ListAndArray(task.low.tolist()),
                "upper": _ListAndArray(task.high.tolist()),
                "bounds": _ListAndArray(zip(task.low.tolist(), task.high.tolist(), strict=True)),
                "dimensions": task.dimensions,
            }
            if generator := self.roles.get("generator"):
                supplied["generator"] = rng if generator == "rng" else int(rng.integers(2**31))
            if start := self.roles.get("start"):
                if unused_start:
                    supplied["start"] = unused_start.pop()
                elif parameters[start].default is REQUIRED:
                    supplied["start"] = rng.uniform(task.low, task.high)
            keywords = deepcopy(settings) | self._sizes(task, settings)
            keywords |= {
                key: supplied[role] for role, key in self.roles.items() if role in supplied
            }
            positional = [
                keywords.pop(key, parameter.default)
                for key, parameter in parameters.items()
                if parameter.kind is parameter.POSITIONAL_ONLY
            ]
            try:
                run_to_end(deepcopy(self.source)(*positional, **keywords))  # no state is kept
            except (TypeError, ValueError) as error:
                if _WRONG_SHAPE.search(str(error)) and (form := self._form_of_bounds()):
                    error.add_note(form)
                raise

        left = task.remaining
        run_penalized(task, rng, algorithm)
        if task.remaining == left:
            raise InputError(f"{self.name} returned without calling {self.roles['objective']}")

    def check(self, values: Mapping[str, Any]) -> None:
        """Raise InputError if a size that relopt would have chosen is no whole number."""
        parameters = _parameters(self.source)
        for name in filter(None, map(self.roles.get, _SIZES)):
            if parameters[name].default is REQUIRED and values[name] is not None:
                with at(self.name, name):
                    whole_number(values[name], 1, None)

    def _form_of_bounds(self) -> str:
        """Return how the bounds are given, for an algorithm that expects another form."""
        if lower := self.roles.get("lower"):
            upper = self.roles["upper"]
            return (
                f"{lower} and {upper} hold a bound for each variable, "
                f"so code for single numbers needs {lower}[j] and {upper}[j]"
            )
        bounds = self.roles.get("bounds")
        return f"{bounds} holds a (low, high) pair for each variable" if bounds else ""

    def _sizes(self, task: Task, settings: Mapping[str, Any]) -> dict[str, int]:
        """Return the counts that have no value. A schedule must end with the budget."""
        size = settings.get(self.roles.get("population", "")) or 1
        counts = {"iterations": math.ceil(task.remaining / size), "evaluations": task.remaining}
        parameters = _parameters(self.source)
        return {
            name: counts[role]
            for role, name in self.roles.items()
            if role in counts and parameters[name].default is REQUIRED and settings[name] is None
        }


def _objective(costs: Costs, task: Task, form_of_bounds: str) -> Callable[[ArrayLike], Any]:
    """Return a plain function, since EvoloPy reads its `__name__`."""
    dimensions, left = task.dimensions, task.remaining

    def objective(x: ArrayLike) -> Any:
        point = np.asarray(x, dtype=np.float64)
        if point.size == dimensions:
            return costs(point.reshape(1, dimensions))[0]
        if point.ndim == 2 and point.shape[1] == dimensions:
            if task.remaining == left and form_of_bounds and _is_one_point(point, task):
                raise InputError(f"each coordinate of its point is a list; {form_of_bounds}")
            return np.array(costs(point))
        raise InputError(f"the objective takes {dimensions} numbers, but got shape {point.shape}")

    return objective


def _is_one_point(rows: Array, task: Task) -> bool:
    """Return True for `[uniform(lb, ub) for j in range(dim)]`, which looks like a population.

    Each of its rows comes from one random number, so they all lie on the box's diagonal.
    """
    shares = (rows - task.low) / (task.high - task.low)
    shares = shares[:, task.high > task.low]
    is_spread = len(rows) == task.dimensions and shares.shape[1] > 1 and np.ptp(shares) > 0
    return bool(is_spread and np.allclose(shares, shares[:, :1]))


class _ListAndArray(NDArrayOperatorsMixin, list[Any]):
    """Bounds for either habit: EvoloPy tests `isinstance(lb, list)`, and others take `ub - lb`."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        if any(isinstance(out, _ListAndArray) for out in keywords.get("out", ())):
            del keywords["out"]  # `lb += 1` then binds the name to a new array
        arrays = [np.array(each) if isinstance(each, list) else each for each in inputs]
        return getattr(ufunc, method)(*arrays, **keywords)

    def __getitem__(self, index: Any) -> Any:
        return list.__getitem__(self, index) if isinstance(index, int) else np.array(self)[index]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # NumPy looks for its protocols while it converts the list
            raise AttributeError(name)
        return getattr(np.array(self), name)

    def copy(self) -> "_ListAndArray":
        return _ListAndArray(self)
