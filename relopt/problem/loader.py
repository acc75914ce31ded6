"""From a name or a path to a Problem."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from relopt.errors import InputError, Place, at, quote, unknown
from relopt.problem import catalog
from relopt.problem.definition import read_definition
from relopt.problem.problem import Problem
from relopt.problem.schema import MAX_FILE_BYTES, parse_toml
from relopt.records.text import read_text

ProblemLike = Problem | str | os.PathLike[str]

_DEEPEST_DISTRIBUTION = 6


def load(problem: ProblemLike, /) -> Problem:
    """The built-in problem of this name, or else the problem file at this path."""
    if isinstance(problem, Problem):
        return problem
    if not isinstance(problem, str | os.PathLike):
        raise InputError(f"expected a problem, its name or its path, not {problem!r:.80}")
    path, name = Path(problem), Path(problem).stem
    if isinstance(problem, str) and problem == name:
        found = catalog.find(name)
        if isinstance(found, Problem):
            return Problem(found.definition, name=name, text=found.text, overrides=found.overrides)
        if isinstance(found, str | os.PathLike):
            path = Path(found)
        elif found is not None:
            raise InputError(f"the entry point {quote(name)} must give a Problem or a path")
        elif not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a long name)
            nearby = map(str, Path().glob("*.toml"))
            raise unknown("problem", name, [*catalog.problem_names(), *nearby])
    text = read_text(path, limit=MAX_FILE_BYTES)
    return parse_problem(text, name=name, file=os.fspath(problem), folder=path.parent)


def parse_problem(
    text: str, *, name: str, file: str | None = None, folder: Path = Path()
) -> Problem:
    """The problem that `text` defines. Files that it names are looked up in `folder`."""
    with at(file=file or name):
        tables = parse_toml(text)
        notes = list(_fit_named_records(tables.get("model"), ("model",), folder))
        return Problem(read_definition(tables), name=name, text=text, file=file, notes=notes)


def _fit_named_records(item: Any, place: Place, folder: Path) -> Iterator[str]:
    """Replace each distribution that names a records file by its fit, and say how that went.

    The problem then needs no other file, wherever it is sent or stored.
    """
    if isinstance(item, dict) and isinstance(item.get("records"), str):
        from relopt.problem.fitted_lifetimes import fitted_table

        with at(*place):
            fitted, note = fitted_table(item, folder)
        item.clear()
        item.update(fitted)
        yield note
    elif isinstance(item, dict | list) and len(place) < _DEEPEST_DISTRIBUTION:
        for key, child in item.items() if isinstance(item, dict) else enumerate(item):
            if isinstance(child, dict | list):
                yield from _fit_named_records(child, (*place, key), folder)
