"""A pymoo problem as a relopt Problem."""

import hashlib
import inspect
import re

import numpy as np
from pymoo.core.individual import default_config
from pymoo.core.problem import Problem as PymooProblem

from relopt.arrays import Array
from relopt.errors import InputError, at
from relopt.problem.function import function_definition
from relopt.problem.problem import Problem
from relopt.problem.pymoo_reference import known_optimum
from relopt.problem.pymoo_variables import PymooVariables
from relopt.warning import collecting, warn

_ORDERINGS = ("TravelingSalesman", "FlowshopScheduling")


class _Measures:
    """The problem's F, G and H as the measures f1, g1, h1 and so on."""

    def __init__(self, problem: PymooProblem, variables: PymooVariables) -> None:
        self._problem, self._variables = problem, variables

    @property
    def __wrapped__(self) -> object:
        """What `inspect` shows as the source, by which a store notices an edit."""
        return type(self._problem)._evaluate

    def __call__(self, x: Array) -> dict[str, Array]:
        points = self._variables.to_pymoo(np.atleast_2d(x))
        out = self._problem.evaluate(
            points, return_values_of=list("FGH"), return_as_dictionary=True
        )
        return {
            f"{key.lower()}{number}": column if x.ndim == 2 else column[0]
            for key in "FGH"
            if out.get(key) is not None
            for number, column in enumerate(out[key].T, start=1)
        }


def from_pymoo(problem: PymooProblem) -> Problem:
    """Equality constraints hold within pymoo's own tolerance."""
    name = _label(problem)
    with at(file=name), collecting() as warnings:
        if any(base.__name__ in _ORDERINGS for base in type(problem).__mro__):
            raise InputError("its points are permutations, and relopt's optimizers search a box")
        variables = PymooVariables(problem)
        names = [variable.name for variable in variables.variables]
        if not all(n.isidentifier() and not re.fullmatch(r"[fgh]\d+", n) for n in names):
            names = _numbered("x", len(names))
        tolerance = default_config()["cv_eq"]["eps"]
        constraints = [f"{g} <= 0" for g in _numbered("g", problem.n_ieq_constr)]
        constraints += [f"{h} == 0 +- {tolerance}" for h in _numbered("h", problem.n_eq_constr)]
        reference, evaluations = known_optimum(problem)
        if evaluations and not type(problem).__module__.startswith("pymoo."):
            warn(f"{name}: its pareto_front() spent {evaluations:,} evaluations outside any budget")
        definition = function_definition(
            _Measures(problem, variables),
            variables=dict(zip(names, variables.tables(), strict=True)),
            goals={
                "minimize": _numbered("f", problem.n_obj),
                "maximize": None,
                "subject_to": constraints,
            },
            reference=reference,
            # An elementwise_runner, such as a pool, needs whole batches.
            vectorized=not problem.elementwise or _has_own_runner(problem),
            takes_vector=True,
        )
        return Problem(definition, name=name, warnings=warnings)


def _has_own_runner(problem: PymooProblem) -> bool:
    return type(problem.elementwise_runner).__name__ != "LoopedElementwiseEvaluation"


def _numbered(letter: str, count: int) -> list[str]:
    return [f"{letter}{number}" for number in range(1, count + 1)]


def _label(problem: PymooProblem) -> str:
    """Its class and size, and each argument that it keeps under that name and is no default."""
    parts = {"n_var": str(problem.n_var)}
    for name, parameter in inspect.signature(type(problem)).parameters.items():
        value = vars(problem).get(name)
        if name in ("xl", "xu") or value is None:
            continue
        if isinstance(value, int | float | str | np.number):
            if not np.array_equal(value, parameter.default):
                parts[name] = str(value).removesuffix(".0")
        elif isinstance(value, list | tuple | np.ndarray) and (mark := _checksum(value)):
            parts[name] = mark
    return f"{type(problem).__name__}({', '.join(f'{k}={v}' for k, v in parts.items())})"


def _checksum(numbers: object) -> str | None:
    try:
        array = np.array(numbers, dtype="<f8")
    except (TypeError, ValueError):
        return None
    return "#" + hashlib.sha256(array.tobytes()).hexdigest()[:6] if array.size else None
