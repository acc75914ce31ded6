"""State elimination without subtraction (Grassmann, Taksar and Heyman).

Removing node k reroutes every path i -> k -> j, adding w_ik * w_kj / s_k to w_ij, where s_k is the
sum of k's weights to other nodes. Because s_k is summed, never found as 1 - w_kk, no digits cancel.
The numbers may be arrays, decimals, fractions or symbols.
"""

import heapq
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


class Order(NamedTuple):
    steps: list[tuple[int, tuple[int, ...]]]
    """Each node to remove, with the nodes that lead into it by then. Node 0 is never removed."""
    entries: int
    """How many weights the elimination holds in all."""


def elimination_order(size: int, edges: Iterable[tuple[int, int]], *, limit: int) -> Order | None:
    """Cheapest node first (Markowitz). None if that takes more than `limit` operations."""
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
    return Order(steps, entries)


def eliminate(order: Order, edges: Sequence[tuple[int, int]], weights: Sequence[Any]) -> list[Any]:
    """The x with x_j * s_j = sum of x_i * w_ij and x_0 = 1, on a strongly connected graph."""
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
    x: list[Any] = [1] * len(rows)
    for (node, sources), shares in zip(reversed(order.steps), reversed(inflows), strict=True):
        x[node] = total(
            x[source] * share if source else share
            for source, share in zip(sources, shares, strict=True)
        )
    return x


def total(terms: Iterable[Any]) -> Any:
    """A sum in the given order, without `sum`'s extra pass to add the first array to 0."""
    remaining = iter(terms)
    result = next(remaining, 0.0)
    for term in remaining:
        result = result + term
    return result
