"""Study: the runs of a comparison, and what they show."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from relopt.study import statistics, verdict
from relopt.study.problem_runs import ProblemRuns, Summary
from relopt.study.run import RUN_COLUMNS, Run
from relopt.study.snapshots import OptimizerSnapshot, ProblemSnapshot

if TYPE_CHECKING:
    import pandas as pd


@dataclass(kw_only=True, eq=False)
class Study:
    budget: int
    seed: int
    problems: Mapping[str, ProblemSnapshot] = field(repr=False)
    optimizers: Mapping[str, OptimizerSnapshot] = field(repr=False)
    skipped: Mapping[tuple[str, str], str] = field(repr=False)
    """(problem, optimizer) -> why that pair has no runs."""
    runs: list[Run] = field(repr=False)

    def __post_init__(self) -> None:
        problems, optimizers = (
            {k: i for i, k in enumerate(d)} for d in (self.problems, self.optimizers)
        )
        self.runs = sorted(
            self.runs, key=lambda r: (problems[r.problem], optimizers[r.optimizer], r.run)
        )

    def summary(self) -> "pd.DataFrame":
        """A row for each problem and optimizer."""
        return _frame(list(map(asdict, self.summaries)), [f.name for f in fields(Summary)])

    def run_table(self) -> "pd.DataFrame":
        """A row for each run."""
        return _frame([[getattr(run, c) for c in RUN_COLUMNS] for run in self.runs], RUN_COLUMNS)

    def pairwise(self) -> "pd.DataFrame":
        """Mann-Whitney tests for each problem, with Holm's correction and the effect size."""
        rows = [(name, *pair, pair.winner) for name, pairs in self.pairs.items() for pair in pairs]
        return _frame(rows, ["problem", *statistics.Pair._fields, "winner"])

    def verdict(self) -> list[str]:
        """A sentence for each problem, and one for all of them."""
        lines = [
            f"{name}: {verdict.on_problem(s, self.pairs[name])}."
            for name, s in self.by_problem.items()
        ]
        return [*lines, f"{verdict.across_problems(self.ranking)}."] if self.ranking else lines

    def cautions(self) -> list[str]:
        """Whatever a reader must know before trusting the tables."""
        lines = []
        for name, problem_runs in self.by_problem.items():
            for label, value in problem_runs.beyond_reference().items():
                found = f"{label} on {name} reached {value:.15g}, better than the"
                reference = f"reference {problem_runs.problem.reference:.15g}"
                if problem_runs.problem.proven:
                    lines.append(f"{found} proven {reference}: the model or the proof is wrong.")
                else:
                    lines.append(f"{found} best-known {reference}: check the point.")
            if problem_runs.problem.hypervolume_point and any(
                (loss == 0).any() for loss in problem_runs.losses.values()
            ):
                lines.append(
                    f"Some fronts on {name} lie beyond its hypervolume point, and score 0."
                )
            for label, runs in problem_runs.runs.items():
                errors = Counter(run.error for run in runs if run.error is not None)
                cell = f"of {len(runs)} runs of {label} on {name}"
                if errors:
                    error = errors.most_common(1)[0][0]
                    lines.append(f"{errors.total()} {cell} failed, and rank last: {error}")
                if infeasible := sum(not run.feasible for run in runs) - errors.total():
                    lines.append(f"{infeasible} {cell} found nothing feasible, and rank last.")
        lines += [f"{o} skipped {p}: {reason}." for (p, o), reason in self.skipped.items()]
        sizes = {summary.runs for summary in self.summaries}
        if len(sizes) > 1 or len(self.summaries) + len(self.skipped) < len(self.problems) * len(
            self.optimizers
        ):
            lines.append("The study is uneven: some pairs have fewer runs than others, or none.")
        if self.ranking:
            left_out = [name for name in self.by_problem if name not in self.ranking.problems]
            left_out += [label for label in self.optimizers if label not in self.ranking.mean_ranks]
            if left_out:
                lines.append(f"The ranks across problems leave out {', '.join(left_out)}.")
        return lines

    @property
    def failed(self) -> list[Run]:
        return [run for run in self.runs if run.error is not None]

    @cached_property
    def by_problem(self) -> dict[str, ProblemRuns]:
        grouped: dict[str, dict[str, list[Run]]] = {}
        for run in self.runs:
            grouped.setdefault(run.problem, {}).setdefault(run.optimizer, []).append(run)
        return {name: ProblemRuns(self.problems[name], runs) for name, runs in grouped.items()}

    @cached_property
    def summaries(self) -> list[Summary]:
        return [s.summary(label, self.budget) for s in self.by_problem.values() for label in s.runs]

    @cached_property
    def pairs(self) -> dict[str, list[statistics.Pair]]:
        return {name: statistics.pairwise(s.scores) for name, s in self.by_problem.items()}

    @cached_property
    def ranking(self) -> statistics.Ranking | None:
        return statistics.ranking({name: s.scores for name, s in self.by_problem.items()})

    @cached_property
    def versions(self) -> list[dict[str, str]]:
        return [json.loads(text) for text in dict.fromkeys(run.versions for run in self.runs)]


def _frame(rows: Any, columns: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows, columns=list(columns))
