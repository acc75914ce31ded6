"""A formula's decision diagram, from computing it for one independent part after another.

After some parts, all that matters of them is the values of the subformulas that they settle and
that something later still needs. A long sum or a chain of conditions leaves only one such value.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relopt.arrays import Indices
from relopt.models.systems.decision_diagram import DecisionDiagram, check_branches, distinct_rows
from relopt.models.systems.plant import Levels
from relopt.problem.operations import Rounded, apply_rounded, name_as_read, number_as_read


class Node(NamedTuple):
    """A "number", a "name" or an "operation" on earlier nodes. The last node is the formula."""

    kind: str
    text: str
    operands: tuple[int, ...] = ()


def decision_of(
    nodes: Sequence[Node], parameters: Mapping[str, float], parts: Sequence[Levels]
) -> DecisionDiagram:
    """The formula's value for every choice of one entry from each part."""
    part_of = {name: index for index, levels in enumerate(parts) for name in levels}
    order = list(dict.fromkeys(part_of[name] for name in _names(nodes) if name in part_of))
    # The layer that settles each node, and the one that uses it. Constants are in layer -1.
    settled, used = [-1] * len(nodes), [len(order)] * len(nodes)
    by_layer: dict[int, list[int]] = {layer: [] for layer in range(-1, len(order))}
    for index, node in enumerate(nodes):
        if node.kind == "name" and node.text in part_of:
            settled[index] = order.index(part_of[node.text])
        settled[index] = max([settled[index], *(settled[each] for each in node.operands)])
        for operand in node.operands:
            used[operand] = settled[index]
        by_layer[settled[index]].append(index)

    known: dict[int, Rounded] = {}
    _compute(nodes, by_layer[-1], {k: np.asarray(v) for k, v in parameters.items()}, known)
    tables: list[Indices] = []
    carried: list[int] = []
    width = 1
    for layer, part in enumerate(order):
        shape = (width, len(next(iter(parts[part].values()))))
        check_branches(shape[0] * shape[1])
        _compute(nodes, by_layer[layer], parts[part], known)
        carried = [index for index in (*carried, *by_layer[layer]) if used[index] > layer]
        columns = {index: np.broadcast_to(known[index].value, shape).ravel() for index in carried}
        firsts, kinds = distinct_rows(columns.values(), shape[0] * shape[1])
        width = len(firsts)
        for index, column in columns.items():
            errors = np.zeros(width)
            np.fmax.at(errors, kinds, np.broadcast_to(known[index].error, shape).ravel())
            known[index] = Rounded(column[firsts, None], errors[:, None])
        tables.append(kinds.reshape(shape))
    return DecisionDiagram(order, tables, np.ravel(known[len(nodes) - 1].value))


def _compute(
    nodes: Sequence[Node], indices: Sequence[int], levels: Levels, known: dict[int, Rounded]
) -> None:
    """Add these nodes to `known`, in place of their operands. What overflows is undefined."""
    for index in indices:
        kind, text, operands = nodes[index]
        if kind == "number":
            known[index] = number_as_read(text)
        elif kind == "name":
            known[index] = name_as_read(levels[text])
        else:
            with np.errstate(all="ignore"):
                value, error = apply_rounded(text, [known.pop(each) for each in operands])
            known[index] = Rounded(np.where(np.isinf(value), np.nan, value), error)


def _names(nodes: Sequence[Node]) -> list[str]:
    """With each operation's largest operand first, so that few values wait for the others."""
    sizes: list[int] = []
    for node in nodes:
        sizes.append(1 + sum(sizes[operand] for operand in node.operands))
    names, pending = [], [len(nodes) - 1]
    while pending:
        node = nodes[pending.pop()]
        if node.kind == "name":
            names.append(node.text)
        pending += sorted(node.operands, key=lambda operand: (sizes[operand], -operand))
    return names
