"""`reproduce`: recompute what the source papers print."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relopt.arguments import Progress, argument, check_progress, entry_of
from relopt.errors import InputError, at, unknown
from relopt.papers.reproduction import Finding, Reproduction, count_verdicts
from relopt.problem.loader import Assignments, read_assigned_numbers
from relopt.report.blocks import Block, Bullets, Heading, Note
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ("paper", "section", "item", "printed", "recomputed", "evidence", "verdict", "reason")

PAPERS = ("garg", "prawar", "waziri", "information", "parveen")


@keeping_warnings
def reproduce(
    paper: str | None = None,
    *,
    set: Assignments | None = None,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> "Reproductions":
    """Recompute the source papers' printed figures, and say which hold.

    Parameters
    ----------
    paper
        "garg", "prawar", "waziri", "information" or "parveen". Default: all five.
    set
        Values for any of the seven rates that Garg et al. leave out, in place of our stand-ins:
        alpha, alpha5, beta, beta2, beta3, beta4 and beta5.
    out
        A folder for each paper's tables, as Markdown and LaTeX, and its figures, as PNG and PDF.
    progress
        Called with the number of papers done and their total.

    Returns
    -------
    Reproductions
        Each printed figure or claim beside the recomputed one, with a verdict.

    Raises
    ------
    InputError
        If the paper is unknown, `set` has anything but those rates, or `out` cannot be written.

    Examples
    --------
    >>> import relopt
    >>> result = relopt.reproduce("information")
    >>> [finding.item for finding in result.findings if finding.verdict == "differs"]
    ['mean life', 'normal table value', 'probability of failure', 'times better']
    """
    check_progress(progress)
    names = PAPERS if paper is None else (_known_name(paper),)
    rates = _stand_in_rates(set, names)
    papers: dict[str, Reproduction] = {}
    for done, name in enumerate(names):
        if progress:
            progress(done, len(names))
        module = import_module(f"relopt.papers.{name}")
        papers[name] = module.reproduce(rates) if name == "garg" else module.reproduce()
        if out is not None:
            papers[name].write_files(Path(out))
    return Reproductions(papers)


def _stand_in_rates(assignments: Assignments | None, papers: Sequence[str]) -> dict[str, float]:
    """Read `set`. Only what a paper leaves out may be given, or it is not that paper any more."""
    if not (rates := read_assigned_numbers("set", assignments)):
        return {}
    if "garg" not in papers:
        raise InputError(f"{argument('set')} is for the rates that garg leaves out")
    from relopt.papers.garg import STAND_INS

    for name, rate in rates.items():
        with at(entry_of("set", name)):
            if name not in STAND_INS:
                raise InputError(f"is none of the rates that garg omits: {', '.join(STAND_INS)}")
            if not rate > 0:
                raise InputError(f"must be above 0, but is {rate:g}")
    return rates


def _known_name(paper: str) -> str:
    name = str(paper).lower()
    if name not in PAPERS:
        raise unknown("paper", str(paper), PAPERS)
    return name


@dataclass(eq=False, repr=False)
class Reproductions(Result):
    """What the source papers print, beside what relopt computes.

    `to_frame()` has a row for each finding. A figure has numbers under `printed` and
    `recomputed`, and a claim has words under `evidence`.

    Attributes
    ----------
    papers : mapping
        Each paper by name, with its `citation`, `findings()` and `tables()`.
    findings : list of Finding
        Each figure or claim: its `section`, `item`, `printed`, `recomputed`, `verdict`, `reason`.
    counts : dict
        How many findings are "reproduced", "differs" and "not reproducible"; and, apart from
        those, "explained" by parameters chosen to match, or "illustrated" on our own example.
    figures : list of str
        The names that `plot` takes.

    Examples
    --------
    >>> import relopt
    >>> relopt.reproduce("information").counts
    {'reproduced': 14, 'differs': 4, 'not reproducible': 0, 'explained': 0, 'illustrated': 0}
    """

    papers: Mapping[str, Reproduction]

    @property
    def findings(self) -> list[Finding]:
        """Every printed figure and claim, with its verdict."""
        return [finding for paper in self.papers.values() for finding in paper.findings()]

    @property
    def counts(self) -> dict[str, int]:
        """How many findings have each verdict."""
        return count_verdicts(self.findings)

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes."""
        return list(self._figure_functions())

    def plot(self, figure: str | None = None) -> "Figure":
        """Draw one of the papers' figures, from the recomputed values.

        Parameters
        ----------
        figure
            One of `figures`. Default: the first. The HTML page has them all.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not track.

        Raises
        ------
        InputError
            If no figure has that name.

        Examples
        --------
        >>> import relopt
        >>> result = relopt.reproduce("information")
        >>> result.figures
        ['information-figure-2', 'information-figure-3']
        >>> result.plot("information-figure-3").axes[0].get_ylabel()
        'failure rate'
        """
        if figure is None:
            return super().plot()
        functions = self._figure_functions()
        if figure not in functions:
            raise unknown("figure", str(figure), functions)
        return functions[figure]()

    def _title(self) -> str:
        return "Printed and recomputed"

    def _data(self) -> dict[str, Any]:
        return {"papers": [_paper_data(paper) for paper in self.papers.values()]}

    def _blocks(self) -> Sequence[Block]:
        blocks: list[Block] = []
        for paper in self.papers.values():
            blocks += [f"== {paper.name}: {paper.citation}", *paper.tables()]
        return [*blocks, "\n".join(self._tallies())]

    def _notebook_blocks(self) -> Sequence[Block]:
        return self._html_blocks(with_pictures=False)

    def _page_blocks(self) -> Sequence[Block]:
        return self._html_blocks(with_pictures=True)

    def _html_blocks(self, *, with_pictures: bool) -> list[Block]:
        blocks = [Bullets(self._tallies(), "findings"), self._warnings_block()]
        for paper in self.papers.values():
            blocks += [Heading(paper.name), paper.citation, *paper.tables()]
            if with_pictures:
                blocks += _picture_blocks(paper)
        return blocks

    def _table(self) -> Table:
        rows = [
            _row(name, finding)
            for name, paper in self.papers.items()
            for finding in paper.findings()
        ]
        return Table(_COLUMNS, rows)

    def _figure(self) -> "Figure":
        return self.plot(self.figures[0])

    def _tallies(self) -> list[str]:
        return [f"{name}: {paper.tally()}" for name, paper in self.papers.items()]

    def _figure_functions(self) -> dict[str, Callable[[], "Figure"]]:
        return {
            name: draw
            for paper in self.papers.values()
            for name, draw in paper.named_figures().items()
        }


def _paper_data(paper: Reproduction) -> dict[str, Any]:
    tables = [
        {"title": part.title, "columns": part.columns, "rows": part.rows, "notes": part.notes}
        for part in paper.parts
        if isinstance(part, Table)
    ]
    findings = paper.findings()
    return {
        "paper": paper.name,
        "citation": paper.citation,
        "counts": count_verdicts(findings),
        "findings": [finding._asdict() for finding in findings],
        "tables": tables,
    }


def _picture_blocks(paper: Reproduction) -> list[Block]:
    from relopt.report.figure import picture

    blocks: list[Block] = []
    for name, draw in paper.named_figures().items():
        blocks += [picture(draw(), name), Note(name)]
    return blocks


def _row(paper: str, finding: Finding) -> list[object]:
    values: list[object]
    if finding.printed is None:
        values = [None, None, finding.recomputed]
    else:
        values = [float(finding.printed), float(finding.recomputed), None]
    return [paper, finding.section, finding.item, *values, finding.verdict, finding.reason]
