"""A state diagram as labelled nodes and arrows, which every way of drawing it starts from."""

from typing import NamedTuple

from relopt.analysis.problem_model import states_table
from relopt.problem.problem import Problem


class Look(NamedTuple):
    """Shapes keep the statuses apart in grey."""

    shape: str
    mermaid_brackets: tuple[str, str]
    fill: str


LOOKS = {
    "up": Look("ellipse", ("([", "])"), "#d5f0e3"),
    "down": Look("hexagon", ("{{", "}}"), "#fdeec2"),
    "failed": Look("box", ("[", "]"), "#f8d3c5"),
}


class Node(NamedTuple):
    text: str
    status: str
    is_start: bool


class Arrow(NamedTuple):
    """`source` and `target` are positions in the list of nodes."""

    source: int
    target: int
    text: str
    is_clock: bool


def diagram_parts(problem: Problem) -> tuple[list[Node], list[Arrow]]:
    """A node for each state, and an arrow for each transition."""
    table = states_table(problem, "a diagram")
    diagram = table.outline.diagram
    nodes = []
    for state, name in enumerate(diagram.states):
        status, is_start = diagram.status(state), state == diagram.start
        remark = f"{status}, start" if is_start else status
        nodes.append(Node(f"{name}\n({remark})", status, is_start))
    arrows = []
    for edge, number in zip(diagram.edges, table.numbers, strict=True):
        words = [edge.clock] if edge.clock else []
        if number:
            words.append(number.text)
        if edge.restart:
            words.append("restart")
        arrows.append(Arrow(edge.source, edge.target, ", ".join(words), edge.clock is not None))
    return nodes, arrows
