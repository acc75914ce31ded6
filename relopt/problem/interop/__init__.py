"""Convert other libraries' problems to relopt's: pymoo's, IOHexperimenter's and opfunu's."""

import math
import sys
from typing import Any

from relopt.problem.ioh_function import IohFunction, is_ioh
from relopt.problem.problem import Problem


def from_library(thing: object) -> Problem | None:
    """Return the Problem for another library's problem, or None for any other object."""
    if _is_instance(thing, "pymoo.core.problem", "Problem"):
        from relopt.problem.interop.pymoo_problem import from_pymoo

        return from_pymoo(thing)
    if is_ioh(thing):
        return _from_ioh(thing)
    if _is_instance(thing, "opfunu.benchmark", "Benchmark"):
        return _from_opfunu(thing)
    return None


def _is_instance(thing: object, module: str, name: str) -> bool:
    # Whoever holds a library's problem has imported it already.
    return module in sys.modules and isinstance(thing, getattr(sys.modules[module], name))


def _from_ioh(problem: Any) -> Problem:
    function = IohFunction(problem)
    maximize = problem.meta_data.optimization_type.name == "MAX"
    return Problem.from_function(
        function,
        bounds=problem.bounds,
        integer=function.integer,
        maximize="value" if maximize else None,
        reference=_stated(problem.optimum.y, "ioh"),
    )


def _from_opfunu(problem: Any) -> Problem:
    return Problem.from_function(
        problem.evaluate,
        lower=problem.lb,
        upper=problem.ub,
        reference=_stated(problem.f_global, "opfunu"),
        name=f"{type(problem).__name__}(ndim={problem.ndim})",
    )


def _stated(optimum: float | None, library: str) -> dict[str, object] | None:
    """Return a `[reference]` table, unless the optimum is a placeholder for "unknown"."""
    if optimum is None or not math.isfinite(optimum) or abs(optimum) == sys.float_info.max:
        return None
    return {"value": float(optimum), "method": f"the optimum that {library} states"}
