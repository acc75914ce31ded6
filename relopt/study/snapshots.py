"""A problem or an optimizer as it was when it ran: plain data, which a store can keep.

A snapshot's `fingerprint` is a hash of its definition or settings, and of the source text of any
code of the user's. A spot check at four fixed points adds what a function returns.
"""

import hashlib
import inspect
import json
import math
import re
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import tomli_w

from relopt.adapters.space import Space
from relopt.arrays import Array
from relopt.optimizers.contract import Optimizer, code_of
from relopt.optimizers.fronts.reference_point import SAMPLE_SIZE, reference_point_of
from relopt.optimizers.global_generators import seeded_generators
from relopt.optimizers.registry import BUILT_IN
from relopt.problem.function import FunctionModel
from relopt.problem.pickling import distributions_named_in, policies_named_in
from relopt.problem.problem import Problem
from relopt.problem.schema import parse_toml
from relopt.problem.variables import Label

# In a call of fewer seconds than this, noise hides what a few points add.
_TOO_QUICK_TO_TIME = 0.01
SPOT_POINTS = 4
# Levels of nested objects in a fingerprint. Libraries' objects can lead to far more.
_DEEPEST = 12


@dataclass(frozen=True, kw_only=True)
class ProblemSnapshot:
    """A problem as a study saw it."""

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
    spot_values: list[str] | None = None
    """What a user's code gave at the spot check; None if there is no such code, or it is noisy."""
    noisy: bool = False
    averaged: bool = False
    """Whether its runs' values are means of fresh draws. Formats 1 and 2 have the luckiest draw."""
    exact_was_tried: bool = False
    """Whether it came without a reference, so that any here is the one that `exact` proved."""
    corner: str = ""
    """Whether its optimum is a corner of a box of rates: "proven", "likely", or else empty."""
    reference_front: list[list[float]] | None = None
    """With several objectives, their values on the front that `exact` proved."""
    named_choices: dict[str, list[Label]] = field(default_factory=dict)
    """The labels, in order, of each variable that has some choice that is no number."""
    bounds: dict[str, list[float]] = field(default_factory=dict)
    """The low and high of each variable that is no choice."""
    log_designs: float = math.inf
    """The natural logarithm of how many points there are; infinite with a real variable."""
    best_measures: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each optimizer, the measures at its best design."""
    best_designs: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each optimizer, its best `run`'s `x` as printed, with the `value` and `slacks` there."""
    base: str = ""
    """If it is one of several cases, the label of the problem that they share."""
    varied: dict[str, Label] = field(default_factory=dict)
    """The values that tell this case from the others."""
    population: int | None = None
    generations: int | None = None
    budgets: dict[str, int] = field(default_factory=dict)
    """With `generations`, the evaluations that those give each optimizer."""
    imported: bool = False
    """Whether its runs were made elsewhere, so that only their ends are known."""
    failed_claims: list[dict[str, Any]] = field(default_factory=list)
    """Each imported run whose point belies it: optimizer, run, claimed, value and fault."""

    @property
    def definition_digest(self) -> str:
        """A hash of all that decides a run, apart from code."""
        parts = self.overrides, self.variables, self.goal, self.hypervolume_point
        return digest([_deciding_tables(self.tables), *parts])

    @cached_property
    def standalone_text(self) -> str | None:
        """The problem as a file that needs no other; None if it is a Python function."""
        if self.text is None or parse_toml(self.text) == self.tables:
            return self.text
        return tomli_w.dumps(self.tables)

    @property
    def sign(self) -> float:
        """The factor that turns a `value` into a loss: -1 if higher is better, and else 1."""
        return -1.0 if self.maximize else 1.0

    @property
    def objectives(self) -> list[tuple[str, str]]:
        """Each one's direction, "min" or "max", and its formula, as read from `goal`."""
        pieces = re.split(r"(?:^|, )(min|max)imize ", self.goal)[1:]
        return list(zip(pieces[::2], pieces[1::2], strict=True))

    @property
    def constraints(self) -> list[str]:
        """The constraints as they were written."""
        given = self.tables.get("optimize", {}).get("subject_to") or []
        return [given] if isinstance(given, str) else list(map(str, given))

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
    """An optimizer and its settings as a study saw them."""

    label: str
    fingerprint: str
    name: str | None
    """What a study file would call it; None for an object given in Python."""
    settings: dict[str, Any]
    method: str | None = None
    """The name of its function or class, if that was recorded."""
    built_with: dict[str, Any] | None = None
    """The arguments that an object was seen to hold; None for a function or a class."""
    repeats: bool = True
    """False if a run was made twice from one seed, and differed."""
    sized_by_study: list[str] = field(default_factory=list)
    """The settings that each case's population or generations fill. `settings` lacks them."""

    @property
    def all_settings(self) -> dict[str, Any]:
        """Its `settings`, after any arguments that it was `built_with`."""
        return (self.built_with or {}) | self.settings


def problem_snapshot(label: str, problem: Problem, *, is_safe: bool = True) -> ProblemSnapshot:
    """Return what a store keeps of a problem. Its function is called only if that `is_safe`."""
    several = len(problem.objectives) > 1
    point = reference_point_of(problem).point.tolist() if several else None
    reference, tables = problem.reference, dict(problem.definition.data)
    value = reference.value if reference else None
    names = [variable.name for variable in problem.variables]
    goal = ", ".join(map(str, problem.objectives))
    # Hashing sorts a table's keys, so the order of variables and objectives is listed apart.
    identity = [_deciding_tables(tables), problem.overrides, names, goal, point]
    spot_values, noisy = None, False
    if isinstance(problem.model, FunctionModel):
        spot_values, noisy = spot_check(problem) if is_safe else (None, False)
        identity += [_source(problem.model.function), spot_values]
    elif _names_users_class(problem):
        spot_values, noisy = spot_check(problem)
    return ProblemSnapshot(
        label=label,
        fingerprint=digest(identity),
        description=problem.description,
        text=problem.text,
        tables=_as_data(tables),
        overrides=problem.overrides,
        variables=names,
        goal=goal,
        maximize=several or problem.objectives[0].maximize,
        hypervolume_point=point,
        reference=value,
        tolerance=reference.tolerance if reference else None,
        proven=bool(reference and reference.status == "proven"),
        spot_values=spot_values,
        noisy=noisy,
        named_choices=_named_choices(problem),
        bounds={v.name: [float(v.low), float(v.high)] for v in problem.variables if not v.choices},
        log_designs=sum(
            math.log(v.high - v.low + 1) if v.integer or v.high == v.low else math.inf
            for v in problem.variables
        ),
    )


def optimizer_snapshot(
    label: str, optimizer: Optimizer, name: str | None, sized_by_study: Collection[str] = ()
) -> OptimizerSnapshot:
    """Return what a store keeps of an optimizer. A built-in one is known by its `name`."""
    settings = _as_data({k: v for k, v in optimizer.values.items() if k not in sized_by_study})
    return OptimizerSnapshot(
        label=label,
        fingerprint=digest([name if name in BUILT_IN else code_of(optimizer), settings]),
        name=name,
        settings=settings,
        method=optimizer.name,
        built_with=_as_data(optimizer.built_with),
        sized_by_study=list(sized_by_study),
    )


def _named_choices(problem: Problem) -> dict[str, list[Label]]:
    return {
        name: list(choices.labels)
        for name, choices in problem.choices.items()
        if any(isinstance(label, str) for label in choices.labels)
    }


def _deciding_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Return a problem's tables less its wording and its reference, which change no run."""
    return {k: v for k, v in tables.items() if k not in ("description", "source", "reference")}


def _names_users_class(problem: Problem) -> bool:
    """Return True if a problem file names a distribution or a policy of the user's own."""
    is_users_policy = not all(map(_is_relopts, policies_named_in(problem.definition.data)))
    return is_users_policy or bool(distributions_named_in(problem.definition.data))


def spot_check(problem: Problem) -> tuple[list[str] | None, bool]:
    """Return the values at the fixed points, if they repeat, and whether the problem is noisy.

    The values reveal a change in data that a function reads. Ten digits leave out rounding.
    """
    points = _spot_points(problem)
    try:
        with seeded_generators(0, wait=False):
            first, again = _values(problem, points), _values(problem, points)
    except (Exception, SystemExit) as error:  # the runs will meet it too, and record it
        return [type(error).__name__], False
    if not np.allclose(first, again, rtol=1e-9, atol=1e-14, equal_nan=True):
        return None, True
    return [f"{value:.10g}" for value in first.flat], False


def has_spot_values(problem: Problem, spot_values: list[str]) -> bool:
    """Return True unless the problem now differs from what `spot_check` gave, beyond rounding."""
    try:
        expected = np.array(spot_values, dtype=np.float64)
    except ValueError:  # the name of an error, which the runs will record
        return True
    with seeded_generators(0, wait=False):
        values = _values(problem, _spot_points(problem)).ravel()
    return bool(np.allclose(values, expected, rtol=1e-8, atol=0, equal_nan=True))


def seconds_per_point(problem: Problem) -> float | None:
    """Return what a point adds to a call's time; None if runs must not be stacked, or gain nothing.

    They must not if a point's value depends on the others in its call, even in the last digit.
    """
    if isinstance(problem.model, FunctionModel) and not problem.model.vectorized:
        return None
    points = _spot_points(problem)
    try:
        with seeded_generators(0, wait=False):
            alone = [_timed(problem, point[None]) for point in points]
            together, seconds = _timed(problem, points)
    except (Exception, SystemExit):
        return None
    if not np.array_equal(np.vstack([values for values, _ in alone]), together, equal_nan=True):
        return None
    # The least time is the one least disturbed by the rest of the machine.
    call = min(seconds for _, seconds in alone)
    if seconds < _TOO_QUICK_TO_TIME and not isinstance(problem.model, FunctionModel):
        points = np.tile(points, (64, 1))
        _, seconds = _timed(problem, points)
    return max(seconds - call, 0) / (len(points) - 1)


def spot_coordinates(low: Array, high: Array) -> Array:
    """Return the spot check's points in a box of search coordinates."""
    return np.random.default_rng(0).uniform(low, high, (SPOT_POINTS, len(low)))


def _spot_points(problem: Problem) -> Array:
    space = Space(problem.variables)
    return space.decode(spot_coordinates(space.low, space.high))


def _values(problem: Problem, points: Array) -> Array:
    return np.hstack(problem.evaluate(points))


def _timed(problem: Problem, points: Array) -> tuple[Array, float]:
    started = time.perf_counter()
    return _values(problem, points), time.perf_counter() - started


def digest(value: Any) -> str:
    """Return the SHA-256 hash of any value, as hexadecimal text."""
    return hashlib.sha256(json.dumps(_as_data(value), sort_keys=True).encode()).hexdigest()


def _is_relopts(code: object) -> bool:
    return str(getattr(code, "__module__", "")).startswith("relopt.")


def _source(code: Any) -> str:
    """Return a function's or class's text, or its name where the text is not to be had."""
    if _is_relopts(code):  # no store may depend on relopt's own names and wording
        return "relopt"
    try:
        return inspect.getsource(code)
    except (OSError, TypeError):
        return str(getattr(code, "__qualname__", type(code).__qualname__))


def _as_data(thing: Any, within: tuple[int, ...] = ()) -> Any:
    """Return a value as JSON data: an object's attributes, or code's source and closure."""
    if hasattr(thing, "tolist") and not inspect.isclass(thing):
        thing = thing.tolist()
    if isinstance(thing, int | float | str | None):
        return thing
    if id(thing) in within or len(within) > _DEEPEST or inspect.ismodule(thing):
        return type(thing).__name__
    inner = partial(_as_data, within=(*within, id(thing)))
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
        return [_source(thing), inner(captured)]
    if inspect.isclass(thing) or inspect.isbuiltin(thing):
        return _source(thing)
    # Finding a class's source is slow, so only the outermost object has its own.
    is_inner = len(within) > 1 and not _is_relopts(type(thing))
    kind = type(thing).__qualname__ if is_inner else _source(type(thing))
    return [kind, inner(getattr(thing, "__dict__", {}))]
