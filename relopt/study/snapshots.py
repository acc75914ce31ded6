"""A problem or an optimizer as it was when it ran: plain data, which a store can keep."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import tomli_w

from relopt.arrays import Array
from relopt.optimizers.contract import Optimizer
from relopt.optimizers.fronts.reference_point import SAMPLE_SIZE, reference_point_of
from relopt.optimizers.registry import BUILT_IN
from relopt.problem.function import FunctionModel
from relopt.problem.pickling import laws_named_in, policy_named_in
from relopt.problem.problem import Problem
from relopt.problem.schema import parse_toml
from relopt.problem.variables import Label
from relopt.study.identity.fingerprint import as_data, code_digest, digest, source
from relopt.study.identity.reach import Reach, code_of
from relopt.study.spot_check import sample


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
        values, noisy = sample(problem)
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
    classes: list[type] = [*laws_named_in(problem.definition.data)]
    policy = policy_named_in(problem.definition.data)
    if policy and not policy.__module__.startswith("relopt.models."):
        classes.append(policy)
    return classes
