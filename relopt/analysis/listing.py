"""`relopt.list_problems` and `relopt.show_problem`: what there is to work on."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from relopt.cautions import warn
from relopt.errors import InputError
from relopt.problem import catalog
from relopt.problem.loader import ProblemLike, load
from relopt.problem.problem import Problem
from relopt.problem.summary import parameters_table
from relopt.report.blocks import Block, Code
from relopt.report.files import write_text
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table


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


@dataclass(kw_only=True, repr=False, eq=False)
class ProblemFile(Result):
    """A problem's file, to copy and edit. `print` gives it, and `to_frame` its parameters.

    Attributes
    ----------
    problem : Problem
        What the file defines.
    name : str
        The problem's name.
    text : str or None
        The file's content. A problem made from a function has none.

    Examples
    --------
    >>> import relopt
    >>> relopt.show_problem("cold-standby").name
    'cold-standby'
    """

    problem: Problem
    name: str
    text: str | None

    def save(self, path: str | PathLike[str], /) -> None:
        """Write the problem file itself, or the result in another form.

        Parameters
        ----------
        path
            It ends in `.toml`, or as for `Result.save`.

        Raises
        ------
        InputError
            If the problem has no file, or as for `Result.save`.

        Examples
        --------
        >>> import tempfile, relopt
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     relopt.show_problem("cold-standby").save(f"{folder}/mine.toml")
        ...     relopt.load(f"{folder}/mine.toml").name
        'mine'
        """
        if Path(path).suffix.lower() != ".toml":
            super().save(path)
        elif self.text is None:
            raise InputError("was made from a function, so it has no file", file=self.name)
        else:
            write_text(Path(path), self.text)

    def _title(self) -> str:
        return self.name

    def _data(self) -> dict[str, Any]:
        return {"name": self.name, "text": self.text}

    def _table(self) -> Table:
        return parameters_table(self.problem.definition, overrides={})

    def _blocks(self) -> list[Block]:
        return [Code((self.text or "").removesuffix("\n"))]


@keeping_warnings
def show_problem(problem: ProblemLike) -> ProblemFile:
    """Give a problem's file, as `relopt show` does.

    Parameters
    ----------
    problem
        A built-in problem's name, the path of a problem file, or a Problem.

    Returns
    -------
    ProblemFile
        It warns if the Problem has no file, or has values that its file lacks.

    Raises
    ------
    InputError
        If there is no such problem, or its file is at fault.

    Examples
    --------
    >>> import relopt
    >>> 'kind = "states"' in relopt.show_problem("cold-standby").text
    True
    """
    loaded = load(problem)
    if loaded.text is None:
        warn(f"{loaded.name} was made from a function, so it has no file to show")
    elif loaded.overrides:
        warn(f"the file does not have the values since given to {', '.join(loaded.overrides)}")
    return ProblemFile(problem=loaded, name=loaded.name, text=loaded.text)
