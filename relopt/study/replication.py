"""Which rows of a printed table of statistics a study's runs could have produced.

The hypothesis is that a row's n runs and our m come from one distribution. The number K of ours
that beat the row's r-th best then has a negative hypergeometric distribution, whatever that
distribution is, since every order of the m + n runs is equally likely:

    P(K = k) = C(k + r - 1, k) C(m - k + n - r, m - k) / C(m + n, m).

That tests the best, the median and the worst. The mean has Welch's test. A row's tests share the
level by Bonferroni's correction, and each printed figure stands for all that print as it does.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import scipy

from relopt.arrays import Array
from relopt.plurals import counted
from relopt.records.printed.consistency import contradictions
from relopt.records.printed.spans import Span, span_of
from relopt.records.printed.statistics import PrintedSample, PrintedStatistics
from relopt.report.table import Figures, Table, display
from relopt.study.snapshots import ProblemSnapshot
from relopt.study.statistics import ALPHA, REFERENCE_ROUNDING, ProblemRuns
from relopt.study.study_runs import StudyRuns

# What papers call the built-in optimizers, in lower case and without spaces.
_PAPER_NAMES = {
    "ga": ("ga", "geneticalgorithm"),
    "pso": ("pso", "particleswarm", "particleswarmoptimization", "particleswarmoptimisation"),
    "cuckoo": ("cs", "csa", "cuckoo", "cuckoosearch", "cuckoosearchalgorithm"),
    "de": ("de", "differentialevolution"),
}
_REFERENCE_NAMES = ("optimum", "optimal", "bestknown", "reference", "upperbound", "lowerbound")
_SIZE_WORDS = {"population": r"pop|size|swarm|nest|^np?$", "generations": r"iter|gen|epoch"}
_CITATION = re.compile(r"\[[^]]*\]|\([^)]*\b(19|20)\d\d\)")
_NAMED_NUMBER = re.compile(r"([^\W\d][\w.]*[ =:]+)?(?<![\w.])(-?\d+(?:\.\d+)?)")


@dataclass(frozen=True, kw_only=True)
class PrintedRow:
    """A row of a printed table, held against one optimizer's runs."""

    label: str
    """The row's method, and its problem if the table names one."""
    problem: str | None
    optimizer: str | None
    could_produce: bool | None
    """None if the study has no such problem."""
    p: float
    reason: str


def check_rows(study: StudyRuns, printed: PrintedStatistics) -> list[PrintedRow]:
    """Hold each row against the optimizer that it names, or else against each in turn."""
    is_one_problem = len({sample.problem for sample in printed.samples}) == 1
    rows = []
    for sample in printed.samples:
        if _key(sample.method) in _REFERENCE_NAMES:
            continue
        label = ", ".join(filter(None, (sample.problem, sample.method)))
        name = _problem_of(study, sample, is_one_problem=is_one_problem)
        if name is None:
            reason = "no problem of this study has that label"
            unmatched = {"problem": None, "optimizer": None, "could_produce": None}
            rows.append(PrintedRow(label=label, p=math.nan, reason=reason, **unmatched))
            continue
        problem_runs = study.by_problem[name]
        for optimizer in _optimizers_of(study, sample) or problem_runs.runs:
            if optimizer in problem_runs.runs:
                p, reason = _tested(sample.values, printed.runs, problem_runs, optimizer)
                rows.append(
                    PrintedRow(
                        label=label,
                        problem=name,
                        optimizer=optimizer,
                        could_produce=p >= ALPHA,
                        p=p,
                        reason=reason,
                    )
                )
    return rows


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _optimizers_of(study: StudyRuns, sample: PrintedSample) -> list[str]:
    """Return the optimizers that a row names: by their labels, or else by their methods."""
    method = _CITATION.sub("", sample.method)
    names = {_key(part) for part in [sample.method, *method.split(", ")]}
    by_label = [label for label in study.optimizers if _key(label) in names]
    methods = {o: (each.method or "").removeprefix("fast-") for o, each in study.optimizers.items()}
    return by_label or [
        label
        for label, name in methods.items()
        if name and names.intersection(_PAPER_NAMES.get(name, [_key(name)]))
    ]


def _problem_of(study: StudyRuns, sample: PrintedSample, *, is_one_problem: bool) -> str | None:
    """Return the one problem or case that a row is about, by its name and by its numbers."""
    problems = [problem_runs.problem for problem_runs in study.by_problem.values()]
    key = _key(sample.problem)
    for problem in problems:
        if _key(problem.label) == key:
            return problem.label
    bases = {problem.base or problem.label for problem in problems}
    # Papers say "series" or "Series system" for rrap-series.
    short = re.sub(r"(system|problem)$", "", key)
    named = [base for base in bases if short and _key(base.partition("-")[2]) == short]
    named = [base for base in bases if _key(base) == key] or named
    if len(bases) == 1 and (is_one_problem or any(problem.varied for problem in problems)):
        named = list(bases)
    text = f"{sample.problem}, {sample.method}"
    found = [p.label for p in problems if (p.base or p.label) in named and _is_case(p, text)]
    return found[0] if len(found) == 1 else None


def _is_case(problem: ProblemSnapshot, text: str) -> bool:
    """Return True if a row's names give every varied value, and no other population or length."""
    stated, others = {}, []
    for word, number in _NAMED_NUMBER.findall(text):
        word = word.casefold().strip(" =:.")
        if size := next((k for k, words in _SIZE_WORDS.items() if re.search(words, word)), None):
            stated[size] = float(number)
        else:
            others.append(float(number))
    if any(getattr(problem, size) not in (None, value) for size, value in stated.items()):
        return False
    return all(
        name in stated or (value in text if isinstance(value, str) else value in others)
        for name, value in problem.varied.items()
    )


def _tested(
    printed: Mapping[str, Decimal],
    stated_runs: int | None,
    problem_runs: ProblemRuns,
    optimizer: str,
) -> tuple[float, str]:
    """Return the corrected p of a row's least likely figure, and what is amiss with it."""
    problem, losses = problem_runs.problem, problem_runs.losses[optimizer]
    ours = losses[np.isfinite(losses)]  # a paper's statistics are of feasible runs too
    if not ours.size:
        return 0.0, "none of our runs is feasible"
    figures = {name: span_of(number, cut_off=True) for name, number in printed.items()}
    ends = {"max": "best", "min": "worst"} if problem.maximize else {"min": "best", "max": "worst"}
    spans = {  # as losses
        ends.get(name, name): Span(-high, -low)
        if problem.maximize and name != "sd"
        else Span(low, high)
        for name, (low, high) in figures.items()
    }
    optimum = problem_runs.target - REFERENCE_ROUNDING * abs(problem_runs.target)
    for name, span in spans.items():
        if problem.proven and name != "sd" and span.high < optimum:
            return 0.0, f"its {name} is better than the proven optimum"
    runs = stated_runs or len(losses)
    for name, fault in contradictions(figures, max(runs, 2), problem.sign).items():
        return 0.0, f"no sample has its {name.replace('sd', 'SD')} ({fault})"
    # Runs at the same optimum differ in digits that say nothing of the method.
    slack = problem_runs.tolerance
    tests = list(_order_tests(spans, runs, ours, slack))
    if "mean" in spans and min(runs, len(ours)) > 1:
        shown = f"ours is {display(problem.sign * ours.mean(), 6)}"
        side = "better" if spans["mean"].low < ours.mean() else "worse"
        tests.append((_welch_p(spans, runs, ours, slack), f"its mean is {side}: {shown}"))
    p, reason = min(tests, default=(1.0, ""))
    if (p := min(1.0, p * max(len(tests), 1))) < ALPHA:
        return p, reason
    # One lucky run can give any best, so no test rules that out, but the reader should know.
    is_beyond_ours = "best" in spans and spans["best"].high + slack < ours.min()
    return (
        p,
        f"but none of our {counted(len(losses), 'run')} reached its best" if is_beyond_ours else "",
    )


def _order_tests(
    spans: Mapping[str, Span], runs: int, ours: Array, slack: float
) -> Iterator[tuple[float, str]]:
    """Yield the two-sided p of the best, the median and the worst, each with its evidence."""
    implied: dict[str, Span] = {}
    if "mean" in spans and "sd" in spans:
        # No run lies further from the mean than this (Samuelson's inequality).
        reach, (low, high) = spans["sd"].high * (runs - 1) / math.sqrt(runs), spans["mean"]
        implied = {"best": Span(low - reach, high), "worst": Span(low, high + reach)}
    # The ranks between which each lies. The median of an even number lies between two runs.
    ranks = {"best": (1, 1), "median": ((runs + 1) // 2, runs // 2 + 1), "worst": (runs, runs)}
    count = len(ours)
    for name, (lower, upper) in ranks.items():
        if not (span := spans.get(name) or implied.get(name)):
            continue
        better, worse = int((ours < span.low - slack).sum()), int((ours > span.high + slack).sum())
        beating = scipy.stats.nhypergeom.sf(better - 1, count + runs, count, upper)
        trailing = scipy.stats.nhypergeom.cdf(count - worse, count + runs, count, lower)
        whose = f"its {name}" if name in spans else f"the {name} that its SD allows"
        if beating < trailing:
            yield 2 * float(beating), f"{better} of our {count} runs beat {whose}"
        else:
            yield 2 * float(trailing), f"{worse} of our {count} runs are worse than {whose}"


def _welch_p(spans: Mapping[str, Span], runs: int, ours: Array, slack: float) -> float:
    """Return the two-sided p of the means. With no SD, the row has the most that it could."""
    low, high = spans["mean"]
    gap = max(low - slack - ours.mean(), ours.mean() - high - slack, 0.0)
    our_sd = sd = float(ours.std(ddof=1))
    if "sd" in spans:
        sd = spans["sd"].high
    elif "best" in spans and "worst" in spans:
        product = (spans["worst"].high - low) * (high - spans["best"].low)
        sd = math.sqrt(product * runs / (runs - 1))
    if not gap or not (sd or our_sd):
        return float(not gap)
    test = scipy.stats.ttest_ind_from_stats(gap, sd, runs, 0, our_sd, len(ours), equal_var=False)
    return float(test.pvalue)


def rows_table(rows: list[PrintedRow], printed: PrintedStatistics) -> Table:
    """Tabulate the rows, with a title that counts those that our runs could have produced."""
    judged = {row.label for row in rows if row.could_produce is not None}
    produced = {row.label for row in rows if row.could_produce}
    answers = {True: "yes", False: "no", None: "not judged"}
    # A row's problem is told by a loose match of names, which the reader must be able to check.
    names_problems = any(sample.problem for sample in printed.samples)
    cells = [
        [
            row.label,
            ", ".join(filter(None, [row.problem if names_problems else "", row.optimizer])),
            answers[row.could_produce],
            Figures("" if math.isnan(row.p) else display(row.p, 2)),
            row.reason,
        ]
        for row in rows
    ]
    runs = f"{printed.runs} runs, as the table says" if printed.runs else "as many runs as ours"
    counts = f"{len(produced)} of {counted(len(judged), 'printed row')}"
    return Table(
        ["printed row", "held against", "could be ours", "p", "remark"],
        cells,
        title=f"Our runs could have produced {counts}",
        notes=[
            *printed.notes,
            f"Each row is taken to be of the objective, and to have {runs}. Yes means only that "
            f"tests at {ALPHA:.0%} do not rule it out, and few runs rule out little. No may come "
            "from a setting that differs.",
        ],
        label="tab:printed",
    )
