"""A study's cases: each problem at each value of a parameter, a population or the generations.

A case takes part as a problem of its own, under a label that names whatever is varied. So a store
resumes and extends by cases, and the optimizers are compared within each one.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product

from relopt.arguments import argument, entry_of, whole_number
from relopt.errors import InputError, at, quote
from relopt.optimizers.contract import MAX_POPULATION
from relopt.optimizers.solve import MAX_BUDGET
from relopt.problem.expression import finite_number
from relopt.problem.problem import Problem
from relopt.problem.ranges import omits_point_count, read_range
from relopt.problem.variables import Label

# Each case has its own tables and figures, so more than this is taken for a slip.
_MOST_CASES = 1_000
_MOST_OF_SIZE = {"population": MAX_POPULATION, "generations": MAX_BUDGET}

Sizes = int | str | Iterable[int]
Values = str | Iterable[Label]


@dataclass(frozen=True, kw_only=True)
class Axes:
    """What a study states for a problem. A size is varied if it is a list or a range."""

    over: Mapping[str, Values] = field(default_factory=dict)
    population: Sizes | None = None
    generations: Sizes | None = None


@dataclass(frozen=True, kw_only=True)
class Case:
    """The conditions of one label's runs. `ProblemSnapshot` has these fields, and explains them."""

    base: str = ""
    varied: dict[str, Label] = field(default_factory=dict)
    population: int | None = None
    generations: int | None = None
    budgets: dict[str, int] = field(default_factory=dict)


def cases_of(base: str, problem: Problem, axes: Axes) -> Iterator[tuple[str, Problem, Case]]:
    """Yield the label, the problem and the conditions of each combination of the values."""
    varied = {name: _parameter_values(problem, name, given) for name, given in axes.over.items()}
    fixed: dict[str, int] = {}
    for name, most in _MOST_OF_SIZE.items():
        if (given := getattr(axes, name)) is None:
            continue
        if name in varied:
            raise InputError(
                f"the parameter {quote(name)} cannot be varied beside {argument(name)}"
            )
        with at(argument(name)):
            sizes = [whole_number(size, 1, most) for size in _numbers(given)]
        if len(sizes) == 1 and (isinstance(given, str) or not isinstance(given, Iterable)):
            fixed[name] = sizes[0]
        else:
            varied[name] = list(sizes)
    if (count := math.prod(map(len, varied.values()))) > _MOST_CASES:
        raise InputError(f"these values make {count:,} cases, and the limit is {_MOST_CASES:,}")
    for combination in product(*varied.values()):
        values = dict(zip(varied, combination, strict=True))
        parameters = {name: values[name] for name in axes.over}
        own = fixed | {name: int(values[name]) for name in values if name not in parameters}
        case = Case(
            base=base if values else "",
            varied=values,
            population=own.get("population"),
            generations=own.get("generations"),
        )
        changed = problem.with_parameters(**parameters) if parameters else problem
        yield with_values(base, values), changed, case


def with_values(name: str, values: Mapping[str, object]) -> str:
    """Return a name with some values, such as "cuckoo(step=0.5)"."""
    parts = [f"{key}={str(values[key]).removesuffix('.0')}" for key in values]
    return f"{name}({', '.join(parts)})" if parts else name


def _parameter_values(problem: Problem, name: str, given: Values) -> list[Label]:
    with at(entry_of("over", name)):
        problem.formulas.check_input(name)
        if name in problem.overrides:
            raise InputError("is also given one value; drop one of the two")
        if not (choices := problem.choices.get(name)):
            return list(_numbers(given))
        if isinstance(given, str):
            given = _numbers(given) if ":" in given else map(str.strip, given.split(","))
        return list(dict.fromkeys(map(choices.label, _listed(given))))


def _numbers(given: object) -> list[float]:
    """Read a number, a list, or a range. LOW:HIGH means every whole number in it."""
    if isinstance(given, str):
        values = read_range(given).tolist()
        if omits_point_count(given):
            low, high = values[0], values[-1]
            is_whole = low.is_integer() and high.is_integer() and not given.endswith(":log")
            if not is_whole or high - low >= _MOST_CASES:
                raise InputError("needs its number of points: write LOW:HIGH:POINTS")
            values = range(int(low), int(high) + 1)
        elif ":" in given:
            # Steps leave rounding in the last digits, which would show in labels.
            values = [float(f"{value:.12g}") for value in values]
        given = values
    numbers = dict.fromkeys(map(finite_number, _listed(given)))
    return [int(n) if n.is_integer() and abs(n) < 2**53 else n for n in numbers]


def _listed(given: object) -> list[object]:
    values = list(given) if isinstance(given, Iterable) else [given]
    if not values:
        raise InputError("must not be empty")
    return values
