"""A problem or an optimizer as it was when it ran: plain data, which a store can keep."""

import hashlib
import inspect
import json
import re
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from relopt.adapters.space import Space
from relopt.arrays import Array
from relopt.optimizers.contract import Optimizer
from relopt.optimizers.fronts.reference_point import SAMPLE_SIZE, reference_point_of
from relopt.optimizers.global_generators import seeded_generators
from relopt.optimizers.registry import BUILT_IN
from relopt.optimizers.running.pace import ModelCost
from relopt.problem.function import FunctionModel
from relopt.problem.pickling import distributions_named_in, policy_named_in
from relopt.problem.problem import Problem
from relopt.problem.schema import parse_toml
from relopt.problem.variables import Label
from relopt.study.identity.reach import Reach, code_of


@dataclass(frozen=True, kw_only=True)
class ProblemSnapshot:
    label: str
    fingerprint: str
    description: str
    text: str | None
    """None for a problem made from a Python function."""
    tables: dict[str, Any]
    """The file's content, with any records file replaced by its fit."""
    overrides: dict[str, float | str]
    variables: list[str]
    goal: str
    maximize: bool
    """Whether a higher `value` is better, as a hypervolume is."""
    hypervolume_point: list[float] | None
    reference: float | None
    tolerance: float | None
    proven: bool
    code: str | None = None
    """Like `fingerprint`, but of all that a user's code reaches. None if there is no such code."""
    noisy: bool = False
    exact_was_tried: bool = False
    """Whether it came without a reference, so that any here is the one that `exact` proved."""
    named_choices: dict[str, list[Label]] = field(default_factory=dict)
    """The labels, in order, of each variable that has some choice that is no number."""

    @cached_property
    def standalone_text(self) -> str | None:
        """The problem as a file that needs no other; None if it is a Python function."""
        if self.text is None or parse_toml(self.text) == self.tables:
            return self.text
        return tomli_w.dumps(self.tables)

    @property
    def sign(self) -> float:
        """What makes a `value` a loss: -1 if higher is better, and else 1."""
        return -1.0 if self.maximize else 1.0

    @property
    def objectives(self) -> list[tuple[str, str]]:
        """Each one's direction, "min" or "max", and its formula, as read from `goal`."""
        pieces = re.split(r"(?:^|, )(min|max)imize ", self.goal)[1:]
        return list(zip(pieces[::2], pieces[1::2], strict=True))

    @property
    def objective_signs(self) -> Array:
        """For each objective, -1 if it is maximized and else 1."""
        return np.array([-1.0 if direction == "max" else 1.0 for direction, _ in self.objectives])

    @property
    def hypervolume_evaluations(self) -> int:
        """How many evaluations it took to choose the hypervolume point."""
        given = (self.tables.get("reference") or {}).get("hypervolume_point")
        # An override drops the reference, unless it changes nothing.
        is_given = given and (not self.overrides or given == self.hypervolume_point)
        return 0 if is_given or self.hypervolume_point is None else SAMPLE_SIZE


@dataclass(frozen=True, kw_only=True)
class OptimizerSnapshot:
    label: str
    fingerprint: str
    name: str | None
    """What a study file would call it; None for an object given in Python."""
    settings: dict[str, Any]
    code: str | None = None
    """As for a problem."""
    method: str | None = None
    """The name of its function or class. An older store lacks it."""
    built_with: dict[str, Any] | None = None
    """The arguments that an object was seen to hold; None for a function or a class."""


class KnownProblem(NamedTuple):
    """What a store knows of a problem. A tuning's store has no `point`."""

    fingerprint: str
    point: Sequence[float] | None = None


def problem_snapshot(label: str, problem: Problem) -> ProblemSnapshot:
    several = len(problem.objectives) > 1
    corner = reference_point_of(problem).point.tolist() if several else None
    reference, tables = problem.reference, dict(problem.definition.data)
    value = reference.value if reference else None
    # Wording and the reference do not change a run. The order of variables and objectives does.
    essence = {k: v for k, v in tables.items() if k not in ("description", "source", "reference")}
    names = [variable.name for variable in problem.variables]
    goal = ", ".join(map(str, problem.objectives))
    identity = [essence, problem.overrides, names, goal, corner]
    code, noisy = None, False
    if isinstance(problem.model, FunctionModel):
        reach = Reach(problem.model.function, used_in_place=True)
        values, noisy = spot_check(problem)
        code = code_digest([identity, reach.digest, None if noisy else values])
        identity += [source(problem.model.function), values]
    elif classes := _users_classes(problem):
        code = code_digest([identity, Reach(classes).digest])
    return ProblemSnapshot(
        label=label,
        fingerprint=digest(identity),
        description=problem.description,
        text=problem.text,
        tables=as_data(tables),
        overrides=problem.overrides,
        variables=names,
        goal=goal,
        maximize=several or problem.objectives[0].maximize,
        hypervolume_point=corner,
        reference=value,
        tolerance=reference.tolerance if reference else None,
        proven=bool(reference and reference.status == "proven"),
        code=code,
        noisy=noisy,
        named_choices=_named_choices(problem),
    )


def optimizer_snapshot(label: str, optimizer: Optimizer, name: str | None) -> OptimizerSnapshot:
    settings = as_data(optimizer.values)
    if name in BUILT_IN:
        fingerprint, code = digest([name, settings]), None
    else:
        fingerprint = digest([code_of(optimizer), settings])
        code = code_digest([Reach(code_of(optimizer)).digest, Reach(optimizer.values).digest])
    return OptimizerSnapshot(
        label=label,
        fingerprint=fingerprint,
        name=name,
        settings=settings,
        code=code,
        method=optimizer.name,
        built_with=as_data(optimizer.built_with),
    )


def _named_choices(problem: Problem) -> dict[str, list[Label]]:
    return {
        name: list(choices.labels)
        for name, choices in problem.choices.items()
        if any(isinstance(label, str) for label in choices.labels)
    }


def _users_classes(problem: Problem) -> list[type]:
    """The user's own laws and policy that a problem file names."""
    classes: list[type] = [*distributions_named_in(problem.definition.data)]
    policy = policy_named_in(problem.definition.data)
    if policy and not policy.__module__.startswith("relopt.models."):
        classes.append(policy)
    return classes


_POINTS = 4


class SpotCheck(NamedTuple):
    """A function's values at the points, as text, and whether they differ a second time."""

    values: list[str]
    noisy: bool


def spot_check(problem: Problem) -> SpotCheck:
    """The values catch a change in data that a function reads from a file or a library."""
    points = _points(problem)
    try:
        with seeded_generators(0, wait=False):
            first, again = _values(problem, points), _values(problem, points)
    except (Exception, SystemExit) as error:  # the runs will meet it too, and record it
        return SpotCheck([type(error).__name__], noisy=False)
    same = np.allclose(first, again, rtol=1e-9, atol=1e-14, equal_nan=True)
    return SpotCheck([f"{value:.10g}" for value in first.flat], noisy=not same)


def model_cost(problem: Problem) -> ModelCost | None:
    """What a call costs; None if runs must not share calls, or would gain nothing by it.

    They must not if a point's value depends on the others in its call, even in the last digit.
    """
    if isinstance(problem.model, FunctionModel) and not problem.model.vectorized:
        return None
    points = _points(problem)
    try:
        with seeded_generators(0, wait=False):
            alone = [_timed(problem, point[None]) for point in points]
            together, seconds = _timed(problem, points)
    except (Exception, SystemExit):
        return None
    if not np.array_equal(np.vstack([values for values, _ in alone]), together, equal_nan=True):
        return None
    call = min(seconds for _, seconds in alone)
    return ModelCost(call, max(seconds - call, 0) / (_POINTS - 1))


def _points(problem: Problem) -> Array:
    space = Space(problem.variables)
    shape = _POINTS, len(space.low)
    return space.decode(np.random.default_rng(0).uniform(space.low, space.high, shape))


def _values(problem: Problem, points: Array) -> Array:
    return np.hstack(problem.evaluate(points))


def _timed(problem: Problem, points: Array) -> tuple[Array, float]:
    started = time.perf_counter()
    return _values(problem, points), time.perf_counter() - started


_DEEPEST = 12


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(as_data(value), sort_keys=True).encode()).hexdigest()


def code_digest(value: Any) -> str:
    """For a value that holds digests of compiled code, which is another in each Python."""
    return f"{sys.implementation.cache_tag}:{digest(value)}"


def unchanged(*, text: tuple[object, object], code: tuple[str | None, str | None]) -> bool:
    """Judge a stored and a new digest of the code, or those of the text where they cannot tell."""
    stored, new = code
    if stored and new and stored.partition(":")[0] == new.partition(":")[0]:
        return stored == new
    return text[0] == text[1]


def source(code: Any) -> str:
    """A function's or class's text, or its name where the text is not to be had.

    A class may declare a `stored_identity`, which stands for its text but not for its subclasses'.
    """
    if inspect.isclass(code) and "stored_identity" in vars(code):
        return str(vars(code)["stored_identity"])
    try:
        return inspect.getsource(code)
    except (OSError, TypeError):
        return str(getattr(code, "__qualname__", type(code).__qualname__))


def as_data(thing: Any, within: tuple[int, ...] = ()) -> Any:
    """Anything as JSON data: an object by what it holds, code by its source and captured values."""
    if hasattr(thing, "tolist") and not inspect.isclass(thing):
        thing = thing.tolist()
    if isinstance(thing, int | float | str | None):
        return thing
    if id(thing) in within or len(within) > _DEEPEST or inspect.ismodule(thing):
        return type(thing).__name__
    inner = partial(as_data, within=(*within, id(thing)))
    if isinstance(thing, Mapping):
        return {str(key): inner(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return list(map(inner, thing))
    if isinstance(thing, set | frozenset):
        return sorted(map(inner, thing), key=str)
    if isinstance(thing, partial):
        return inner([thing.func, thing.args, thing.keywords])
    if inspect.ismethod(thing):
        return inner([thing.__func__, thing.__self__])
    if inspect.isfunction(thing):
        captured = [thing.__defaults__, thing.__kwdefaults__]
        for cell in thing.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                captured.append(cell.cell_contents)
        return [source(thing), inner(captured)]
    if inspect.isclass(thing) or inspect.isbuiltin(thing):
        return source(thing)
    # Finding a class's source is slow, so only the outermost object has its own.
    kind = type(thing).__qualname__ if len(within) > 1 else source(type(thing))
    return [kind, inner(getattr(thing, "__dict__", {}))]
