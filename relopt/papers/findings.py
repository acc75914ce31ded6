"""A printed figure beside its recomputed value. The verdict is always worked out from the two."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relopt.analysis.claims import half_unit
from relopt.report import escape
from relopt.report.files import write_text
from relopt.report.table import Figures, Table, display

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPRODUCED, DIFFERS, NOT_REPRODUCIBLE = "reproduced", "differs", "not reproducible"


@dataclass(frozen=True)
class Printed:
    """`cause` explains a difference, and `missing` says what the paper leaves out.

    Either is shown only if the values disagree. `allowance` is the effect of rounded inputs.
    """

    item: str
    printed: str
    recomputed: float
    _: KW_ONLY
    cause: str = "the cause is not known"
    missing: str = ""
    allowance: float = 0.0

    def judged(self) -> tuple[str, str]:
        printed = Decimal(self.printed)
        half, excess = half_unit(printed) * (1 + 1e-9), abs(self.recomputed) - abs(float(printed))
        if abs(self.recomputed - float(printed)) <= half:
            return REPRODUCED, ""
        if 0 < excess < 2 * half and self.recomputed * float(printed) > 0:
            return REPRODUCED, "the printed figure is cut off, not rounded"
        if abs(self.recomputed - float(printed)) <= half + self.allowance:
            return REPRODUCED, "within the rounding of its printed inputs"
        return (NOT_REPRODUCIBLE, self.missing) if self.missing else (DIFFERS, self.cause)

    def cells(self) -> list[Any]:
        digits = max(7, len(Decimal(self.printed).as_tuple().digits) + 2)
        return [self.item, Figures(self.printed), Figures(display(self.recomputed, digits))]


@dataclass(frozen=True)
class Statement:
    """A claim in words, with the computed evidence and whether that bears it out."""

    item: str
    recomputed: str
    holds: bool
    _: KW_ONLY
    cause: str = "the computed values contradict it"
    missing: str = ""
    printed = None

    def judged(self) -> tuple[str, str]:
        if self.holds:
            return REPRODUCED, ""
        return (NOT_REPRODUCIBLE, self.missing) if self.missing else (DIFFERS, self.cause)

    def cells(self) -> list[Any]:
        return [self.item, self.recomputed]


@dataclass(frozen=True)
class Section:
    title: str
    findings: Sequence[Printed] | Sequence[Statement]
    notes: Sequence[str] = ()

    def table(self) -> Table:
        """Each reason is given once, as a numbered note."""
        reasons: dict[str, int] = {}
        rows = []
        for finding in self.findings:
            verdict, reason = finding.judged()
            mark = f" ({reasons.setdefault(reason, len(reasons) + 1)})" if reason else ""
            rows.append([*finding.cells(), verdict + mark])
        columns = (
            ["figure", "printed", "recomputed"] if len(rows[0]) == 4 else ["claim", "computed"]
        )
        notes = [
            *self.notes,
            *(f"({n}) {text[0].upper()}{text[1:]}." for text, n in reasons.items()),
        ]
        return Table([*columns, "verdict"], rows, title=self.title, notes=notes)


@dataclass(frozen=True)
class Reproduction:
    name: str
    citation: str
    parts: Sequence[Section | Table]
    figures: Mapping[str, Callable[[], "Figure"]] = field(default_factory=dict)

    def tables(self) -> list[Table]:
        return [part.table() if isinstance(part, Section) else part for part in self.parts]

    def findings(self) -> list[dict[str, Any]]:
        return [
            {
                "section": part.title,
                "item": f.item,
                "printed": f.printed,
                "recomputed": f.recomputed,
            }
            | dict(zip(("verdict", "reason"), f.judged(), strict=True))
            for part in self.parts
            if isinstance(part, Section)
            for f in part.findings
        ]

    def tally(self) -> str:
        counts = Counter(finding["verdict"] for finding in self.findings())
        return ", ".join(
            f"{verdict} {counts[verdict]}" for verdict in (REPRODUCED, DIFFERS, NOT_REPRODUCIBLE)
        )

    def to_json(self) -> dict[str, Any]:
        tables = [
            {"title": part.title, "columns": part.columns, "rows": part.rows, "notes": part.notes}
            for part in self.parts
            if isinstance(part, Table)
        ]
        return {
            "paper": self.name,
            "citation": self.citation,
            "findings": self.findings(),
            "tables": tables,
        }

    def save(self, folder: Path) -> None:
        from relopt.report.figure import save_figure

        stems = {f"{self.name}-{name}": draw for name, draw in self.figures.items()}
        for stem, draw in stems.items():
            figure = draw()
            for ending in (".png", ".pdf"):
                save_figure(figure, folder / f"{stem}{ending}")
        markdown = [
            f"# {escape.markdown(self.citation)}\n",
            *(t.to_markdown() for t in self.tables()),
        ]
        write_text(
            folder / f"{self.name}.md", "\n".join(markdown + [f"![{s}]({s}.png)\n" for s in stems])
        )
        latex = [
            "% Needs \\usepackage{booktabs,graphicx}.",
            rf"\section*{{{escape.latex(self.citation)}}}",
        ]
        latex += [table.to_latex() for table in self.tables()] + [r"\clearpage"]
        latex += [
            rf"\noindent\includegraphics[width=0.8\linewidth]{{{stem}.pdf}}\par" for stem in stems
        ]
        write_text(folder / f"{self.name}.tex", "\n".join(latex) + "\n")
