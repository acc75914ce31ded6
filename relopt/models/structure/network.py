"""Two-terminal network reliability: a binary decision diagram, by the frontier method.

Links are decided one at a time. All that matters of those decided is who reaches whom among the
frontier: the nodes with links on both sides of the sweep. Cases that agree on that are one, so the
work grows with the network's width, and no path is listed.

References
----------
G. Hardy, C. Lucet and N. Limnios (2007), "K-terminal network reliability measures with binary
decision diagrams".
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from relopt.errors import InputError
from relopt.models.structure.decision_diagram import (
    FAILS,
    MAX_STEPS,
    WORKS,
    BinaryDecisionDiagram,
    UniqueTable,
)

# The nodes from which an order of the links is tried.
_MOST_STARTS = 12
# Below this many cases, a forecast of the work to come is not worth the risk of a wrong refusal.
_FEW_CASES = 1_000

_Neighbours = dict[str, list[str]]
# As bits: the nodes that the source reaches, those that reach the sink, and for each node of the
# frontier that does neither, the others of that sort that it reaches.
_Case = tuple[int, int, tuple[int, ...]]


class Link(NamedTuple):
    """A link between two nodes. It carries both ways unless it is directed."""

    start: str
    end: str
    directed: bool = False

    def arcs(self) -> list[tuple[str, str]]:
        forward, back = (self.start, self.end), (self.end, self.start)
        return [forward] if self.directed else [forward, back]


def distances(arcs: Iterable[tuple[str, str]], start: str) -> dict[str, int]:
    """Return the fewest arcs to each node that `start` reaches, nearest first."""
    onward = defaultdict(list)
    for tail, head in sorted(arcs):
        onward[tail].append(head)
    found, queue = {start: 0}, [start]
    for node in queue:
        for head in onward[node]:
            if head not in found:
                found[head] = found[node] + 1
                queue.append(head)
    return found


@lru_cache(maxsize=64)
def network_diagram(links: tuple[Link, ...], source: str, sink: str) -> BinaryDecisionDiagram:
    """Return the diagram whose block i is link i. Raises InputError if the network is too wide."""
    order = _link_order(links, source, sink)
    nodes = UniqueTable(order)
    below: list[int] = []
    for depth, level in reversed(list(enumerate(_sweep([links[i] for i in order], source, sink)))):
        numbers = [FAILS, WORKS, *below]
        below = [nodes.node(depth, numbers[works], numbers[fails]) for works, fails in level]
    return nodes.diagram(below[0] if below else FAILS)


def _sweep(links: Sequence[Link], source: str, sink: str) -> list[list[tuple[int, int]]]:
    """Return, for each link and each case before it, the next case if it works and if it fails."""
    last = {node: depth for depth, link in enumerate(links) for node in link[:2]}
    bits = {node: 1 << place for place, node in enumerate(dict.fromkeys([source, sink, *last]))}
    unfinished = sum(bits[node] for node in last)
    frontier = [source, sink]
    cases: list[_Case] = [(bits[source], bits[sink], (0, 0))]
    levels, total, widths = [], 0, _widths(links)
    for depth, link in enumerate(links):
        entering = [node for node in dict.fromkeys(link[:2]) if node not in frontier]
        frontier += entering
        own_bits = [bits[node] for node in frontier]
        new_rows = tuple(bits[node] for node in entering)
        arcs = [(bits[tail], bits[head], frontier.index(head)) for tail, head in link.arcs()]
        unfinished &= ~sum({bits[node] for node in link[:2] if last[node] == depth})
        staying = [place for place, bit in enumerate(own_bits) if bit & unfinished]
        frontier = [frontier[place] for place in staying]
        following: dict[_Case, int] = {}
        level = []
        for reached, reaching, rows in cases:
            without = joined = (reached, reaching, rows + new_rows)
            for arc in arcs:
                joined = _with_arc(joined, *arc, own_bits)
            if_works = _number(joined, unfinished, staying, following)
            level.append((if_works, _number(without, unfinished, staying, following)))
        levels.append(level)
        cases = list(following)
        total += len(cases)
        to_come = 0
        if len(cases) > _FEW_CASES:
            # To give up early, expect as many cases wherever the frontier is wider than here.
            to_come = len(cases) * sum(width > widths[depth] for width in widths[depth:])
        if total + to_come > MAX_STEPS:
            raise InputError(
                "this network is too large to solve exactly; give each part that meets the rest "
                "at only two nodes a block of its own",
                place=("links",),
            )
    return levels


def _with_arc(case: _Case, tail: int, head: int, head_place: int, own_bits: list[int]) -> _Case:
    """Return the case once an arc from `tail` to `head` is known to work."""
    reached, reaching, rows = case
    if tail & reaching or head & reached:
        return case
    beyond = rows[head_place]
    if tail & reached:
        reached |= head | beyond
    elif head & reaching:
        reaching |= sum(bit for bit, row in zip(own_bits, rows, strict=True) if row & tail)
    else:
        return reached, reaching, tuple([row | beyond if row & tail else row for row in rows])
    settled = reached | reaching
    pairs = zip(own_bits, rows, strict=True)
    return reached, reaching, tuple([0 if bit & settled else row & ~settled for bit, row in pairs])


def _number(case: _Case, unfinished: int, staying: list[int], numbers: dict[_Case, int]) -> int:
    """Return a case's number, once the nodes with no links left are forgotten."""
    reached, reaching, rows = case
    if reached & reaching:
        return WORKS
    if not (reached & unfinished and reaching & unfinished):
        return FAILS
    kept = tuple([rows[place] & unfinished for place in staying])
    return numbers.setdefault((reached & unfinished, reaching & unfinished, kept), len(numbers) + 2)


def _link_order(links: Sequence[Link], source: str, sink: str) -> list[int]:
    """Return the links of the source's component, in the narrowest of several orders."""
    arcs = {arc for start, end, _ in links for arc in ((start, end), (end, start))}
    nodes = list(distances(arcs, source))
    neighbours: _Neighbours = {node: [] for node in nodes}
    for tail, head in sorted(arcs):
        if tail in neighbours and tail != head:
            neighbours[tail].append(head)
    if sink not in neighbours:
        return []
    outermost = sorted(nodes, key=lambda node: len(neighbours[node]))
    sweeps = []
    for start in list(dict.fromkeys([source, sink, nodes[-1], *outermost]))[:_MOST_STARTS]:
        sweeps.append(list(distances(arcs, start)))
        sweeps += [_narrow_sweep(neighbours, start, newest=newest) for newest in (False, True)]
    orders = (_links_along(sweep, links) for sweep in sweeps)
    return min(orders, key=lambda order: _work([links[i] for i in order]))


def _narrow_sweep(neighbours: _Neighbours, start: str, *, newest: bool) -> list[str]:
    """Order the nodes greedily by the least widening of the frontier; ties go by age."""
    unvisited = {node: len(others) for node, others in neighbours.items()}
    visited: dict[str, None] = {}
    waiting = {start: None}

    def widening(node: str) -> tuple[int, int]:
        behind = [other for other in neighbours[node] if other in visited]
        closed = sum(unvisited[other] == 1 for other in behind)
        return min(unvisited[node], 1) - closed, -len(behind)

    while waiting:
        node = min(reversed(waiting) if newest else waiting, key=widening)
        visited[node] = waiting.pop(node)
        for other in neighbours[node]:
            unvisited[other] -= 1
            if other not in visited:
                waiting[other] = None
    return list(visited)


def _links_along(sweep: list[str], links: Sequence[Link]) -> list[int]:
    """Order the links by when the later of their ends is visited."""
    when = {node: place for place, node in enumerate(sweep)}
    ends = {
        index: sorted((when[link.start], when[link.end]), reverse=True)
        for index, link in enumerate(links)
        if link.start in when
    }
    return sorted(ends, key=ends.__getitem__)


def _work(links: Sequence[Link]) -> int:
    """Estimate the cost of an order: each node more in the frontier about triples the cases."""
    return sum(3**width for width in _widths(links))


def _widths(links: Sequence[Link]) -> list[int]:
    """Return the size of the frontier after each link."""
    last = {node: depth for depth, link in enumerate(links) for node in link[:2]}
    frontier: set[str] = set()
    widths = []
    for depth, link in enumerate(links):
        frontier.update(link[:2])
        frontier.difference_update(node for node in link[:2] if last[node] == depth)
        widths.append(len(frontier))
    return widths
