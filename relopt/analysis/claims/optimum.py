"""The best value of a problem, proven or only the best known, that claims are held against."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from relopt.optimizers.exact.quick import quick_proof
from relopt.plurals import listed
from relopt.problem.problem import Problem
from relopt.problem.variables import Label
from relopt.records.printed.spans import span_of
from relopt.report.table import display

# A reference is written to 13 or 14 digits, so a smaller lead than this is none.
_PRECISION = 1e-12


class Optimum(NamedTuple):
    """A problem's best value. Its `sign` is -1 if greater is better, and otherwise 1."""

    value: float
    proven: bool
    sign: float

    def is_beaten_by(self, value: float) -> bool:
        return self.sign * (self.value - value) > _PRECISION * abs(self.value)

    def is_beaten_by_claim(self, claimed: Decimal) -> bool:
        """Return True if every value that rounds to the claim is better."""
        return all(map(self.is_beaten_by, span_of(claimed)))

    def why_impossible(self, claimed: Decimal) -> str:
        side = "more" if self.sign < 0 else "less"
        reason = f"no feasible design gives {side} than {self._shown(claimed)}"
        if all(map(self.is_beaten_by, span_of(claimed, cut_off=True))):
            return reason
        return f"{reason}, though digits cut off would give this"

    def _shown(self, beside: Decimal | None = None) -> str:
        return display(self.value, max(10, len(beside.as_tuple().digits) if beside else 0))

    def as_json(self) -> dict[str, float | bool]:
        return {"value": self.value, "proven": self.proven}

    def __str__(self) -> str:
        return f"the {'proven optimum' if self.proven else 'best known value'}, {self._shown()}"


def optimum_of(problem: Problem, parameters: Mapping[str, Label]) -> Optimum | None:
    """Return the file's reference if it holds with these parameters, or else a quick proof.

    A variable that was set leaves the optimum a bound, so it is ignored here.
    """
    definition = problem.definition
    if len(problem.objectives) != 1 or not definition.variables:
        return None
    given = {**problem.overrides, **parameters}
    changed = {name: value for name, value in given.items() if name not in definition.variables}
    sign = problem.objectives[0].sign
    reference = definition.reference_with(changed)
    if reference and reference.value is not None:
        return Optimum(reference.value, reference.status == "proven", sign)
    whole = Problem(definition, name=problem.name, text=problem.text, overrides=changed)
    proof = quick_proof(whole)
    return Optimum(proof.value, True, sign) if proof else None


def optimum_line(optima: Iterable[Optimum | None], findings: Mapping[str, Sequence[str]]) -> str:
    """Return the summary's line on the optimum. `findings` gives the rows that each is about."""
    known = list({optimum for optimum in optima if optimum})
    said = [f"{words}: {listed(labels)}." for words, labels in findings.items() if labels]
    if not known:
        return " ".join(["No optimum is known to hold the claims against.", *said])
    best = str(known[0]) if len(known) == 1 else "the best value for its parameters"
    if not said:
        return f"No claim beats {best}."
    unproven = ", which is not proven" if len(known) == 1 and not known[0].proven else ""
    return " ".join([f"Held against {best}{unproven}.", *said])
