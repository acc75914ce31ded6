"""`relopt.expand`: a system's generated diagram, as a problem file of `kind = "states"`."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from relopt.analysis.problem_model import require_one_model, shape_values
from relopt.errors import InputError, at
from relopt.problem.kinds import system
from relopt.problem.kinds.system.formula import with_values
from relopt.problem.loader import Assignments, ProblemLike, load_with
from relopt.problem.problem import Problem
from relopt.problem.schema import MAX_FILE_BYTES
from relopt.report import files
from relopt.report.blocks import Block, Code
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table, display


@dataclass(kw_only=True, repr=False, eq=False)
class Expansion(Result):
    """A system's state diagram. It prints as a problem file, and `to_frame` has the transitions.

    Attributes
    ----------
    problem : Problem
        The system, with `set` applied.
    text : str
        The content of the file.
    states : list of str
        The states' names.
    transitions : list of dict
        Each has `from`, `to`, and a `rate` or a `clock`.
    fixed : dict of str to float
        The parameters that decide the states. The file has their numbers in place of their names.

    Examples
    --------
    >>> import relopt
    >>> relopt.expand("spares-crews").states[:2]
    ['all good', 'truck: 1 in repair']
    """

    problem: Problem
    text: str
    states: list[str]
    transitions: list[dict[str, str]]
    fixed: dict[str, float]

    def save(self, path: str | PathLike[str], /) -> None:
        """Write the problem file itself, or the result in another form.

        Parameters
        ----------
        path
            It ends in `.toml`, or as for `Result.save`.

        Raises
        ------
        InputError
            As for `Result.save`.

        Examples
        --------
        >>> import tempfile, relopt
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     relopt.expand("spares-crews").save(f"{folder}/diagram.toml")
        ...     relopt.load(f"{folder}/diagram.toml").model.kind
        'states'
        """
        if Path(path).suffix.lower() == ".toml":
            files.keep_inputs(self._inputs, Path(path))
            files.write_text(Path(path), self.text)
        else:
            super().save(path)

    def to_text(self, *, width: int | None = None, saved_to: Path | None = None) -> str:
        """What the command prints: the problem file.

        Parameters
        ----------
        width
            As for `Result.to_text`.
        saved_to
            The file that has the diagram. Only its size is then given.

        Returns
        -------
        str
        """
        if saved_to:
            sizes = f"{len(self.states):,} states and {len(self.transitions):,} transitions"
            return f"{saved_to} has {sizes}."
        return super().to_text(width=width)

    def __repr__(self) -> str:
        return f"<Expansion of {self.problem.name}: {len(self.states):,} states>"

    def _title(self) -> str:
        return f"{self.problem.name} as a state diagram"

    def _data(self) -> dict[str, Any]:
        return {
            "problem": self.problem.name,
            "states": self.states,
            "transitions": self.transitions,
            "fixed": self.fixed,
            "text": self.text,
        }

    def _table(self) -> Table:
        columns = ["from", "to", "rate", "clock"]
        rows = [[move.get(column) for column in columns] for move in self.transitions]
        return Table(columns, rows, saved_whole=True)

    def _blocks(self) -> list[Block]:
        return [Code(self.text.removesuffix("\n"))]

    def _notebook_blocks(self) -> list[Block]:
        return [self._warnings_block(), self._table()]


@keeping_warnings
def expand(problem: ProblemLike, *, set: Assignments | None = None) -> Expansion:
    """Write out the state diagram of a system of units and crews, to read or to edit.

    The file has the same measures, and its rates are still formulas in the parameters. A parameter
    that decides the states, such as a number of spares, gives way to its value.

    Parameters
    ----------
    problem
        A name, a path or a Problem, whose model is of kind `system`.
    set
        Values for parameters and variables, by name.

    Returns
    -------
    Expansion
        It prints as the file, and `save` writes it to a path that ends in `.toml`.

    Raises
    ------
    InputError
        If the model is of another kind, or its diagram is too large for a file.

    Examples
    --------
    >>> import relopt
    >>> diagram = relopt.expand("spares-crews", set={"spares": 2, "fitters": 1})
    >>> diagram.transitions[0]
    {'from': 'all good', 'to': 'truck: 1 in repair', 'rate': '10*failure_rate'}
    """
    loaded = load_with(problem, set)
    require_one_model(loaded, "expand")
    if not isinstance(loaded.model, system.Spec):
        raise InputError('expand needs a [model] of kind = "system"', file=loaded.file)
    values = shape_values(loaded, loaded.model)
    with at(file=loaded.file), loaded.formulas.in_model():
        model: dict[str, Any] = loaded.model.diagram_table(values)
    fixed = {name: float(value) for name, value in values.items()}
    _substitute_in_model(model, fixed)
    text = tomli_w.dumps(_file_tables(loaded, model, fixed))
    if fixed:
        settings = ", ".join(f"{name} = {display(value, 12)}" for name, value in fixed.items())
        text = f"# The diagram for {settings}.\n{text}"
    states = [model["start"], *(move["to"] for move in model["transitions"])]
    states = list(dict.fromkeys(states))
    if (size := len(text.encode())) > MAX_FILE_BYTES:
        raise InputError(
            f"its {len(states):,} states would take {size / 2**20:.0f} MB, and a problem file may "
            f"have {MAX_FILE_BYTES // 2**20} MB",
            file=loaded.file,
        )
    return Expansion(
        problem=loaded, text=text, states=states, transitions=model["transitions"], fixed=fixed
    )


def _file_tables(
    problem: Problem, model: Mapping[str, object], fixed: Mapping[str, float]
) -> dict[str, object]:
    """Return the new file's tables, without the parameters that decided the states.

    Those could no longer change the diagram, so their values are written in.
    """
    data = problem.definition.data
    given = {name: float(value) for name, value in problem.fixed_values.items()}
    all_parameters = {**data.get("parameters", {}), **given}
    parameters = {name: value for name, value in all_parameters.items() if name not in fixed}
    variables = {
        name: table
        | {key: _substituted(table[key], fixed) for key in table.keys() & {"low", "high"}}
        for name, table in data.get("variables", {}).items()
        if name not in fixed and name not in given
    }
    # A reference optimum holds only while every variable is still free.
    is_same_search = len(variables) == len(data.get("variables", {}))
    tables = {
        "description": problem.description,
        "source": problem.source,
        "parameters": _substituted(parameters, fixed),
        "model": model,
        "measures": _substituted(data.get("measures"), fixed),
        "variables": variables,
        "optimize": _substituted(data.get("optimize"), fixed),
        "reference": data.get("reference") if is_same_search and problem.reference else None,
    }
    return {name: table for name, table in tables.items() if table}


def _substitute_in_model(model: dict[str, Any], fixed: Mapping[str, float]) -> None:
    for move in model["transitions"]:
        if "rate" in move:
            move["rate"] = _substituted(move["rate"], fixed)
    for distribution in model.get("clocks", {}).values():
        for key in distribution.keys() - {"distribution"}:
            distribution[key] = _substituted(distribution[key], fixed)
    for key in model.keys() & {"average", "mission_time"}:
        model[key] = _substituted(model[key], fixed)


def _substituted(item: object, fixed: Mapping[str, float]) -> object:
    """Return a formula, or a list or table of them, with numbers for the fixed names."""
    if isinstance(item, str):
        return with_values(item, fixed)
    if isinstance(item, list):
        return [_substituted(each, fixed) for each in item]
    if isinstance(item, dict):
        return {key: _substituted(each, fixed) for key, each in item.items()}
    return item
