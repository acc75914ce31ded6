"""`reproduce`: recompute what the source papers print."""

from importlib import import_module
from os import PathLike
from pathlib import Path

from relopt.arguments import Progress
from relopt.errors import unknown
from relopt.papers.reproduction import Reproduction
from relopt.papers.result import Reproductions
from relopt.report.result import keeping_warnings

PAPERS = ("garg", "prawar", "waziri", "information", "parveen")


@keeping_warnings
def reproduce(
    paper: str | None = None,
    *,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Reproductions:
    """Recompute the source papers' printed figures, and say which hold.

    Parameters
    ----------
    paper
        "garg", "prawar", "waziri", "information" or "parveen". Default: all five.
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
        If the paper is none of these, or `out` cannot be written.

    Examples
    --------
    >>> import relopt
    >>> result = relopt.reproduce("information")
    >>> [finding.item for finding in result.findings if finding.verdict == "differs"]
    ['mean life', 'normal table value', 'chance of failure', 'times better']
    """
    names = PAPERS if paper is None else (_known_name(paper),)
    papers: dict[str, Reproduction] = {}
    for done, name in enumerate(names):
        if progress:
            progress(done, len(names))
        papers[name] = import_module(f"relopt.papers.{name}").reproduce()
        if out is not None:
            papers[name].write_files(Path(out))
    return Reproductions(papers)


def _known_name(paper: str) -> str:
    name = str(paper).lower()
    if name not in PAPERS:
        raise unknown("paper", str(paper), PAPERS)
    return name
