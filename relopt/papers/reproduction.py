"""Reproduction: all that was recomputed for one paper, and its files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from relopt.papers.findings import COUNTED_APART, VERDICTS, Finding, Section, count_verdicts
from relopt.report import escape
from relopt.report.files import write_text
from relopt.report.latex_table import ONE_COLUMN_PAGE
from relopt.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Reproduction:
    """One paper. Among its `parts`, a Section is judged and a Table only informs."""

    name: str
    citation: str
    parts: Sequence[Section | Table]
    figures: Mapping[str, Callable[[], "Figure"]] = field(default_factory=dict)
    """Name -> the function that draws it."""

    def tables(self) -> list[Table]:
        """Every part, as a reader sees it."""
        return [part.table() if isinstance(part, Section) else part for part in self.parts]

    def findings(self) -> list[Finding]:
        """Every printed figure and claim, with its verdict."""
        sections = [part for part in self.parts if isinstance(part, Section)]
        return [finding for section in sections for finding in section.findings()]

    def tally(self) -> str:
        """How many findings have each verdict."""
        counts = count_verdicts(self.findings())
        text = ", ".join(f"{verdict} {counts[verdict]}" for verdict in VERDICTS)
        for verdict, how in COUNTED_APART.items():
            if counts[verdict]:
                text += f"; {verdict} {counts[verdict]}, {how}"
        return text

    def named_figures(self) -> dict[str, Callable[[], "Figure"]]:
        """The `figures` under names that no other paper has, which are those of their files."""
        return {f"{self.name}-{name}": draw for name, draw in self.figures.items()}

    def write_files(self, folder: Path) -> None:
        """Write the figures as PNG and PDF, and a Markdown and a LaTeX file that show them."""
        from relopt.report.figure import save_figure

        for stem, draw in self.named_figures().items():
            figure = draw()
            for ending in (".png", ".pdf"):
                save_figure(figure, folder / f"{stem}{ending}")
        write_text(folder / f"{self.name}.md", self._markdown())
        write_text(folder / f"{self.name}.tex", self._latex())

    def _markdown(self) -> str:
        pieces = [f"# {escape.markdown(self.citation)}\n"]
        pieces += [table.to_markdown() for table in self.tables()]
        pieces += [f"![{stem}]({stem}.png)\n" for stem in self.named_figures()]
        return "\n".join(pieces)

    def _latex(self) -> str:
        pieces = ["% Needs \\usepackage{booktabs,graphicx}."]
        pieces.append(rf"\section*{{{escape.latex(self.citation)}}}")
        pieces += [table.to_latex(page_width=ONE_COLUMN_PAGE) for table in self.tables()]
        pieces.append(r"\clearpage")
        for stem in self.named_figures():
            pieces.append(rf"\noindent\includegraphics[width=0.8\linewidth]{{{stem}.pdf}}\par")
        return "\n".join(pieces) + "\n"
