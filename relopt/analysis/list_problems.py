"""`relopt.list_problems`: what there is to work on."""

from dataclasses import dataclass
from typing import Any

from relopt.errors import InputError
from relopt.problem import catalog
from relopt.problem.loader import load
from relopt.problem.problem import Problem
from relopt.report.blocks import Block
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table
from relopt.warning import warn


@dataclass(kw_only=True, repr=False, eq=False)
class ProblemList(Result):
    """The problems, suites and optimizers that can be asked for by name.

    Attributes
    ----------
    problems : dict of str to Problem
        The built-in problems, then those that other packages add.
    suites : dict of str to list of str
        The names of each suite's problems.
    optimizers : list of str
        The names that `solve` and `compare` take.

    Examples
    --------
    >>> import relopt
    >>> list(relopt.list_problems(suite="demo").to_frame().columns)
    ['problem', 'variables', 'description']
    """

    problems: dict[str, Problem]
    suites: dict[str, list[str]]
    optimizers: list[str]

    def _title(self) -> str:
        return "Problems, suites and optimizers"

    def _data(self) -> dict[str, Any]:
        keys = ("name", "variables", "description")
        problems = [dict(zip(keys, row, strict=True)) for row in self._table().rows]
        return {"problems": problems, "suites": self.suites, "optimizers": self.optimizers}

    def _table(self) -> Table:
        rows = [
            [name, len(problem.variables), problem.description]
            for name, problem in self.problems.items()
        ]
        return Table(["problem", "variables", "description"], rows)

    def _blocks(self) -> list[Block]:
        names = f"Suites: {', '.join(self.suites)}\nOptimizers: {', '.join(self.optimizers)}"
        return [self._table(), names]


@keeping_warnings
def list_problems(*, suite: str | None = None) -> ProblemList:
    """List the named problems, the suites and the optimizers, as `relopt list` does.

    Parameters
    ----------
    suite
        Only this suite's problems.

    Returns
    -------
    ProblemList
        Another package's problem that cannot be loaded is left out, with a warning.

    Raises
    ------
    InputError
        If there is no such suite.

    Examples
    --------
    >>> import relopt
    >>> list(relopt.list_problems(suite="allocation").problems)
    ['life-support', 'bridge-cost']
    """
    from relopt.optimizers.registry import optimizer_names

    problems = {}
    for name in catalog.problem_names() if suite is None else catalog.suite(suite):
        try:
            problems[name] = load(name)
        except InputError as error:
            warn(str(error))
    suites = {name: catalog.suite(name) for name in catalog.SUITES}
    return ProblemList(problems=problems, suites=suites, optimizers=list(optimizer_names()))
