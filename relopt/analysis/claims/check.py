"""Check a table's designs and claimed values against the problem itself.

A printed point stands for a box: all the points that round to it. A claim that fails at the printed
point is put down to rounding if it holds somewhere in that box, or if digits were cut off instead.
The rows are then compared: with the optimum, with each other, and by their MPI.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from relopt.analysis.claims.layouts import UNNAMED, PrintedClaim, PrintedPoint, read_points
from relopt.analysis.claims.names import PROBABILITIES, Meaning, Vocabulary
from relopt.analysis.claims.optimum import Optimum, optimum_of
from relopt.analysis.claims.rounding import RoundingBox
from relopt.analysis.claims.samples import check_sample
from relopt.analysis.claims.verdicts import (
    DIFFERS,
    IMPOSSIBLE,
    MATCHES,
    ROUNDING,
    Claim,
    is_bare_percentage,
)
from relopt.analysis.curves import curves_at
from relopt.arguments import argument
from relopt.errors import InputError
from relopt.models.improvement import maximum_possible_improvement
from relopt.plurals import counted
from relopt.problem.expression import Computable, Expression
from relopt.problem.problem import Problem
from relopt.problem.variables import Choices, Label, Variable
from relopt.records.ambiguity_errors import answer, question
from relopt.records.printed.spans import Span, half_unit, span_of
from relopt.records.printed.table import PrintedTable

WINS_BY_BREAKING = "wins by breaking a constraint"
BETTER = "is better than the best known"
_CLAIM_CUT = "its digits were cut off, not rounded"
# So many cells of a grid are enough to show which measure it holds.
_CELLS_TRIED = 12


@dataclass(kw_only=True)
class CheckedRow:
    """One point of a table, with its claims and its feasibility."""

    label: str
    x: dict[str, float | str]
    values: dict[str, float]
    """The objectives' true values."""
    claims: list[Claim]
    slack: dict[str, float]
    feasible: bool
    broken: list[str]
    """Constraints and bounds."""
    rounding_could_explain_infeasibility: bool
    tight: list[str]
    """Constraints that hold, but not at every point that rounds to this one."""
    optimum: Optimum | None = None
    """What its objective was held against."""
    standing: str | None = None
    """Whether it "wins by breaking a constraint", or "is better than the best known"."""


def check_designs(
    table: PrintedTable, words: Vocabulary, *, measure: str | None, runs: int | None
) -> tuple[list[CheckedRow], list[str]]:
    """Return the checked rows, and notes on how the table was read."""
    problem = words.problem
    points, notes, is_sweep = read_points(table, words, measure)
    lacking = [v.name for v in problem.variables if not all(v.name in p.inputs for p in points)]
    if lacking and not (is_sweep and set(lacking) <= problem.formulas.parameters.keys()):
        names = f"{counted(len(lacking), 'variable')}: {', '.join(lacking)}"
        raise InputError(f"needs a column, or {argument('set')}, for {names}")
    if lacking:
        notes.append(f"As in the problem's file: {', '.join(lacking)}.")
        values = problem.compute(lacking, {})
        problem = problem.with_parameters(**dict(zip(lacking, map(float, values), strict=True)))
    if any(claim.meaning == UNNAMED for point in points for claim in point.claims):
        held = _measure_of_grid(problem, words, points)
        notes.append(f"Its cells hold {held}, the one measure that most of them fit.")
        points = [_claiming(point, [held]) for point in points]
    rows = [_Point(problem, point, words.curves).checked() for point in points]

    # Rows with other parameters, such as another weight limit, are answers to another problem.
    groups: dict[tuple[tuple[str, Label], ...], list[int]] = defaultdict(list)
    for index, row in enumerate(rows):
        variables = problem.definition.variables
        groups[tuple(item for item in row.x.items() if item[0] not in variables)].append(index)
    for parameters, indices in groups.items():
        group = [(rows[index], points[index]) for index in indices]
        notes += _check_improvements(group, words)
        if words.objective and not lacking and all(point.time is None for _, point in group):
            _compare(problem, dict(parameters), group, runs)
    return rows, list(dict.fromkeys(notes))


def _claiming(point: PrintedPoint, measures: Sequence[str]) -> PrintedPoint:
    """Return the point with its cell of a grid as a claim about each of the measures."""
    claims = [
        claim._replace(meaning=Meaning("measure", name))
        for claim in point.claims
        if claim.meaning == UNNAMED
        for name in measures
    ]
    return replace(point, claims=[*claims, *(c for c in point.claims if c.meaning != UNNAMED)])


def _measure_of_grid(problem: Problem, words: Vocabulary, points: list[PrintedPoint]) -> str:
    """Return the one measure that most of a grid's cells fit; ask if there is no such measure."""
    cells = [point for point in points if any(claim.meaning == UNNAMED for claim in point.claims)]
    tried = cells[:: math.ceil(len(cells) / _CELLS_TRIED)]
    curves = words.curves if tried[0].time is not None else ()
    names = list(dict.fromkeys([*problem.measure_names, *curves]))
    fits: Counter[str] = Counter()
    for point in tried:
        claims = _Point(problem, _claiming(point, names), words.curves).checked().claims
        fits.update(claim.measure for claim in claims if claim.verdict != DIFFERS)
    if len(found := [name for name in names if 2 * fits[name] > len(tried)]) == 1:
        return found[0]
    raise question(
        f"is a grid that does not say what it holds; name that with {argument('measure')}",
        [answer(measure=name) for name in found or names],
    )


class _Point:
    """One design's claims and feasibility, judged without regard to the other rows."""

    def __init__(self, problem: Problem, printed: PrintedPoint, curves: Sequence[str]) -> None:
        self._problem, self._printed = problem, printed
        self._x = {name: float(value) for name, value in printed.inputs.items()}
        self._over_time = curves if printed.time is not None else ()
        self._objectives = [objective.text for objective in problem.objectives]
        claimed = [
            claim.meaning.name
            for claim in printed.claims
            if claim.meaning.kind == "measure" and claim.meaning.name not in self._over_time
        ]
        self._formulas: dict[Meaning, Computable] = {
            Meaning("measure", text): Expression(text) for text in [*self._objectives, *claimed]
        }
        for constraint, slack in zip(problem.constraints, problem.slacks, strict=True):
            self._formulas[Meaning("slack", constraint.text)] = slack
        self._rounded = self._box(cut_off=False)

    def _box(self, *, cut_off: bool) -> tuple[RoundingBox, dict[Meaning, tuple[float, ...]]]:
        """Return a box, and each formula's true, least and greatest value."""
        box = RoundingBox(self._problem, self._printed.inputs, cut_off=cut_off)
        values = zip(*box.extremes(list(self._formulas.values())), strict=True)
        return box, dict(zip(self._formulas, values, strict=True))

    @cached_property
    def _cut(self) -> tuple[RoundingBox, dict[Meaning, tuple[float, ...]]]:
        return self._box(cut_off=True)

    @cached_property
    def _curves(self) -> dict[str, float]:
        times = np.array([float(self._printed.time or 0)])
        if times[0] < 0:
            raise InputError(f"{self._printed.label}: a time must be 0 or more")
        curves = curves_at(self._problem.with_parameters(**self._labelled()), times)
        return {name: values.item() for name, values in curves.items()}

    def _labelled(self) -> dict[str, float | str]:
        return {name: _label(self._problem.choices.get(name), x) for name, x in self._x.items()}

    def checked(self) -> CheckedRow:
        problem, ranges = self._problem, self._rounded[1]
        claims: list[Claim] = []
        for printed in self._printed.claims:
            if printed.meaning.kind in ("measure", "slack"):
                claim = self._judged(printed)
                while any(claim.measure == earlier.measure for earlier in claims):
                    claim = claim._replace(measure=f"({claim.measure})")  # a second claim about it
                claims.append(claim)
        slacks = {each.name: values for each, values in ranges.items() if each.kind == "slack"}
        outside = [v for v in problem.variables if not _allows(v, self._x[v.name])]
        numbers = {name: np.asarray(value) for name, value in self._x.items()}
        undefined = np.isnan(
            problem.compute(self._objectives or problem.measure_names, numbers, strict=False)
        ).all()
        broken = [text for text, (true, _, _) in slacks.items() if not true >= 0]
        could_be_feasible = (
            not undefined
            and all(_could_be_inside(v, self._printed.inputs[v.name]) for v in outside)
            and all(self._cut[1][Meaning("slack", text)][2] >= 0 for text in broken)
        )
        broken += map(_bounds_text, outside)
        if undefined:
            broken.append("the problem is undefined here")
        return CheckedRow(
            label=self._printed.label,
            x=self._labelled(),
            values={text: ranges[Meaning("measure", text)][0] for text in self._objectives},
            claims=claims,
            slack={text: true for text, (true, _, _) in slacks.items()},
            feasible=not broken,
            broken=broken,
            rounding_could_explain_infeasibility=bool(broken and could_be_feasible),
            tight=[text for text, (true, least, _) in slacks.items() if least < 0 <= true],
        )

    def _judged(self, printed: PrintedClaim) -> Claim:
        """Try the explanations of a claim in turn, from the one that assumes least."""
        meaning, claimed = printed.meaning, printed.number
        is_curve = meaning.kind == "measure" and meaning.name in self._over_time
        true = self._curves[meaning.name] if is_curve else self._rounded[1][meaning][0]
        claimed = min(map(claimed.scaleb, printed.powers), key=lambda c: abs(float(c) - true))
        # A measure may be in percent itself.
        is_percent = printed.is_percent and not (
            abs(true) > 1 and abs(true) > abs(float(claimed)) / 10
        )
        if is_percent or (meaning.name in PROBABILITIES and is_bare_percentage(claimed, true)):
            claimed = claimed.scaleb(-2)
        rounded, cut = span_of(claimed), span_of(claimed, cut_off=True)

        def reached(span: Span, *, cut_off: bool = False) -> bool:
            if is_curve:
                return False
            box, ranges = self._cut if cut_off else self._rounded
            return box.reaches(self._formulas[meaning], span, *ranges[meaning][1:])

        claim = Claim(str(meaning), claimed, true, ROUNDING)
        if rounded.meets(Span(true, true)):
            return claim._replace(verdict=MATCHES)
        if reached(rounded):
            return claim._replace(reason="a design that rounds to this one gives it")
        if cut.meets(Span(true, true)) or reached(cut):
            return claim._replace(reason=_CLAIM_CUT, cut_off=True)
        if reached(cut, cut_off=True):
            return claim._replace(
                reason="the design's digits were cut off, not rounded", cut_off=True
            )
        if meaning.kind == "slack" and reached(span_of(-claimed)):
            return claim._replace(verdict=DIFFERS, reason="it has the opposite sign")
        return claim._replace(verdict=DIFFERS)


_Group = list[tuple[CheckedRow, PrintedPoint]]


def _claimed(row: CheckedRow, measure: str | None) -> Decimal | None:
    return next((claim.claimed for claim in row.claims if claim.measure == measure), None)


def _check_improvements(group: _Group, words: Vocabulary) -> list[str]:
    """Judge each MPI against the new method, which has none; return a note that names it."""
    printed = [[c.number for c in point.claims if c.meaning.kind == "mpi"] for _, point in group]
    if not any(printed):
        return []
    names = ("reliability", "availability", words.objective)
    name = next((n for n in names if any(_claimed(row, n) for row, _ in group)), None)
    values = [_claimed(row, name) for row, _ in group]
    known = [(i, value) for i, value in enumerate(values) if value is not None and 0 <= value <= 1]
    if len(known) < 2 or any(len(each) > 1 for each in printed):
        return ["MPI was not checked: it needs one for each old method, and the reliabilities."]

    def judged(new: Decimal) -> dict[int, Claim]:
        return {i: _improvement(printed[i][0], new, old) for i, old in known if printed[i]}

    def merit(candidate: tuple[int, Decimal]) -> tuple[int, Decimal]:
        claims = judged(candidate[1]).values()
        return sum(claim.verdict != DIFFERS for claim in claims), candidate[1]

    # An old method may have a dash too, so the new one is that which explains the most.
    dashed = [each for each in known if not printed[each[0]]]
    index, new = max(dashed, key=merit) if dashed else max(known, key=lambda each: each[1])
    for place, claim in judged(new).items():
        group[place][0].claims.append(claim)
    return [f"MPI is the gain of {group[index][0].label} over each, from the printed values."]


def _improvement(claimed: Decimal, new: Decimal, old: Decimal) -> Claim:
    true = maximum_possible_improvement(float(new), float(old))
    claim = Claim("MPI", claimed, true, ROUNDING)
    if span_of(claimed).meets(Span(true, true)):
        return claim._replace(verdict=MATCHES)
    if span_of(claimed, cut_off=True).meets(Span(true, true)):
        return claim._replace(reason=_CLAIM_CUT, cut_off=True)
    news, olds = span_of(new), span_of(old)
    least = maximum_possible_improvement(news.low, olds.high)
    if span_of(claimed).meets(Span(least, maximum_possible_improvement(news.high, olds.low))):
        return claim._replace(reason="the reliabilities before rounding could give it")
    return claim._replace(verdict=DIFFERS)


def _compare(
    problem: Problem, parameters: dict[str, Label], group: _Group, runs: int | None
) -> None:
    """Hold each row's objective against the optimum, and against the other rows."""
    objective, sign = problem.objectives[0].text, problem.objectives[0].sign
    rows = [row for row, _ in group]
    is_defined = any(math.isfinite(row.values[objective]) for row in rows)
    optimum = optimum_of(problem, parameters) if is_defined else None
    feasible = [row.values[objective] for row in rows if row.feasible]
    if optimum and optimum.proven and any(map(optimum.is_beaten_by, feasible)):
        optimum = optimum._replace(proven=False)  # the table's own design refutes the proof
    fair = [
        r.values[objective] for r in rows if r.feasible or r.rounding_could_explain_infeasibility
    ]
    best_fair = min((sign * value for value in fair), default=-math.inf)
    for row, point in group:
        row.optimum, true = optimum, row.values[objective]
        beats = bool(optimum and optimum.is_beaten_by(true))
        claimed = _claimed(row, objective)
        claims_to = bool(optimum and claimed is not None and optimum.is_beaten_by_claim(claimed))
        if row.feasible:
            row.standing = BETTER if beats else None
        elif row.rounding_could_explain_infeasibility:
            row.standing = WINS_BY_BREAKING if beats and claims_to else None
        elif beats or sign * true < best_fair:
            row.standing = WINS_BY_BREAKING
        for place, claim in enumerate(row.claims):
            is_objective = claim.measure in (objective, f"({objective})")
            if (
                optimum
                and optimum.proven
                and is_objective
                and optimum.is_beaten_by_claim(claim.claimed)
            ):
                reason = optimum.why_impossible(claim.claimed)
                row.claims[place] = claim._replace(verdict=IMPOSSIBLE, reason=reason, cut_off=False)
        sample = {
            each.meaning.name: each.number.scaleb(each.powers[0] - 2 * each.is_percent)
            for each in point.claims
            if each.meaning.kind == "statistic"
        }
        if sample:
            sample |= {} if claimed is None else {"best": claimed}
            judged = check_sample(sample, runs=runs, sign=sign, optimum=optimum)
            row.claims += [claim for claim in judged if claim.measure != "best"]


def _label(choices: Choices | None, number: float) -> float | str:
    if choices and (position := int(choices.positions_of(np.asarray(number)))) >= 0:
        return choices.labels[position]
    return number


def _allows(variable: Variable, value: float) -> bool:
    if variable.choices:
        return bool(variable.choices.positions_of(np.asarray(value)) >= 0)
    if variable.integer and not value.is_integer():
        return False
    return variable.low <= value <= variable.high


def _could_be_inside(variable: Variable, printed: Decimal) -> bool:
    overshoot = max(variable.low - float(printed), float(printed) - variable.high)
    return not variable.integer and overshoot <= half_unit(printed)


def _bounds_text(variable: Variable) -> str:
    if variable.choices:
        return f"{variable.name} {variable.choices}"
    span = f"from {variable.low:.12g} to {variable.high:.12g}"
    if variable.integer:
        return f"{variable.name} a whole number {span}"
    return f"{variable.name} {span}"
