"""Study: the result of a comparison, and the blocks of its report's page."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from relopt.errors import InputError, unknown
from relopt.inputs import current_inputs
from relopt.records.printed.statistics import PrintedStatistics
from relopt.report.blocks import Block, Bullets, Code, Gallery, Heading, Note, Picture
from relopt.report.escape import file_names
from relopt.report.result import Result
from relopt.report.table import Table
from relopt.study import designs, replication, rerun, tables, verdict
from relopt.study.case_tables import case_tables
from relopt.study.cautions import cautions_of
from relopt.study.run import RUN_COLUMNS
from relopt.study.study_runs import StudyRuns
from relopt.warning import CodedWarning

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# A notebook shows a larger study as one overview, and not as a table for each problem.
_MOST_PROBLEMS_IN_FULL = 4
_CLAIMS_ON_A_SCREEN, _CLAIMS_ON_A_PAGE = 20, 500
TITLE = "Optimizer comparison"
# A problem's pictures under its label, and those across problems under None.
Pictures = Mapping[str | None, Sequence[Picture]]
_HOW_TO_READ = (
    "Runs that reached the target go by when they did, and the rest by their final value. An "
    "optimizer is “better” if it leads by its values, and “faster” if by its speed. Infeasible and "
    "failed runs come last. Each lead passed a two-sided Mann-Whitney test at 5%, with Holm's "
    "correction within the problem. “No evidence” does not show that two optimizers are equal.",
    "Fisher's test, with the same correction, is of how many runs reached the target. Across "
    "problems, each pair has a sign test, with Holm's correction.",
    "A is Vargha and Delaney's effect size: the probability that a run of the first optimizer "
    "beats one of the second.",
    "The gap is how far the median run falls short of the reference. A run is solved if it ends "
    "feasible and within the reference's tolerance.",
    "ERT is the expected evaluations to success: all that were spent before a success, or in "
    "vain, over the number of successes.",
    "The ECDF counts ten targets, evenly spaced on a log scale. A convergence curve starts "
    "once most runs are feasible, and its band once three quarters are.",
)
_IMPORTED_ORDER = (
    "Runs go by their final value, and infeasible ones last. Each lead passed a two-sided, "
    "unpaired Mann-Whitney test at 5%, with Holm's correction within the problem."
)


@dataclass(kw_only=True, eq=False, repr=False)
class Study(StudyRuns, Result):
    """Repeated runs of optimizers on problems, with their statistics and a verdict.

    `compare`, `open_study` and `write_report` return one. `to_frame()` is `summary()`, and
    `save("study.html")` writes the page that a study's folder has as report.html.

    Attributes
    ----------
    budget, seed : int
        The most evaluations of a run, and the seed from which each run's own is made. In a study
        by generations, `budget` is the most at which optimizers are compared.
    problems, optimizers : mapping
        What took part, by label.
    runs, failed : list of Run
        Every run, and those that raised an error. A run has its `value`, `x`, `seed` and `trace`.
    summaries : list of Summary
        The rows of `summary()`, with its columns as attributes.
    ranking : Ranking or None
        The `mean_ranks` across problems, with the `test` and its `p`.
    skipped : mapping
        For each (problem, optimizer) that has no runs, the reason.
    against : str or None
        The optimizer that the report sets the others against. None means the first.
    printed_rows : list of PrintedRow
        With a `table`: each row's `label`, the `optimizer` that it was held against, whether that
        `could_produce` it, the `p` and the `reason`.
    report_file : Path or None
        The page that was written in the study's folder.
    warnings : list of str
        The `cautions()`, and any warning that was given while the study ran.

    Examples
    --------
    >>> import relopt
    >>> study = relopt.compare("standby-mtsf", ["cuckoo", "random"], runs=3, budget=100)
    >>> len(study.runs), study.failed
    (6, [])
    >>> study.to_frame()["optimizer"].tolist()
    ['cuckoo', 'random']
    """

    report_file: Path | None = None
    against: str | None = None
    _printed: PrintedStatistics | None = None

    @classmethod
    def _of(
        cls, runs: StudyRuns, against: str | None = None, printed: PrintedStatistics | None = None
    ) -> Self:
        """Return these runs as a result. `against` must be one of their optimizers."""
        tables.chosen_optimizer(against, runs.optimizers)
        values = {field.name: getattr(runs, field.name) for field in fields(StudyRuns)}
        study = cls(**values, against=against, _printed=printed)
        # A tuning's study, and one that an error carries, is not what the command returns.
        study._inputs.update(current_inputs())
        return study

    def _guarded(self, table: Table) -> Table:
        """Return a table whose `save` refuses this study's input files."""
        return replace(table, inputs=frozenset(self._inputs))

    @cached_property
    def printed_rows(self) -> list[replication.PrintedRow]:
        """Each row of the paper's `table`, and whether these runs `could_produce` it."""
        return replication.check_rows(self, self._printed) if self._printed else []

    def _printed_tables(self) -> list[Table]:
        return [replication.rows_table(self.printed_rows, self._printed)] if self._printed else []

    @cached_property
    def warnings(self) -> list[CodedWarning]:
        """What to know before trusting the numbers, a sentence each."""
        return self.cautions()

    def cautions(self) -> list[CodedWarning]:
        """Return the warnings that a reader must know before trusting the tables.

        Returns
        -------
        list of str
            Sentences on failed and infeasible runs, skipped pairs, beaten references and the like.

        Examples
        --------
        >>> import relopt
        >>> study = relopt.compare("standby-mtsf", ["random", "nsga2"], runs=2, budget=20)
        >>> study.cautions()[0].partition(":")[0]
        'nsga2 skipped standby-mtsf'
        """
        return cautions_of(self)

    def summary(self) -> "pd.DataFrame":
        """Return the figures of each optimizer on each problem.

        Returns
        -------
        pandas.DataFrame
            A row for each pair, with its best, median, mean and worst value, the gap to the
            reference, the success rate and more. NaN stands for an infeasible or failed run.

        Examples
        --------
        >>> import relopt
        >>> study = relopt.compare("standby-mtsf", "random", runs=3, budget=20)
        >>> study.summary()[["optimizer", "runs", "feasible_share"]]
          optimizer  runs  feasible_share
        0    random     3             1.0
        """
        return self.to_frame()

    def run_table(self) -> "pd.DataFrame":
        """Return what each run found.

        Returns
        -------
        pandas.DataFrame
            A row for each run, with its seed, value, feasibility, evaluations, time and error.

        Examples
        --------
        >>> import relopt
        >>> study = relopt.compare("standby-mtsf", "random", runs=3, budget=20)
        >>> study.run_table()["evaluations"].tolist()
        [20, 20, 20]
        """
        return tables.runs_table(self).to_frame()

    def pairwise(self) -> "pd.DataFrame":
        """Return the Mann-Whitney tests between each two optimizers on each problem.

        Returns
        -------
        pandas.DataFrame
            A row for each test: `p`, `p_holm` after Holm's correction within the problem, the
            `effect` size in favour of `first`, and the `winner` if there is one.

        Examples
        --------
        >>> import relopt
        >>> study = relopt.compare("standby-mtsf", ["cuckoo", "random"], runs=3, budget=100)
        >>> study.pairwise()[["first", "second"]].values.tolist()
        [['cuckoo', 'random']]
        """
        return tables.all_pairs_table(self).to_frame()

    def comparison_table(self, against: str | None = None) -> Table:
        """Return a paper's table: problems by optimizers, with mean (SD) and the best in bold.

        SD is the standard deviation of the final values.

        Parameters
        ----------
        against
            The label of the optimizer that the others are tested against. A + says that the
            column's optimizer is better than it, a - worse, and an = that there is no evidence.
            By default it is the study's `against`, or else the first.

        Returns
        -------
        Table
            It has `to_latex()`, `to_markdown()`, `to_frame()` and `save(path)`.

        Raises
        ------
        InputError
            If no optimizer has that label.

        Examples
        --------
        >>> import relopt
        >>> study = relopt.compare("standby-mtsf", ["cuckoo", "random"], runs=3, budget=100)
        >>> table = study.comparison_table(against="random")
        >>> table.columns, table.rows[-1]
        (['problem', 'aim', 'random', 'cuckoo'], ['+/=/-', '', '', '0/1/0'])
        """
        chosen = self.against if against is None else against
        return self._guarded(tables.comparison_table(self, chosen))

    def design_table(self, problem: str | None = None, against: str | None = None) -> Table:
        """Return each optimizer's best design in a column, with its value, slacks and MPI.

        Each design has enough digits to be feasible as printed. MPI, the maximum possible
        improvement, is 100 (new - old) / (1 - old), and is given for a probability to be maximized.

        Parameters
        ----------
        problem
            The label of a problem. It need not be given if there is only one.
        against
            The optimizer whose MPI over the others is given. By default it is the study's
            `against`, or else the one with the best design.

        Returns
        -------
        Table
            Its `save(path)` writes LaTeX, Markdown, Excel or CSV, which `evaluate` can check.

        Raises
        ------
        InputError
            If no problem with runs, or no optimizer, has that label.

        Examples
        --------
        >>> import relopt
        >>> study = relopt.compare("rrap-series", ["fast-pso", "cuckoo"], runs=2, budget=500)
        >>> [row[0] for row in study.design_table().rows[-4:]]
        ['Slack (g1)', 'Slack (g2)', 'Slack (g3)', 'MPI (%)']
        """
        tables.chosen_optimizer(against, self.optimizers)
        if problem is None and len(self.by_problem) != 1:
            raise InputError(f"name the problem: {', '.join(self.problems)}")
        if problem is not None and problem not in self.by_problem:
            raise unknown("problem", str(problem), self.by_problem)
        name = problem or next(iter(self.by_problem))
        return self._guarded(designs.design_table(self, name, against or self.against))

    def case_tables(self) -> list[Table]:
        """Return the best values by population and generations, or by a parameter.

        Returns
        -------
        list of Table
            One for each problem of which something is varied. If that is the population and the
            generations, there is a grid for each optimizer.

        Examples
        --------
        >>> import relopt
        >>> sizes = {"population": [5, 10], "generations": [2, 4, 8]}
        >>> (grid,) = relopt.compare("life-support", "cuckoo", runs=2, **sizes).case_tables()
        >>> grid.columns[1:], [row[0] for row in grid.rows]
        (['2', '4', '8'], [5, 10])
        """
        return list(map(self._guarded, case_tables(self)))

    def settings_table(self) -> Table:
        """Return each optimizer's settings, as a table for a paper.

        Returns
        -------
        Table
            It has `to_latex()`, `to_markdown()`, `to_frame()` and `save(path)`.

        Examples
        --------
        >>> import relopt
        >>> relopt.compare("standby-mtsf", "de", runs=2, budget=50).settings_table().rows
        [['de', 'de', 'population=50, mutation=1.0, recombination=0.7']]
        """
        return self._guarded(tables.settings_table(self))

    def plot(self, problem: str | None = None, kind: str | None = None) -> "Figure":
        """Draw convergence bands, box plots of the final gaps, and run-time ECDFs.

        An ECDF (empirical cumulative distribution function) shows the share of runs and targets
        reached as the evaluations go by.

        Parameters
        ----------
        problem
            The label of one problem. By default each problem has a row of the figure.
        kind
            Draw one figure of that problem, for a journal's column: "convergence", "objective",
            "boxes", "ecdf" or "front" (of the first two objectives). "ranks" takes no problem.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not track.

        Raises
        ------
        InputError
            If the study has no runs on that problem, or none at all, or no figure of that kind.

        Examples
        --------
        >>> import relopt
        >>> study = relopt.compare("standby-mtsf", "random", runs=3, budget=20)
        >>> [axes.get_title() for axes in study.plot("standby-mtsf").axes]
        ['Convergence: median and quartiles', 'Final gap', 'Run-time ECDF']
        """
        if problem is not None and problem not in self.problems:
            raise unknown("problem", str(problem), self.problems)
        if kind is not None:
            from relopt.study.figures import figure_of_kind

            return figure_of_kind(self, problem, kind)
        if problem is None:
            return super().plot()
        return self._problems_figure([problem] if problem in self.by_problem else [])

    def _title(self) -> str:
        return TITLE

    def _data(self) -> dict[str, Any]:
        tests = tables.all_pairs_table(self)
        return {
            "budget": self.budget or None,
            "seed": None if self.is_imported else self.seed,
            "verdict": self.verdict(),
            "findings": self.findings,
            "cautions": self.cautions(),
            "summary": [asdict(summary) for summary in self.summaries],
            **self._case_data(),
            **({"printed_rows": list(map(asdict, self.printed_rows))} if self._printed else {}),
            "pairwise": [dict(zip(tests.columns, row, strict=True)) for row in tests.rows],
            "ranking": self._ranking_data(),
            "hypervolumes": [
                {
                    "problem": name,
                    "point": runs.problem.hypervolume_point,
                    "evaluations": runs.problem.hypervolume_evaluations,
                    "estimated": runs.has_estimated_hypervolumes,
                }
                for name, runs in self.by_problem.items()
                if runs.problem.hypervolume_point
            ],
            "skipped": [
                {"problem": problem, "optimizer": optimizer, "reason": reason}
                for (problem, optimizer), reason in self.skipped.items()
            ],
            "runs": [{name: getattr(run, name) for name in RUN_COLUMNS} for run in self.runs],
        }

    def _case_data(self) -> dict[str, Any]:
        """Return what is varied or stated by generations; nothing for a plain study."""
        data: dict[str, Any] = {}
        if any(
            each.varied or each.population or each.generations for each in self.problems.values()
        ):
            keys = ("varied", "population", "generations", "budgets")
            data["cases"] = [
                {"problem": label, **{key: getattr(each, key) for key in keys}}
                for label, each in self.problems.items()
            ]
        if self.is_by_generations:
            equal = self.at_equal_evaluations.summaries
            data["summary_at_equal_evaluations"] = [asdict(summary) for summary in equal]
        return data

    def _ranking_data(self) -> dict[str, Any] | None:
        if self.ranking is None:
            return None
        data = asdict(self.ranking)
        data["sign_tests"] = [
            test._asdict() | {"winner": test.winner} for test in self.ranking.sign_tests
        ]
        data["post_hoc"] = [
            {"first": first, "second": second, "p": p}
            for (first, second), p in self.ranking.post_hoc.items()
        ]
        return data

    def _blocks(self) -> Sequence[Block]:
        lines = [*self._legend(), *(f"Note: {warning}" for warning in self.cautions())]
        if self.report_file:
            lines.append(f"Report: {self.report_file}")
        return [
            *self._brief_tables(),
            *([self.comparison_table()] if self.against else []),
            *_claims_blocks(self, _CLAIMS_ON_A_SCREEN),
            *self._printed_tables(),
            *self._test_tables(),
            "\n".join(lines),
            Heading("Verdict"),
            _verdict_block(self),
        ]

    def _notebook_blocks(self) -> Sequence[Block]:
        is_small = len(self.by_problem) <= _MOST_PROBLEMS_IN_FULL
        return [
            _verdict_block(self),
            Bullets(self.warnings, "warnings"),
            *(
                self._brief_tables()
                if is_small
                else case_tables(self) or [tables.overview_table(self)]
            ),
            *self._printed_tables(),
            *self._test_tables(),
            "\n".join(self._legend()),
        ]

    def _page_blocks(self) -> Sequence[Block]:
        from relopt.report.figure import picture
        from relopt.study.figures import drawings

        pictures: dict[str | None, list[Picture]] = {}
        for problem, _, description, figure in drawings(self):
            pictures.setdefault(problem, []).append(picture(figure, description))
        return report_blocks(self, self.warnings, pictures)

    def _table(self) -> Table:
        return tables.summary_table(self)

    def _figure(self) -> "Figure":
        return self._problems_figure(list(self.by_problem))

    def _problems_figure(self, problems: Sequence[str]) -> "Figure":
        from relopt.study.figures import problems_figure

        if not problems:
            raise InputError("there are no finished runs to draw")
        return problems_figure(self, problems)

    def _brief_tables(self) -> list[Table]:
        """Return a table for each problem, or for each set of cases."""
        alone = [name for name in self.by_problem if not self.problems[name].varied]
        found = [table for name in alone for table in tables.results_tables(self, name, brief=True)]
        if self.is_by_generations and len(alone) == 1 and (best := self.design_table(*alone)).rows:
            found.append(best)
        return [*found, *case_tables(self)]

    def _test_tables(self) -> list[Table]:
        """Return the ranks across problems, and the pairs that the verdict has no room for."""
        if len(self.by_problem) == 1 and len(self.optimizers) > verdict.MOST_IN_FULL:
            return [tables.pairs_table(self, name) for name, pairs in self.pairs.items() if pairs]
        return tables.rank_tables(self)

    def _legend(self) -> list[str]:
        lines = [_conditions(self)]
        if any(each.reference is not None and not each.varied for each in self.problems.values()):
            ert = "" if self.is_imported else " ERT: expected evaluations to success."
            lines.append(f"gap: the median's shortfall from the reference.{ert}")
        return lines


def report_blocks(study: Study, warnings: Sequence[str], pictures: Pictures) -> list[Block]:
    """Return the blocks of the report's page: the verdict first, then its evidence."""
    blocks: list[Block] = [
        Note(f"{len(study.runs):,} runs. {_conditions(study)}"),
        Heading("Verdict"),
        _verdict_block(study),
        Bullets(warnings, "warnings"),
        study.comparison_table(),
        *case_tables(study),
        *study._printed_tables(),
        tables.overview_table(study),
        *_claims_blocks(study, _CLAIMS_ON_A_PAGE),
    ]
    if study.ranking:
        blocks += [Heading("Across problems"), Gallery(pictures[None])]
        blocks += tables.rank_tables(study)
    stems = file_names(study.problems)
    for name in study.by_problem:
        blocks += _problem_blocks(study, name, stems[name], pictures[name])
    if study.is_imported:
        return [*blocks, Heading("How to read it"), Bullets([_IMPORTED_ORDER, *_HOW_TO_READ[1:4]])]
    blocks += [Heading("Settings"), tables.settings_table(study)]
    return [*blocks, Heading("How to read it"), Bullets(_HOW_TO_READ), *_rerun_blocks(study)]


def _conditions(study: StudyRuns) -> str:
    """Say what the runs were given, or for imported ones how many were checked."""
    if study.is_imported:
        checked = sum(bool(run.x) for run in study.runs)
        if not checked:
            return (
                "The runs were made elsewhere, and their values are taken on trust. To have them "
                "checked, give a known problem and a column for each of its variables."
            )
        return f"The runs were made elsewhere; the points of {checked:,} were evaluated again."
    if study.full_budget:
        return (
            f"The first {study.budget_span} of {study.full_budget:,} evaluations a run, seed "
            f"{study.seed}. A best point is known only if its run never improved on it."
        )
    length = f"Budget {study.budget:,} evaluations"
    if study.is_by_generations:
        length = f"{tables.stated_sizes(study, 'generations')} generations"
    population = tables.stated_sizes(study, "population")
    return f"{length} a run{population and f', population {population}'}, seed {study.seed}."


def _claims_blocks(study: StudyRuns, most: int) -> list[Table]:
    table = tables.claims_table(study)
    return [table.abridged(most, "tables.md in the study's folder")] if table.rows else []


def _verdict_block(study: StudyRuns) -> Bullets:
    return Bullets(study.verdict() or ["No run has finished yet."], "findings")


def _problem_blocks(
    study: Study, name: str, stem: str, pictures: Sequence[Picture]
) -> Iterator[Block]:
    problem_runs = study.at_equal_evaluations.by_problem[name]
    yield Heading(name)
    if problem_runs.problem.description:
        yield problem_runs.problem.description
    yield f"Finding: {study.findings[name]}."
    yield Gallery(pictures)
    near = f"Runs within {problem_runs.tolerance:.2g} of {problem_runs.target_name} have reached it"
    drawn = ", and their gaps are drawn as that, on a grey line"
    yield Note(f"{near}{'' if problem_runs.problem.reference is None else drawn}.")
    yield from tables.problem_tables(study, name, study.against)
    if not study.is_imported and (text := problem_runs.problem.standalone_text):
        yield Code(text, summary=f"The problem file, {rerun.problem_path(stem)}")


def _rerun_blocks(study: StudyRuns) -> Iterator[Block]:
    yield Heading("Run it again")
    yield (
        "A study's folder has the study file below in rerun, with copies of its problems. "
        "With this page alone, save that file and the problem files above under the names shown. "
        "Then, beside the study file:"
    )
    yield Code("relopt compare study.toml --out again")
    if plugins := ", ".join(rerun.plugins(study)):
        yield (
            f"It needs these plugins, which are not copied: {plugins}. "
            "Install them, or put their modules beside the study file."
        )
    if objects := ", ".join(rerun.only_in_python(study)):
        yield f"These were programs or Python objects, so the file leaves them out: {objects}."
    yield Code(rerun.study_file_text(study), summary="The study file, study.toml")
    for versions in study.versions:
        libraries = ", ".join(f"{name} {version}" for name, version in versions.items())
        yield Note(f"Run with {libraries}.")
