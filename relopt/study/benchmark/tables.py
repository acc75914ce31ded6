"""A benchmark's tables, for the screen and for a paper."""

import json
from collections.abc import Mapping

from relopt.report.table import Entry, Figures, Table
from relopt.study.benchmark import archive, protocol
from relopt.study.benchmark.scoring import Scoreboard, rank_of
from relopt.study.statistics import ALPHA
from relopt.study.tables import listed_settings

# Short enough that ten families fit across a screen and a page.
_FAMILY_HEADINGS = {
    "repair-rates": "rates",
    "service-intervals": "service",
    "test-counts": "tests",
    "reliability-redundancy": "RRAP",
    "mixed-types": "mixed",
    "networks": "networks",
    "standby-strategy": "standby",
    "multi-state": "MSS",
    "grouped-maintenance": "grouped",
    "spares-crews": "spares",
}


def _entry(label: str, scores: Mapping[str, float], digits: int, mark: str = "") -> Entry:
    return Entry(f"{scores[label]:.{digits}f}", mark=mark, best=rank_of(label, scores) == 1)


def ranking_table(board: Scoreboard, suite: str, against: str | None) -> Table:
    """Return the scores overall and by size, each marked by its test against one entry."""
    scores, tests = board.scores, board.tests_against(against) if against else {}
    sizes = board.by_size if len(board.by_size) > 1 else {}
    rows = []
    for label, estimate in board.overall.items():
        mark = ""
        if against and label in tests:
            mark = "≈" if tests[label] >= ALPHA else "+" if scores[label] > scores[against] else "−"
        score = [_entry(label, scores, 3), Figures(f"{estimate.margin:.3f}")]
        by_size = [_entry(label, each, 3) for each in sizes.values()]
        rows.append([rank_of(label, scores), label, *score, *by_size, *([mark] if tests else [])])
    notes = [
        "A score is the area under the share of targets reached, from "
        f"{protocol.FIRST_SCORED} to {protocol.EVALUATIONS_PER_VARIABLE} evaluations for each "
        f"variable on a log scale, in {protocol.RUNS} runs on each instance. ± is its 95% "
        "confidence interval."
    ]
    if tests:
        notes.append(
            f"+ is better than {against}, − worse, and ≈ not shown to differ (t tests paired by "
            "instance, with Holm's correction, at 5%)."
        )
    instances = len(board.cells) * protocol.INSTANCES
    chosen = [*board.by_size]
    if len(board.by_family) < len(protocol.FAMILIES):
        chosen += board.by_family
    return Table(
        ["rank", "optimizer", "score", "±", *sizes, *(["test"] if tests else [])],
        rows,
        title=f"Scores on {instances} instances of {suite} ({', '.join(chosen)})",
        notes=notes,
        label="tab:ranking",
    )


def families_table(board: Scoreboard) -> Table:
    """Return each entry's score in each family."""
    families = board.by_family
    headings = [_FAMILY_HEADINGS[family] for family in families]
    rows = [
        [label, *(_entry(label, scores, 2) for scores in families.values())]
        for label in board.entries
    ]
    short = [f"{name}: {f}" for name, f in zip(headings, families, strict=True) if name.isupper()]
    notes = [f"{'; '.join(short)}."] if short else []
    return Table(["optimizer", *headings], rows, "Scores by family", notes, label="tab:families")


def cells_table(board: Scoreboard) -> Table:
    """Return a row for each entry in each family and size, with every digit."""
    rows = [
        [label, *cell, scores[label], rank_of(label, scores)]
        for label in board.entries
        for cell, scores in board.by_cell.items()
    ]
    return Table(["optimizer", "family", "size", "score", "rank"], rows)


def separation_table(board: Scoreboard) -> Table:
    """Return, by family, the lead over blind sampling and the tests of the strong optimizers."""
    rows = []
    for family, (blind, classic, lead, p_by_size) in board.separation.items():
        scores = board.by_family[family]
        ends = [f"{scores[label]:.2f} {label}" for label in (blind, classic)]
        tests = [Figures(f"{p:.3f}" if p >= 0.001 else "<0.001") for p in p_by_size.values()]
        rows.append(
            [family, *ends, Figures(f"{lead.mean:.2f}"), Figures(f"{lead.margin:.2f}"), *tests]
        )
    return Table(
        ["family", "best blind", "worst classic", "lead", "±", *(f"p {s}" for s in board.by_size)],
        rows,
        title="How well the suite separates",
        notes=[
            f"Blind: {', '.join(archive.BLIND)}. Classic: {', '.join(archive.CLASSIC)}.",
            f"p is for a difference among {', '.join(archive.STRONG)}: Friedman's test over a "
            "cell's instances, with Holm's correction across cells.",
        ],
        label="tab:separation",
    )


def settings_table(board: Scoreboard) -> Table:
    """Return where each entry's runs are from, with its settings and the libraries' versions."""
    rows = []
    libraries: dict[str, list[str]] = {}
    for label, entry in board.entries.items():
        for versions in dict.fromkeys(run.versions for run in entry.runs):
            libraries.setdefault(versions, []).append(label)
        rows.append([label, entry.source, ", ".join(listed_settings(entry.optimizer))])
    notes = [
        f"{', '.join(labels)}: {', '.join(map(' '.join, json.loads(versions).items()))}."
        for versions, labels in libraries.items()
    ]
    title = "The optimizers, their settings and their libraries"
    return Table(["optimizer", "runs from", "settings"], rows, title, notes, label="tab:settings")
