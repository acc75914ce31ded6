"""A state diagram in DOT and Mermaid, and drawn by Graphviz."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from relopt.errors import InputError
from relopt.problem.problem import Problem
from relopt.report.escape import printable
from relopt.report.files import replacing, write_text

_MOST_DRAWN_TRANSITIONS = 600
_DRAWING_SECONDS = 60
# Status -> Graphviz's shape, Mermaid's brackets, and the fill. Shapes keep them apart in grey.
_LOOKS = {
    "up": ("ellipse", "([{}])", "#d5f0e3"),
    "down": ("hexagon", "{{{{{}}}}}", "#fdeec2"),
    "failed": ("box", "[{}]", "#f8d3c5"),
}


def _spec(problem: Problem) -> Any:
    if getattr(problem.model, "kind", None) != "states":
        raise InputError('a diagram needs a [model] of kind = "states"', file=problem.file)
    return problem.model


def _states(spec: Any) -> Iterator[tuple[int, str, str]]:
    diagram = spec.outline.diagram
    for state, name in enumerate(diagram.states):
        status = diagram.status(state)
        yield state, f"{name}\n({status}{', start' * (state == diagram.start)})", status


def _moves(spec: Any) -> Iterator[tuple[int, int, str, bool]]:
    for edge, number in zip(spec.outline.diagram.edges, spec.numbers, strict=True):
        parts = [edge.clock, number and number.text, "restart" * edge.restart]
        yield edge.source, edge.target, ", ".join(filter(None, parts)), edge.clock is not None


def to_dot(problem: Problem) -> str:
    """Dashed arrows are clocks."""

    def quoted(text: str) -> str:
        text = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
        return '"' + text.replace("\n", "\\n") + '"'

    spec = _spec(problem)
    lines = [
        "digraph {",
        "  rankdir=LR;",
        '  node [style=filled, fontname="Helvetica"];',
        '  edge [fontname="Helvetica", fontsize=11];',
    ]
    for state, text, status in _states(spec):
        shape, _, fill = _LOOKS[status]
        lines.append(f'  n{state} [label={quoted(text)}, shape={shape}, fillcolor="{fill}"];')
    for source, target, text, clock in _moves(spec):
        lines.append(f"  n{source} -> n{target} [label={quoted(text)}{', style=dashed' * clock}];")
    return "\n".join([*lines, "}"]) + "\n"


def to_mermaid(problem: Problem) -> str:
    def quoted(text: str) -> str:
        plain = (c if c.isalnum() or c in " _(),.+-/^" else f"#{ord(c)};" for c in printable(text))
        return '"' + "".join(plain).replace("#10;", "<br>") + '"'

    spec, lines = _spec(problem), ["flowchart LR"]
    for state, text, status in _states(spec):
        lines.append(f"  n{state}{_LOOKS[status][1].format(quoted(text))}:::{status}")
    for source, target, text, clock in _moves(spec):
        lines.append(f"  n{source} {'-.->' if clock else '-->'}|{quoted(text)}| n{target}")
    lines += [f"  classDef {status} fill:{look[2]},color:#000" for status, look in _LOOKS.items()]
    return "\n".join(lines) + "\n"


def save_diagram(problem: Problem, path: Path) -> None:
    kind = path.suffix.lower().removeprefix(".")
    if kind in ("dot", "mmd"):
        write_text(path, to_dot(problem) if kind == "dot" else to_mermaid(problem))
        return
    instead = "write a .dot or .mmd file"
    if not (program := shutil.which("dot")):
        raise InputError(
            f"drawing needs Graphviz's `dot`; install it, or {instead}", file=str(path)
        )
    if len(_spec(problem).transitions) > _MOST_DRAWN_TRANSITIONS:
        raise InputError(
            f"drawing stops at {_MOST_DRAWN_TRANSITIONS} transitions; {instead}", file=str(path)
        )
    try:
        drawn = subprocess.run(
            [program, f"-T{kind}"],
            input=to_dot(problem).encode(),
            capture_output=True,
            check=True,
            timeout=_DRAWING_SECONDS,
        )
    except subprocess.SubprocessError as error:
        raise InputError(f"Graphviz failed ({error}); {instead}", file=str(path)) from None
    with replacing(path) as scratch:
        scratch.write_bytes(drawn.stdout)
