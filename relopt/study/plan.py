"""What a study is to run: its problems, optimizers and sizes, checked before any run starts."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from relopt.arguments import argument, whole_number
from relopt.errors import InputError, quote, unknown
from relopt.optimizers.contract import Optimizer
from relopt.optimizers.registry import check_settings, import_name, resolve
from relopt.optimizers.solve import MAX_BUDGET
from relopt.problem import catalog
from relopt.problem.expression import finite_number
from relopt.problem.loader import ProblemLike, load
from relopt.problem.problem import Problem
from relopt.report.escape import valid_unicode
from relopt.study.cases import Axes, Case, cases_of, with_values
from relopt.study.generations import evaluations_for, population_setting, size_settings, sized
from relopt.warning import CodedWarning, warn

DEFAULT_OPTIMIZERS = ("ga", "pso", "cuckoo")
DEFAULT_RUNS = 30
DEFAULT_BUDGET = 10_000
DEFAULT_SEED = 1
_MAX_RUNS = 1_000_000
# In seconds, about 12 days. The timer that ends a run overflows on a huge number.
_LONGEST_TIME_LIMIT = 1_000_000
# The least and the most of each number that sizes a study.
SIZE_LIMITS = {"runs": (1, _MAX_RUNS), "budget": (1, MAX_BUDGET), "seed": (0, None)}

Problems = ProblemLike | Sequence[ProblemLike] | Mapping[str, ProblemLike]
# Whatever `resolve` takes, which may be any library's object, or a pair of that and its settings.
OptimizerChoice = object
Optimizers = OptimizerChoice | Sequence[OptimizerChoice] | Mapping[str, OptimizerChoice]
_Entry = TypeVar("_Entry")


class Entrant(NamedTuple):
    """An optimizer, with its settings chosen."""

    optimizer: Optimizer
    name: str | None
    """What a study file would call it."""


@dataclass(frozen=True, kw_only=True)
class StudyPlan:
    """Each optimizer is to run `runs` times on each problem. The keys are their labels."""

    problems: Mapping[str, Problem]
    optimizers: Mapping[str, Entrant]
    runs: int
    budget: int
    seed: int
    time_limit: float | None = None
    """The most seconds for one run."""
    cases: Mapping[str, Case] = field(default_factory=dict)
    """By the problems' labels. The `budgets` of a case take the place of `budget`."""
    unsafe: frozenset[str] = frozenset()
    """The problems whose functions may hang, so that only a worker may call them."""

    def __post_init__(self) -> None:
        pairs = len(self.problems) * len(self.optimizers)
        if pairs * self.runs > _MAX_RUNS:
            raise InputError(
                f"{self.runs:,} runs for each of {pairs:,} pairs of a problem and an optimizer "
                f"make {pairs * self.runs:,}; the limit for a study is {_MAX_RUNS:,}"
            )

    def run_seed(self, problem: str, optimizer: str, run: int) -> int:
        """Return a run's seed, from its labels and number alone. 48 bits survive a spreadsheet."""
        identity = json.dumps([self.seed, problem, optimizer, run]).encode()
        return int.from_bytes(hashlib.sha256(identity).digest()[:6], "big")


def make_plan(
    problems: Sequence[tuple[str | None, Problem]],
    optimizers: Sequence[tuple[str | None, Entrant]],
    *,
    runs: int = DEFAULT_RUNS,
    budget: int = DEFAULT_BUDGET,
    seed: int = DEFAULT_SEED,
    axes: Sequence[Axes] = (),
) -> StudyPlan:
    """Return a plan, checked before any run starts. A label of None is made from the name.

    `axes`, if given, has an entry for each problem.
    """
    for _, each in optimizers:
        check_settings(each.optimizer)
    labelled = [
        (label or _label(each.optimizer.name, each.optimizer.chosen), each)
        for label, each in optimizers
    ]
    entered = _by_label("optimizer", labelled)
    expanded = [
        case
        for (label, problem), own in zip(problems, axes or [Axes()] * len(problems), strict=True)
        for case in cases_of(label or _label(problem.name, problem.overrides), problem, own)
    ]
    for _, problem, _ in expanded:
        problem.check_solvable()
        # A fault in the file itself shows at any point, so find it now and not in every run.
        if problem.text is not None:
            problem.evaluate([[variable.low for variable in problem.variables]])
    for name in ("population", "generations"):
        if len({getattr(case, name) is None for _, _, case in expanded}) > 1:
            raise InputError(f"give {name} for every problem, or for none")
    return StudyPlan(
        problems=_by_label("problem", [(label, problem) for label, problem, _ in expanded]),
        optimizers=entered,
        cases={label: _with_budgets(case, problem, entered) for label, problem, case in expanded},
        unsafe=frozenset(),
        **checked_sizes({"runs": runs, "budget": budget, "seed": seed}),
    )


def _with_budgets(case: Case, problem: Problem, optimizers: Mapping[str, Entrant]) -> Case:
    """Check that each optimizer can take a case's sizes, and work out what its generations cost."""
    budgets = {}
    for label, (optimizer, _) in optimizers.items():
        if case.population or case.generations:
            check_settings(sized(optimizer, case.population, case.generations))
        name = population_setting(optimizer)
        if "population" in case.varied and name and name not in size_settings(optimizer, 1, None):
            raise InputError(f"{label} has its own {name}, so {argument('population')} cannot vary")
        if case.population and not name:
            sentence = f"{label} has no setting that is a population's size, so it is given none."
            warn(CodedWarning("population-unused", sentence))
        if case.generations:
            sizes = len(problem.variables), case.population, case.generations
            budgets[label] = evaluations_for(label, optimizer, *sizes)
    return replace(case, budgets=budgets)


def checked_sizes(sizes: Mapping[str, object]) -> dict[str, int]:
    """Check the arguments `runs`, `budget` and `seed`, or some of them."""
    checked = {}
    for name, size in sizes.items():
        least, most = SIZE_LIMITS[name]
        checked[name] = whole_number(size, least, most, argument(name))
    return checked


def checked_time_limit(seconds: object, name: str) -> float | None:
    """Return a time limit in seconds, or None. An error calls it by `name`."""
    if seconds is None:
        return None
    with suppress(InputError):
        if 0 < (limit := finite_number(seconds)) <= _LONGEST_TIME_LIMIT:
            return limit
    span = f"above 0 and at most {_LONGEST_TIME_LIMIT:,}"
    raise InputError(f"must be a number of seconds {span}, but is {seconds!r:.80}", place=(name,))


def entrant(optimizer: OptimizerChoice, settings: Mapping[str, object] | None = None) -> Entrant:
    """Resolve an optimizer, or a pair of it and its settings. `make_plan` checks them together."""
    if pair := _as_pair(optimizer):
        optimizer, settings = pair
    name = optimizer if isinstance(optimizer, str) else import_name(optimizer)
    return Entrant(resolve(optimizer).configured(settings), name)


def with_settings(
    chosen: Sequence[tuple[str | None, Entrant]], settings: Mapping[str, object]
) -> list[tuple[str | None, Entrant]]:
    """Give NAME to each optimizer that has such a setting, and OPTIMIZER.NAME to that one."""
    chosen = list(chosen)
    called = [{label, each.name, each.optimizer.name} for label, each in chosen]
    for key in sorted(settings, key=lambda key: "." in key):  # so that the particular one wins
        owner, _, name = key.rpartition(".")
        meant = [index for index, names in enumerate(called) if not owner or owner in names]
        if not meant:
            labels = [label or each.optimizer.name for label, each in chosen]
            raise unknown("optimizer", owner, labels)
        offered = {index: chosen[index][1].optimizer.settings for index in meant}
        if not any(name in names for names in offered.values()):
            raise unknown("setting", name, {one for names in offered.values() for one in names})
        for index in (index for index in meant if name in offered[index]):
            label, each = chosen[index]
            optimizer = each.optimizer.configured({name: settings[key]})
            chosen[index] = label, each._replace(optimizer=optimizer)
    return chosen


def entrants(optimizers: Optimizers) -> list[tuple[str | None, Entrant]]:
    """Resolve one optimizer, a list of them, or a mapping of labels to them."""
    if isinstance(optimizers, Mapping):
        return [(str(label), entrant(optimizer)) for label, optimizer in optimizers.items()]
    if isinstance(optimizers, list | tuple) and not _as_pair(optimizers):
        return [(None, entrant(optimizer)) for optimizer in optimizers]
    return [(None, entrant(optimizers))]


def load_problems(problems: Problems) -> list[tuple[str | None, Problem]]:
    """Load one problem or suite, a list of them, or a mapping of labels to problems."""
    if isinstance(problems, Mapping):
        return [(str(label), load(problem)) for label, problem in problems.items()]
    expanded: list[ProblemLike] = []
    for problem in as_list(problems):
        if isinstance(problem, str) and problem in catalog.SUITES:
            expanded += catalog.suite(problem)
        else:
            expanded.append(problem)
    loaded: list[tuple[str | None, Problem]] = []
    seen: Counter[str] = Counter()
    for given in {_identity(problem): problem for problem in expanded}.values():
        problem = load(given)
        if not isinstance(given, Problem | str | os.PathLike):
            # Another library's objects have no names of their own to tell them apart by.
            seen[problem.name] += 1
            if seen[problem.name] > 1:
                problem = problem.renamed(f"{problem.name} {seen[problem.name]}")
        loaded.append((None, problem))
    return loaded


def _identity(problem: ProblemLike) -> object:
    """Return the key by which a problem that is listed twice is loaded once."""
    return problem if isinstance(problem, str | os.PathLike) else id(problem)


def as_list(problems: ProblemLike | Sequence[ProblemLike]) -> list[ProblemLike]:
    """Return one problem or several as a list."""
    if isinstance(problems, str) or not isinstance(problems, Iterable):
        return [problems]
    return list(problems)


def _as_pair(choice: OptimizerChoice) -> tuple[OptimizerChoice, Mapping[str, object]] | None:
    if isinstance(choice, tuple) and len(choice) == 2 and isinstance(choice[1], Mapping):
        return choice[0], choice[1]
    return None


def _label(name: str, changes: Mapping[str, object]) -> str:
    """Return a name with its changed values, such as "cuckoo(step=0.5)"."""
    return with_values(name, dict(sorted(changes.items())))


def _by_label(what: str, entries: Sequence[tuple[str, _Entry]]) -> dict[str, _Entry]:
    if not entries:
        raise InputError(f"a study needs at least one {what}")
    found: dict[str, _Entry] = {}
    for given, entry in entries:
        if (label := valid_unicode(given)) in found:
            raise InputError(f"two {what}s are called {quote(label)}; drop one or label it")
        found[label] = entry
    return found
