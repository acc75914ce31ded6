"""Check a table of statistics of runs, and rank its methods across its problems."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy  # which loads the slow scipy.stats only when it is first used

from relopt.analysis.claims.optimum import Optimum, optimum_of
from relopt.analysis.claims.samples import check_sample
from relopt.analysis.claims.verdicts import POSSIBLE, Claim, listed, tally, worst_verdict
from relopt.arguments import argument
from relopt.models.numerics.friedman import friedman_p, friedman_statistic
from relopt.plurals import counted
from relopt.problem.problem import Problem
from relopt.records.printed.consistency import MOST_RUNS
from relopt.records.printed.spelling import symbol
from relopt.records.printed.statistics import PrintedSample, PrintedStatistics
from relopt.report.blocks import Block
from relopt.report.result import Result
from relopt.report.table import Figures, Table

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("problem", "row", "measure", "claimed", "verdict", "reason")


class CheckedSample(NamedTuple):
    """One method's statistics on one problem, which is "" if the table names none."""

    label: str
    problem: str
    claims: list[Claim]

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
        Each has its method's `label`, its `problem`, and `claims`. A claim's `verdict` is
        "possible", "rounding could explain it" or "impossible", and may have a `reason`.
    runs : int or None
        The number of runs, if it was given or the table states it.
    optimum : Optimum or None
        The `value` that the statistics were held against, and whether it is `proven`.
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
    optimum: Optimum | None
    mean_ranks: dict[str, float]
    friedman: Friedman | None
    reading: list[str]
    file: Path | None
    _problem: str | None
    _beating: list[str]

    @property
    def summary(self) -> list[str]:
        """Three lines: on the claims, on the optimum, and on the ranks."""
        if self.optimum is None:
            optimum = "No optimum is known to hold the claims against."
        elif self._beating:
            so = "which is impossible" if self.optimum.proven else "which is not proven"
            optimum = f"Beating {self.optimum}, {so}: {listed(self._beating)}."
        else:
            optimum = f"No claim beats {self.optimum}."
        ranks = "No ranks: they need several methods on several problems."
        if test := self.friedman:
            best = min(self.mean_ranks.values())
            leaders = listed([name for name, rank in self.mean_ranks.items() if rank == best])
            ranks = (
                f"Best mean rank on {test.problems} problems: {leaders} ({best:.4g}). "
                f"Friedman's statistic is {test.statistic:.6g}, with p = {test.p:.2g}."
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

    def _input_file(self) -> Path | None:
        return self.file

    def _data(self) -> dict[str, Any]:
        return {
            "problem": self._problem,
            "summary": self.summary,
            "runs": self.runs,
            "optimum": self.optimum.as_json() if self.optimum else None,
            "rows": [r._asdict() | {"claims": [c.as_json() for c in r.claims]} for r in self.rows],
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
                f"Friedman's statistic, corrected for ties: {test.statistic:.12g}. Its p is "
                f"{test.p:.2g} by permutation, and {test.p_chi_squared:.2g} by chi-squared."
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


def check_statistics(
    printed: PrintedStatistics, problem: Problem | None, *, runs: int | None, file: Path | None
) -> CheckedStatistics:
    """Judge each sample, against the problem's optimum too if it has one, and rank the methods."""
    notes = list(printed.notes)
    by_problem: dict[str, list[PrintedSample]] = defaultdict(list)
    for sample in printed.samples:
        by_problem[sample.problem].append(sample)
    own = _own_rows(problem, list(by_problem), notes)
    optimum = optimum_of(problem, {}) if problem and own is not None else None
    # Where a problem's rows do not show which way is better, the rest of the table may.
    stated = problem.objectives[0].sign if problem and len(problem.objectives) == 1 else None
    usual = _direction(printed.samples) or stated or 1.0
    signs = {
        name: (stated if name == own else None) or _direction(samples) or usual
        for name, samples in by_problem.items()
    }
    if runs and printed.runs and runs != printed.runs:
        notes.append(f"The table says {printed.runs:,} runs, but {runs:,} were given.")
    runs = runs or (printed.runs if (printed.runs or 0) > 1 else None)
    if runs:
        notes.append(f"Each sample has {runs:,} runs.")
    elif any(len(sample.values) > 1 for sample in printed.samples):
        notes.append(
            f"Any number of runs to {MOST_RUNS:,} was allowed; {argument('runs')} gives it."
        )
    rows, beating = [], []
    for sample in printed.samples:
        held = optimum if sample.problem == own else None
        claims = check_sample(sample.values, runs=runs, sign=signs[sample.problem], optimum=held)
        rows.append(CheckedSample(sample.method, sample.problem, claims))
        if held and any(held.is_beaten_by_claim(c.claimed) for c in claims if c.measure != "sd"):
            beating.append(str(rows[-1]))
    mean_ranks, friedman = _ranking(by_problem, signs, notes)
    return CheckedStatistics(
        rows=rows,
        runs=runs,
        optimum=optimum,
        mean_ranks=mean_ranks,
        friedman=friedman,
        reading=notes,
        file=file,
        _problem=problem.name if problem else None,
        _beating=beating,
    )


def _own_rows(problem: Problem | None, names: list[str], notes: list[str]) -> str | None:
    """Return the name under which the table has the given problem; None if that is unknown."""
    if problem is None:
        return None
    if len(names) == 1:
        return names[0]
    # "Series system" is rrap-series, and "Series-parallel system" is not.
    own = {symbol(problem.name).casefold(), symbol(problem.name.partition("-")[2]).casefold()} - {
        ""
    }
    found = [n for n in names if symbol(n).casefold().removesuffix("system") in own]
    if len(found) == 1:
        notes.append(f"Only the rows of {found[0]} were held against {problem.name}.")
        return found[0]
    notes.append(f"None of its problems is named {problem.name}, so no optimum was used.")
    return None


def _direction(samples: list[PrintedSample]) -> float | None:
    """Return -1 if most bests are above the other statistics, 1 if below, and None if unknown."""
    votes = 0
    for sample in samples:
        ordered = [sample.values[n] for n in ("best", "mean", "worst") if n in sample.values]
        if len(ordered) > 1:
            votes += (ordered[0] < ordered[-1]) - (ordered[0] > ordered[-1])
    return float(np.sign(votes)) or None


def _ranking(
    by_problem: dict[str, list[PrintedSample]], signs: dict[str, float], notes: list[str]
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
    scores = [[signs[name] * float(value) for value in values] for name, values in whole.items()]
    ranks = scipy.stats.rankdata(scores, axis=1)
    ways = {"lowest first" if signs[name] > 0 else "highest first" for name in whole}
    way = ways.pop() if len(ways) == 1 else "the way that each problem's best lies"
    notes.append(f"Ranked by the {statistic}, {way}.")
    if left_out := [name for name in by_problem if name not in whole]:
        count = counted(len(left_out), "problem")
        notes.append(f"The ranks leave out {count} that a method lacks: {listed(left_out)}.")
    value = friedman_statistic(ranks)
    approximate = float(scipy.stats.chi2.sf(value, len(methods) - 1))
    test = Friedman(value, friedman_p(ranks), approximate, len(whole), statistic)
    return dict(zip(methods, ranks.mean(axis=0).tolist(), strict=True)), test
