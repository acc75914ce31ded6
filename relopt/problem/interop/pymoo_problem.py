"""Convert a pymoo problem: its variables, its F, G and H, and the optimum or front it states.

This module is apart because importing pymoo is slow.
"""

import copy
import hashlib
import inspect
import math
import re
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core import variable
from pymoo.core.individual import default_config
from pymoo.core.problem import Problem as PymooProblem
from pymoo.util.remote import Remote

from relopt.arrays import Array
from relopt.errors import InputError, at
from relopt.problem.function import function_definition
from relopt.problem.problem import Problem
from relopt.problem.variables import Variable
from relopt.warning import CodedWarning, collecting, warn

# pymoo's permutation problems, whose bounds look like those of a box.
_ORDERINGS = ("TravelingSalesman", "FlowshopScheduling")


def from_pymoo(problem: PymooProblem) -> Problem:
    """Return the Problem for a pymoo one. Equalities hold within pymoo's own tolerance."""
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
        reference, evaluations = _known_optimum(problem)
        if evaluations and not type(problem).__module__.startswith("pymoo."):
            warn(
                CodedWarning(
                    "evaluations-outside-budget",
                    f"{name}: its pareto_front() spent {evaluations:,} evaluations outside any "
                    "budget",
                )
            )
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
    """Return a name from the class, its size, and each stored argument that is no default."""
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


class PymooVariables:
    """Converts between a pymoo problem's variables and rows of numbers.

    A binary variable is the integer 0 or 1, and a choice is the position of its option.
    """

    def __init__(self, problem: PymooProblem) -> None:
        self._kinds: dict[str, variable.Variable] = getattr(problem, "vars", None) or {}
        self._type: type = float
        if self._kinds:
            self.variables = [_mixed(str(name), kind) for name, kind in self._kinds.items()]
            return
        if problem.vtype is not None and np.dtype(problem.vtype).kind in "iub":
            self._type = bool if np.dtype(problem.vtype).kind == "b" else int
        lower, upper = problem.xl, problem.xu
        if self._type is bool and lower is None and upper is None:
            lower, upper = 0, 1
        if lower is None or upper is None or problem.n_var < 1:
            raise InputError("needs a pymoo problem with n_var and bounds, xl and xu")
        lows, highs = (np.broadcast_to(each, problem.n_var).tolist() for each in (lower, upper))
        self.variables = [
            _bounded(f"x{number}", low, high, integer=self._type is not float)
            for number, (low, high) in enumerate(zip(lows, highs, strict=True), start=1)
        ]

    def tables(self) -> list[dict[str, object]]:
        """Return each variable as a problem file would have it."""
        tables: list[dict[str, object]] = [
            {"low": each.low, "high": each.high, "integer": each.integer} for each in self.variables
        ]
        for index, kind in enumerate(self._kinds.values()):
            if isinstance(kind, variable.Choice):
                tables[index] = {"choices": list(kind.options)}
        return tables

    def to_pymoo(self, values: Array) -> NDArray[Any]:
        """Return rows of numbers as the X that the problem takes."""
        if not self._kinds:
            return values.astype(self._type)
        return np.array([self._point(row) for row in values.tolist()], dtype=object)

    def to_numbers(self, points: Iterable[Any]) -> Array:
        """Return a problem's X as rows of numbers: the reverse of `to_pymoo`."""
        rows = [self._row(point) for point in points] if self._kinds else points
        return np.array(rows, dtype=np.float64)

    def _point(self, row: list[float]) -> dict[str, object]:
        point = {}
        for (name, kind), value in zip(self._kinds.items(), row, strict=True):
            is_choice = isinstance(kind, variable.Choice)
            point[name] = kind.options[int(value)] if is_choice else kind.vtype(value)
        return point

    def _row(self, point: Mapping[str, Any]) -> list[float]:
        row = []
        for name, kind in self._kinds.items():
            is_choice = isinstance(kind, variable.Choice)
            row.append(list(kind.options).index(point[name]) if is_choice else point[name])
        return row


def _mixed(name: str, kind: variable.Variable) -> Variable:
    if isinstance(kind, variable.Choice):
        return Variable(name, 0, len(kind.options) - 1, integer=True)
    if isinstance(kind, variable.Binary):
        return Variable(name, 0, 1, integer=True)
    low, high = kind.bounds
    return _bounded(name, low, high, integer=isinstance(kind, variable.Integer))


def _bounded(name: str, low: float | None, high: float | None, *, integer: bool) -> Variable:
    with at("variables", name):
        if low is None or high is None or not math.isfinite(high - low):
            raise InputError(f"needs finite bounds, but has {low} and {high}")
        if integer:
            return Variable(name, math.ceil(low), math.floor(high), integer=True)
        return Variable(name, float(low), float(high))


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


# Some fronts are a formula's values at known points. WFG's are a long random search.
_MOST_EVALUATIONS = 1_000
_FRONT_POINTS = 1_000
# Number of objectives -> partitions of the Das-Dennis lattice on which the front is sampled.
_LATTICE_PARTS = {2: _FRONT_POINTS, 3: 140}
# A run reaches the reference within this share of the front's hypervolume.
_FRONT_TOLERANCE = 0.01
_offline_lock = threading.RLock()


class _FrontUnavailable(Exception):
    """The front would take a download or a search."""


def _known_optimum(problem: PymooProblem) -> tuple[dict[str, object] | None, int]:
    """Return a `[reference]` table or None, and how many evaluations finding it took."""
    spent = 0
    stand_in = copy.copy(problem)
    stand_in.cache, stand_in.callback = {}, None

    def counted(points: Array, *args: Any, **keywords: Any) -> object:
        nonlocal spent
        if spent + len(points) > _MOST_EVALUATIONS:
            raise _FrontUnavailable
        spent += len(points)
        return type(problem).do(stand_in, points, *args, **keywords)

    stand_in.do = counted
    try:
        with _offline(), np.errstate(all="ignore"):
            stated = stand_in.pareto_front(**_finer(problem))
        front = np.array(stated, dtype=np.float64).reshape(-1, problem.n_obj)
    except Exception:  # pymoo raises a bare one where it has no front, and a reference is optional
        return None, spent
    front = front[np.isfinite(front).all(axis=1)]
    if not len(front):
        return None, spent
    if problem.n_obj == 1:
        return {"value": float(front.min()), "method": "the optimum that pymoo states"}, spent
    return _front_reference(front), spent


def _finer(problem: PymooProblem) -> dict[str, object]:
    """Return arguments for a denser front than pymoo's usual 100 points, which runs would beat."""
    from pymoo.util.ref_dirs import get_reference_directions

    taken = inspect.signature(problem._calc_pareto_front).parameters
    if "ref_dirs" in taken:
        parts = _LATTICE_PARTS.get(problem.n_obj, 2)
        directions = get_reference_directions("das-dennis", problem.n_obj, n_partitions=parts)
        return {"ref_dirs": directions}
    return {name: _FRONT_POINTS for name in ("n_pareto_points", "n_points") if name in taken}


def _front_reference(front: Array) -> dict[str, object]:
    """Return a front's hypervolume, from a point 10% of its range beyond its nadir."""
    import moocore

    spread = np.ptp(front, axis=0)
    beyond = front.max(axis=0) + np.where(spread > 0, 0.1 * spread, 1.0)
    reference_point = [float(f"{value:.10g}") for value in beyond]
    if front.shape[1] not in _LATTICE_PARTS:  # too sparse a sample to stand for its front
        return {"hypervolume_point": reference_point}
    volume = float(moocore.hypervolume(front, ref=reference_point))
    return {
        "hypervolume_point": reference_point,
        "value": volume,
        "tolerance": _FRONT_TOLERANCE * volume,
        "method": f"the hypervolume of {len(front):,} points of the front that pymoo states",
    }


@contextmanager
def _offline() -> Iterator[None]:
    """Refuse this thread pymoo's data files, even saved ones: every machine must agree."""
    remote, thread = Remote.get_instance(), threading.get_ident()
    with _offline_lock:
        load = remote.load

        def refuse(*args: str, **keywords: str) -> object:
            if threading.get_ident() == thread:
                raise _FrontUnavailable
            return load(*args, **keywords)

        remote.load = refuse
        try:
            yield
        finally:
            remote.load = load
