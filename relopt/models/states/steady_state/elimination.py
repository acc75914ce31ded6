"""GTH elimination: the steady state of a Markov chain, without subtraction.

Removing node k reroutes every path i -> k -> j, adding w_ik * w_kj / s_k to w_ij, where s_k is the
sum of k's weights to other nodes. Because s_k is summed, never found as 1 - w_kk, no digits cancel.
The numbers may be arrays, decimals, fractions or symbols.

References
----------
W. K. Grassmann, M. I. Taksar and D. P. Heyman (1985), "Regenerative analysis and steady state
distributions for Markov chains", Operations Research 33(5).

H. M. Markowitz (1957), "The elimination form of the inverse and its application to linear
programming", Management Science 3(3).
"""

import heapq
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple


class EliminationOrder(NamedTuple):
    """The plan of an elimination, which depends on the edges and not on their weights."""

    steps: list[tuple[int, tuple[int, ...]]]
    """Each node to remove, with the nodes that lead into it by then. Node 0 is never removed."""
    entries: int
    """How many weights the elimination holds in all."""


def elimination_order(
    size: int, edges: Iterable[tuple[int, int]], *, limit: int
) -> EliminationOrder | None:
    """Plan an elimination by Markowitz's rule: least ways in times ways out goes first.

    Parameters
    ----------
    size, edges
        The number of nodes, and the (source, target) pairs.
    limit
        The most operations that the elimination may take.

    Returns
    -------
    EliminationOrder or None
        None if it would take more.
    """
    outgoing: list[set[int]] = [set() for _ in range(size)]
    incoming: list[set[int]] = [set() for _ in range(size)]
    for source, target in edges:
        if source != target:
            outgoing[source].add(target)
            incoming[target].add(source)

    def cost(node: int) -> int:
        return len(incoming[node]) * len(outgoing[node])

    queue = [(cost(node), -node) for node in range(1, size)]
    heapq.heapify(queue)
    steps, removed, work, entries = [], {0}, 0, size
    while queue:
        queued_cost, node = heapq.heappop(queue)
        node = -node
        # A node is queued again whenever its cost changes, so older entries are stale.
        if node in removed or queued_cost != cost(node):
            continue
        sources, targets = incoming[node], outgoing[node]
        work += queued_cost + len(sources) + len(targets)
        entries += len(sources) + len(targets)
        if work > limit:
            return None
        for source in sources:
            outgoing[source] |= targets
            outgoing[source] -= {source, node}
        for target in targets:
            incoming[target] |= sources
            incoming[target] -= {target, node}
        removed.add(node)
        steps.append((node, tuple(sorted(sources))))
        for neighbour in (sources | targets) - removed:
            heapq.heappush(queue, (cost(neighbour), -neighbour))
    return EliminationOrder(steps, entries)


def eliminate(
    order: EliminationOrder, edges: Sequence[tuple[int, int]], weights: Sequence[Any]
) -> list[Any]:
    """Solve the balance x_j * s_j = sum over i != j of x_i * w_ij, by the GTH algorithm.

    Nodes are removed until node 0 is left. Then, in reverse, x_k is the sum of x_i * w_ik / s_k
    over the nodes i that led into k when it was removed.

    Parameters
    ----------
    order
        From `elimination_order`, for the same edges.
    edges
        The (source, target) pairs of a strongly connected graph. Repeats add up; loops are ignored.
    weights
        One above 0 for each edge.

    Returns
    -------
    list
        Each node's x, with x_0 = 1. If the weights are rates, x / sum(x) is the stationary
        distribution.

    Examples
    --------
    >>> from fractions import Fraction
    >>> from relopt.models.states.steady_state.elimination import eliminate, elimination_order
    >>> edges = [(0, 1), (1, 0)]
    >>> eliminate(elimination_order(2, edges, limit=100), edges, [Fraction(1), Fraction(9)])
    [1, Fraction(1, 9)]
    """
    rows: list[dict[int, Any]] = [{} for _ in range(len(order.steps) + 1)]
    for (source, target), weight in zip(edges, weights, strict=True):
        if source != target:
            row = rows[source]
            row[target] = row[target] + weight if target in row else weight
    inflows = []
    for node, sources in order.steps:
        exits = rows[node]
        leaving = total(exits.values())
        shares = []
        for source in sources:
            row = rows[source]
            share = row.pop(node) / leaving
            shares.append(share)
            for target, weight in exits.items():
                if target != source:
                    row[target] = row[target] + share * weight if target in row else share * weight
        inflows.append(shares)
        exits.clear()
    x: list[Any] = [1] + [0.0] * len(order.steps)
    for (node, sources), shares in zip(reversed(order.steps), reversed(inflows), strict=True):
        for index, source in enumerate(sources):
            # x_0 is 1, and leaving out that product saves a pass over the batch.
            inflow = x[source] * shares[index] if source else shares[index]
            x[node] = x[node] + inflow if index else inflow
    return x


def total(terms: Iterable[Any]) -> Any:
    """Return the sum in the given order, without `sum`'s extra pass to add an array to 0."""
    remaining = iter(terms)
    return reduce(add, remaining, next(remaining, 0.0))
