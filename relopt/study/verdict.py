"""The verdict: why one optimizer wins, and the sentences that say so.

A significant lead in the order of runs has two parts: that of the final values, and that of the
time to the target. The winner is "better" if the first is the larger part or significant by itself,
and otherwise "only faster". This split is our own.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from relopt.study.statistics import (
    ALPHA,
    Pair,
    ProblemRuns,
    Ranking,
    effect_size,
    mann_whitney,
    pairwise,
    pooled_ranks,
    sign_test,
)

# Longer lists of speed-ups become a range, and of undecided pairs "the other pairs".
_MOST_SPELLED_OUT = 2
# A smaller one would be rounded to "1 times sooner".
_LEAST_NOTABLE_SPEEDUP = 1.05


class Win(NamedTuple):
    """A significant difference, on one problem or across them."""

    winner: str
    loser: str
    ground: Literal["better", "faster"]
    speedup: float = math.nan


def pairs_on(problem_runs: ProblemRuns) -> list[Pair]:
    """Return the test between each two optimizers that finished a run, and why each winner won."""
    pairs = []
    for pair in pairwise(problem_runs.standings):
        if pair.winner is None or pair.loser is None:
            pairs.append(pair)
        else:
            win = _win_on(problem_runs, pair.winner, pair.loser)
            pairs.append(pair._replace(ground=win.ground, speedup=win.speedup))
    return pairs


def wins_across(ranking: Ranking, problems: Sequence[ProblemRuns]) -> list[Win]:
    """Return each significant pair of the ranking, which was made from these problems."""
    if ranking.p >= ALPHA:
        return []
    if not ranking.post_hoc:  # with two optimizers the sign test is itself the comparison
        winner, loser = ranking.mean_ranks
        return [_win_across(problems, winner, loser)]
    return [_win_across(problems, *pair) for pair, p in ranking.post_hoc.items() if p < ALPHA]


def _win_on(problem_runs: ProblemRuns, winner: str, loser: str) -> Win:
    """Classify a significant win on one problem as "better" or "faster"."""
    by_value, by_time = _leads(problem_runs, winner, loser)
    scores = problem_runs.scores
    if by_value >= by_time or (
        by_value > 0 and mann_whitney(scores[winner], scores[loser])[0] < ALPHA
    ):
        return Win(winner, loser, "better")
    return Win(winner, loser, "faster", _speedup(problem_runs, winner, loser))


def _win_across(problems: Sequence[ProblemRuns], winner: str, loser: str) -> Win:
    """Classify a significant win across problems as "better" or "faster"."""
    by_value, by_time = np.transpose([_leads(runs, winner, loser) for runs in problems])
    ahead, behind = int((by_value > 0).sum()), int((by_value < 0).sum())
    if by_value.sum() >= by_time.sum() or (ahead > behind and sign_test(ahead, behind) < ALPHA):
        return Win(winner, loser, "better")
    speedups = [_speedup(runs, winner, loser) for runs in problems]
    return Win(winner, loser, "faster", float(np.nanmedian(speedups)))


def _leads(problem_runs: ProblemRuns, winner: str, loser: str) -> tuple[float, float]:
    """Return the effect size's excess over a half, split into the parts of values and of times."""
    scores, standings = problem_runs.scores, problem_runs.standings
    of_values = effect_size(scores[winner], scores[loser])
    in_all = effect_size(standings[winner], standings[loser])
    return of_values - 0.5, in_all - of_values


def _speedup(problem_runs: ProblemRuns, winner: str, loser: str) -> float:
    """Return the ratio of median evaluations to the target, over the runs that reached it."""
    hitting_times = [problem_runs.hitting_times[label] for label in (winner, loser)]
    sooner, later = (times[np.isfinite(times)] for times in hitting_times)
    if not sooner.size or not later.size:
        return math.nan
    return float(np.median(later) / np.median(sooner))


def on_problem(problem_runs: ProblemRuns, pairs: Sequence[Pair]) -> str:
    """Say who is better or faster than whom on one problem, or why there is nothing to say."""
    if not problem_runs.finished:
        return "every run failed"
    return "; ".join([_finding(problem_runs, pairs), *_failures(problem_runs)])


def across_problems(ranking: Ranking, wins: Sequence[Win], ranked: Sequence[ProblemRuns]) -> str:
    """Say who is better or faster over all the ranked problems, with the test that shows it."""
    order = list(ranking.mean_ranks)
    if wins:
        decided = {(win.winner, win.loser) for win in wins}
        undecided = [pair for pair in ranking.post_hoc if pair not in decided]
        finding = "; ".join([*_wins(wins, order, {}), *_undecided(undecided)])
    elif ranking.p < ALPHA:
        finding = (
            f"they differ and {order[0]} ranks first, but no single pair differs significantly"
        )
    else:
        finding = "no evidence that one optimizer is better overall"
        if ranking.mean_ranks[order[0]] == 1:
            finding += f", though {order[0]} ranks first on each of these few"
    finding += f" ({ranking.test}, p = {ranking.p:.2g})"
    if partly := _partly_failed(order, ranked):
        finding += f"; {partly}"
    return f"Across {len(ranking.problems)} problems: {finding}"


def _finding(problem_runs: ProblemRuns, pairs: Sequence[Pair]) -> str:
    finished = problem_runs.finished
    if not any(run.feasible for group in finished.values() for run in group):
        return "no run found a feasible point"
    if len(finished) == 1:
        return f"only {next(iter(finished))} {'ran' if len(problem_runs.runs) == 1 else 'finished'}"
    ending = _common_ending(problem_runs)
    wins = [
        Win(pair.winner, pair.loser, pair.ground, pair.speedup)
        for pair in pairs
        if pair.winner and pair.loser and pair.ground
    ]
    if wins:
        ranks = pooled_ranks(problem_runs.standings)
        reached = {
            label: (int(np.isfinite(times).sum()), len(times))
            for label, times in problem_runs.hitting_times.items()
        }
        clauses = [ending] if ending else []
        clauses += _wins(wins, sorted(ranks, key=ranks.__getitem__), reached)
        clauses += _undecided([(pair.first, pair.second) for pair in pairs if not pair.winner])
        return "; ".join(clauses)
    too_few = " (too few runs to show one)" if _has_too_few_runs(problem_runs, len(pairs)) else ""
    if ending:
        return f"a tie: {ending}; no evidence of a difference in speed{too_few}"
    return f"no evidence of a difference{too_few}"


def _has_too_few_runs(problem_runs: ProblemRuns, pairs: int) -> bool:
    """Return True if even two wholly separate samples would not survive Holm's correction."""
    # The least two-sided p is 2 / C(m + n, m). Thirty runs are ample, and keep that number small.
    *_, first, second = sorted(min(30, len(group)) for group in problem_runs.finished.values())
    return pairs * 2 / math.comb(first + second, first) >= ALPHA


def _common_ending(problem_runs: ProblemRuns) -> str | None:
    """Say where all the runs ended; None unless that is one value."""
    scores = np.concatenate(list(problem_runs.scores.values()))
    if not (scores == scores[0]).all():
        return None
    runs = [run for group in problem_runs.runs.values() for run in group]
    every_run = "every run" if len(scores) == len(runs) else "every finished run"
    if scores[0] != problem_runs.target:
        return f"{every_run} reached the same value"
    if problem_runs.problem.reference is not None:
        return f"{every_run} reached the reference"
    if len({run.value for run in runs if run.error is None}) > 1:
        near = f"within {problem_runs.tolerance:.0e} of the best"
        return f"{every_run} ended {near} (a [reference] can be finer)"
    return f"{every_run} reached the same value"


def _failures(problem_runs: ProblemRuns) -> Iterator[str]:
    finished = problem_runs.finished
    if crashed := [label for label in problem_runs.runs if label not in finished]:
        yield f"{_listed(crashed)} failed in every run, and {_be(crashed)} not compared"
    if partly := _partly_failed(list(finished), [problem_runs]):
        yield partly


def _partly_failed(labels: Sequence[str], problems: Sequence[ProblemRuns]) -> str | None:
    """Return a caveat if any of these optimizers is judged without some of its runs."""
    counts = []
    for label in labels:
        runs = [run for problem_runs in problems for run in problem_runs.runs[label]]
        if failed := sum(run.error is not None for run in runs):
            counts.append(f"{label} ({failed} of {len(runs)})")
    if not counts:
        return None
    return f"this leaves out the failed runs of {_listed(counts)}, so it may mislead"


def _wins(
    wins: Sequence[Win], order: Sequence[str], reached: Mapping[str, tuple[int, int]]
) -> Iterator[str]:
    """Yield clauses that name every win, best optimizer first. Equal sets of losers share one.

    `reached` has each optimizer's number of runs at the target, and in all.
    """
    wins = sorted(wins, key=lambda win: (order.index(win.winner), order.index(win.loser)))
    winners_over: dict[tuple[str, ...], list[str]] = {}
    for label in order:
        if losers := tuple(w.loser for w in wins if w.winner == label and w.ground == "better"):
            winners_over.setdefault(losers, []).append(label)
    for losers, winners in winners_over.items():
        yield f"{_listed(winners)} {_be(winners)} better than {_listed(losers)}"
    for label in order:
        if faster := [w for w in wins if w.winner == label and w.ground == "faster"]:
            yield f"{label} is only faster than {_slower(faster, reached)}"


def _slower(wins: Sequence[Win], reached: Mapping[str, tuple[int, int]]) -> str:
    """List the optimizers that one is faster than, with the speed-ups."""
    caveats = [_success_counts(win, reached) for win in wins]
    speedups = [win.speedup for win in wins]
    if len(wins) > _MOST_SPELLED_OUT and not any(caveats) and min(speedups) > 1:
        span = " to ".join(dict.fromkeys([_two_digits(min(speedups)), _two_digits(max(speedups))]))
        return f"{_listed([win.loser for win in wins])} (about {span} times sooner)"
    return _listed(
        [
            f"{win.loser} ({_sooner(win.speedup)}{caveat})"
            for win, caveat in zip(wins, caveats, strict=True)
        ]
    )


def _success_counts(win: Win, reached: Mapping[str, tuple[int, int]]) -> str:
    """Say how often each reached the target, if that differs: a speed-up counts only those runs."""
    if not reached:
        return ""
    (hits, runs), (other_hits, other_runs) = reached[win.winner], reached[win.loser]
    if hits / runs == other_hits / other_runs:
        return ""
    link = "and" if hits / runs > other_hits / other_runs else "but"
    return f", {link} it got there in {hits} of {runs} runs against {other_hits} of {other_runs}"


def _sooner(speedup: float) -> str:
    if speedup >= _LEAST_NOTABLE_SPEEDUP:
        return f"about {_two_digits(speedup)} times sooner"
    return "slightly sooner"


def _two_digits(ratio: float) -> str:
    """Format a ratio with two significant digits and no exponent."""
    return f"{float(f'{ratio:.2g}'):,.1f}".removesuffix(".0")


def _undecided(pairs: Sequence[tuple[str, str]]) -> Iterator[str]:
    if len(pairs) > _MOST_SPELLED_OUT:
        yield "no evidence of a difference in the other pairs"
    elif pairs:
        yield f"no evidence of a difference between {', or '.join(map(_listed, pairs))}"


def _be(names: Sequence[str]) -> str:
    return "is" if len(names) == 1 else "are"


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
