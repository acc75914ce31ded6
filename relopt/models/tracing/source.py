"""A recording as a straight-line Python function of floats.

The source holds only operators and numbered names, never any text or number of a problem file.
Python's arithmetic rounds as NumPy's does and is twenty times as quick on one number. The `math`
module's exp and log differ from NumPy's in the last bit, so those stay NumPy's; the calls that do
not depend on each other are joined into one.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from relopt.models.tracing.recording import Call, Lookup, Recording, Step

_ARITHMETIC: dict[Any, str] = {
    np.add: "{0} + {1}",
    np.subtract: "{0} - {1}",
    np.multiply: "{0} * {1}",
    np.divide: "{0} / {1}",
    np.remainder: "{0} % {1}",
    np.negative: "-{0}",
    np.absolute: "abs({0})",
    # Both call the C library's pow, unlike np.power.
    np.float_power: "pow({0}, {1})",
    np.minimum: "{0} if {0} < {1} or {0} != {0} else {1}",
    np.maximum: "{0} if {0} > {1} or {0} != {0} else {1}",
    np.fmin: "{0} if {0} < {1} or {1} != {1} else {1}",
    np.fmax: "{0} if {0} > {1} or {1} != {1} else {1}",
}
_TESTS: dict[Any, str] = {
    np.less: "{0} < {1}",
    np.less_equal: "{0} <= {1}",
    np.greater: "{0} > {1}",
    np.greater_equal: "{0} >= {1}",
    np.equal: "{0} == {1}",
    np.not_equal: "{0} != {1}",
    np.isnan: "isnan({0})",
    np.isinf: "isinf({0})",
    np.isfinite: "isfinite({0})",
    np.logical_not: "not {0}",
}
# These are right for Booleans alone.
_LOGIC: dict[Any, str] = {
    np.bitwise_and: "{0} and {1}",
    np.logical_and: "{0} and {1}",
    np.bitwise_or: "{0} or {1}",
    np.logical_or: "{0} or {1}",
    np.invert: "not {0}",
}
_FUNCTIONS = {name: getattr(math, name) for name in ("pow", "isnan", "isinf", "isfinite")}
# The operands whose infinity or NaN always shows in the result.
_PASSES_ON = {np.add: 2, np.subtract: 2, np.multiply: 2, np.divide: 1, np.negative: 1}
# Python's parser and compiler recurse, so an expression is cut off at this depth.
_DEEPEST = 20

Replay = Callable[[Sequence[float]], list[float] | None]


def needed_steps(recording: Recording, slots: Sequence[int]) -> list[Step]:
    """Return the steps that lead to these slots, and every `Call`, in order."""
    needed, steps = set(slots), []
    for step in reversed(recording.steps):
        # A call may refuse the point.
        if isinstance(step.operation, Call) or step.results[0] in needed:
            needed.update(step.operands)
            steps.append(step)
    return steps[::-1]


def compiled(recording: Recording, outputs: Sequence[int]) -> Replay:
    """Return a function from the inputs to the outputs, which gives None if a guard fails.

    Where NumPy would give an infinity or NaN, it may raise ArithmeticError or ValueError; and
    IndexError for a position that is outside a `Lookup`.
    """
    writer = _Writer(recording, outputs)
    exec(writer.source(), writer.names)
    replay: Replay = np.errstate(all="ignore")(writer.names["replay"])
    return replay


class _Writer:
    """Writes the steps in stages: a stage's joined calls, then its arithmetic, then its guards."""

    def __init__(self, recording: Recording, outputs: Sequence[int]) -> None:
        self._recording, self._outputs = recording, outputs
        self._finite = _finite_checks(recording)
        self._roots = [*outputs, *recording.guards, *self._finite]
        self.names: dict[str, Any] = dict(_FUNCTIONS)
        self.names |= {f"v{slot}": recording.values[slot].item() for slot in recording.constants}
        self._lines: list[str] = []
        # The expression and depth of each result that is written where its one use is.
        self._inline: dict[int, tuple[str, int]] = {}
        self._uses = Counter(self._roots)

    def source(self) -> str:
        stages, guards = self._stages()
        self._lines.append(f"[{self._listed(range(self._recording.inputs))}] = point")
        for stage in range(max([*stages, *guards], default=0) + 1):
            calls = defaultdict(list)
            for step in stages[stage]:
                if not self._template(step):
                    calls[step.operation].append(step)
            for operation, steps in calls.items():
                self._write_call(operation, steps)
            for step in stages[stage]:
                if template := self._template(step):
                    self._write_arithmetic(template, step)
            for slot in guards[stage]:
                negation = "not " if self._recording.guards[slot] else ""
                self._lines.append(f"if {negation}{self._text(slot)}: return None")
        # A sum is finite only if all its terms are.
        for start in range(0, len(self._finite), _DEEPEST):
            terms = " + ".join(map(self._text, self._finite[start : start + _DEEPEST]))
            self._lines.append(f"if not isfinite({terms}): return None")
        self._lines.append(f"return [{self._listed(self._outputs)}]")
        return "\n    ".join(["def replay(point):", *self._lines])

    def _stages(self) -> tuple[dict[int, list[Step]], dict[int, list[int]]]:
        """Return each stage's steps and guards, with each step as early as it can be."""
        stages: dict[int, list[Step]] = defaultdict(list)
        stage_of: dict[int, int] = defaultdict(int)
        for step in needed_steps(self._recording, self._roots):
            template = self._template(step)
            if isinstance(step.operation, Call):
                # After every guard so far, since it may count on checked arguments.
                stage = max(stages, default=0) + 1
            else:
                stage = max(stage_of[slot] for slot in step.operands) + (not template)
            stages[stage].append(step)
            stage_of.update(dict.fromkeys(step.results, stage))
            for place, slot in enumerate(step.operands):
                self._uses[slot] += template.count(f"{{{place}}}") if template else 1
        guards = defaultdict(list)
        for slot in self._recording.guards:
            guards[stage_of[slot]].append(slot)
        return stages, guards

    def _template(self, step: Step) -> str | None:
        """Return the step as a Python expression, or None if it needs a call."""
        if step.operation is np.where:
            return "{1} if {0} else {2}"
        if isinstance(step.operation, Call):
            return None
        if isinstance(step.operation, Lookup):
            self.names[f"t{step.results[0]}"] = step.operation.table
            return f"t{step.results[0]}[int({{0}})]"
        if step.operation is np.float_power and self._is_whole_constant(step.operands[1]):
            return "{0} ** {1}"  # quicker than the call, but complex for some other exponents
        if all(self._recording.values[slot].dtype == bool for slot in step.operands):
            return _LOGIC.get(step.operation) or _TESTS.get(step.operation)
        return _ARITHMETIC.get(step.operation) or _TESTS.get(step.operation)

    def _is_whole_constant(self, slot: int) -> bool:
        value = self._recording.values[slot]
        return slot in self._recording.constants and value.dtype != bool and value.is_integer()

    def _write_arithmetic(self, template: str, step: Step) -> None:
        (result,) = step.results
        depth = 1 + max(self._inline.get(slot, ("", 0))[1] for slot in step.operands)
        text = template.format(*map(self._text, step.operands))
        if self._uses[result] == 1 and depth < _DEEPEST:
            self._inline[result] = f"({text})", depth
        else:
            self._lines.append(f"v{result} = {text}")

    def _write_call(self, operation: Any, steps: list[Step]) -> None:
        name = f"f{len(self.names)}"
        results = self._listed([slot for step in steps for slot in step.results])
        self.names[name] = operation.run if isinstance(operation, Call) else operation
        if isinstance(operation, Call):
            self._lines.append(f"[{results}] = {name}([{self._listed(steps[0].operands)}])")
        elif len(steps) == 1:
            kind = type(self._recording.values[steps[0].results[0]].item()).__name__
            self._lines.append(f"{results} = {kind}({name}({self._listed(steps[0].operands)}))")
        else:
            columns = zip(*(step.operands for step in steps), strict=True)
            lists = ", ".join(f"[{self._listed(column)}]" for column in columns)
            self._lines.append(f"[{results}] = {name}({lists}).tolist()")

    def _text(self, slot: int) -> str:
        return self._inline[slot][0] if slot in self._inline else f"v{slot}"

    def _listed(self, slots: Sequence[int]) -> str:
        return ", ".join(map(self._text, slots))


def _finite_checks(recording: Recording) -> list[int]:
    """Return the fewest slots whose being finite shows that all of `must_be_finite` are."""
    shown: set[int] = set()
    for operation, operands, results in recording.steps:
        if results[0] in recording.must_be_finite:
            shown.update(operands[: _PASSES_ON.get(operation, 0)])
    return sorted(recording.must_be_finite - shown)
