"""The statistics of a comparison: the order of runs, each optimizer's summary, and rank tests.

Runs on a problem are ordered by trial-based dominance (Price, Kumar and Suganthan, 2023): those
that reached the target go by when they did, and the rest by their final value. We add that a run
which beat the reference comes first, and an infeasible or failed one last.

On one problem, each two optimizers are compared by a Mann-Whitney test, and their numbers of solved
runs by Fisher's exact test. Across problems, Friedman's test is of all the optimizers, and a sign
test is of each two, so that no third one can change it (Benavoli, Corani and Mangili, 2016). Tests
of pairs have Holm's correction. Lower scores are better throughout.

Mann-Whitney's and Friedman's p-values are exact permutation p-values, so they hold with any ties.
Where there are too many permutations to count, a seeded sample stands in, and the observed one is
added to it so that p is never 0 (Phipson and Smyth, 2010).

References
----------
A. Benavoli, G. Corani and F. Mangili (2016), "Should we really use post-hoc tests based on
mean-ranks?", Journal of Machine Learning Research 17(5).

K. V. Price, A. Kumar and P. N. Suganthan (2023), "Trial-based dominance for comparing both the
speed and accuracy of stochastic optimizers with standard non-parametric tests", Swarm and
Evolutionary Computation 78.

B. Phipson and G. K. Smyth (2010), "Permutation p-values should never be zero", Statistical
Applications in Genetics and Molecular Biology 9(1).
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import combinations
from statistics import fmean, mean, median_low, stdev
from typing import Literal, NamedTuple

import numpy as np
import scipy  # which loads the slow scipy.stats only when it is first used
from numpy.typing import NDArray

from relopt.arrays import Array
from relopt.models.numerics.friedman import PERMUTATIONS, doubled, friedman_p
from relopt.optimizers.fronts.hypervolume import is_estimated
from relopt.optimizers.fronts.igd import igd_plus
from relopt.study.run import Run
from relopt.study.snapshots import ProblemSnapshot

# Both are relative, and our own choice: how near a reference counts as reaching it, and how
# near each other two values tie.
_DEFAULT_TOLERANCE = 1e-6
_ROUNDING = 1e-9
# Relative. A reference is written to 14 digits, so a value may pass it by this much.
REFERENCE_ROUNDING = 1e-13
ALPHA = 0.05
# The p and the effect size of two samples that cannot be told apart.
NO_DIFFERENCE = (1.0, 0.5)

# Past this size, counting is too slow. It is the smaller sample's size times that of both,
# which allows 100 runs against 100.
_MOST_COUNTED = 20_000
_PERMUTATIONS_AT_ONCE = 500
# Fewer sampled permutations in a tail than this say little of its size.
_LEAST_IN_A_TAIL = 10

_Integers = NDArray[np.int64]


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One optimizer's figures on one problem.

    Attributes
    ----------
    problem, optimizer : str
        Their labels in the study.
    runs, failed : int
        How many runs there are, and how many of them ended in an error.
    best, median, worst : float
        Of the final values. An infeasible or failed run counts as the worst, and is NaN.
    mean, sd : float
        The mean and the standard deviation of the feasible runs' values.
    gap : float
        How far the median falls short of the reference.
    feasible_share, success_rate : float
        The shares of runs that ended feasible, and that reached the reference.
    expected_evaluations : float
        The expected running time (ERT): all evaluations before a success, or in vain, over the
        number of successes. Like `gap` and `success_rate`, it is NaN without a reference.
    seconds : float
        The mean time of a run.
    igd_plus : float
        The median IGD+ of the runs' fronts from the proven front; NaN without one.
    """

    problem: str
    optimizer: str
    runs: int
    best: float
    median: float
    mean: float
    worst: float
    sd: float
    gap: float
    feasible_share: float
    success_rate: float
    expected_evaluations: float
    failed: int
    seconds: float
    igd_plus: float


def _scale(value: float) -> float:
    """Return what a difference is relative to: for a probability near 1, its complement."""
    return min(value, 1 - value) if 0 < value < 1 else abs(value)


def median_of_runs(losses: Array) -> Array:
    """Return the median along the first axis, which has an entry for each run.

    Tables and plots share it. It is infinite if half of the runs or more have no value.
    """
    if not len(losses):
        return np.full(losses.shape[1:], np.nan)
    ordered = np.sort(losses, axis=0)
    # Halving before adding keeps huge values from overflowing.
    with np.errstate(invalid="ignore"):
        return np.asarray(ordered[len(ordered) // 2] / 2 + ordered[(len(ordered) - 1) // 2] / 2)


class ProblemRuns:
    """Every optimizer's runs on one problem, and their order.

    A `loss` is a value signed so that less is better, and infinite if the run was infeasible or
    failed. `compared` has the runs that the tests count: by default, all those of each optimizer
    that finished any.
    """

    def __init__(
        self,
        problem: ProblemSnapshot,
        runs: Mapping[str, Sequence[Run]],
        compared: Mapping[str, Sequence[Run]] | None = None,
    ) -> None:
        self.problem, self.runs = problem, runs
        self.finished = {
            label: finished
            for label, group in runs.items()
            if (finished := [run for run in group if run.error is None])
        }
        compared = runs if compared is None else compared
        self.compared = {label: compared[label] for label in self.finished if label in compared}
        self.losses = {label: self._losses_of(group) for label, group in runs.items()}
        self._all = np.concatenate([[], *self.losses.values()])

    @cached_property
    def target(self) -> float:
        """The loss of the reference, or else of the best finite run."""
        if self.problem.reference is not None:
            return self.problem.sign * self.problem.reference
        finite = self._all[np.isfinite(self._all)]
        return float(finite.min()) if finite.size else 0.0

    @property
    def target_name(self) -> str:
        """The `target` in words."""
        return "the best run" if self.problem.reference is None else "the reference"

    @cached_property
    def tolerance(self) -> float:
        """The distance from the target within which a run has reached it."""
        problem = self.problem
        if problem.tolerance is not None:
            # References are written to 14 digits.
            return max(problem.tolerance, 1e-14 * abs(self.target))
        if problem.reference is None:
            # Near 0 nothing is relative, so go by how far the runs had to come.
            paths = [self.path(run) for group in self.runs.values() for run in group]
            firsts = [losses[0] for _, losses in paths if len(losses)]
            distance = abs(median_low(firsts) - self.target) if firsts else 0.0
            return max(self._rounding(self.target), 1e-12 * min(distance, 1.0))
        return _DEFAULT_TOLERANCE * (_scale(problem.reference) or 1.0)

    @cached_property
    def scores(self) -> dict[str, Array]:
        """The compared runs' losses, made equal at the target or where only rounding parts them."""
        snapped = {}
        for label, runs in self.compared.items():
            losses = self._losses_of(runs)
            reached = np.abs(losses - self.target) <= self.tolerance
            snapped[label] = np.where(reached, self.target, losses)
        distinct = np.unique(np.concatenate([[], *snapped.values()]))
        # Each cluster of values takes its least, so that ties cannot chain over a wide range.
        anchors = distinct.tolist()
        for index in range(1, len(anchors)):
            anchor, loss = anchors[index - 1], anchors[index]
            # The tolerance alone says who is at the target.
            may_merge = np.isfinite(anchor) and self.target not in (anchor, loss)
            if may_merge and loss - anchor <= self._rounding(anchor):
                anchors[index] = anchor
        merged = np.array(anchors)
        return {label: merged[np.searchsorted(distinct, s)] for label, s in snapped.items()}

    @cached_property
    def hitting_times(self) -> dict[str, Array]:
        """The evaluations that each compared run took to the target; infinite if it fell short."""
        return {
            label: np.array(list(map(self._hitting_time, runs, self.scores[label].tolist())))
            for label, runs in self.compared.items()
        }

    @cached_property
    def solved(self) -> dict[str, tuple[int, int]]:
        """How many of each optimizer's compared runs reached the target, and how many there are."""
        return {
            label: (int(np.isfinite(times).sum()), len(times))
            for label, times in self.hitting_times.items()
        }

    @cached_property
    def standings(self) -> dict[str, Array]:
        """Each compared run's place in the order of all runs. Less is better, and equals tie."""
        keys = {
            label: list(zip(scores.tolist(), self.hitting_times[label].tolist(), strict=True))
            for label, scores in self.scores.items()
        }
        ordered = sorted({key for group in keys.values() for key in group})
        places = {key: float(place) for place, key in enumerate(ordered)}
        return {label: np.array([places[key] for key in group]) for label, group in keys.items()}

    @cached_property
    def has_estimated_hypervolumes(self) -> bool:
        """Whether some run's front was too large to measure exactly."""
        if self.problem.hypervolume_point is None:
            return False
        point = np.array(self.problem.hypervolume_point)
        signs = self.problem.objective_signs
        fronts = [run.front for group in self.finished.values() for run in group if run.front]
        return any(is_estimated(front.values * signs, point * signs) for front in fronts)

    def path(self, run: Run) -> tuple[Array, Array]:
        """Return the evaluations at which a run's best feasible loss improved, and those losses."""
        feasible = run.trace.violations == 0
        return run.trace.evaluations[feasible], self.problem.sign * run.trace.values[feasible]

    def evaluations_to(self, run: Run, gap: float) -> float:
        """Return when the run first came within `gap` of the target; infinite if never."""
        if self.problem.noisy and not self.problem.sign * run.value - self.target <= gap:
            return np.inf  # only a lucky draw came so near
        evaluations, losses = self.path(run)
        return float(evaluations[losses - self.target <= gap].min(initial=np.inf))

    def beyond_reference(self) -> dict[str, float]:
        """Return the best value of each optimizer that beat the reference beyond the tolerance."""
        if self.problem.reference is None:
            return {}
        bests = {label: float(losses.min()) for label, losses in self.losses.items()}
        limit = self.target - self.tolerance
        return {label: self.problem.sign * best for label, best in bests.items() if best < limit}

    def best_run(self, optimizer: str) -> Run:
        """Return an optimizer's best run; if none is feasible, the least violating."""
        runs = self.runs[optimizer]
        violations = [run.trace.violations.min(initial=np.inf) for run in runs]
        return runs[int(np.lexsort((violations, self.losses[optimizer]))[0])]

    def _median_igd_plus(self, runs: Sequence[Run]) -> float:
        if self.problem.reference_front is None:
            return np.nan
        signs = self.problem.objective_signs
        reference = np.array(self.problem.reference_front) * signs
        found = [igd_plus(r.front.values * signs, reference) if r.front else np.inf for r in runs]
        return float(median_of_runs(np.array(found)))

    def mean(self, optimizer: str) -> float:
        """Return the mean of an optimizer's feasible runs; NaN if it has none."""
        values = [run.value for run in self.runs[optimizer] if run.feasible]
        # `statistics` is exact, so equal runs give their own value and an SD of 0.
        return mean(values) if values else np.nan

    def feasible_share(self, optimizer: str) -> float:
        """Return the share of an optimizer's runs that ended feasible."""
        return sum(run.feasible for run in self.runs[optimizer]) / len(self.runs[optimizer])

    def summary(self, optimizer: str) -> Summary:
        """Return one optimizer's figures on this problem."""
        runs, sign = self.runs[optimizer], self.problem.sign
        ordered = sorted((run.value for run in runs if run.feasible), key=lambda v: sign * v)
        finite = bool(ordered) and np.isfinite(ordered).all()
        finished = self.finished.get(optimizer, [])
        padded = ordered + [np.nan] * (len(runs) - len(ordered))
        # NaN sorts last, as an infeasible run must.
        median = sign * float(median_of_runs(sign * np.array(padded)))
        gap = success_rate = expected = np.nan
        if self.problem.reference is not None:
            needed = np.array([self.evaluations_to(run, self.tolerance) for run in runs])
            successes = np.isfinite(needed)
            spent = np.where(successes, needed, [run.evaluations for run in runs]).sum()
            gap, success_rate = sign * median - self.target, float(successes.mean())
            gap = 0.0 if abs(gap) <= REFERENCE_ROUNDING * abs(self.target) else gap
            expected = float(spent / successes.sum()) if successes.any() else np.inf
            expected = np.nan if self.problem.imported else expected
        return Summary(
            problem=self.problem.label,
            optimizer=optimizer,
            runs=len(runs),
            best=padded[0],
            median=median,
            mean=self.mean(optimizer),
            worst=padded[-1],
            sd=stdev(ordered) if finite and len(ordered) > 1 else np.nan,
            gap=gap,
            feasible_share=self.feasible_share(optimizer),
            success_rate=success_rate,
            expected_evaluations=expected,
            igd_plus=self._median_igd_plus(runs),
            failed=sum(run.error is not None for run in runs),
            seconds=fmean(run.seconds for run in finished or runs),
        )

    def _losses_of(self, runs: Sequence[Run]) -> Array:
        return np.array([self.problem.sign * run.value if run.feasible else np.inf for run in runs])

    def _hitting_time(self, run: Run, score: float) -> float:
        """Return the evaluations that a run with this score took to its target."""
        if score > self.target:
            return np.inf
        if score == self.target:
            return self.evaluations_to(run, self.tolerance)
        # It beat the reference, so it races only the runs that found the same value.
        evaluations, losses = self.path(run)
        limit = score + self._rounding(score) if np.isfinite(score) else score
        return float(evaluations[losses <= limit].min(initial=np.inf))

    def _rounding(self, loss: float) -> float:
        """Return the largest difference that may be rounding, at most any given tolerance."""
        rounding = _ROUNDING * _scale(self.problem.sign * loss)
        if self.problem.tolerance is not None:
            rounding = min(rounding, self.problem.tolerance)
        return max(rounding, 1e-14 * abs(loss))


class Pair(NamedTuple):
    """The test between two optimizers on one problem."""

    first: str
    second: str
    p: float
    p_holm: float
    effect: float
    """Vargha and Delaney's A: the probability that a run of `first` beats one of `second`."""
    ground: Literal["better", "faster"] | None = None
    """Why the `winner` wins: its final values are "better", or it is only "faster"."""
    speedup: float = math.nan
    """If it is "faster", the loser's median evaluations to the target over the winner's."""
    p_solved: float = 1.0
    """Fisher's p for the two numbers of runs that reached the target, with Holm's correction."""
    solves_more: str | None = None
    """The one that reaches the target significantly more often."""

    @property
    def winner(self) -> str | None:
        if self.p_holm >= ALPHA:
            return None
        return self.first if self.effect > 0.5 else self.second

    @property
    def loser(self) -> str | None:
        if self.winner is None:
            return None
        return self.second if self.winner == self.first else self.first


class SignTest(NamedTuple):
    """The test between two optimizers across problems. `first` has the better mean rank."""

    first: str
    second: str
    ahead: int
    """On how many problems the runs of `first` beat those of `second` more often than not."""
    behind: int
    p: float
    p_holm: float

    @property
    def winner(self) -> str | None:
        if self.p_holm >= ALPHA:
            return None
        return self.first if self.ahead > self.behind else self.second


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """The optimizers' ranks across problems, and the tests on them."""

    problems: list[str]
    mean_ranks: dict[str, float]
    """Best first."""
    test: str
    p: float
    critical_difference: float
    """Nemenyi's, for those who quote it. No verdict rests on it."""
    sign_tests: list[SignTest]

    @property
    def post_hoc(self) -> dict[tuple[str, str], float]:
        """Each pair's corrected p, the better ranked first; empty for two optimizers."""
        tests = self.sign_tests if len(self.mean_ranks) > 2 else []
        return {(test.first, test.second): test.p_holm for test in tests}


def mann_whitney(first: Array, second: Array) -> tuple[float, float]:
    """Return the Mann-Whitney test's two-sided p, and the effect size in favour of `first`.

    The test is Mann and Whitney's (1947), on midranks, so its p holds with any ties.
    """
    ranks = scipy.stats.rankdata(np.concatenate([first, second]))
    if np.ptp(ranks) == 0:
        return NO_DIFFERENCE
    return _rank_sum_p(ranks[: len(first)], ranks[len(first) :]), effect_size(first, second)


def effect_size(first: Array, second: Array) -> float:
    """Return Vargha and Delaney's (2000) A = U / (m n), for samples of m and n scores.

    U counts the pairs of one score from each in which the first is lower, a tie as a half.
    """
    ordered = np.sort(first)
    lower = np.searchsorted(ordered, second, "left")
    lower_or_tied = np.searchsorted(ordered, second, "right")
    return float((lower + lower_or_tied).sum()) / (2 * len(first) * len(second))


def sign_test(wins: int, losses: int) -> float:
    """Return the sign test's two-sided p."""
    return float(scipy.stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0


@lru_cache(maxsize=1024)
def fisher_p(first: tuple[int, int], second: tuple[int, int]) -> float:
    """Return the two-sided p of Fisher's exact test, for two counts of (successes, runs)."""
    table = [[hits, runs - hits] for hits, runs in (first, second)]
    return float(scipy.stats.fisher_exact(table).pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Return Holm's (1979) adjusted p: the i-th of m is the max over j <= i of (m - j + 1) p(j)."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(1.0, p) for p in adjusted.tolist()]


def pairwise(scores: Mapping[str, Array]) -> list[Pair]:
    """Return a Mann-Whitney test between each two samples, with Holm's correction across them."""
    pairs = list(combinations(scores, 2))
    tests = [mann_whitney(scores[first], scores[second]) for first, second in pairs]
    adjusted = holm([p for p, _ in tests])
    return [
        Pair(*pair, p, p_holm, effect)
        for pair, (p, effect), p_holm in zip(pairs, tests, adjusted, strict=True)
    ]


def pooled_ranks(scores: Mapping[str, Array]) -> dict[str, float]:
    """Return each optimizer's mean rank among all the runs on a problem."""
    ranks = scipy.stats.rankdata(np.concatenate(list(scores.values())))
    parts = np.split(ranks, np.cumsum([len(group) for group in scores.values()])[:-1])
    return {label: float(part.mean()) for label, part in zip(scores, parts, strict=True)}


def ranking(
    scores: Mapping[str, Mapping[str, Array]], untested: Collection[tuple[str, str]] = ()
) -> Ranking | None:
    """Rank the optimizers on each problem, and test those ranks; None if there are too few.

    On a problem they go by their runs' mean rank among all runs, which orders them as the U-score
    of Price, Kumar and Suganthan (2023) does.
    Friedman's test needs every optimizer on every problem, so take the largest such block.
    With k optimizers and N problems, Nemenyi's critical difference is q sqrt(k (k + 1) / (12 N)),
    where q is the studentized range's quantile for infinite degrees of freedom (Demšar, 2006).
    A (problem, optimizer) that is `untested` has a rank, but counts in no sign test.
    """

    def covered(optimizers: Sequence[str]) -> list[str]:
        return [problem for problem, ran in scores.items() if set(optimizers) <= set(ran)]

    # The candidates are the optimizers that any two problems, or all of them, have in common.
    groups = list(dict.fromkeys(tuple(ran) for ran in scores.values()))
    shared = [[o for o in one if o in other] for one in groups for other in groups]
    shared += [[o for o in one if all(o in other for other in groups)] for one in groups]
    blocks = [block for block in shared if len(block) > 1 and len(covered(block)) > 1]
    if not blocks:
        return None
    optimizers = max(blocks, key=lambda block: len(block) * len(covered(block)))
    problems = covered(optimizers)
    pooled = [pooled_ranks({o: scores[name][o] for o in optimizers}) for name in problems]
    ranks = scipy.stats.rankdata([list(on_one.values()) for on_one in pooled], axis=1)
    count = len(optimizers)
    means = sorted(zip(optimizers, ranks.mean(axis=0).tolist(), strict=True), key=lambda m: m[1])
    pairs = list(combinations(dict(means), 2))
    counts = []
    for first, second in pairs:
        tested = [n for n in problems if (n, first) not in untested and (n, second) not in untested]
        effects = [effect_size(scores[name][first], scores[name][second]) for name in tested]
        counts.append((sum(a > 0.5 for a in effects), sum(a < 0.5 for a in effects)))
    p_values = [sign_test(*tally) for tally in counts]
    error = np.sqrt(count * (count + 1) / (12 * len(problems)))
    return Ranking(
        problems=problems,
        mean_ranks=dict(means),
        test="Friedman's test" if count > 2 else "the sign test",
        p=friedman_p(ranks) if count > 2 else p_values[0],
        critical_difference=float(_nemenyi_q(count) * error) if count > 2 else np.nan,
        sign_tests=[
            SignTest(*pair, *tally, p, p_holm)
            for pair, tally, p, p_holm in zip(pairs, counts, p_values, holm(p_values), strict=True)
        ],
    )


@cache
def _nemenyi_q(count: int) -> float:
    """Return the studentized range's quantile, which SciPy finds by a slow search."""
    return float(scipy.stats.studentized_range.ppf(1 - ALPHA, count, np.inf))


def _rank_sum_p(first: Array, second: Array) -> float:
    """Return twice the smaller tail of one sample's rank sum. Both hold pooled midranks."""
    smaller = min(first, second, key=len)
    pooled = np.sort(doubled(np.concatenate([first, second])))
    observed = doubled(smaller).sum()
    ranks, size = tuple(pooled.tolist()), len(smaller)
    if size * len(ranks) <= _MOST_COUNTED:
        ways = _ways_by_sum(ranks, size)
        tail = min(ways[: observed + 1].sum(), ways[observed:].sum()) / ways.sum()
    else:
        sums = _sampled_sums(ranks, size)
        beyond = min((sums <= observed).sum(), (sums >= observed).sum())
        tail = (1 + beyond) / (1 + PERMUTATIONS)
        if beyond < _LEAST_IN_A_TAIL:
            # Holm's threshold for many pairs is below what a sample can show. So far out, the
            # normal approximation errs on the safe side for samples of like size.
            normal = scipy.stats.mannwhitneyu(first, second, method="asymptotic").pvalue / 2
            tail = min(tail, max(normal, beyond / PERMUTATIONS))
    return min(1.0, 2 * float(tail))


@lru_cache(maxsize=32)
def _ways_by_sum(ranks: tuple[int, ...], size: int) -> Array:
    """Return, at entry s, the number of ways to choose `size` of the ascending ranks with sum s.

    Taking in the rank r turns ways[k, s] into ways[k, s] + ways[k - 1, s - r].
    """
    ways = np.zeros((size + 1, sum(ranks[-size:]) + 1))
    ways[0, 0] = 1
    for seen, rank in enumerate(ranks):
        # Only these rows can be filled yet, and can still grow to `size`.
        fewest, most = max(0, size - (len(ranks) - seen)), min(seen, size - 1)
        low, high = sum(ranks[:fewest]), sum(ranks[seen - most : seen]) + 1
        without = ways[fewest : most + 1, low:high].copy()
        ways[fewest + 1 : most + 2, low + rank : high + rank] += without
    return np.array(ways[size])


@lru_cache(maxsize=32)
def _sampled_sums(ranks: tuple[int, ...], size: int) -> _Integers:
    """Return the sums of `size` ranks, drawn without replacement again and again."""
    generator, tiled = np.random.default_rng(0), np.tile(ranks, (_PERMUTATIONS_AT_ONCE, 1))
    sums = [
        generator.permuted(tiled, axis=1)[:, :size].sum(axis=1)
        for _ in range(PERMUTATIONS // _PERMUTATIONS_AT_ONCE)
    ]
    return np.concatenate(sums)
