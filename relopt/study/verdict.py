"""The statistics in plain words."""

import math
from collections.abc import Sequence

import numpy as np

from relopt.study.problem_runs import ProblemRuns
from relopt.study.statistics import ALPHA, Pair, Ranking, pooled_ranks


def on_problem(problem_runs: ProblemRuns, pairs: Sequence[Pair]) -> str:
    """Who beats whom on one problem, or why there is nothing to say."""
    scores = np.concatenate(list(problem_runs.scores.values()))
    runs = [run for group in problem_runs.runs.values() for run in group]
    if all(run.error for run in runs):
        return "every run failed"
    if not any(run.feasible for run in runs):
        return "no run found a feasible point"
    if len(problem_runs.scores) == 1:
        return f"only {next(iter(problem_runs.scores))} ran"
    if (scores == scores[0]).all():
        return f"a tie: every run {_tie(problem_runs, float(scores[0]))}"
    ranks = pooled_ranks(problem_runs.scores)
    leader, *others = sorted(ranks, key=ranks.__getitem__)
    beaten = {_loser(pair) for pair in pairs if pair.winner == leader}
    if beaten:
        return _lead(leader, others, beaten)
    if wins := [f"{pair.winner} beats {_loser(pair)}" for pair in pairs if pair.winner]:
        return f"{'; '.join(wins)}; no evidence against {leader}"
    # Even a clean sweep must survive Holm's correction.
    runs_each = min(30, *map(len, problem_runs.runs.values()))
    least_p = 2 / math.comb(2 * runs_each, runs_each)
    if len(pairs) * least_p >= ALPHA:
        return "no evidence of a difference (too few runs to show one)"
    return "no evidence of a difference"


def _loser(pair: Pair) -> str:
    return pair.second if pair.winner == pair.first else pair.first


def _tie(problem_runs: ProblemRuns, score: float) -> str:
    at_target = score == problem_runs.target
    if at_target and problem_runs.problem.reference is not None:
        return "reached the reference"
    near_zero = abs(score) < problem_runs.tolerance
    if at_target and near_zero and np.ptp(np.concatenate(list(problem_runs.losses.values()))) > 0:
        return f"ended within {problem_runs.tolerance:.0e} of the best; a [reference] can be finer"
    return "reached the same value"


def across_problems(ranking: Ranking) -> str:
    """Who is better over all the ranked problems, with the test that says so."""
    leader, *others = ranking.mean_ranks
    significant = ranking.p < ALPHA
    # With two optimizers the sign test is itself the comparison.
    beaten = {o for o in others if len(others) == 1 or ranking.post_hoc[leader, o] < ALPHA}
    if significant and beaten:
        finding = _lead(leader, others, beaten)
    elif significant:
        finding = f"they differ and {leader} ranks first, but no single pair differs significantly"
    else:
        finding = "no evidence that one optimizer is better overall"
    return (
        f"Across {len(ranking.problems)} problems: {finding} ({ranking.test}, p = {ranking.p:.2g})"
    )


def _lead(leader: str, others: Sequence[str], beaten: set[str]) -> str:
    text = f"{leader} beats {_listed([o for o in others if o in beaten], 'and')}"
    level = [o for o in others if o not in beaten]
    return f"{text}; no evidence against {_listed(level, 'or')}" if level else text


def _listed(names: Sequence[str], last: str) -> str:
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else names[0]
