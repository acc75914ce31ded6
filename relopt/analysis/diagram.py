"""A state diagram as a file: DOT, Mermaid, or a drawing."""

import shutil
import subprocess
from pathlib import Path

from relopt.analysis.diagram_parts import LOOKS, diagram_parts, legend
from relopt.errors import InputError, at
from relopt.problem.problem import Problem
from relopt.report.blocks import Picture
from relopt.report.escape import printable
from relopt.report.files import replacing, write_text

_MOST_DRAWN_TRANSITIONS = 600
# A page is asked for without a thought of the diagram, so it must not wait long for one.
_MOST_TRANSITIONS_ON_A_PAGE = 150
_DRAWING_SECONDS = 60
_INSTEAD = "write a .dot or .mmd file"


def to_dot(problem: Problem) -> str:
    """The diagram in Graphviz's language. Dashed arrows are clocks."""
    nodes, arrows = diagram_parts(problem)
    lines = [
        "digraph {",
        "  rankdir=LR;",
        f'  graph [label={_dot_text(legend(nodes, arrows))}, fontname="Helvetica", fontsize=11];',
        '  node [style=filled, fontname="Helvetica"];',
        '  edge [fontname="Helvetica", fontsize=11];',
    ]
    for state, node in enumerate(nodes):
        shape, _, fill = LOOKS[node.status]
        lines.append(
            f'  n{state} [label={_dot_text(node.text)}, shape={shape}, fillcolor="{fill}"];'
        )
    for source, target, text, is_clock in arrows:
        style = ", style=dashed" if is_clock else ""
        lines.append(f"  n{source} -> n{target} [label={_dot_text(text)}{style}];")
    return "\n".join([*lines, "}"]) + "\n"


def _dot_text(text: str) -> str:
    text = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + text.replace("\n", "\\n") + '"'


def to_mermaid(problem: Problem) -> str:
    """The diagram in Mermaid's language. Dotted arrows are clocks."""
    nodes, arrows = diagram_parts(problem)
    lines = ["flowchart LR"]
    for state, node in enumerate(nodes):
        opening, closing = LOOKS[node.status].mermaid_brackets
        lines.append(f"  n{state}{opening}{_mermaid_text(node.text)}{closing}:::{node.status}")
    for source, target, text, is_clock in arrows:
        line = "-.->" if is_clock else "-->"
        lines.append(f"  n{source} {line}|{_mermaid_text(text)}| n{target}")
    lines.append(f"  legend[{_mermaid_text(legend(nodes, arrows))}]")
    lines.append("  style legend fill:none,stroke:none")
    lines += [f"  classDef {status} fill:{look.fill},color:#000" for status, look in LOOKS.items()]
    return "\n".join(lines) + "\n"


def _mermaid_text(text: str) -> str:
    escaped = (c if c.isalnum() or c in " _(),.+-/^" else f"#{ord(c)};" for c in printable(text))
    return '"' + "".join(escaped).replace("#10;", "<br>") + '"'


def save_diagram(problem: Problem, path: Path) -> None:
    """Write as .dot, .mmd, .svg, .png or .pdf, by the path's ending."""
    kind = path.suffix.lower().removeprefix(".")
    if kind == "dot":
        write_text(path, to_dot(problem))
    elif kind == "mmd":
        write_text(path, to_mermaid(problem))
    else:
        with at(file=str(path)):
            content = _drawing(problem, kind, _MOST_DRAWN_TRANSITIONS)
        with replacing(path) as scratch:
            scratch.write_bytes(content)


def diagram_picture(problem: Problem) -> Picture:
    """The drawing as a block of a page."""
    svg = _drawing(problem, "svg", _MOST_TRANSITIONS_ON_A_PAGE)
    return Picture(svg, f"The state diagram of {problem.name}")


def _drawing(problem: Problem, kind: str, most_transitions: int) -> bytes:
    """By Graphviz where it is installed, since it lays out large diagrams better."""
    nodes, arrows = diagram_parts(problem)
    if len(arrows) > most_transitions:
        raise InputError(f"drawing stops at {most_transitions} transitions; {_INSTEAD}")
    program = shutil.which("dot")
    if program is None:
        from relopt.analysis.diagram_figure import diagram_figure
        from relopt.report.figure import figure_bytes

        return figure_bytes(diagram_figure(nodes, arrows), kind)
    try:
        drawn = subprocess.run(
            [program, f"-T{kind}"],
            input=to_dot(problem).encode(),
            capture_output=True,
            check=True,
            timeout=_DRAWING_SECONDS,
        )
    except subprocess.SubprocessError as error:
        raise InputError(f"Graphviz failed ({error}); {_INSTEAD}") from None
    return drawn.stdout
