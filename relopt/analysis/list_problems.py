"""`relopt.list_problems`: what there is to work on."""

from dataclasses import dataclass, replace
from typing import Any

from relopt.errors import InputError
from relopt.problem import catalog
from relopt.problem.loader import load
from relopt.problem.problem import Problem
from relopt.report.blocks import Block
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table
from relopt.warning import CodedWarning, warn

# The suites that share no problem, under which the listing groups them.
_GROUPS = {
    "papers": "Models from the source papers",
    "rrap": "Reliability-redundancy allocation",
    "fyffe": "Fyffe's redundancy allocation",
    "allocation": "Reliability allocation",
    "grouped": "Grouped maintenance",
    "hard": "Large systems and networks",
    "maintenance": "Maintenance policies",
    "systems": "Systems of units and crews",
    "fronts": "Several objectives",
}
# Written here, since asking the optimizers would import every library behind them.
_METHODS = {
    "auto": "a mix of methods, chosen to suit the problem",
    "ga": "genetic algorithm (pymoo)",
    "pso": "particle swarm optimization (pyswarms)",
    "fast-ga": "relopt's own genetic algorithm, quicker in a study",
    "fast-pso": "relopt's own particle swarm, quicker in a study",
    "cuckoo": "cuckoo search with Levy flights",
    "de": "differential evolution (SciPy)",
    "cmaes": "covariance matrix adaptation evolution strategy (cma)",
    "lshade": "L-SHADE, an adaptive differential evolution",
    "random": "uniform random search, as a baseline",
    "tpe": "tree-structured Parzen estimator (Optuna), for small budgets",
    "nsga2": "NSGA-II (pymoo), for several objectives",
    "exact": "a search that proves its optimum, for integer problems",
}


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
    _is_one_suite: bool = False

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
        methods = [[name, _METHODS.get(name, "from another package")] for name in self.optimizers]
        return [
            *([self._table()] if self._is_one_suite else self._grouped_tables()),
            f"Suites: {', '.join(self.suites)}",
            Table(["optimizer", "method"], methods),
        ]

    def _grouped_tables(self) -> list[Table]:
        whole = self._table()
        left = {row[0]: row for row in whole.rows}
        groups = {
            f"{title} (suite {suite})": [left.pop(n) for n in self.suites[suite] if n in left]
            for suite, title in _GROUPS.items()
        }
        groups["Other problems"] = list(left.values())
        return [replace(whole, rows=rows, title=title) for title, rows in groups.items() if rows]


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
            warn(CodedWarning("problem-not-loaded", str(error)))
    suites = {name: catalog.suite(name) for name in catalog.SUITES}
    return ProblemList(
        problems=problems,
        suites=suites,
        optimizers=optimizer_names(),
        _is_one_suite=suite is not None,
    )
