"""What a study is to run."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple

from relopt.arguments import whole_number
from relopt.errors import InputError, quote
from relopt.optimizers.contract import Optimizer
from relopt.optimizers.registry import resolve
from relopt.optimizers.solve import check_budget, check_seed
from relopt.problem import catalog
from relopt.problem.loader import ProblemLike, load
from relopt.problem.problem import Problem

DEFAULT_OPTIMIZERS = ("ga", "pso", "cuckoo")
DEFAULT_RUNS = 30
DEFAULT_BUDGET = 10_000
DEFAULT_SEED = 1
MAX_RUNS = 1_000_000


class Entrant(NamedTuple):
    optimizer: Optimizer
    name: str | None
    """What a study file would call it."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    problems: Mapping[str, Problem]
    optimizers: Mapping[str, Entrant]
    runs: int
    budget: int
    seed: int

    def run_seed(self, problem: str, optimizer: str, run: int) -> int:
        """Depends on nothing else in the study. 48 bits survive a spreadsheet."""
        identity = json.dumps([self.seed, problem, optimizer, run]).encode()
        return int.from_bytes(hashlib.sha256(identity).digest()[:6], "big")


def make_plan(
    problems: Sequence[tuple[str | None, Problem]],
    optimizers: Sequence[tuple[str | None, Entrant]],
    *,
    runs: int,
    budget: int,
    seed: int,
) -> Plan:
    """Check everything before any run starts. A label of None is made from the name."""
    for _, problem in problems:
        problem.check_solvable()
        # A fault in the file itself shows at any point, so find it now and not in every run.
        if problem.text is not None:
            problem.evaluate([[variable.low for variable in problem.variables]])
    return Plan(
        problems=_labelled("problem", [(a or _label(p.name, p.overrides), p) for a, p in problems]),
        optimizers=_labelled(
            "optimizer",
            [(a or _label(e.optimizer.name, e.optimizer.chosen), e) for a, e in optimizers],
        ),
        runs=whole_number(runs, 1, MAX_RUNS, "runs"),
        budget=check_budget(budget),
        seed=check_seed(seed),
    )


def entrant(optimizer: Any, settings: Mapping[str, Any] | None = None) -> Entrant:
    """`optimizer` may also be a pair of an optimizer and its settings."""
    if _is_pair(optimizer):
        optimizer, settings = optimizer
    name = optimizer if isinstance(optimizer, str) else None
    return Entrant(resolve(optimizer).configured(settings), name)


def entrants(optimizers: Any) -> list[tuple[str | None, Entrant]]:
    """From one optimizer, a list of them, or a mapping of labels to them."""
    if isinstance(optimizers, Mapping):
        return [(str(label), entrant(optimizer)) for label, optimizer in optimizers.items()]
    is_list = isinstance(optimizers, list | tuple) and not _is_pair(optimizers)
    return [(None, entrant(optimizer)) for optimizer in (optimizers if is_list else [optimizers])]


def load_problems(
    problems: ProblemLike | Sequence[ProblemLike] | Mapping[str, ProblemLike],
) -> list[tuple[str | None, Problem]]:
    """From one problem or suite, a list of them, or a mapping of labels to problems."""
    if isinstance(problems, Mapping):
        return [(str(label), load(problem)) for label, problem in problems.items()]
    listed = [problems] if isinstance(problems, Problem | str | PathLike) else problems
    expanded: list[ProblemLike] = []
    for problem in listed:
        is_suite = isinstance(problem, str) and problem in catalog.SUITES
        expanded += catalog.suite(str(problem)) if is_suite else [problem]
    return [(None, load(problem)) for problem in dict.fromkeys(expanded)]


def _is_pair(entry: Any) -> bool:
    return isinstance(entry, tuple) and len(entry) == 2 and isinstance(entry[1], Mapping)


def _label(name: str, changes: Mapping[str, Any]) -> str:
    parts = [f"{key}={str(value).removesuffix('.0')}" for key, value in sorted(changes.items())]
    return f"{name}({', '.join(parts)})" if parts else name


def _labelled(what: str, entries: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    if not entries:
        raise InputError(f"a study needs at least one {what}")
    found: dict[str, Any] = {}
    for label, entry in entries:
        if label in found:
            raise InputError(f"two {what}s are called {quote(label)}; drop one or label it")
        found[label] = entry
    return found
