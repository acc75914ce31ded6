"""Find the tables of a Markdown or LaTeX document, and give their cells as plain text.

markdown-it-py and pylatexenc do the parsing. A power keeps its caret, as in 10^-2, and a cell split
by a diagonal has a backslash between its halves.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from relopt.errors import InputError

# A line's number in the file, and its cells. A table's caption is its first row, of one cell.
TextRow = tuple[int, list[str]]

# The parsers take about a second for so much text, which is more than any paper has.
_MOST_CHARACTERS = 1_000_000
_TABULARS = {"tabular": "[{", "tabular*": "{[{", "tabularx": "{[{", "longtable": "[{"}
# Rules are cut before parsing, since \cmidrule(lr) has an argument in round brackets.
_RULES = re.compile(
    r"\\(?:(?:top|mid|bottom)rule|addlinespace)\b(?:\[[^\]]*\])?|\\hline\b"
    r"|\\(?:cmidrule|cline)(?:\[[^\]]*\])?(?:\([a-z]*\))?\{[^}]*\}"
)
# Macro -> its arguments, and its text in terms of them.
_MACROS = {
    **dict.fromkeys(("diagbox", "backslashbox", "slashbox"), ("[{{", "%(2)s\\%(3)s")),
    **dict.fromkeys(("backslash", "textbackslash", "setminus"), ("", "\\")),
    **dict.fromkeys(("textsuperscript", "tnote"), ("{", "^%(1)s")),
    **dict.fromkeys(("textsubscript", "num", "bm", "mbox", "textnormal"), ("{", "%(1)s")),
    **dict.fromkeys(("mathbf", "mathit", "boldsymbol", "texttt", "ensuremath"), ("{", "%(1)s")),
    **dict.fromkeys(("textminus", "minus"), ("", "-")),
    **dict.fromkeys(("makecell", "shortstack", "thead"), ("[{", "%(2)s")),
    **dict.fromkeys(("cite", "citep", "citet"), ("[{", "[%(2)s]")),
    **dict.fromkeys(("cellcolor", "rowcolor", "color", "phantom", "label"), ("[{", "")),
    **dict.fromkeys(("SI", "qty"), ("[{{", "%(2)s %(3)s")),
    "percent": ("", "%"),
    "multicolumn": ("{{{", "%(3)s"),
    "multirow": ("[{{[{", "%(5)s"),
    "parbox": ("[{{", "%(3)s"),
    "textcolor": ("[{{", "%(3)s"),
    "caption": ("*[{", "%(3)s"),
}


def markup_tables(text: str, extension: str) -> list[list[TextRow]]:
    """Return each table of a .md or .tex file; none for a file of another kind."""
    parse = {".md": _markdown_tables, ".markdown": _markdown_tables, ".tex": _latex_tables}
    if extension not in parse:
        return []
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"is over the limit of {_MOST_CHARACTERS:,} characters; use CSV")
    try:
        return parse[extension](text)
    except RecursionError:
        raise InputError("has brackets nested too deeply to be read") from None


def latex_as_text(source: str) -> str:
    """Return the text that a cell's LaTeX would print. A bare % is a percent sign here."""
    return _text(_nodes(re.sub(r"(?<!\\)%", r"\\%", source)))


def _markdown_tables(text: str) -> list[list[TextRow]]:
    from markdown_it import MarkdownIt

    tables: list[list[TextRow]] = []
    paragraph: list[TextRow] = []
    in_table = False
    for token in MarkdownIt("commonmark").enable("table").parse(text):
        line = token.map[0] + 1 if token.map else 0
        if token.type in ("table_open", "table_close"):
            in_table = token.type == "table_open"
            tables += [paragraph] if in_table else []
            paragraph = []
        elif token.type == "tr_open":
            tables[-1].append((line, []))
        elif token.type == "inline":
            words = "".join(map(_inline_text, token.children or [])).strip()
            if in_table:
                tables[-1][-1][1].append(words)
            else:
                paragraph = [(line, [words])]
    return tables


def _inline_text(token: Any) -> str:
    if token.type == "html_inline":
        return "^" if token.content == "<sup>" else " " if token.content.startswith("<br") else ""
    return " " if token.type.endswith("break") else str(token.content)


def _latex_tables(text: str) -> list[list[TextRow]]:
    text = _RULES.sub("", text)
    if "&" in text and not any(f"\\begin{{{name}}}" in text for name in _TABULARS):
        text = f"\\begin{{tabular}}{{l}}{text}\n\\end{{tabular}}"  # only the rows were copied
    # Each table is a list of blocks side by side, as a wide one is dealt to fit the page.
    tables: list[tuple[list[TextRow], list[list[TextRow]]]] = []
    for node, caption in _tabulars(_nodes(text), None):
        if not (rows := _tabular_rows(node, text)):
            continue
        title = [(text.count("\n", 0, caption.pos) + 1, [_text([caption])])] if caption else []
        if not (tables and title in ([], tables[-1][0]) and _continue(tables[-1][1], rows)):
            tables.append((title, [rows]))
    return [[*title, *_side_by_side(blocks)] for title, blocks in tables]


def _continue(blocks: list[list[TextRow]], rows: list[TextRow]) -> bool:
    """Add the rows to a table if they go on below it or beside it, and return True if so."""
    last = blocks[-1]
    names, earlier = ([cells[0] for _, cells in part] for part in (rows, last))
    if rows[0][1] == last[0][1] and set(names[1:]).isdisjoint(earlier):
        last += rows[1:]
    elif names == earlier[: len(names)] and set(rows[0][1][1:]).isdisjoint(last[0][1]):
        blocks.append(rows)
    else:
        return False
    return True


def _side_by_side(blocks: list[list[TextRow]]) -> list[TextRow]:
    joined = [(line, list(cells)) for line, cells in blocks[0]]
    for block in blocks[1:]:
        width = max(len(cells) for _, cells in joined)
        for (_, cells), (_, more) in zip(joined, block, strict=False):
            cells += [""] * (width - len(cells)) + more[1:]
    return joined


def _tabulars(nodes: list[Any], caption: Any) -> Iterator[tuple[Any, Any]]:
    """Yield each tabular at any depth, with the caption that stands beside it, if any."""
    caption = next((node for node in nodes if _macro(node) == "caption"), caption)
    for node in filter(None, nodes):
        if getattr(node, "environmentname", "") in _TABULARS:
            yield node, caption
        else:
            arguments = getattr(getattr(node, "nodeargd", None), "argnlist", None) or []
            yield from _tabulars([*arguments, *(getattr(node, "nodelist", None) or [])], caption)


def _tabular_rows(tabular: Any, text: str) -> list[TextRow]:
    lines: list[list[list[Any]]] = [[[]]]
    for node in tabular.nodelist:
        if _macro(node) in ("\\", "tabularnewline"):
            lines.append([[]])
        elif getattr(node, "specials_chars", "") == "&":
            lines[-1].append([])
        else:
            lines[-1][-1].append(node)
    arguments = getattr(tabular.nodeargd, "argnlist", None)
    joints = _decimal_joints(arguments[-1].latex_verbatim()) if arguments else {}
    rows = []
    for line in lines:
        texts = [text for cell in line for text in (_text(cell), *[""] * (_span(cell) - 1))]
        cells: list[str] = []
        for place, words in enumerate(texts):
            if place in joints:
                cells[-1] += joints[place] + words if words else ""
            else:
                cells.append(words)
        if any(cells):
            last = [node for cell in line for node in cell][-1]
            end = last.pos + len(last.latex_verbatim().rstrip())
            rows.append((text.count("\n", 0, end) + 1, cells))
    return rows


def _decimal_joints(specification: str) -> dict[int, str]:
    """Return the columns that hold the rest of a number aligned by r@{.}l, and what joins them."""
    repeated = r"\*\{(\d{1,3})\}\{((?:[^{}]|\{[^{}]*\})*)\}"
    specification = re.sub(repeated, lambda match: match[2] * int(match[1]), specification[1:-1])
    joints, count = {}, 0
    for part in re.finditer(r"r@\{([.,]?)\}l|\{[^{}]*\}|\[[^\]]*\]|([A-Za-z])", specification):
        if part[1] is not None:
            joints[count + 1] = part[1]
            count += 2
        elif part[2]:
            count += 1
    return joints


def _span(cell: list[Any]) -> int:
    for node in cell:
        if _macro(node) == "multicolumn" and node.nodeargd and node.nodeargd.argnlist:
            count = _text(node.nodeargd.argnlist[:1])
            return int(count) if re.fullmatch("[0-9]{1,3}", count) else 1
    return 1


def _macro(node: Any) -> str:
    return getattr(node, "macroname", "")


def _nodes(source: str) -> list[Any]:
    from pylatexenc.latexwalker import LatexWalker

    return list(LatexWalker(source, latex_context=_latex()[0]).get_latex_nodes()[0])


def _text(nodes: list[Any]) -> str:
    try:
        return " ".join(_latex()[1].nodelist_to_text(nodes).split())
    except (AttributeError, IndexError, KeyError, TypeError):  # a macro that lacks its arguments
        return "".join(node.latex_verbatim() for node in nodes).strip()


@cache
def _latex() -> tuple[Any, Any]:
    """Return pylatexenc's grammar and its converter to text, with the macros of tables added."""
    from pylatexenc import latex2text, latexwalker, macrospec

    grammar = latexwalker.get_default_latex_context_db()
    grammar.add_context_category(
        "tables",
        macros=[macrospec.MacroSpec(name, form) for name, (form, _) in _MACROS.items()],
        environments=[macrospec.EnvironmentSpec(*each) for each in _TABULARS.items()],
        prepend=True,
    )
    texts = latex2text.get_default_latex_context_db()
    macros = [latex2text.MacroTextSpec(name, text) for name, (_, text) in _MACROS.items()]
    texts.add_context_category("tables", macros=macros, prepend=True)
    return grammar, latex2text.LatexNodes2Text(latex_context=texts)
