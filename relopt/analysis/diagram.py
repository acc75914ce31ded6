"""A state diagram as DOT or Mermaid text, and as Graphviz draws it."""

import io
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from relopt.analysis.problem_model import state_model, state_numbers, states_table
from relopt.analysis.rpgt.glyphs import distinct_glyphs, in_greek
from relopt.errors import InputError, at
from relopt.problem.problem import Problem
from relopt.report.blocks import Picture
from relopt.report.escape import printable
from relopt.report.files import replacing, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Past this many, the layout takes minutes and nobody can read it.
_MOST_DRAWN_TRANSITIONS = 600
# A page is asked for without a thought of the diagram, so it must not wait long for one.
_MOST_TRANSITIONS_ON_A_PAGE = 150
_DRAWING_SECONDS = 60
_INSTEAD = "write a .dot or .mmd file"
_DPI = 150
# A plot holds all its pixels in memory, so a larger diagram is scaled down to this.
_LARGEST_PLOT_INCHES = 24
# Graphviz cannot be interrupted, and a tangled diagram can take it many minutes. So it runs in a
# process of its own, which also keeps Fontconfig's complaints off the terminal.
_DRAW = """
import sys, pygraphviz
graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode())
sys.stdout.buffer.write(graph.draw(format=sys.argv[1], prog="dot", args=" ".join(sys.argv[2:])))
"""


def save_diagram(problem: Problem, path: Path, *, numbered: bool = False) -> None:
    """Write as .dot, .mmd, .svg, .png or .pdf, by the path's ending."""
    kind = path.suffix.lower().removeprefix(".")
    if kind == "dot":
        write_text(path, to_dot(problem, numbered=numbered))
    elif kind == "mmd":
        write_text(path, to_mermaid(problem, numbered=numbered))
    else:
        with at(file=str(path)):
            content = _drawing(problem, numbered, kind, _MOST_DRAWN_TRANSITIONS)
        with replacing(path) as scratch:
            scratch.write_bytes(content)


def diagram_picture(problem: Problem, *, numbered: bool = False) -> Picture:
    """Return the drawing as a block of a page."""
    svg = _drawing(problem, numbered, "svg", _MOST_TRANSITIONS_ON_A_PAGE)
    return Picture(svg, f"The state diagram of {problem.name}")


def diagram_figure(problem: Problem, *, numbered: bool = False) -> "Figure":
    """Return Graphviz's drawing as an image that fills a Matplotlib figure."""
    from matplotlib.image import imread

    from relopt.report.figure import new_figure

    png = _drawing(
        problem, numbered, "png", _MOST_DRAWN_TRANSITIONS, f"-Gsize={_LARGEST_PLOT_INCHES}"
    )
    pixels = imread(io.BytesIO(png))
    with new_figure(pixels.shape[1] / _DPI, pixels.shape[0] / _DPI) as figure:
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        axes.imshow(pixels)
    return figure


def _drawing(
    problem: Problem, numbered: bool, kind: str, most_transitions: int, *options: str
) -> bytes:
    """Return the content of an svg, png or pdf file, drawn by Graphviz with these `options`."""
    if len(states_table(problem, "a diagram").outline.diagram.edges) > most_transitions:
        raise InputError(f"drawing stops at {most_transitions} transitions; {_INSTEAD}")
    if kind == "png":
        options += (f"-Gdpi={_DPI}",)
    if kind == "pdf":
        options += ("-Gmargin=0",)  # its half inch would shrink the figure in a paper
    try:
        drawn = subprocess.run(
            # -P keeps the user's folder off the import path.
            [sys.executable, "-P", "-c", _DRAW, kind, *options],
            input=to_dot(problem, numbered=numbered).encode(),
            capture_output=True,
            timeout=_DRAWING_SECONDS,
        )
    except subprocess.TimeoutExpired:
        reason = f"Graphviz found no layout in {_DRAWING_SECONDS} seconds"
        raise InputError(f"{reason}; {_INSTEAD}") from None
    if drawn.returncode:
        last_line = drawn.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"Graphviz failed ({last_line}); {_INSTEAD}")
    return drawn.stdout


class _StatusStyle(NamedTuple):
    """How a state of one status is drawn. The shapes differ, so that it reads in grey too."""

    shape: str
    """Graphviz's name for it."""
    in_words: str
    mermaid_brackets: tuple[str, str]
    fill: str


_STYLES = {
    "up": _StatusStyle("ellipse", "oval", ("([", "])"), "#d5f0e3"),
    "degraded": _StatusStyle("trapezium", "trapezium", ("[/", "\\]"), "#d6e8f7"),
    "down": _StatusStyle("hexagon", "hexagon", ("{{", "}}"), "#fdeec2"),
    "failed": _StatusStyle("box", "box", ("[", "]"), "#f8d3c5"),
}
_MOST_RANKS_ACROSS = 5
_MOST_STATES_ACROSS = 10
_REGENERATIVE = "•"
# The star of a leading whole number times a Greek letter, which papers leave out.
_TIMES_GREEK = re.compile(r"^(\d+) ?\* ?(?=[\u03b1-\u03c9])")


class _StateNode(NamedTuple):
    text: str
    status: str
    is_start: bool
    is_regenerative: bool = False


class _Arrow(NamedTuple):
    """A transition, whose `source` and `target` are positions in the list of nodes."""

    source: int
    target: int
    text: str
    is_clock: bool


def _nodes_and_arrows(problem: Problem, numbered: bool) -> tuple[list[_StateNode], list[_Arrow]]:
    """Return a labelled node for each state, and an arrow for each transition.

    A `numbered` diagram is the Markov working's, in which regenerative states are not marked.
    """
    table = states_table(problem, "a diagram")
    diagram = table.outline.diagram
    regenerative = set() if numbered else _regenerative_states(problem)
    degraded, numbers = _degraded_states(problem), state_numbers(diagram)
    glyphs = distinct_glyphs((*problem.formulas.input_names, *problem.formulas.measure_names))
    nodes = []
    for state, name in enumerate(diagram.states):
        status, is_start = diagram.status(state), state == diagram.start
        status = "degraded" if state in degraded else status
        if numbered:
            # A plant's diagram must be small to be read on a page, so the shape gives the status.
            lines = [str(numbers[state]), *re.split("[;,] ", name), *["(start)"] * is_start]
        else:
            title = f"{_REGENERATIVE} {name}" if state in regenerative else name
            lines = [title, f"({status}, start)" if is_start else f"({status})"]
        nodes.append(_StateNode("\n".join(lines), status, is_start, state in regenerative))
    arrows = []
    for edge, number in zip(diagram.edges, table.numbers, strict=True):
        words = [edge.clock] if edge.clock else []
        if edge.clock in glyphs:
            words = [f"clock {edge.clock}"]  # a parameter has its name
        if number:
            words.append(_TIMES_GREEK.sub(r"\1", in_greek(number.text, glyphs)))
        if edge.restart:
            words.append("restart")
        arrows.append(_Arrow(edge.source, edge.target, ", ".join(words), edge.clock is not None))
    return nodes, arrows


def _direction(nodes: Sequence[_StateNode], arrows: Sequence[_Arrow], numbered: bool) -> str:
    """Return "TB" (top to bottom) for a long, thin diagram, and "LR" (left to right) for others.

    Drawn across, a long one would be shrunk past reading to fit a page. A plant's pairs of arrows
    tangle less going down, so a `numbered` diagram does too, unless it would be too wide.
    """
    sizes = _rank_sizes(nodes, arrows)
    if numbered and max(sizes) <= _MOST_STATES_ACROSS:
        return "TB"
    return "TB" if len(sizes) > max(_MOST_RANKS_ACROSS, *sizes) else "LR"


def _rank_sizes(nodes: Sequence[_StateNode], arrows: Sequence[_Arrow]) -> list[int]:
    """Count the states at each distance from the start, by breadth-first search."""
    targets: dict[int, list[int]] = {}
    for arrow in arrows:
        targets.setdefault(arrow.source, []).append(arrow.target)
    ranks = [{state for state, node in enumerate(nodes) if node.is_start}]
    waiting = set(range(len(nodes))) - ranks[0]
    while waiting:
        reached = {target for state in ranks[-1] for target in targets.get(state, [])} & waiting
        ranks.append(reached or {min(waiting)})  # the start leads to none of those left
        waiting -= ranks[-1]
    return [len(rank) for rank in ranks]


def _legend(nodes: Sequence[_StateNode], arrows: Sequence[_Arrow]) -> str:
    """Return two lines that say what this diagram's shapes, marks and arrows mean."""
    statuses = {node.status for node in nodes}
    shapes = [
        f"{style.in_words}: {status}" for status, style in _STYLES.items() if status in statuses
    ]
    if any(node.is_regenerative for node in nodes):
        shapes.append(f"{_REGENERATIVE} regenerative state")
    lines = ["solid arrow: rate"]
    if any(arrow.is_clock for arrow in arrows):
        lines.append("dashed arrow: clock, probability")
    return "\n".join("; ".join(entries) for entries in (shapes, lines))


def _degraded_states(problem: Problem) -> set[int]:
    """Return the up states in `time_in.degraded`, or else those below the best `average.output`."""
    table = states_table(problem, "a diagram")
    diagram = table.outline.diagram
    if "degraded" in diagram.time_in:
        return set(diagram.time_in["degraded"] & diagram.up)
    outputs = table.average.get("output", {})
    try:
        levels = {name: float(each(problem.parameter_values())) for name, each in outputs.items()}
    except InputError:
        return set()  # a diagram is drawn even where a parameter has no value
    of_up = {state: levels.get(diagram.states[state], 0.0) for state in diagram.up}
    full = max(of_up.values(), default=0.0)
    return {state for state, level in of_up.items() if level < full}


def _regenerative_states(problem: Problem) -> set[int]:
    """Return the states that can be entered with no clock running on.

    A model that cannot be solved is still drawn, with none marked.
    """
    try:
        with state_model(problem, "a diagram") as model:
            kernel, diagram = model.kernel(until_failure=False), model.diagram
    except InputError:
        return set()
    return {diagram.start} | {edge.target for edge in diagram.edges if not kernel.runs_on(edge)}


def to_dot(problem: Problem, *, numbered: bool = False) -> str:
    """Return the diagram in Graphviz's DOT language. Dashed arrows are clocks."""
    nodes, arrows = _nodes_and_arrows(problem, numbered)
    legend = _dot_text(_legend(nodes, arrows))
    points = 16 if numbered else 11  # a plant's rates must survive being scaled to a page
    lines = [
        "digraph {",
        f"  rankdir={_direction(nodes, arrows, numbered)};",
        "  nodesep=0.3; ranksep=0.7;" if numbered else "  nodesep=0.5;",
        f'  graph [label={legend}, fontname="Helvetica", fontsize={points}];',
        '  node [style=filled, fontname="Helvetica"];',
        f'  edge [fontname="Helvetica", fontsize={points}];',
    ]
    for state, node in enumerate(nodes):
        text, style = _dot_text(node.text), _STYLES[node.status]
        lines.append(f'  n{state} [label={text}, shape={style.shape}, fillcolor="{style.fill}"];')
    for source, target, text, is_clock in arrows:
        dashes = ", style=dashed" if is_clock else ""
        lines.append(f"  n{source} -> n{target} [label={_dot_text(text)}{dashes}];")
    return "\n".join([*lines, "}"]) + "\n"


def _dot_text(text: str) -> str:
    """Quote text for DOT, which would otherwise read backslashes and HTML entities."""
    text = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + text.replace("\n", "\\n") + '"'


def to_mermaid(problem: Problem, *, numbered: bool = False) -> str:
    """Return the diagram in Mermaid's language. Dotted arrows are clocks."""
    nodes, arrows = _nodes_and_arrows(problem, numbered)
    lines = [f"flowchart {_direction(nodes, arrows, numbered)}"]
    for state, node in enumerate(nodes):
        opening, closing = _STYLES[node.status].mermaid_brackets
        lines.append(f"  n{state}{opening}{_mermaid_text(node.text)}{closing}:::{node.status}")
    for source, target, text, is_clock in arrows:
        line = "-.->" if is_clock else "-->"
        lines.append(f"  n{source} {line}|{_mermaid_text(text)}| n{target}")
    lines.append(f"  legend[{_mermaid_text(_legend(nodes, arrows))}]")
    lines.append("  style legend fill:none,stroke:none")
    lines += [
        f"  classDef {status} fill:{style.fill},color:#000" for status, style in _STYLES.items()
    ]
    return "\n".join(lines) + "\n"


def _mermaid_text(text: str) -> str:
    """Quote text for Mermaid, with a numeric entity for whatever could be markup."""
    escaped = (c if c.isalnum() or c in " _(),.+-/^" else f"#{ord(c)};" for c in printable(text))
    return '"' + "".join(escaped).replace("#10;", "<br>") + '"'
