"""One paper's printed figures and claims, each beside what was recomputed.

A verdict is always worked out from the two, and never written by hand.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from relopt.records.printed.spans import half_unit
from relopt.report import escape
from relopt.report.files import write_text
from relopt.report.latex_table import ONE_COLUMN_PAGE
from relopt.report.table import Figures, Table, display

if TYPE_CHECKING:
    from matplotlib.figure import Figure


REPRODUCED, DIFFERS, NOT_REPRODUCIBLE = "reproduced", "differs", "not reproducible"
VERDICTS = (REPRODUCED, DIFFERS, NOT_REPRODUCIBLE)
EXPLAINED, ILLUSTRATED = "explained", "illustrated"
# Agreement that rests on a choice of ours is no reproduction.
COUNTED_APART = {EXPLAINED: "by parameters chosen to match", ILLUSTRATED: "on our own example"}
_NO_REFUTATION = "it does not show on our example, which does not refute it"


class Finding(NamedTuple):
    """A figure or a claim, judged. A claim has nothing `printed`, and words as `recomputed`."""

    section: str
    item: str
    printed: str | None
    recomputed: float | str
    verdict: str
    reason: str


def count_verdicts(findings: Iterable[Finding]) -> dict[str, int]:
    """Count the findings with each verdict, including verdicts that none has."""
    counts = Counter(finding.verdict for finding in findings)
    return {verdict: counts[verdict] for verdict in (*VERDICTS, *COUNTED_APART)}


@dataclass(frozen=True)
class Printed:
    """A number as the paper prints it, and as it was recomputed.

    `cause` explains a difference, and `missing` says what the paper leaves out. Either is shown
    only if the values disagree. `allowance` is the effect of rounded inputs. `if_agrees` is the
    verdict where they agree.
    """

    COLUMNS: ClassVar = ("figure", "printed", "recomputed")

    item: str
    printed: str
    recomputed: float
    _: KW_ONLY
    cause: str = "the cause is not known"
    missing: str = ""
    allowance: float = 0.0
    if_agrees: str = REPRODUCED

    def judged(self) -> tuple[str, str]:
        """Return the verdict, and the reason for it if one is needed."""
        printed = float(self.printed)
        # The factor keeps an exact half from failing by floating-point error.
        rounding = half_unit(Decimal(self.printed)) * (1 + 1e-9)
        difference = abs(self.recomputed - printed)
        if difference <= rounding:
            return self.if_agrees, ""
        same_sign = self.recomputed * printed > 0
        if same_sign and 0 < abs(self.recomputed) - abs(printed) < 2 * rounding:
            return self.if_agrees, "the printed figure is cut off, not rounded"
        if difference <= rounding + self.allowance:
            return self.if_agrees, "within the rounding of its printed inputs"
        return (NOT_REPRODUCIBLE, self.missing) if self.missing else (DIFFERS, self.cause)

    def cells(self) -> list[str]:
        digits = max(7, len(Decimal(self.printed).as_tuple().digits) + 2)
        return [self.item, Figures(self.printed), Figures(display(self.recomputed, digits))]


@dataclass(frozen=True)
class Statement:
    """A claim in words, with the computed evidence and whether that bears it out.

    A claim tested `on_our_example` can be neither reproduced nor refuted by it. `missing` then
    says what the paper leaves out.
    """

    COLUMNS: ClassVar = ("claim", "computed")

    item: str
    recomputed: str
    holds: bool
    _: KW_ONLY
    cause: str = "the computed values contradict it"
    missing: str = ""
    on_our_example: bool = False
    printed = None

    def judged(self) -> tuple[str, str]:
        """Return the verdict, and the reason for it if one is needed."""
        if self.holds:
            return (ILLUSTRATED if self.on_our_example else REPRODUCED), ""
        if self.on_our_example:
            return NOT_REPRODUCIBLE, "; ".join(filter(None, [_NO_REFUTATION, self.missing]))
        return DIFFERS, self.cause

    def cells(self) -> list[str]:
        return [self.item, self.recomputed]


@dataclass(frozen=True)
class JudgedTable:
    """The figures or the claims that share a table."""

    title: str
    entries: Sequence[Printed] | Sequence[Statement]
    notes: Sequence[str] = ()

    def findings(self) -> list[Finding]:
        return [
            Finding(self.title, entry.item, entry.printed, entry.recomputed, *entry.judged())
            for entry in self.entries
        ]

    def table(self) -> Table:
        """Tabulate the entries, giving each reason once, as a numbered note."""
        note_numbers: dict[str, int] = {}
        rows = []
        for entry in self.entries:
            verdict, reason = entry.judged()
            if reason:
                number = note_numbers.setdefault(reason, len(note_numbers) + 1)
                verdict += f" ({number})"
            rows.append([*entry.cells(), verdict])
        notes = list(self.notes)
        for reason, number in note_numbers.items():
            notes.append(f"({number}) {reason[0].upper()}{reason[1:]}.")
        return Table([*self.entries[0].COLUMNS, "verdict"], rows, title=self.title, notes=notes)


@dataclass(frozen=True)
class Reproduction:
    """One paper. Among its `parts`, a JudgedTable is judged and a Table only informs."""

    name: str
    citation: str
    parts: Sequence[JudgedTable | Table]
    figures: Mapping[str, Callable[[], "Figure"]] = field(default_factory=dict)
    """Name -> the function that draws it."""

    def tables(self) -> list[Table]:
        """Return every part as a table."""
        return [part.table() if isinstance(part, JudgedTable) else part for part in self.parts]

    def findings(self) -> list[Finding]:
        """Return every printed figure and claim, with its verdict."""
        sections = [part for part in self.parts if isinstance(part, JudgedTable)]
        return [finding for section in sections for finding in section.findings()]

    def tally(self) -> str:
        """Return a line that says how many findings have each verdict."""
        counts = count_verdicts(self.findings())
        text = ", ".join(f"{verdict} {counts[verdict]}" for verdict in VERDICTS)
        for verdict, how in COUNTED_APART.items():
            if counts[verdict]:
                text += f"; {verdict} {counts[verdict]}, {how}"
        return text

    def named_figures(self) -> dict[str, Callable[[], "Figure"]]:
        """Return the `figures` by their files' names, which start with the paper's."""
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
