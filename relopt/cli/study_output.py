"""How `compare` and `report` print a study."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relopt.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    from relopt.study.study_runs import Study


def print_study(study: "Study", folder: Path | None, *, as_json: bool) -> None:
    if as_json:
        print_json(_study_json(study))
        return
    from relopt.study.tables import rank_tables, results_table

    for name in study.by_problem:
        print_table(results_table(study, name, brief=True))
    for table in rank_tables(study)[:1]:
        print_table(table)
    say(f"Budget {study.budget:,} evaluations a run, seed {study.seed}.")
    if any(problem.reference is not None for problem in study.problems.values()):
        say("gap: the median's shortfall from the reference. ERT: expected evaluations to success.")
    for line in study.cautions():
        say(f"Note: {line}")
    if folder:
        say(f"Report: {folder / 'report.html'}")
    say("\nVerdict")
    for line in study.verdict():
        say(f"  {line}")


def _study_json(study: "Study") -> dict[str, Any]:
    from relopt.study.run import RUN_COLUMNS

    ranking = study.ranking and {
        **asdict(study.ranking),
        "post_hoc": [
            {"first": a, "second": b, "p": p} for (a, b), p in study.ranking.post_hoc.items()
        ],
    }
    return {
        "budget": study.budget,
        "seed": study.seed,
        "verdict": study.verdict(),
        "cautions": study.cautions(),
        "summary": list(map(asdict, study.summaries)),
        "pairwise": [
            {"problem": name, **pair._asdict(), "winner": pair.winner}
            for name, pairs in study.pairs.items()
            for pair in pairs
        ],
        "ranking": ranking,
        "skipped": [
            {"problem": p, "optimizer": o, "reason": r} for (p, o), r in study.skipped.items()
        ],
        "runs": [{name: getattr(run, name) for name in RUN_COLUMNS} for run in study.runs],
    }
