"""A Problem for pymoo's algorithms."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem as PymooBase
from pymoo.core.variable import Choice, Integer, Real

from relopt.adapters.scores import score
from relopt.adapters.space import Space
from relopt.arrays import Array
from relopt.errors import InputError, unknown
from relopt.problem.loader import ProblemLike, load

Form = Literal["box", "integer", "mixed"]


class PymooProblem(PymooBase):  # type: ignore[misc]
    """What `to_pymoo` returns. X holds search coordinates, and F is minimized.

    Parameters
    ----------
    problem, form
        As for `to_pymoo`.

    Examples
    --------
    >>> import relopt
    >>> wrapped = relopt.to_pymoo("standby-front")
    >>> wrapped.n_var, wrapped.n_obj
    (5, 2)
    """

    def __init__(self, problem: ProblemLike, form: Form | None = None) -> None:
        self.problem = load(problem)
        self.problem.check_solvable()
        self.space = Space(self.problem.variables)
        if form is None:
            form = "mixed" if self.space.unordered.any() else "box"
        if form not in get_args(Form):
            raise unknown("form", str(form), get_args(Form))
        self._form = form
        super().__init__(
            n_obj=len(self.problem.objectives),
            n_ieq_constr=len(self.problem.constraints),
            **({"vars": self._named_variables()} if form == "mixed" else self._box()),
        )

    def __getattr__(self, name: str) -> Any:
        hint = '; for named variables, give to_pymoo form="mixed"' if name == "vars" else ""
        raise AttributeError(f"this problem has no {name}{hint}")

    def name(self) -> str:
        """The problem's name.

        Returns
        -------
        str

        Examples
        --------
        >>> import relopt
        >>> relopt.to_pymoo("standby-mtsf").name()
        'standby-mtsf'
        """
        return self.problem.name

    def decode(self, X: ArrayLike | None) -> dict[str, Any] | list[dict[str, Any]]:
        """The variables by name.

        Parameters
        ----------
        X
            One row of search coordinates, or several.

        Returns
        -------
        dict, or list of dict
            One for each row.

        Raises
        ------
        InputError
            If X is None, which is pymoo's answer when it found no feasible point.

        Examples
        --------
        >>> import relopt
        >>> hours = {"hours": {"low": 1, "high": 1000, "log": True}}
        >>> problem = relopt.Problem.from_function(lambda hours: hours, variables=hours)
        >>> relopt.to_pymoo(problem).decode([2])
        {'hours': 100.0}
        """
        if X is None:
            raise InputError("pymoo found no feasible point, so its result has no X to decode")
        values = self._values(X)
        return self.space.named(values) if values.ndim == 1 else list(map(self.space.named, values))

    def value(self, F: ArrayLike | None) -> float | Array:
        """The objectives with the problem's own signs.

        Parameters
        ----------
        F
            pymoo's minimized values, for one point or several.

        Returns
        -------
        float or ndarray
            A number for one point with one objective.

        Raises
        ------
        InputError
            If F is None, which is pymoo's answer when it found no feasible point.

        Examples
        --------
        >>> import relopt
        >>> relopt.to_pymoo("standby-mtsf").value([-18.0])
        18.0
        """
        if F is None:
            raise InputError("pymoo found no feasible point, so its result has no F to convert")
        values: Array = np.asarray(F) * self.problem.signs
        return float(values[0]) if values.shape == (1,) else values

    def _calc_pareto_front(self, *_: Any, **__: Any) -> Array | None:
        """Return the reference as an F. That of several objectives is a hypervolume, no front."""
        reference = self.problem.reference
        if reference is None or reference.value is None or self.n_obj > 1:
            return None
        return np.array([reference.value * self.problem.signs])

    def _box(self) -> dict[str, Any]:
        space = self.space
        low, high = space.low, space.high
        if self._form == "integer":
            if reals := [variable.name for variable in space.variables if not variable.integer]:
                reason = f'{reals[0]} is no integer, so use form="mixed"'
                raise InputError(reason, file=self.problem.file)
            return {
                "n_var": len(low),
                "xl": space.least.copy(),
                "xu": space.most.copy(),
                "vtype": int,
            }
        return {"n_var": len(low), "xl": low.copy(), "xu": high.copy(), "vtype": float}

    def _named_variables(self) -> dict[str, Choice | Integer | Real]:
        kinds = {}
        for index, variable in enumerate(self.space.variables):
            if variable.choices:
                kinds[variable.name] = Choice(options=list(variable.choices.labels))
            elif variable.integer and not variable.log and variable.low < variable.high:
                kinds[variable.name] = Integer(bounds=(int(variable.low), int(variable.high)))
            else:
                kinds[variable.name] = Real(bounds=(self.space.low[index], self.space.high[index]))
        return kinds

    def _values(self, X: Any) -> Array:
        if self._form == "box":
            return self.space.decode(X)
        if self._form == "integer":  # X holds the values themselves, even of a log variable
            return np.asarray(np.clip(np.rint(X), self.space.least, self.space.most))
        if isinstance(X, Mapping):
            return self.space.decode([v.entry_for(X[v.name]) for v in self.space.variables])
        return np.array([self._values(point) for point in X])

    def _evaluate(self, X: ArrayLike, out: dict[str, Any], *_: Any, **__: Any) -> None:
        scores = score(self.problem, self._values(X))
        out["F"] = scores.objectives
        if self.problem.constraints:
            out["G"] = scores.constraints


def to_pymoo(problem: ProblemLike, /, *, form: Form | None = None) -> PymooProblem:
    """A problem for any pymoo algorithm.

    Parameters
    ----------
    problem
        A built-in problem's name, the path of a problem file, or a `Problem`.
    form
        How pymoo sees the variables. The default is "box", or "mixed" if there are choices.

        - "box": real coordinates, which any algorithm can search. relopt rounds the integers.
        - "integer": whole bounds, for `IntegerRandomSampling` and `RoundingRepair`.
        - "mixed": named `vars`, for the likes of `MixedVariableGA`. X is then a dict.

    Returns
    -------
    PymooProblem
        Its `decode` and `value` translate pymoo's X and F back. With one objective and a
        reference, `pareto_front()` is that reference as an F.

    Raises
    ------
    InputError
        If the problem cannot be loaded, has nothing to optimize, or does not fit the form.

    Examples
    --------
    >>> import relopt
    >>> from pymoo.algorithms.soo.nonconvex.ga import GA
    >>> from pymoo.optimize import minimize
    >>> counts = {"n": {"low": 1, "high": 4, "integer": True}}
    >>> problem = relopt.Problem.from_function(lambda n: 2 * n, variables=counts, maximize="value")
    >>> wrapped = relopt.to_pymoo(problem)
    >>> found = minimize(wrapped, GA(pop_size=20), ("n_gen", 3), seed=1)
    >>> wrapped.decode(found.X), wrapped.value(found.F)
    ({'n': 4}, 8.0)
    """
    return PymooProblem(problem, form)
