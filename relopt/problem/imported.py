"""Problems named as `module:name` or `pymoo:zdt1`. Loading one runs that module's code."""

import os
import pkgutil
import re
import sys
from pathlib import Path

from relopt.errors import InputError, quote
from relopt.problem.expression import read_number
from relopt.problem.foreign import from_library
from relopt.problem.ioh_function import is_ioh
from relopt.problem.problem import Problem

_FORM = re.compile(r"(?P<module>[\w.]+):(?P<name>[\w.-]+)(\((?P<arguments>.*)\))?")


def is_import_name(text: object) -> bool:
    """Whether this has the form `module:name`, and is no file's name."""
    if not isinstance(text, str) or not _FORM.fullmatch(text):
        return False
    return not os.path.isfile(text)  # noqa: PTH113 (Path.is_file raises on a long name)


def allow_imports_from(folder: Path) -> None:
    """Let `module:name` find a file there. It goes last, so it can shadow no installed package."""
    if (entry := str(folder.resolve())) not in sys.path:
        sys.path.append(entry)


def import_problem(text: str) -> Problem:
    """The problem named, or the one that the class or function named gives when it is called."""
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
    for argument in arguments.split(",") if arguments else []:
        name, equals, value = (part.strip() for part in argument.partition("="))
        if not equals:
            raise InputError("write each argument as NAME=NUMBER")
        keywords[name] = int(value) if re.fullmatch(r"-?\d+", value) else read_number(value)
    return keywords
