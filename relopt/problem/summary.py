"""Describe a problem for a reader. Nothing here solves the model, so it is always quick."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from relopt.plurals import counted, listed
from relopt.problem.definition import Definition, Reference
from relopt.problem.model import ModelSpec
from relopt.problem.model_set import ModelSet
from relopt.problem.variables import Variable
from relopt.report.blocks import Block, Bullets, Heading, Note
from relopt.report.table import Table, display
from relopt.warning import CodedWarning

_MOST_ROWS = 40
_MOST_NAMES = 6


@dataclass(frozen=True, kw_only=True)
class ProblemSummary:
    """The parts of a Problem that describe it."""

    name: str
    definition: Definition
    overrides: Mapping[str, float | str]
    variables: Sequence[Variable]
    reference: Reference | None
    notes: Sequence[str]
    warnings: Sequence[CodedWarning]

    def line(self) -> str:
        """Return the model, objectives and variables in one line."""
        parts = [self._kind()]
        if self.definition.objectives:
            parts.append(", ".join(map(str, self.definition.objectives)))
        elif names := self.definition.formulas.measure_names:
            parts.append(f"measures {listed(names, _MOST_NAMES)}")
        if self.variables:
            chosen = (variable.name for variable in self.variables)
            parts.append(f"choose {listed(chosen, _MOST_NAMES)}")
        if self.definition.constraints:
            parts.append(counted(len(self.definition.constraints), "constraint"))
        if self.overrides:
            values = [f"{name} = {display(value)}" for name, value in self.overrides.items()]
            parts.append(f"with {listed(values, _MOST_NAMES)}")
        return f"{self.name}: {'; '.join(parts)}"

    def blocks(self) -> list[Block]:
        """Return the full description, without the parts that the problem lacks."""
        definition = self.definition
        blocks: list[Block] = [
            f"{definition.description}\nModel: {self._kind()}".strip(),
            Bullets([f"Warning: {sentence}" for sentence in self.warnings], "warnings"),
            *map(Note, self.notes),
        ]
        if definition.source:
            blocks.append(Note(f"Source: {definition.source}"))
        tables = [parameters_table(definition, self.overrides), self._variables(), self._measures()]
        blocks += [table.abridged(_MOST_ROWS, "The problem") for table in tables if table.rows]
        lists = {
            "Objectives": [str(objective) for objective in definition.objectives],
            "Constraints": [constraint.text for constraint in definition.constraints],
            "Reference": self._reference_lines(),
        }
        for heading, lines in lists.items():
            if lines:
                blocks += [Heading(heading), Bullets(lines)]
        return blocks

    def _kind(self) -> str:
        model = self.definition.formulas.model
        if isinstance(model, ModelSpec):
            return model.kind
        if isinstance(model, ModelSet):
            kinds = Counter(spec.kind for spec in model.specs.values())
            return ", ".join(counted(count, f"{kind} model") for kind, count in kinds.items())
        return "formulas" if model is None else "a Python function"

    def _variables(self) -> Table:
        rows: list[list[float | str | None]] = []
        for variable in self.variables:
            if variable.choices:
                rows.append([variable.name, None, None, str(variable.choices)])
                continue
            kind = "integer" if variable.integer else "real"
            if variable.log:
                kind += ", log scale"
            rows.append([variable.name, variable.low, variable.high, kind])
        return Table(["variable", "low", "high", "type"], rows)

    def _measures(self) -> Table:
        formulas = self.definition.formulas
        texts = {name: formula.text for name, formula in formulas.measures.items()}
        rows = [[name, texts.get(name, "the model")] for name in formulas.measure_names]
        return Table(["measure", "from"], rows)

    def _reference_lines(self) -> list[str]:
        reference, lines = self.reference, []
        if reference is None:
            return []
        if reference.value is not None:
            what = "hypervolume" if len(self.definition.objectives) > 1 else "value"
            lines.append(f"{what} {display(reference.value, 12)} ({reference.status})")
        if reference.point:
            values = [f"{name} = {display(value)}" for name, value in reference.point.items()]
            lines.append(f"at {listed(values, _MOST_ROWS)}")
        if reference.hypervolume_point:
            reference_point = ", ".join(map(display, reference.hypervolume_point))
            lines.append(f"fronts are scored against ({reference_point})")
        if reference.method:
            lines.append(reference.method)
        return lines


def parameters_table(definition: Definition, overrides: Mapping[str, float | str]) -> Table:
    """Return a table of each parameter's number, or the formula that gives it."""
    rows: dict[str, list[float | str | None]] = {}
    for name, formula in definition.formulas.parameters.items():
        if formula.is_number:
            rows[name] = [name, float(formula({})), None]
        else:
            rows[name] = [name, None, formula.text]
    rows |= {name: [name, value, None] for name, value in overrides.items()}
    if any(formula for _, _, formula in rows.values()):
        return Table(["parameter", "value", "formula"], list(rows.values()))
    return Table(["parameter", "value"], [row[:2] for row in rows.values()])
