"""A working's blocks as LaTeX: a whole document, or a body for a paper to include."""

from collections.abc import Iterator, Sequence

from relopt.report import escape
from relopt.report.blocks import Block, Heading, Note
from relopt.report.latex_cells import breakable, text_ems
from relopt.report.mathematics import Math, equation, number
from relopt.report.table import Table, display

# In ems of the tables' type: the text's width, the gap between columns, and one letter.
_PAGE, _GAP, _LETTER = 52.0, 1.35, 0.56
_WIDEST_FRACTION = 25.0
_ARROW = escape.latex("->")
# A display cannot break across lines, so an equation is a paragraph that ends in the next of the
# paper's equation numbers. That goes flush right, on a line of its own if there is no room.
_NUMBERED = (
    r"\def\numbered#1{\refstepcounter{equation}\hangindent=2em #1"
    r"\nobreak\hfill\penalty50\quad\null\nobreak\hfill\mbox{(\theequation)}\par\medskip}"
)


def latex_document(title: str, blocks: Sequence[Block]) -> str:
    """Return a document, with inline mathematics and longtables so that both can break."""
    parts = [
        r"\documentclass{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{amsmath,array,booktabs,longtable}",
        r"\setlength{\LTleft}{0pt}",
        r"\newcommand{\spread}{\setlength{\lineskip}{4pt}\setlength{\lineskiplimit}{2pt}}",
        r"\setcounter{LTchunksize}{500}",
        _NUMBERED,
        r"\begin{document}\raggedright\spread",
        rf"\section*{{{escape.latex(title)}}}",
    ]
    for block in blocks:
        parts += _latex_table(block) if isinstance(block, Table) else [_latex_block(block)]
    return "\n".join([*parts, r"\end{document}"])


def latex_body(blocks: Sequence[Block]) -> str:
    """Return text that fits one column of two, and needs only amsmath and booktabs.

    A longtable cannot stand there, so a table of symbols becomes equations, and others float.
    """
    parts = [r"\begingroup\raggedright\setlength{\lineskip}{4pt}\setlength{\lineskiplimit}{2pt}"]
    parts.append(_NUMBERED)
    for block in blocks:
        if not isinstance(block, Table):
            parts.append(_latex_block(block))
        elif isinstance(block.rows[0][0], Math):
            parts.append(_latex_block(Heading(block.title)))
            parts += [*_as_equations(block), *(_latex_block(Note(note)) for note in block.notes)]
        else:
            parts.append(block.to_latex().rstrip().replace(_ARROW, r"$\to$"))
    return "\n".join([*parts, r"\endgroup"])


def _as_equations(table: Table) -> Iterator[str]:
    """Yield each row as an equation. One that only gives a symbol's value has no number."""
    for row in table.rows:
        formulas = [cell for cell in row if isinstance(cell, Math)]
        values = (number(display(cell, table.digits)) for cell in row if isinstance(cell, float))
        line = equation(*dict.fromkeys([*formulas, *values]))
        yield _latex_block(line) if formulas[1:] else rf"{_latex_formula(line)}\par\smallskip"


def _latex_block(block: Block) -> str:
    if isinstance(block, Math):
        return rf"\numbered{{{_latex_formula(block)}}}"
    if isinstance(block, Heading):
        return rf"\subsection*{{{escape.latex(block.text)}}}"
    return rf"{breakable(block.text)}\par\smallskip" if isinstance(block, Note) else ""


def _latex_formula(formula: Math) -> str:
    return rf"$\displaystyle {formula.latex}$"


def _latex_cell(value: object, digits: int) -> str:
    if isinstance(value, Math):
        return _latex_formula(value)
    if isinstance(value, float):
        return f"${number(display(value, digits)).latex}$"
    return r"$\to$ ".join(map(breakable, display(value).split("-> ")))


def _latex_table(table: Table) -> list[str]:
    # The title is a row, so that no page ends after it. A head that repeated on each page
    # would line up only on a second run of LaTeX.
    title = rf"\multicolumn{{{len(table.columns)}}}{{@{{}}l}}{{\rlap{{\large\bfseries "
    title += rf"{escape.latex(table.title)}}}}} \\*[4pt]"
    header = " & ".join(map(escape.latex, table.columns))
    head = rf"\toprule {header} \\* \midrule"
    lines = [
        # A page may still end after the top rule, so a table does not begin near its foot.
        r"\par\penalty0 \ifdim\dimexpr\pagegoal-\pagetotal\relax<7\baselineskip\newpage\fi",
        rf"{{\small\begin{{longtable}}{{@{{}}{_latex_columns(table)}@{{}}}}",
        f"{title} {head}",
    ]
    for row in table.rows:
        is_tall = any(isinstance(cell, Math) and cell.pieces for cell in row)
        ending = r" \\ \addlinespace[4pt]" if is_tall else r" \\"
        lines.append(" & ".join(_latex_cell(cell, table.digits) for cell in row) + ending)
    lines.append(r"\bottomrule\end{longtable}")
    return [*lines, *(rf"{breakable(note)}\par" for note in table.notes), "}"]


def _latex_columns(table: Table) -> str:
    """Return the column specification: the widest become paragraphs until the table fits."""
    natural, least = [], []
    for column in zip(table.columns, *table.cells(), strict=True):
        formulas = [cell for cell in column if isinstance(cell, Math)]
        texts = [text_ems(cell) for cell in column if not isinstance(cell, Math)]
        natural.append(max([*texts, *(_LETTER * formula.width for formula in formulas)]))
        unbroken = [_LETTER * piece.width for formula in formulas for piece in formula.pieces]
        least.append(min(max(unbroken, default=0), _WIDEST_FRACTION))
    is_number = table.numeric_columns()
    room, limit = _PAGE - _GAP * len(natural), _PAGE

    def widths() -> list[float]:
        return [
            width + 1.5 if numeric else min(width, max(limit, floor))
            for width, floor, numeric in zip(natural, least, is_number, strict=True)
        ]

    while sum(widths()) > room and limit > 4:
        limit -= 0.5
    return "".join(
        "l" if width >= full else rf">{{\raggedright\spread\arraybackslash}}p{{{width:.1f}em}}"
        for width, full in zip(widths(), natural, strict=True)
    )
