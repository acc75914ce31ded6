"""`relopt.show_problem`: a problem's file, to start from."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from relopt.errors import InputError
from relopt.problem.loader import ProblemLike, load
from relopt.problem.problem import Problem
from relopt.problem.summary import parameters_table
from relopt.report.blocks import Block, Code
from relopt.report.files import keep_inputs, write_text
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table
from relopt.warning import CodedWarning, warn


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
            keep_inputs(self._inputs, Path(path))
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
        warn(
            CodedWarning(
                "no-problem-file",
                f"{loaded.name} was made from a function, so it has no file to show",
            )
        )
    elif loaded.overrides:
        warn(
            CodedWarning(
                "values-not-in-file",
                f"the file does not have the values since given to {', '.join(loaded.overrides)}",
            )
        )
    return ProblemFile(problem=loaded, name=loaded.name, text=loaded.text)
