"""Tuning: the result of `tune`, with the tests of its settings on unseen seeds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import tomli_w

from relopt.plurals import counted
from relopt.report.blocks import Answer, Block, Code
from relopt.report.result import Result
from relopt.report.table import Figures, Table
from relopt.study import statistics
from relopt.study.rerun import optimizer_entry
from relopt.study.statistics import ProblemRuns
from relopt.study.study import Study
from relopt.study.study_runs import StudyRuns
from relopt.study.tuning.search import Trial
from relopt.warning import CodedWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure


DEFAULT_LABEL, TUNED_LABEL = "default", "tuned"


class Check(NamedTuple):
    """Tuned against default on one problem: their median values, and a Mann-Whitney test."""

    problem: str
    default: float
    tuned: float
    effect: float
    """The probability that a tuned run beats a default one."""
    p_holm: float

    @property
    def outcome(self) -> str:
        """What the tuned settings are: "better", "worse" or "no evidence"."""
        if self.p_holm >= statistics.ALPHA:
            return "no evidence"
        return "better" if self.effect > 0.5 else "worse"


@dataclass(kw_only=True, eq=False, repr=False)
class Tuning(Result):
    """The best settings that a search found, and whether they beat the defaults on unseen seeds.

    `to_frame()` has the `checks`, and `plot()` draws the trials' losses.

    Attributes
    ----------
    optimizer : str
        The name of what was tuned.
    settings, defaults : dict
        The best trial's settings, and those that the search began with.
    gain : bool
        Whether `settings` are significantly better on some problem, worse on none, and never fail.
    trials : int
        How many settings were tried.
    history : list of Trial
        Each trial's `settings` and `loss`. The first is the defaults.
    checks : list of Check
        For each `problem`, the `default` and `tuned` medians, `effect`, `p_holm` and `outcome`.
    study : Study
        The runs of the check, labelled "default" and "tuned".
    study_file : Path or None
        The file that was written to run that study again.

    Examples
    --------
    >>> import relopt
    >>> tuning = relopt.tune("cuckoo", "standby-mtsf", trials=2, runs=2, check_runs=2, budget=60)
    >>> tuning.gain, tuning.history[0].settings == tuning.defaults
    (False, True)
    """

    optimizer: str
    settings: dict[str, float]
    defaults: dict[str, float]
    history: list[Trial]
    checks: list[Check]
    study: Study
    study_file: Path | None = None

    @property
    def trials(self) -> int:
        """How many settings were tried."""
        return len(self.history)

    @property
    def failed(self) -> int:
        """How many of the tuned settings' check runs raised an error."""
        return sum(run.optimizer == TUNED_LABEL for run in self.study.failed)

    @property
    def gain(self) -> bool:
        """Whether the tuned settings are better on some problem, worse on none, and never fail."""
        outcomes = {check.outcome for check in self.checks}
        return "better" in outcomes and "worse" not in outcomes and not self.failed

    @cached_property
    def warnings(self) -> list[CodedWarning]:
        """What to know before trusting the numbers, a sentence each."""
        return self.study.cautions()

    def verdict(self) -> str:
        """Say whether to use the tuned settings.

        Returns
        -------
        str
            One sentence, which names the problems where they are better or worse.

        Examples
        --------
        >>> import relopt
        >>> relopt.tune("cuckoo", "standby-mtsf", trials=1, check_runs=2, budget=60).verdict()
        'No real gain on unseen seeds: keep the defaults.'
        """
        better, worse = self._problems_where("better"), self._problems_where("worse")
        if self.failed:
            return f"No real gain: {counted(self.failed, 'run')} with the tuned settings failed."
        if self.gain:
            return f"On unseen seeds the tuned settings beat the defaults on {better}."
        if better:
            return f"No real gain: on unseen seeds, better on {better} but worse on {worse}."
        return "No real gain on unseen seeds: keep the defaults."

    def _problems_where(self, outcome: str) -> str:
        return ", ".join(check.problem for check in self.checks if check.outcome == outcome)

    def _title(self) -> str:
        return f"Tuning {self.optimizer}"

    def _data(self) -> dict[str, Any]:
        return {
            "settings": self.settings,
            "defaults": self.defaults,
            "trials": self.trials,
            "checks": [{**check._asdict(), "outcome": check.outcome} for check in self.checks],
            "cautions": self.study.cautions(),
            "failed": self.failed,
            "gain": self.gain,
            "verdict": self.verdict(),
        }

    def _blocks(self) -> Sequence[Block]:
        checks = self._checks_table(self.study.cautions())
        return [self._settings_table(), checks, *self._usage_blocks(), Answer(self.verdict())]

    def _notebook_blocks(self) -> Sequence[Block]:
        evidence = [self._settings_table(), self._checks_table()]
        return [Answer(self.verdict()), self._warnings_block(), *evidence, *self._usage_blocks()]

    def _table(self) -> Table:
        rows = [[*check, check.outcome] for check in self.checks]
        return Table([*Check._fields, "outcome"], rows)

    def _settings_table(self) -> Table:
        rows = [[name, default, self.settings[name]] for name, default in self.defaults.items()]
        title = f"Best of {self.trials} trials"
        return Table(["setting", "default", "tuned"], rows, title=title, digits=4)

    def _checks_table(self, warnings: Sequence[str] = ()) -> Table:
        rows = []
        for check in self.checks:
            test = [Figures(f"{check.effect:.2f}"), Figures(f"{check.p_holm:.2g}")]
            rows.append([check.problem, check.default, check.tuned, *test, check.outcome])
        return Table(
            ["problem", "default median", "tuned median", "A", "Holm p", "tuned is"],
            rows,
            title=f"{self.study.summaries[0].runs} runs on unseen seeds",
            notes=[
                "Among runs that reach a problem's target, the sooner is the better.",
                *warnings,
            ],
        )

    def _usage_blocks(self) -> list[Block]:
        tuned = self.study.optimizers[TUNED_LABEL]
        if tuned.name is None:  # a Python object, which no file can name
            return []
        entry = tomli_w.dumps(optimizer_entry(tuned)).replace("[settings]", "[optimizers.settings]")
        blocks: list[Block] = ["For a study file:", Code(f"[[optimizers]]\n{entry.rstrip()}")]
        if self.study_file:
            blocks.append(f"{self.study_file} is a study of both settings.")
        return blocks

    def _figure(self) -> "Figure":
        from matplotlib.ticker import MaxNLocator

        from relopt.report.figure import label, new_figure

        losses = np.array([trial.loss for trial in self.history])
        numbers = np.arange(1, len(losses) + 1)
        with new_figure() as figure:
            axes = figure.subplots()
            axes.plot(numbers, losses, "o", label="trial")
            axes.step(numbers, np.minimum.accumulate(losses), where="post", label="best so far")
            axes.axhline(losses[0], color="grey", linestyle=":", label="default settings")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axes.set(xlabel="trial", ylabel="loss on the search's own seeds (less is better)")
            axes.set_title(label(self._title()))
            figure.legend(loc="outside lower center", ncols=3)
        return figure


def checks_of(study: StudyRuns, *, same_settings: bool) -> list[Check]:
    """Return a test for each problem, with Holm's correction across them."""
    tests = [
        statistics.NO_DIFFERENCE if same_settings else _test(problem_runs)
        for problem_runs in study.by_problem.values()
    ]
    medians = {(summary.problem, summary.optimizer): summary.median for summary in study.summaries}
    adjusted = statistics.holm([p for p, _ in tests])
    return [
        Check(name, medians[name, DEFAULT_LABEL], medians[name, TUNED_LABEL], effect, p_holm)
        for name, (_, effect), p_holm in zip(study.by_problem, tests, adjusted, strict=True)
    ]


def _test(problem_runs: ProblemRuns) -> tuple[float, float]:
    standings = problem_runs.standings
    if TUNED_LABEL not in standings or DEFAULT_LABEL not in standings:
        return statistics.NO_DIFFERENCE
    return statistics.mann_whitney(standings[TUNED_LABEL], standings[DEFAULT_LABEL])
