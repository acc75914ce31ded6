"""A working as a LaTeX document."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy
from sympy.printing.latex import greek_letters_set

from relopt.analysis.rpgt.closed_forms import Ratio
from relopt.report import escape
from relopt.report.table import Table

_ROWS_PER_PAGE = 36
_MARKED_STEMS = {"pf": "p^{f}", "muf": r"\mu^{f}", "up": r"\mu^{\mathrm{up}}"}


def latex_document(
    title: str, tables: Sequence[Table], forms: Mapping[str, Ratio], remarks: Sequence[str]
) -> str:
    """N and D are inline mathematics, so that long ones break across lines."""
    parts = [
        r"\documentclass{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{amsmath,booktabs,graphicx}",
        r"\begin{document}",
        rf"\section*{{{escape.latex(title)}}}",
    ]
    for table in tables:
        for start in range(0, len(table.rows), _ROWS_PER_PAGE):
            parts.append(replace(table, rows=table.rows[start : start + _ROWS_PER_PAGE]).to_latex())
    parts.append(r"\clearpage\raggedright")
    for heading, ratio in forms.items():
        parts.append(rf"\paragraph{{{escape.latex(heading)}}}\mbox{{}}\par")
        for letter, side in zip("ND", ratio, strict=True):
            names = {symbol: _latex_symbol(symbol.name) for symbol in side.free_symbols}
            parts.append(rf"${letter} = {sympy.latex(side, symbol_names=names)}$\par\smallskip")
    parts += [rf"{escape.latex(line)}\par" for line in remarks]
    return "\n".join([*parts, r"\end{document}"])


def _latex_symbol(name: str) -> str:
    """A name such as lambda1 or p_0_1, with its number as a subscript."""
    match = re.fullmatch(r"([A-Za-z]+|[^\W\d_])_?([0-9]+(?:_[0-9]+)?)?", name)
    stem, index = (match[1], match[2]) if match else (name, None)
    if index and stem in _MARKED_STEMS:
        stem = _MARKED_STEMS[stem]
    elif stem in greek_letters_set and stem != "omicron":
        stem = f"\\{stem}"
    elif len(stem) == 1 and stem.isascii():
        stem = escape.latex(stem)
    else:
        stem = rf"\textit{{{escape.latex(stem)}}}"
    return f"{stem}_{{{index.replace('_', ',')}}}" if index else stem
