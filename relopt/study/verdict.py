"""The verdict: why one optimizer wins, and the sentences that say so.

A significant lead in the order of runs has two parts: that of the final values, and that of the
time to the target. The winner is "better" if the first is the larger part or significant by itself,
and otherwise "faster". This split is our own.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from relopt.report.table import display
from relopt.study.precision import best_means, digits_to_tell_apart, printed_means
from relopt.study.statistics import (
    ALPHA,
    Pair,
    ProblemRuns,
    Ranking,
    effect_size,
    fisher_p,
    holm,
    mann_whitney,
    pairwise,
    pooled_ranks,
    sign_test,
)

_MOST_LINES = 5
# With more optimizers, a sentence tells only of the first-ranked one, and tables have the rest.
MOST_IN_FULL = 3
# Longer lists of names end in a count, and longer lists of clauses are cut.
_MOST_NAMES = 5
_MOST_CLAUSES = 3
# A smaller one would be rounded to "1 times sooner".
_LEAST_NOTABLE_SPEEDUP = 1.05


class Win(NamedTuple):
    """A significant difference, on one problem or across them."""

    winner: str
    loser: str
    ground: Literal["better", "faster"]
    speedup: float = math.nan


def pairs_on(problem_runs: ProblemRuns) -> list[Pair]:
    """Return the tests between each two compared optimizers, and why each winner won."""
    tests, solved = pairwise(problem_runs.standings), problem_runs.solved
    p_solved = holm([fisher_p(solved[pair.first], solved[pair.second]) for pair in tests])
    pairs = []
    for pair, p in zip(tests, p_solved, strict=True):
        surer = max(pair.first, pair.second, key=lambda label: _share(solved[label]))
        pair = pair._replace(p_solved=p, solves_more=surer if p < ALPHA else None)
        if pair.winner is not None and pair.loser is not None:
            win = _win_on(problem_runs, pair.winner, pair.loser)
            pair = pair._replace(ground=win.ground, speedup=win.speedup)
        pairs.append(pair)
    return pairs


def wins_across(ranking: Ranking, problems: Sequence[ProblemRuns]) -> list[Win]:
    """Return each significant pair of the ranking, which was made from these problems."""
    return [
        _win_across(problems, test.winner, test.second if test.winner == test.first else test.first)
        for test in ranking.sign_tests
        if test.winner is not None
    ]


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


def _share(solved: tuple[int, int]) -> float:
    return solved[0] / solved[1]


def lines(
    problems: Mapping[str, ProblemRuns],
    pairs: Mapping[str, Sequence[Pair]],
    ranking: Ranking | None,
) -> list[str]:
    """Return at most five sentences: who is best overall, and then where that does not hold."""
    findings = {name: on_problem(runs, pairs[name]) for name, runs in problems.items()}
    if ranking is None:
        found = _by_finding(findings, _MOST_LINES)
        if len(problems) == 1:
            (name,) = problems
            found += _behind_the_first(problems[name], pairs[name])
        return found
    leader, *others = ranking.mean_ranks
    ranked = [problems[name] for name in ranking.problems]
    wins = wins_across(ranking, ranked)
    overall = f"Across {len(ranked)} problems: {_overall(ranking, wins, ranked)}"
    exceptions = {name: clauses for name in problems if (clauses := _ahead_of(leader, pairs[name]))}
    if len(problems) < _MOST_LINES:
        if exceptions:
            overall += f"; {leader} is behind on {in_words(list(exceptions))}"
        return [f"{overall}.", *_by_finding(findings, _MOST_LINES - 1)]

    found = [overall, _problems_won(leader, pairs) + _not_bold(leader, problems, pairs)]
    if exceptions:
        told = [f"on {name}, {clauses}" for name, clauses in exceptions.items()]
        if rest := list(exceptions)[_MOST_CLAUSES:]:
            told[_MOST_CLAUSES:] = [f"it is also behind on {in_words(rest)}"]
        found.append(f"Exceptions to the lead of {leader}: {'; '.join(told)}")
    if left_out := [name for name, runs in problems.items() if len(runs.compared) < len(runs.runs)]:
        found.append(f"Not every optimizer is compared on {in_words(left_out)}; see the notes")
    if len(others) > 1:
        among = [win for win in wins if leader not in (win.winner, win.loser)]
        found.append(f"The others, across problems: {_among(among, others)}")
    return [f"{line}." for line in found]


def on_problem(problem_runs: ProblemRuns, pairs: Sequence[Pair]) -> str:
    """Say who is better or faster than whom on one problem, or why there is nothing to say."""
    if not problem_runs.finished:
        return "every run failed"
    clauses = [_finding(problem_runs, pairs), *_not_counted(problem_runs)]
    return "; ".join(filter(None, clauses))


def _by_finding(findings: Mapping[str, str], most: int) -> list[str]:
    """Return a sentence for each problem. If that is too many, like findings share one."""
    if len(findings) <= most:
        return [f"{name}: {finding}." for name, finding in findings.items()]
    groups: dict[str, list[str]] = {}
    for name, finding in findings.items():
        groups.setdefault(finding, []).append(name)
    found = [f"{in_words(names)}: {finding}." for finding, names in groups.items()]
    if len(found) > most:
        found[most - 1 :] = ["The report has the findings on the other problems."]
    return found


def _overall(ranking: Ranking, wins: Sequence[Win], ranked: Sequence[ProblemRuns]) -> str:
    """Say whom the first-ranked optimizer beats across problems, with the test that shows it."""
    order = list(ranking.mean_ranks)
    leader = order[0]
    tests = [test for test in ranking.sign_tests if test.first == leader]
    own = [win for win in wins if leader in (win.winner, win.loser)]
    if not own:
        firsts = [o for o in order if ranking.mean_ranks[o] == ranking.mean_ranks[leader]]
        if len(firsts) == len(order):
            return "no evidence that one optimizer is better overall"
        too_few = len(ranking.sign_tests) * sign_test(len(ranked), 0) >= ALPHA
        return (
            f"{in_words(firsts)} {'ranks' if len(firsts) == 1 else 'rank'} first, with no evidence "
            f"of being better overall{' (too few problems to show it)' if too_few else ''}"
        )
    solved = {label: _solved_in_all(ranked, label) for label in order}
    p = max(test.p_holm for test in tests if test.winner)
    clauses = [f"{leader} ranks first", *_wins(own, order, solved)]
    clauses[-1] += f" (sign test, p {'=' if len(own) == 1 else '≤'} {p:.3g})"
    if undecided := [test.second for test in tests if not test.winner]:
        clauses.append(f"no evidence of a difference from {in_words(undecided)}")
    return "; ".join(clauses)


def _solved_in_all(problems: Sequence[ProblemRuns], label: str) -> tuple[int, int]:
    hits, runs = zip(*(problem_runs.solved[label] for problem_runs in problems), strict=True)
    return sum(hits), sum(runs)


def _problems_won(leader: str, pairs: Mapping[str, Sequence[Pair]]) -> str:
    """Count the problems on which an optimizer beats every other, and those where none beats it."""
    own = [[pair for pair in tests if leader in pair[:2]] for tests in pairs.values()]
    swept = sum(all(pair.winner == leader for pair in tests) for tests in own if tests)
    unbeaten = sum(all(pair.loser != leader for pair in tests) for tests in own if tests)
    return (
        f"Problem by problem, {leader} is unbeaten on {unbeaten} of {len(own)}, "
        f"and beats every other on {swept}"
    )


def _not_bold(
    leader: str, problems: Mapping[str, ProblemRuns], pairs: Mapping[str, Sequence[Pair]]
) -> str:
    """Say where an optimizer beats one whose mean is bold in place of its own; empty if nowhere."""
    names = [
        name
        for name, problem_runs in problems.items()
        if leader not in (bold := best_means(problem_runs))
        and any(pair.winner == leader and pair.loser in bold for pair in pairs[name])
    ]
    if not names:
        return ""
    return (
        f"; on {in_words(names)} it beats one with a better mean, since a mean can follow a few "
        "runs, and the test goes by ranks"
    )


def _ahead_of(leader: str, pairs: Sequence[Pair]) -> str:
    """Say who is ahead of an optimizer on one problem, and how; empty if none is."""
    ahead: dict[str, list[str]] = {}
    for pair in (pair for pair in pairs if leader in pair[:2]):
        if pair.loser == leader and pair.winner and pair.ground:
            ahead.setdefault(pair.ground, []).append(pair.winner)
        elif pair.solves_more and pair.solves_more != leader:
            ahead.setdefault("more often successful", []).append(pair.solves_more)
    return ", and ".join(f"{in_words(names)} {_be(names)} {how}" for how, names in ahead.items())


def _among(wins: Sequence[Win], order: Sequence[str]) -> str:
    """Say how the optimizers behind the first compare across problems."""
    pairs = math.comb(len(order), 2)
    if not wins:
        return "no evidence of a difference"
    if len(order) > _MOST_NAMES:
        return f"{len(wins)} of their {pairs} pairs differ, as the table of sign tests shows"
    rest = ["no evidence of a difference in the other pairs"] if len(wins) < pairs else []
    return "; ".join([*_wins(wins, order, {}), *rest])


def _finding(problem_runs: ProblemRuns, pairs: Sequence[Pair]) -> str:
    finished, compared = problem_runs.finished, problem_runs.compared
    if not any(run.feasible for group in finished.values() for run in group):
        return "no run found a feasible point"
    if len(finished) == 1:
        return f"only {next(iter(finished))} {'ran' if len(problem_runs.runs) == 1 else 'finished'}"
    if len(compared) < 2:
        return "no winner"
    ending = _common_ending(problem_runs)
    if _any_differ(pairs):
        if len(compared) <= MOST_IN_FULL:
            return "; ".join(_differences(problem_runs, pairs, ending))
        leader = _order_on(problem_runs)[0]
        own = [pair for pair in pairs if leader in pair[:2]]
        return "; ".join(
            [f"{leader} ranks first", *_differences(problem_runs, own, ending, leader)]
        )
    too_few = " (too few runs to show one)" if _has_too_few_runs(problem_runs, len(pairs)) else ""
    if ending and problem_runs.problem.imported:
        return f"a tie: {ending}"
    if ending:
        return f"a tie: {ending}; no evidence of a difference in speed{too_few}"
    return f"no evidence of a difference{too_few}"


def _any_differ(pairs: Sequence[Pair]) -> bool:
    return any(pair.winner or pair.solves_more for pair in pairs)


def _order_on(problem_runs: ProblemRuns) -> list[str]:
    ranks = pooled_ranks(problem_runs.standings)
    return sorted(ranks, key=ranks.__getitem__)


def _behind_the_first(problem_runs: ProblemRuns, pairs: Sequence[Pair]) -> list[str]:
    """Return a sentence on the pairs that a problem's own leaves out, if they are few."""
    if not MOST_IN_FULL < len(problem_runs.compared) <= _MOST_NAMES:
        return []
    leader = _order_on(problem_runs)[0]
    others = [pair for pair in pairs if leader not in pair[:2]]
    if not _any_differ(others):
        return []
    return [f"The others: {'; '.join(_differences(problem_runs, others, None))}."]


def _differences(
    problem_runs: ProblemRuns, pairs: Sequence[Pair], ending: str | None, leader: str | None = None
) -> Iterator[str]:
    """Yield clauses on these pairs. A `leader` is in each of them, and has just been named."""
    order, solved = _order_on(problem_runs), problem_runs.solved
    wins = [
        Win(pair.winner, pair.loser, pair.ground, pair.speedup)
        for pair in pairs
        if pair.winner and pair.loser and pair.ground
    ]
    yield from _wins(wins, order, solved, ending)
    yield from _against_the_means(problem_runs, wins, leader)
    undecided = []
    for pair in pairs:
        if pair.solves_more and pair.solves_more != pair.winner and pair.ground != "faster":
            other = pair.second if pair.solves_more == pair.first else pair.first
            yield _more_successful(problem_runs, pair.solves_more, other, pair.p_solved)
        elif not pair.winner:
            undecided.append(pair[:2])
    if undecided and leader:
        rivals = [second if first == leader else first for first, second in undecided]
        yield f"no evidence of a difference from {in_words(rivals)}"
    elif len(undecided) >= _MOST_CLAUSES:
        yield "no evidence of a difference in the other pairs"
    elif undecided:
        yield f"no evidence of a difference between {', or '.join(map(in_words, undecided))}"


def _more_successful(problem_runs: ProblemRuns, surer: str, other: str, p: float) -> str:
    counts = _counts(problem_runs.solved[surer], problem_runs.solved[other])
    target = "the best value found" if problem_runs.problem.reference is None else "the target"
    clause = f"{surer} reaches {target} more often than {other}, {counts} (Fisher's p = {p:.2g})"
    if (speedup := _speedup(problem_runs, other, surer)) >= _LEAST_NOTABLE_SPEEDUP:
        clause += f", but where {other} does, it is {_sooner(speedup)}"
    return clause


def _against_the_means(
    problem_runs: ProblemRuns, wins: Sequence[Win], leader: str | None
) -> Iterator[str]:
    """Yield why a winner, or the one that ranks first, lacks the mean that a table has in bold."""
    bold = best_means(problem_runs)
    losses = {
        o: problem_runs.problem.sign * float(m) for o, m in printed_means(problem_runs).items()
    }
    first = _order_on(problem_runs)[0]
    for winner in dict.fromkeys([*filter(None, [leader]), *(win.winner for win in wins)]):
        rivals = [win.loser for win in wins if win.winner == winner]
        if winner == first:
            rivals += [label for label in bold if label not in rivals]
        if winner in bold or winner not in losses:
            continue
        if ahead := [o for o in rivals if o in bold or losses.get(o, math.inf) < losses[winner]]:
            yield _why_behind(problem_runs, winner, ahead)


def _why_behind(problem_runs: ProblemRuns, winner: str, ahead: Sequence[str]) -> str:
    """Say why others look better than a winner in a table of means."""
    names, has = in_words(ahead), "has" if len(ahead) == 1 else "have"
    shares = [problem_runs.feasible_share(label) for label in ahead]
    if problem_runs.feasible_share(winner) < max(shares):
        return (
            f"{names} {_be(ahead)} feasible more often than {winner}, which decides the bold "
            "mean, but the test goes by the ranks of all runs"
        )
    if min(shares) < 1:
        return f"{names} {has} the better mean, but a mean leaves out the infeasible runs"
    sign, losses = problem_runs.problem.sign, problem_runs.losses
    worst, rival = losses[winner].max(), min(losses[label].max() for label in ahead)
    if worst > rival:
        digits = digits_to_tell_apart([worst, rival], least=4)
        cause = (
            f"a few runs of {winner} end worse (its worst is {display(sign * worst, digits)} "
            f"against {display(sign * rival, digits)})"
        )
    else:
        cause = "a mean weighs how far apart the runs end"
    return f"{names} {has} the better mean, since {cause}, and the test goes by ranks"


def _has_too_few_runs(problem_runs: ProblemRuns, pairs: int) -> bool:
    """Return True if even two wholly separate samples would not survive Holm's correction."""
    # The least two-sided p is 2 / C(m + n, m). Thirty runs are ample, and keep that number small.
    *_, first, second = sorted(min(30, len(group)) for group in problem_runs.compared.values())
    return pairs * 2 / math.comb(first + second, first) >= ALPHA


def _common_ending(problem_runs: ProblemRuns) -> str | None:
    """Say where all the runs ended; None unless that is one value."""
    scores = np.concatenate(list(problem_runs.scores.values()))
    if not (scores == scores[0]).all():
        return None
    runs = [run for group in problem_runs.runs.values() for run in group]
    is_all = len(problem_runs.compared) == len(problem_runs.runs)
    every_run = "every run" if is_all else "every compared run"
    if scores[0] != problem_runs.target:
        return f"{every_run} reached the same value"
    if problem_runs.problem.reference is not None:
        return f"{every_run} reached the reference"
    if len({run.value for run in runs if run.error is None}) > 1:
        near = f"within {problem_runs.tolerance:.0e} of the best"
        return f"{every_run} ended {near} (a [reference] can be finer)"
    return f"{every_run} reached the same value"


def _not_counted(problem_runs: ProblemRuns) -> Iterator[str]:
    """Yield clauses on the optimizers that are not compared, and on copied and failed runs."""
    runs, finished, compared = problem_runs.runs, problem_runs.finished, problem_runs.compared
    if crashed := [label for label in runs if label not in finished]:
        yield f"{in_words(crashed)} failed in every run, and {_be(crashed)} not compared"
    if (unstarted := [label for label in finished if label not in compared]) and len(finished) > 1:
        yield (
            f"the budget ends within the first population of {in_words(unstarted)}, "
            f"which {_be(unstarted)} not compared"
        )
    if copied := [label for label in compared if len(compared[label]) < len(runs[label])]:
        yield f"copies of a run of {in_words(copied)} count as one"
    if partly := [
        f"{label} ({len(runs[label]) - len(finished[label])} of {len(runs[label])})"
        for label in compared
        if len(finished[label]) < len(runs[label])
    ]:
        yield f"the failed runs of {in_words(partly)} rank last"


def _wins(
    wins: Sequence[Win],
    order: Sequence[str],
    solved: Mapping[str, tuple[int, int]],
    ending: str | None = None,
) -> Iterator[str]:
    """Yield clauses that name every win, best optimizer first. Equal sets of losers share one.

    `solved` has each optimizer's number of runs at the target, and in all. `ending` says where
    all the runs ended, if that is one value.
    """
    wins = sorted(wins, key=lambda win: (order.index(win.winner), order.index(win.loser)))
    winners_over: dict[tuple[str, ...], list[str]] = {}
    for label in order:
        if losers := tuple(w.loser for w in wins if w.winner == label and w.ground == "better"):
            winners_over.setdefault(losers, []).append(label)
    for losers, winners in winners_over.items():
        yield f"{in_words(winners)} {_be(winners)} better than {in_words(losers)}"

    faster = [win for win in wins if win.ground == "faster"]
    # A speed-up counts only the runs that got there, so any difference in their number is said.
    uneven = [w for w in faster if solved and _share(solved[w.winner]) != _share(solved[w.loser])]
    called_equal: set[str] = set()
    for label in order:
        if not (own := [win for win in faster if win.winner == label and win not in uneven]):
            continue
        equals = [label, *(win.loser for win in own)]
        is_new = not called_equal.issuperset(equals)
        if is_new:
            yield f"{in_words(equals)} end equally well" + (f" ({ending})" if ending else "")
            called_equal, ending = set(equals), None
        than = "" if is_new and len(own) == 1 else f" than {in_words(equals[1:])}"
        yield f"{label} gets there {_sooner(*(win.speedup for win in own))}{than}"
    for win in uneven:
        own_count, other_count = solved[win.winner], solved[win.loser]
        link = "and more often" if _share(own_count) > _share(other_count) else "but less often"
        yield (
            f"{win.winner} gets there {_sooner(win.speedup)} than {win.loser}, {link}: "
            f"{_counts(own_count, other_count)}"
        )


def _counts(first: tuple[int, int], second: tuple[int, int]) -> str:
    return f"in {first[0]} of {first[1]} runs against {second[0]} of {second[1]}"


def _sooner(*speedups: float) -> str:
    """Say how much sooner, as a range if there are several ratios."""
    if not all(speedup >= _LEAST_NOTABLE_SPEEDUP for speedup in speedups):
        return "sooner"
    span = dict.fromkeys([_two_digits(min(speedups)), _two_digits(max(speedups))])
    return f"{' to '.join(span)} times sooner"


def _two_digits(ratio: float) -> str:
    """Format a ratio with two significant digits and no exponent."""
    return f"{float(f'{ratio:.2g}'):,.1f}".removesuffix(".0")


def _be(names: Sequence[str]) -> str:
    return "is" if len(names) == 1 else "are"


def in_words(names: Sequence[str]) -> str:
    """Return names as "a, b and c". A long list ends with how many others there are."""
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} others"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
