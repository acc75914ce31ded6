"""Load a Problem from a name, a path or `module:name`, and read values given as NAME=VALUE."""

import os
import pkgutil
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from relopt.arguments import by_name, entry_of
from relopt.errors import InputError, Place, at, quote, unknown
from relopt.inputs import collecting_inputs, note_inputs
from relopt.plurals import counted
from relopt.problem import catalog
from relopt.problem.definition import read_definition
from relopt.problem.expression import read_number
from relopt.problem.interop import from_library
from relopt.problem.ioh_function import is_ioh
from relopt.problem.problem import Problem
from relopt.problem.reference import why_stale
from relopt.problem.schema import MAX_FILE_BYTES, parse_toml
from relopt.problem.variables import Label
from relopt.records.files import read_text
from relopt.warning import CodedWarning, collecting, remember, warn


class LibraryProblem(Protocol):
    """A pymoo or opfunu problem."""

    def evaluate(self, x: Any, /) -> object: ...


class IohProblem(Protocol):
    @property
    def meta_data(self) -> object: ...


ProblemLike = Problem | str | os.PathLike[str] | LibraryProblem | IohProblem
# Name -> a number, or arithmetic on numbers such as "1/8760"; or NAME=VALUE, once or more.
Assignments = Mapping[str, float | str] | str | Sequence[str]

# No kind of model has a distribution deeper in its tables than this.
_DEEPEST_DISTRIBUTION = 7


def load(problem: ProblemLike, /) -> Problem:
    """Read a built-in problem, a problem file, or another library's problem.

    Parameters
    ----------
    problem
        A name from `list_problems`, or else the path of a TOML file. A Problem is given back.
        It may also be a pymoo, ioh or opfunu problem; a name from pymoo's suite, such as
        "pymoo:zdt1" or "pymoo:sphere(n_var=5)"; or "module:name", which runs that module.

    Returns
    -------
    Problem
        It needs no file afterwards. Its `warnings` are also those of each result made from it.

    Raises
    ------
    InputError
        If there is no such problem, or its file is at fault. The message names the place.

    Examples
    --------
    >>> import relopt
    >>> problem = relopt.load("standby-mtsf")
    >>> round(problem.measures()["mtsf"], 4)
    18.0541
    """
    if isinstance(problem, Problem):
        remember(*problem.warnings)
        note_inputs(*problem._inputs)
        return problem
    if is_import_name(problem):
        return load(_import_problem(str(problem)))
    if not isinstance(problem, str | os.PathLike):
        if converted := from_library(problem):
            return converted
        if callable(problem) and not isinstance(problem, type):
            raise InputError("a function needs bounds: give Problem.from_function(f, bounds=...)")
        raise InputError(f"expected a problem, its name or its path, not {problem!r:.80}")
    path, name = Path(problem), Path(problem).stem
    if isinstance(problem, str) and problem == name:
        found = catalog.find(name)
        if isinstance(found, Problem):
            return load(found.renamed(name))
        if isinstance(found, str | os.PathLike):
            path = Path(found)
        elif found is not None:
            raise InputError(f"the entry point {quote(name)} must give a Problem or a path")
        elif not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a long name)
            nearby = map(str, Path().glob("*.toml"))
            raise unknown("problem", name, [*catalog.problem_names(), *nearby])
    # Our own files are UTF-8, and detecting that would add about 70 ms to every command.
    is_ours = isinstance(problem, str) and path == catalog.shipped_file(problem)
    text = path.read_text(encoding="utf-8") if is_ours else read_text(path, limit=MAX_FILE_BYTES)
    read = parse_problem(text, name=name, file=os.fspath(problem), folder=path.parent, source=path)
    return read if is_ours else _without_stale_reference(read)


def _without_stale_reference(problem: Problem) -> Problem:
    if not (why := why_stale(problem, load)):
        return problem
    dropped = CodedWarning("reference-dropped", f"{problem.file}: [reference] is not used: {why}")
    warn(dropped)
    data = {key: table for key, table in problem.definition.data.items() if key != "reference"}
    definition = replace(problem.definition, data=data, reference=None)
    return Problem(definition, **problem._keywords(warnings=[*problem.warnings, dropped]))


def parse_problem(
    text: str,
    *,
    name: str,
    file: str | None = None,
    folder: Path = Path(),
    source: Path | None = None,
) -> Problem:
    """Return the problem that `text`, read from `source`, defines. Its files are in `folder`."""
    with at(file=file or name), collecting() as warnings, collecting_inputs() as inputs:
        if source:
            note_inputs(source)
        tables = parse_toml(text)
        notes = list(_fit_named_records(tables.get("model"), ("model",), folder))
        notes += _read_named_components(tables, folder, is_only_model=True)
        if isinstance(models := tables.get("models"), dict):
            for key, table in models.items():
                notes += _fit_named_records(table, ("models", key), folder)
            notes += _read_each_models_components(tables, folder)
        definition = read_definition(tables)
        _warn_of_unused(definition.variables_without_effect())
        return Problem(
            definition,
            name=name,
            text=text,
            file=file,
            notes=notes,
            warnings=warnings,
            _inputs=inputs,
        )


def _warn_of_unused(variables: Sequence[str]) -> None:
    # No refusal: the optimum is right all the same, and one file may serve several objectives.
    if not variables:
        return
    named = quote(variables[0])
    if len(variables) > 1:
        named += f" or on {counted(len(variables) - 1, 'other')}"
    sentence = (
        f"no objective or constraint depends on the variable {named}, so a value chosen for such "
        "a variable means nothing; use it, or take it out of [variables]"
    )
    warn(CodedWarning("unused-variable", sentence))


def _read_named_components(
    tables: dict[str, Any], folder: Path, *, is_only_model: bool
) -> list[str]:
    """Write out the table of components that `[model]` names, if any, and say how it was read."""
    model = tables.get("model")
    if not (isinstance(model, dict) and model.get("kind") == "structure" and "components" in model):
        return []
    from relopt.problem.kinds.structure.components import write_out_components

    return [write_out_components(tables, folder, is_only_model=is_only_model)]


def _read_each_models_components(tables: dict[str, Any], folder: Path) -> Iterator[str]:
    """Write out the table of components of each of `[models]`, and say how it was read."""
    owners: dict[str, str] = {}
    for name, model in tables["models"].items():
        own = {"model": model} | {key: tables[key] for key in tables.keys() & {"optimize"}}
        try:
            for note in _read_named_components(own, folder, is_only_model=False):
                yield f"{name}: {note}"
        except InputError as error:
            if error.place[:1] == ("model",):
                error.place = ("models", name, *error.place[1:])
            raise
        for key in ("parameters", "variables"):
            for generated in own.get(key, {}):
                if owners.setdefault(generated, name) != name:
                    raise InputError(
                        f"it and {quote(owners[generated])} would share {quote(generated)}; give "
                        "their subsystems different names",
                        place=("models", name, "components"),
                    )
            if key in own and isinstance(tables.setdefault(key, {}), dict):
                tables[key] = own[key] | tables[key]


def _fit_named_records(item: object, place: Place, folder: Path) -> Iterator[str]:
    """Replace each distribution that names a records file by its fit, and say how that went.

    The problem then needs no other file, wherever it is sent or stored.
    """
    if isinstance(item, dict) and isinstance(item.get("records"), str):
        from relopt.problem.fitted_life import fitted_table

        with at(*place):
            fitted, note = fitted_table(item, folder)
        item.clear()
        item.update(fitted)
        yield note
    elif isinstance(item, dict | list) and len(place) < _DEEPEST_DISTRIBUTION:
        for key, child in item.items() if isinstance(item, dict) else enumerate(item):
            if isinstance(child, dict | list):
                yield from _fit_named_records(child, (*place, key), folder)


_FORM = re.compile(r"(?P<module>[\w.]+):(?P<name>[\w.-]+)(\((?P<arguments>.*)\))?")


def is_import_name(text: object) -> bool:
    """Return True if this has the form `module:name`, and is no file's name."""
    if not isinstance(text, str) or not _FORM.fullmatch(text):
        return False
    return not os.path.isfile(text)  # noqa: PTH113 (Path.is_file raises on a long name)


def allow_imports_from(folder: Path) -> None:
    """Let `module:name` find a file there. It goes last, so it can shadow no installed package."""
    if (entry := str(folder.resolve())) not in sys.path:
        sys.path.append(entry)


def _import_problem(text: str) -> Problem:
    """Import the problem named `module:name` or `pymoo:zdt1`, which runs that module.

    A class or a function of that name is called to give the problem.
    """
    parts = _FORM.fullmatch(text)
    assert parts
    allow_imports_from(Path())
    try:
        found = _find(parts["module"], parts["name"], _keywords(parts["arguments"]))
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
        raise InputError(f"cannot load problem {quote(text)}: {reason}") from None
    if problem := found if isinstance(found, Problem) else from_library(found):
        return problem.renamed(text)
    raise InputError(f"{quote(text)} must give a relopt, pymoo, ioh or opfunu problem")


def _find(module: str, name: str, keywords: dict[str, float]) -> object:
    if module == "pymoo":
        from pymoo.problems import get_problem

        return get_problem(name, **keywords)
    found = pkgutil.resolve_name(f"{module}:{name}")
    if keywords or (callable(found) and not is_ioh(found)):
        return found(**keywords)
    return found


def _keywords(arguments: str | None) -> dict[str, float]:
    keywords: dict[str, float] = {}
    for item in arguments.split(",") if arguments else []:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            raise InputError("write each argument as NAME=NUMBER")
        keywords[name] = int(value) if re.fullmatch(r"-?\d+", value) else read_number(value)
    return keywords


def load_with(problem: ProblemLike, set: Assignments | None = None) -> Problem:
    """Load a problem, and apply a command's `set` argument to it."""
    loaded = load(problem)
    values = read_values(loaded, "set", set)
    return loaded.with_parameters(**values) if values else loaded


def read_values(
    problem: Problem, keyword: str, assignments: Assignments | None
) -> dict[str, Label]:
    """Read as `read_assigned_numbers` does, but give a categorical variable its label."""
    values = {}
    for name, value in by_name(keyword, assignments).items():
        with at(entry_of(keyword, name)):
            choices = problem.choices.get(name)
            values[name] = choices.label(value) if choices else read_number(value)
    return values


def read_assigned_numbers(keyword: str, assignments: Assignments | None) -> dict[str, float]:
    """Return the numbers of an argument such as `set`, which its errors name."""
    values = {}
    for name, value in by_name(keyword, assignments).items():
        with at(entry_of(keyword, name)):
            values[name] = read_number(value)
    return values
