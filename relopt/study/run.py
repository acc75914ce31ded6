"""Run: what one seed gave, as plain data that a store can keep."""

import json
import platform
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from relopt.optimizers.counter import Trace
from relopt.optimizers.fronts.archive import Front

_LIBRARIES = ("relopt", "numpy", "scipy", "pymoo", "pyswarms", "optuna", "moocore", "cma")
_EXTRAS = ("mealpy", "niapy", "nevergrad")
RUN_COLUMNS = (
    "problem",
    "optimizer",
    "run",
    "seed",
    "value",
    "feasible",
    "evaluations",
    "undefined",
    "seconds",
    "error",
)


@dataclass(frozen=True, kw_only=True, slots=True, eq=False)
class Run:
    """One run in a study. A failed run has an `error`, no value, and an empty point and trace.

    Attributes
    ----------
    problem, optimizer : str
        Their labels in the study.
    run, seed : int
        Its number, from 1, and the seed with which `solve` repeats it.
    value, feasible, evaluations, undefined, seconds, trace, front
        As for a `Solution`. So on a noisy problem, `value` is the mean of fresh draws at `x`.
    x : list
        The best point, in the order of the problem's variables. A named choice is its name.
    error : str or None
        Why it failed, if it did.
    versions : str
        The libraries that ran it, as JSON.
    together : int
        How many runs were advanced together, this one included. They share `seconds` equally.
    """

    problem: str
    optimizer: str
    run: int
    seed: int
    value: float
    feasible: bool
    evaluations: int
    undefined: int
    seconds: float
    x: list[float | str]
    trace: Trace
    front: Front | None
    error: str | None
    versions: str
    together: int = 1

    @property
    def key(self) -> tuple[str, str, int]:
        """The labels and number that tell it from the study's other runs."""
        return self.problem, self.optimizer, self.run


@cache
def library_versions() -> str:
    """Return the versions of Python and of the libraries that can change a run, as JSON."""
    versions = {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    for name in _EXTRAS:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return json.dumps(versions)
