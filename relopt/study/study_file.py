"""Reading a study file: the TOML form of a plan."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from relopt.arguments import whole_number
from relopt.errors import InputError, at
from relopt.problem import catalog
from relopt.problem.loader import allow_imports_from, is_import_name
from relopt.problem.problem import Problem
from relopt.problem.schema import MAX_FILE_BYTES, ConstantOrName, TomlTable, parse_toml
from relopt.records.files import read_text
from relopt.study import plan

_BY_NAME = BeforeValidator(lambda entry: {"name": entry} if isinstance(entry, str) else entry)


class _ProblemEntry(TomlTable):
    name: str
    label: str | None = None
    parameters: dict[str, ConstantOrName] = Field(default_factory=dict)


class _OptimizerEntry(TomlTable):
    name: str
    label: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)


class _StudyFile(TomlTable):
    description: str = ""
    problems: list[Annotated[_ProblemEntry, _BY_NAME]]
    optimizers: list[Annotated[_OptimizerEntry, _BY_NAME]] = Field(
        default_factory=lambda: [_OptimizerEntry(name=name) for name in plan.DEFAULT_OPTIMIZERS]
    )
    runs: int = plan.DEFAULT_RUNS
    budget: int = plan.DEFAULT_BUDGET
    seed: int = plan.DEFAULT_SEED
    time_limit: Any = None


def is_study_file(argument: object) -> bool:
    """Whether this names a TOML file with a study's keys, and not a problem's."""
    if not isinstance(argument, str | Path) or not Path(argument).suffix:
        return False
    if is_import_name(argument):
        return False
    with at(file=str(argument)):
        keys = parse_toml(read_text(Path(argument), limit=MAX_FILE_BYTES)).keys()
    return bool(keys & (_StudyFile.model_fields.keys() - {"description"}))


def read_study(
    path: Path, optimizers: plan.Optimizers | None, sizes: Mapping[str, int]
) -> plan.Plan:
    """The file's plan, with these `optimizers` and `sizes` in place of its own."""
    with at(file=str(path)):
        file = _StudyFile.read(parse_toml(read_text(path, limit=MAX_FILE_BYTES)))
        if any(":" in entry.name for entry in file.optimizers) or any(
            is_import_name(entry.name) for entry in file.problems
        ):
            allow_imports_from(path.parent)
        problems: list[tuple[str | None, Problem]] = []
        for index, entry in enumerate(file.problems):
            with at("problems", index):
                problems += _problems(entry, path.parent)
        entrants = _entrants(file) if optimizers is None else plan.entrants(optimizers)
        own_sizes = {
            name: whole_number(getattr(file, name), least, most, name)
            for name, (least, most) in plan.SIZE_LIMITS.items()
            if name not in sizes
        }
        planned = plan.make_plan(problems, entrants, **own_sizes, **sizes)
        return replace(planned, time_limit=plan.checked_time_limit(file.time_limit, "time_limit"))


def _entrants(file: _StudyFile) -> list[tuple[str | None, plan.Entrant]]:
    entrants = []
    for index, entry in enumerate(file.optimizers):
        with at("optimizers", index):
            entrants.append((entry.label, plan.entrant(entry.name, entry.settings)))
    return entrants


def _problems(entry: _ProblemEntry, folder: Path) -> list[tuple[str | None, Problem]]:
    if entry.name in catalog.SUITES and entry.label:
        raise InputError("a suite holds several problems, so it takes no label")
    is_name = entry.name == Path(entry.name).stem or is_import_name(entry.name)
    loaded = plan.load_problems(entry.name if is_name else folder / entry.name)
    return [(entry.label, problem.with_parameters(**entry.parameters)) for _, problem in loaded]
