"""Reading a study file: a plan written in TOML. `rerun` writes one."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from relopt.arguments import argument, whole_number
from relopt.errors import InputError, at
from relopt.optimizers.libraries.program_runner import is_program
from relopt.optimizers.registry import file_of
from relopt.problem import catalog
from relopt.problem.loader import allow_imports_from, is_import_name
from relopt.problem.problem import Problem
from relopt.problem.schema import MAX_FILE_BYTES, ConstantOrName, TomlTable, Whole, parse_toml
from relopt.records.files import read_text
from relopt.study.cases import Axes
from relopt.study.plan import (
    DEFAULT_BUDGET,
    DEFAULT_OPTIMIZERS,
    DEFAULT_RUNS,
    DEFAULT_SEED,
    SIZE_LIMITS,
    Entrant,
    Optimizers,
    StudyPlan,
    checked_time_limit,
    entrant,
    entrants,
    load_problems,
    make_plan,
    with_settings,
)

# A study file may give an entry as a bare name.
_BY_NAME = BeforeValidator(lambda entry: {"name": entry} if isinstance(entry, str) else entry)


class _AxesTable(TomlTable):
    """What a study file may state for all its problems, or for one."""

    over: dict[str, Any] = Field(default_factory=dict)
    population: Any = None
    generations: Any = None


class _ProblemEntry(_AxesTable):
    name: str
    label: str | None = None
    parameters: dict[str, ConstantOrName] = Field(default_factory=dict)


class _OptimizerEntry(TomlTable):
    name: str
    label: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)


class _StudyFile(_AxesTable):
    description: str = ""
    problems: list[Annotated[_ProblemEntry, _BY_NAME]]
    optimizers: list[Annotated[_OptimizerEntry, _BY_NAME]] = Field(
        default_factory=lambda: [_OptimizerEntry(name=name) for name in DEFAULT_OPTIMIZERS]
    )
    runs: Whole = DEFAULT_RUNS
    budget: Whole = DEFAULT_BUDGET
    seed: Whole = DEFAULT_SEED
    time_limit: Any = None
    table: str | None = None


def is_study_file(argument: object) -> bool:
    """Return True if this names a TOML file with a study's keys, and not a problem's."""
    if not isinstance(argument, str | Path) or not Path(argument).suffix:
        return False
    if is_import_name(argument):
        return False
    with at(file=str(argument)):
        keys = parse_toml(read_text(Path(argument), limit=MAX_FILE_BYTES)).keys()
    return bool(keys & (_StudyFile.model_fields.keys() - {"description"}))


def read_study(
    path: Path,
    optimizers: Optimizers | None,
    settings: Mapping[str, object],
    sizes: Mapping[str, int],
    axes: Axes,
) -> tuple[StudyPlan, Path | None]:
    """Return a study file's plan, with these values in place of its own, and its `table`."""
    with at(file=str(path)):
        file = _StudyFile.read(parse_toml(read_text(path, limit=MAX_FILE_BYTES)))
        if any(":" in entry.name for entry in file.optimizers) or any(
            is_import_name(entry.name) for entry in file.problems
        ):
            allow_imports_from(path.parent)
        problems: list[tuple[str | None, Problem]] = []
        each_axes: list[Axes] = []
        for index, entry in enumerate(file.problems):
            with at("problems", index):
                found = _file_problems(entry, path.parent)
            own = _merged_axes(file, entry, axes)
            if "budget" in sizes:
                own = replace(own, generations=None)
            elif own.generations and not axes.generations and "budget" in file.model_fields_set:
                raise InputError("give budget or generations, but not both")
            problems += found
            each_axes += [own] * len(found)
        chosen = _file_entrants(file, path.parent) if optimizers is None else entrants(optimizers)
        own_sizes = {
            name: whole_number(getattr(file, name), least, most, name)
            for name, (least, most) in SIZE_LIMITS.items()
            if name not in sizes
        }
        chosen = with_settings(chosen, settings)
        planned = make_plan(problems, chosen, axes=each_axes, **own_sizes, **sizes)
        planned = replace(planned, time_limit=checked_time_limit(file.time_limit, "time_limit"))
    return planned, path.parent / file.table if file.table else None


def _merged_axes(*layers: _AxesTable | Axes) -> Axes:
    """Return the axes that result if each layer's values replace those of the one before."""
    merged = Axes()
    for layer in layers:
        merged = Axes(
            over={**merged.over, **layer.over},
            population=merged.population if layer.population is None else layer.population,
            generations=merged.generations if layer.generations is None else layer.generations,
        )
    return merged


def _file_entrants(file: _StudyFile, folder: Path) -> list[tuple[str | None, Entrant]]:
    chosen = []
    for index, entry in enumerate(file.optimizers):
        with at("optimizers", index):
            if is_program(entry.name):
                raise InputError(
                    f"a study file cannot start a program; give it with {argument('optimizer')}"
                )
            reference, source = entry.name, file_of(entry.name)
            if source and (folder / source).is_file():  # or else it is in the current folder
                reference = f"{(folder / source).resolve()}:{entry.name.rpartition(':')[2]}"
            found = entrant(reference, entry.settings)
            chosen.append((entry.label, found._replace(name=entry.name)))
    return chosen


def _file_problems(entry: _ProblemEntry, folder: Path) -> list[tuple[str | None, Problem]]:
    """Load an entry's problem or suite. A file's path starts from the study file's `folder`."""
    if entry.name in catalog.SUITES and entry.label:
        raise InputError("a suite holds several problems, so it takes no label")
    is_name = entry.name == Path(entry.name).stem or is_import_name(entry.name)
    loaded = load_problems(entry.name if is_name else folder / entry.name)
    return [(entry.label, problem.with_parameters(**entry.parameters)) for _, problem in loaded]
