"""Benchmark: the ranking, in a sentence, in tables and figures, and as a folder of files."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from relopt.errors import OutputError
from relopt.report.blocks import Answer, Block, Gallery, Note
from relopt.report.files import without_backups
from relopt.report.result import Result
from relopt.report.table import Table
from relopt.study.benchmark import protocol, tables
from relopt.study.benchmark.entries import ARCHIVE, BASELINES
from relopt.study.benchmark.scoring import Scoreboard, Separation, rank_of
from relopt.study.run import Run
from relopt.study.statistics import ALPHA
from relopt.study.verdict import in_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OUTPUTS = (
    "report.html",
    "scores.csv",
    "scores.json",
    "tables.md",
    "tables.tex",
    "tables",
    "figures",
)
_POINTS_OF_A_CURVE = 31
_NUMBERS = (
    *("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"),
    *("eleven", "twelve", "thirteen", "fourteen", "fifteen"),
)
_PLACES = (
    *("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"),
    *("tenth", "eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth"),
)


@dataclass(kw_only=True, repr=False, eq=False)
class Benchmark(Result):
    """Optimizers ranked by their scores on the benchmark.

    Attributes
    ----------
    suite : str
        "bench-1", or the name of the folder of fresh instances.
    yours : list of str
        The labels of the optimizers that were given to run.
    scores : dict of str to float
        Each optimizer's score, from 0 to 1, the best first.
    families, sizes : dict of str to dict
        The scores within each family, and within each size.
    failed : list of Run
        Those runs of `yours` that raised an error or lost their process.
    report_file : Path or None
        The page, if there was a folder to write it in.

    Examples
    --------
    >>> import relopt
    >>> archived = relopt.benchmark(size="small", family="networks")
    >>> list(archived.families), archived.scores["cuckoo"] > archived.scores["diagonal"]
    (['networks'], True)
    """

    suite: str
    yours: list[str]
    _board: Scoreboard
    report_file: Path | None = None

    @property
    def scores(self) -> dict[str, float]:
        """Each optimizer's score, from 0 to 1, the best first."""
        return self._board.scores

    @property
    def families(self) -> dict[str, dict[str, float]]:
        """The scores within each family."""
        return self._board.by_family

    @property
    def sizes(self) -> dict[str, dict[str, float]]:
        """The scores within each size."""
        return self._board.by_size

    @property
    def failed(self) -> list[Run]:
        """Those runs of `yours` that raised an error or lost their process."""
        runs = (run for label in self.yours for run in self._board.entries[label].runs)
        return [run for run in runs if run.error is not None]

    def verdict(self) -> list[str]:
        """Say where each of your optimizers stands.

        Returns
        -------
        list of str
            The rank and score of each of `yours`, or else of each from a folder. With none of
            those, two sentences on how well the suite separates.

        Examples
        --------
        >>> import relopt
        >>> relopt.benchmark(size="small", family="networks").verdict()[0]
        'In 1 of 1 families, every blind sampler scores below each of GA, PSO and cuckoo search.'
        """
        sentences = [self._standing(label) for label in self._featured]
        if families := self._separation.values():
            tests = [p for family in families for p in family.p_by_size.values()]
            sentences += [
                f"In {sum(family.lead.mean > 0 for family in families)} of {len(families)} "
                "families, every blind sampler scores below each of GA, PSO and cuckoo search.",
                f"In {sum(p < ALPHA for p in tests)} of {len(tests)} cells of a family and a size, "
                "the strong optimizers differ significantly.",
            ]
        return sentences

    @property
    def _featured(self) -> list[str]:
        """The optimizers that were asked about: `yours`, or else those from users' folders."""
        entries = self._board.entries.items()
        others = [label for label, entry in entries if entry.source not in (ARCHIVE, BASELINES)]
        return self.yours or others

    @property
    def _separation(self) -> Mapping[str, Separation]:
        """The check of the suite itself, which is the answer if no optimizer was asked about."""
        return {} if self._featured else self._board.separation

    def _standing(self, label: str) -> str:
        board, count = self._board, len(self.scores)
        estimate, rank = board.overall[label], rank_of(label, self.scores)
        place = f"{rank} of {count}"
        if count <= len(_NUMBERS):
            place = f"{_PLACES[rank - 1]} of {_NUMBERS[count - 1]}"
        text = f"{label} ranks {place}"
        if len(self.families) > 1:
            text += f", and is weakest on {board.weakest_family(label)}"
        text += f". It scores {estimate.mean:.3f} ± {estimate.margin:.3f}"
        if level := [other for other, p in board.tests_against(label).items() if p >= ALPHA]:
            text += f", not significantly different from {in_words(level)}"
        return f"{text}."

    def _title(self) -> str:
        return f"Benchmark on {self.suite}"

    def _data(self) -> dict[str, Any]:
        board, scores = self._board, self.scores
        span = protocol.FIRST_SCORED, protocol.EVALUATIONS_PER_VARIABLE
        grid = np.geomspace(*span, _POINTS_OF_A_CURVE)
        data = {
            "suite": self.suite,
            "yours": self.yours,
            "verdict": self.verdict(),
            "scores": scores,
            "intervals": {
                label: [max(each.mean - each.margin, 0), min(each.mean + each.margin, 1)]
                for label, each in board.overall.items()
            },
            "ranks": {label: rank_of(label, scores) for label in scores},
            "families": self.families,
            "sizes": self.sizes,
            "cells": [cell._asdict() | {"scores": each} for cell, each in board.by_cell.items()],
            "weakest": {label: board.weakest_family(label) for label in scores},
            "tests": {label: board.tests_against(label) for label in self._featured},
            "curves": {
                "evaluations_per_variable": grid,
                "shares": {label: board.curve(label, grid) for label in scores},
            },
            "protocol": {
                "runs": protocol.RUNS,
                "instances": len(board.cells) * protocol.INSTANCES,
                "budgets": {size: protocol.budget_of(size) for size in self.sizes},
            },
            "optimizers": {
                label: {
                    "source": entry.source,
                    "name": entry.optimizer.name,
                    "settings": entry.optimizer.all_settings,
                    "versions": [
                        json.loads(text) for text in sorted({run.versions for run in entry.runs})
                    ],
                }
                for label, entry in board.entries.items()
            },
            "warnings": self.warnings,
        }
        if self._separation:
            data["separation"] = {
                family: each._asdict() | {"lead": each.lead.mean, "margin": each.lead.margin}
                for family, each in board.separation.items()
            }
        return data

    def _tables(self) -> list[Table]:
        board = self._board
        shown = [tables.ranking_table(board, self.suite, next(iter(self._featured), None))]
        if len(self.families) > 1:
            shown.append(tables.families_table(board))
        if self._separation:
            shown.append(tables.separation_table(board))
        return shown

    def _blocks(self) -> list[Block]:
        where = [Note(f"Report: {self.report_file}")] if self.report_file else []
        return [*self._tables(), *where, Answer("\n".join(self.verdict()))]

    def _page_blocks(self) -> list[Block]:
        from relopt.report.figure import picture

        pictures = [picture(figure, caption) for caption, figure in self._figures().values()]
        return [
            *map(Answer, self.verdict()),
            self._warnings_block(),
            *self._tables(),
            Gallery(pictures),
            tables.settings_table(self._board),
        ]

    def _table(self) -> Table:
        return tables.cells_table(self._board)

    def _figure(self) -> "Figure":
        from relopt.study.benchmark.figures import targets_figure

        return targets_figure(self._board, self._featured)

    def _figures(self) -> dict[str, tuple[str, "Figure"]]:
        """Return each figure with its caption, by the name of its file."""
        from relopt.study.benchmark.figures import scores_figure

        return {
            "targets": ("The share of targets reached. A score is its area.", self._figure()),
            "scores": (
                "The scores, with 95% confidence intervals.",
                scores_figure(self._board, self._featured),
            ),
        }

    @without_backups()
    def _write_folder(self, folder: Path) -> None:
        """Write each of `OUTPUTS`. If that fails, the error carries this result."""
        from relopt.report.figure import save_figure
        from relopt.study.folder import write_tables

        try:
            for name in ("scores.json", "scores.csv", "report.html"):
                self.save(folder / name)
            for name in ("families", "separation"):  # an earlier report's would mislead
                (folder / "tables" / f"{name}.tex").unlink(missing_ok=True)
            every = [*self._tables(), tables.settings_table(self._board)]
            write_tables(every, [*self.verdict(), *self.warnings], folder)
            for name, (_, figure) in self._figures().items():
                for ending in ("svg", "pdf"):
                    save_figure(figure, folder / "figures" / f"{name}.{ending}")
        except OutputError as error:
            error.result = self
            raise
        self.report_file = folder / "report.html"
