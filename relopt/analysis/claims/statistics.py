"""Check a table of statistics of runs, and rank its methods across its problems."""

import re
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy  # which loads the slow scipy.stats only when it is first used

from relopt.analysis.claims.names import PROBABILITIES, Meaning, Vocabulary
from relopt.analysis.claims.optimum import Optimum, optimum_line, optimum_of
from relopt.analysis.claims.samples import check_sample
from relopt.analysis.claims.verdicts import (
    POSSIBLE,
    Claim,
    is_bare_percentage,
    tally,
    worst_verdict,
)
from relopt.arguments import argument
from relopt.models.numerics.friedman import friedman_p, friedman_statistic
from relopt.plurals import counted, listed
from relopt.records.ambiguity_errors import answer, ask, question
from relopt.records.printed import spelling
from relopt.records.printed.consistency import MOST_RUNS
from relopt.records.printed.statistics import PrintedSample, PrintedStatistics
from relopt.report.blocks import Block
from relopt.report.result import Result
from relopt.report.table import Figures, Table

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("problem", "row", "measure", "claimed", "verdict", "reason")
# Values that all beat the optimum by such a factor are more likely of something else.
_FAR = 10
_SIGNS: dict[str | None, float] = {"max": -1.0, "min": 1.0}
_SUBJECTS = {
    -1.0: r"\b(reliabilit|availabilit|profit|accurac|mtsf|mttf|maximi[sz])",
    1.0: r"\b(cost|error|gap|makespan|unreliabilit|unavailabilit|minimi[sz])",
}


class CheckedSample(NamedTuple):
    """One method's statistics on one problem, which is "" if the table names none."""

    label: str
    problem: str
    claims: list[Claim]
    optimum: Optimum | None
    """What it was held against."""

    @property
    def beats_optimum(self) -> bool:
        values = [claim.claimed for claim in self.claims if claim.measure != "sd"]
        return bool(self.optimum and any(map(self.optimum.is_beaten_by_claim, values)))

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {
            "claims": [claim.as_json() for claim in self.claims],
            "optimum": self.optimum.as_json() if self.optimum else None,
        }

    def __str__(self) -> str:
        return " on ".join(filter(None, (self.label, self.problem)))


class Friedman(NamedTuple):
    """Friedman's test of the methods' ranks."""

    statistic: float
    """Corrected for ties."""
    p: float
    """By permutation."""
    p_chi_squared: float
    """By the approximation that papers print."""
    problems: int
    ranked_by: str


@dataclass(kw_only=True, repr=False, eq=False)
class CheckedStatistics(Result):
    """Whether each method's printed statistics can be true, and how the methods rank.

    Attributes
    ----------
    rows : list of CheckedSample
        Each has its method's `label`, its `problem`, the `optimum` that it was held against, and
        `claims`. A claim's `verdict` is "possible", "rounding could explain it" or "impossible",
        and may have a `reason`.
    runs : int or None
        The number of runs, if it was given or the table states it.
    mean_ranks : dict of str to float
        By method, where 1 is best. Empty unless there are several problems and methods.
    friedman : Friedman or None
        Its `statistic`, corrected for ties, and its permutation `p`.
    summary : list of str
        Three lines: on the claims, on the optimum, and on the ranks.
    reading : list of str
        How the table was read.
    file : Path or None
        Where it came from.

    Examples
    --------
    >>> import relopt
    >>> table = {"Method": ["GA"], "Best": ["1.0"], "Worst": ["9.0"], "SD": ["0.1"]}
    >>> relopt.evaluate(table=table, runs=30).to_frame()["verdict"].tolist()
    ['possible', 'possible', 'impossible']
    """

    rows: list[CheckedSample]
    runs: int | None
    mean_ranks: dict[str, float]
    friedman: Friedman | None
    reading: list[str]
    file: Path | None
    _problem: str | None

    @property
    def summary(self) -> list[str]:
        """Three lines: on the claims, on the optimum, and on the ranks."""
        beating = [row for row in self.rows if row.beats_optimum]
        findings = {
            "Impossible": [str(row) for row in beating if row.optimum and row.optimum.proven],
            "Claims better": [
                str(row) for row in beating if row.optimum and not row.optimum.proven
            ],
        }
        optimum = optimum_line((row.optimum for row in self.rows), findings)
        ranks = "No ranks: they need several methods on several problems."
        if test := self.friedman:
            best = min(self.mean_ranks.values())
            leaders = listed([name for name, rank in self.mean_ranks.items() if rank == best])
            ranks = (
                f"Best mean rank on {test.problems} problems: {leaders} ({best:.4g}). "
                f"Friedman's statistic is {test.statistic:.6g}, with {_p_text(test.p)}."
            )
        return [tally([claim for row in self.rows for claim in row.claims]), optimum, ranks]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each statistic of each method on each problem.

        Returns
        -------
        pandas.DataFrame
            `claimed` holds numbers here; `rows` and saved files keep the digits as printed.

        Examples
        --------
        >>> import relopt
        >>> checked = relopt.evaluate(table={"Method": ["GA"], "Best": ["1.0"]})
        >>> checked.to_frame()["claimed"].tolist()
        [1.0]
        """
        return super().to_frame().astype({"claimed": float})

    def _title(self) -> str:
        return f"{self._problem}: statistics checked" if self._problem else "Statistics checked"

    def _data(self) -> dict[str, Any]:
        return {
            "problem": self._problem,
            "summary": self.summary,
            "runs": self.runs,
            "rows": [row.as_json() for row in self.rows],
            "mean_ranks": self.mean_ranks,
            "friedman": self.friedman._asdict() if self.friedman else None,
            "reading": self.reading,
        }

    def _table(self) -> Table:
        lines = [
            [row.problem, row.label, c.measure, Figures(c.claimed), c.verdict, c.reason]
            for row in self.rows
            for c in row.claims
        ]
        return Table(_COLUMNS, lines)

    def _blocks(self) -> list[Block]:
        first = 0 if any(row.problem for row in self.rows) else 1
        doubtful = [line[first:] for line in self._table().rows if line[4] != POSSIBLE or line[5]]
        tables = [Table(_COLUMNS[first:], doubtful, title="Claims in doubt")]
        if test := self.friedman:
            note = (
                f"Friedman's statistic, corrected for ties: {test.statistic:.12g}. "
                f"By permutation {_p_text(test.p)}; by chi-squared, p = {test.p_chi_squared:.2g}."
            )
            ranks = [list(each) for each in self.mean_ranks.items()]
            tables.append(
                Table(["method", "mean rank"], ranks, title="Ranks", notes=[note], digits=4)
            )
        else:
            lines = [[str(row), worst_verdict(row.claims)] for row in self.rows]
            tables.insert(0, Table(["row", "claims"], lines))
        shown = [table for table in tables if table.rows]
        return ["\n".join(self.summary), *shown, "\n".join(self.reading)]


def _p_text(p: float) -> str:
    """Give no digits that a sample of permutations cannot resolve."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def check_statistics(
    printed: PrintedStatistics,
    words: Vocabulary | None,
    *,
    runs: int | None,
    goal: str | None,
    file: Path | None,
) -> CheckedStatistics:
    """Judge each sample, against the optimum too if there is a problem, and rank the methods."""
    notes = list(printed.notes)
    problem = words.problem if words else None
    by_problem: dict[str, list[PrintedSample]] = defaultdict(list)
    for sample in printed.samples:
        by_problem[sample.problem].append(sample)
    own = _own_rows(words, list(by_problem), printed.caption, notes) if words else {}
    optima = {name: optimum_of(problem, given) for name, given in own.items() if problem}
    stated = problem.objectives[0].sign if problem and len(problem.objectives) == 1 else None
    # Where a problem's rows do not show which way is better, the rest of the table may.
    usual = _direction(printed.samples) or _direction_in(printed.subject) or stated
    signs = {
        name: (stated if name in own else None) or _SIGNS.get(goal) or _direction(samples) or usual
        for name, samples in by_problem.items()
    }
    if runs and printed.runs and runs != printed.runs:
        notes.append(f"The table says {printed.runs:,} runs, but {runs:,} were given.")
    runs = runs or (printed.runs if (printed.runs or 0) > 1 else None)
    if runs:
        notes.append(f"Each sample has {runs:,} runs.")
    elif any(len(sample.values) > 1 for sample in printed.samples):
        notes.append(
            f"Any number of runs up to {MOST_RUNS:,} was allowed; give it with {argument('runs')}."
        )
    if words:
        _settle_scale(printed, optima, words, notes)
    rows = []
    for sample in printed.samples:
        held, sign = optima.get(sample.problem), signs[sample.problem] or 1.0
        claims = check_sample(sample.values, runs=runs, sign=sign, optimum=held)
        rows.append(CheckedSample(sample.method, sample.problem, claims, held))
    mean_ranks, friedman = _ranking(by_problem, signs, notes)
    return CheckedStatistics(
        rows=rows,
        runs=runs,
        mean_ranks=mean_ranks,
        friedman=friedman,
        reading=notes,
        file=file,
        _problem=problem.name if problem else None,
    )


def _settle_scale(
    printed: PrintedStatistics,
    optima: dict[str, Optimum | None],
    words: Vocabulary,
    notes: list[str],
) -> None:
    """Turn bare percentages into fractions, and ask if the values seem to be of another measure."""
    held = [(s, optimum) for s in printed.samples if (optimum := optima.get(s.problem))]
    pairs = [(v, optimum) for s, optimum in held for name, v in s.values.items() if name != "sd"]
    if not pairs:
        return
    if (named := words.measure_in(printed.subject)) and named.name != words.objective:
        raise ask(
            f"names {named}, and the objective is {words.objective}; which does it hold?",
            {answer(measure=name): "" for name in (named.name, words.objective)},
        )
    if words.objective in PROBABILITIES and all(is_bare_percentage(v, o.value) for v, o in pairs):
        notes.append("The values were read as percentages.")
        for sample, _ in held:
            sample.values.update({name: value.scaleb(-2) for name, value in sample.values.items()})
    elif printed.subject != words.objective and all(
        o.is_beaten_by_claim(v) and not abs(o.value) / _FAR <= abs(v) <= abs(o.value) * _FAR
        for v, o in pairs
    ):
        raise question(
            f"has no value near {pairs[0][1]}; say what it holds with {argument('measure')}, "
            "or give no problem",
            [answer(measure=name) for name in words.problem.measure_names],
        )


def _own_rows(
    words: Vocabulary, names: list[str], caption: str, notes: list[str]
) -> dict[str, dict[str, float]]:
    """Return the names under which the table has the problem, with the parameters that they set."""
    own = words.problem.name
    # "Series system" is rrap-series, and "Series-parallel system" is not.
    keys = {spelling.keyword(own), spelling.keyword(own.partition("-")[2])} - {""}
    stems = {name: spelling.keyword(spelling.ASSIGNMENT.sub("", name)) for name in names}
    found = [name for name, stem in stems.items() if stem.removesuffix("system") in keys]
    if len(set(stems.values())) == 1:
        found = names
    elif found:
        notes.append(f"Only the rows of {listed(found)} were held against {own}.")
    else:
        notes.append(f"None of its problems is named {own}, so no optimum was used.")
    rows = {name: _parameters(words, name) for name in found}
    constants, said = words.constants(caption, {name for each in rows.values() for name in each})
    notes += said
    shared = {name: float(value) for name, value in constants.items()}
    return {name: shared | given for name, given in rows.items()}


def _parameters(words: Vocabulary, name: str) -> dict[str, float]:
    """Return the values in a name such as "weight_limit = 170"."""
    values = {}
    for title, value, parameter in words.assignments(name):
        if parameter:
            values[parameter] = float(value)
        elif words.meaning(title) != Meaning("aside"):
            raise words.question(title, set(), kinds=("input",))
    return values


def _direction(samples: list[PrintedSample]) -> float | None:
    """Return -1 if most bests are above the other statistics, 1 if below, and None if unknown."""
    votes = 0
    for sample in samples:
        names = ("best", "mean", "median", "worst")
        ordered = [sample.values[name] for name in names if name in sample.values]
        if len(ordered) > 1 and not sample.values.keys().isdisjoint(("best", "worst")):
            votes += (ordered[0] < ordered[-1]) - (ordered[0] > ordered[-1])
    return float(np.sign(votes)) or None


def _direction_in(subject: str) -> float | None:
    """Return -1 if the words name something to maximize, 1 if to minimize, and else None."""
    found = [sign for sign, words in _SUBJECTS.items() if re.search(words, subject, re.IGNORECASE)]
    return found[0] if len(found) == 1 else None


def _ranking(
    by_problem: dict[str, list[PrintedSample]], signs: dict[str, float | None], notes: list[str]
) -> tuple[dict[str, float], Friedman | None]:
    """Rank by the means or, failing those, another statistic, on problems that have them all."""
    methods = list(dict.fromkeys(s.method for samples in by_problem.values() for s in samples))
    if len(methods) < 2 or len(by_problem) < 2:
        return {}, None
    for statistic in ("mean", "median", "best", "min", "max"):
        whole: dict[str, list[Decimal]] = {}
        for name, samples in by_problem.items():
            values = {s.method: s.values[statistic] for s in samples if statistic in s.values}
            if len(values) == len(methods):
                whole[name] = [values[method] for method in methods]
        if len(whole) > 1:
            break
    else:
        notes.append("No two problems have a value for every method, so there are no ranks.")
        return {}, None
    # Costs and errors are the usual subject, but such numbers may well be reliabilities.
    unknown = [value for name, values in whole.items() if not signs[name] for value in values]
    if unknown and min(unknown) >= 0 and 0.5 <= max(unknown) <= 1:
        raise ask(
            "does not show whether higher or lower is better",
            {answer(goal="max"): "if higher", answer(goal="min"): "if lower"},
        )
    ways = {name: signs[name] or 1.0 for name in whole}
    scores = [[ways[name] * float(value) for value in values] for name, values in whole.items()]
    ranks = scipy.stats.rankdata(scores, axis=1)
    orders = {"lowest first" if sign > 0 else "highest first" for sign in ways.values()}
    way = orders.pop() if len(orders) == 1 else "the way that each problem's best lies"
    notes.append(f"Ranked by the {statistic}, {way}.")
    if left_out := [name for name in by_problem if name not in whole]:
        count = counted(len(left_out), "problem")
        notes.append(f"The ranks leave out {count} that a method lacks: {listed(left_out)}.")
    value = friedman_statistic(ranks)
    approximate = float(scipy.stats.chi2.sf(value, len(methods) - 1))
    test = Friedman(value, friedman_p(ranks), approximate, len(whole), statistic)
    return dict(zip(methods, ranks.mean(axis=0).tolist(), strict=True)), test
