"""Reliability models as optimization problems, and optimizers compared fairly on them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from relopt.adapters.optuna import to_optuna
    from relopt.adapters.pymoo import to_pymoo
    from relopt.adapters.pyswarms import to_pyswarms
    from relopt.errors import InputError
    from relopt.optimizers.contract import Optimizer, Setting, Task
    from relopt.optimizers.cuckoo_pymoo import CuckooSearch
    from relopt.optimizers.solve import solve
    from relopt.problem.loader import load
    from relopt.problem.problem import Problem
    from relopt.study.compare import compare
    from relopt.study.store import open_study

__all__ = [
    "CuckooSearch",
    "InputError",
    "Optimizer",
    "Problem",
    "Setting",
    "Task",
    "compare",
    "load",
    "open_study",
    "solve",
    "to_optuna",
    "to_pymoo",
    "to_pyswarms",
]

# Each name is imported on first use, so `import relopt` loads none of the heavy libraries.
_HOMES = {
    "CuckooSearch": "optimizers.cuckoo_pymoo",
    "InputError": "errors",
    "Optimizer": "optimizers.contract",
    "Problem": "problem.problem",
    "Setting": "optimizers.contract",
    "Task": "optimizers.contract",
    "compare": "study.compare",
    "load": "problem.loader",
    "open_study": "study.store",
    "solve": "optimizers.solve",
    "to_optuna": "adapters.optuna",
    "to_pymoo": "adapters.pymoo",
    "to_pyswarms": "adapters.pyswarms",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("relopt")
    if name not in _HOMES:
        raise AttributeError(f"module 'relopt' has no attribute {name!r}")
    return getattr(import_module(f"relopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
