"""Fixed clocks that are due together: the one rule that the solver and the simulation follow.

They fire in the order of their first transitions, and a later one fires only if it is still
running by then.
"""

from typing import NamedTuple

from relopt.errors import quote
from relopt.models.states.diagram import Diagram
from relopt.warning import CodedWarning, warn

# Two moments are one if they differ by less than this share of the time over which they were set.
TIE = 1e-13


class _End(NamedTuple):
    """All that the measures can see of moves that take no time."""

    state: int
    has_failed: bool
    frequency_counts: tuple[int, ...]


def clocks_in_order(diagram: Diagram) -> list[str]:
    """Return the clocks in use, in the order in which they fire when due together."""
    return list(dict.fromkeys(clock for _, clock in diagram.branches))


def order_is_ambiguous(diagram: Diagram, state: int, first: str, second: str) -> bool:
    """Return True if the other order changes a measure, and reads the diagram as well.

    An order that lets both clocks fire is a better reading than one that drops a firing.
    """
    ends, both_fire = _outcome(diagram, state, first, second)
    other_ends, both_would_fire = _outcome(diagram, state, second, first)
    if both_fire != both_would_fire:
        return both_would_fire
    # Branches to the same states may still have other probabilities.
    return ends != other_ends or (not both_fire and len(ends) > 1)


def warn_of_tie(diagram: Diagram, state: int, first: str, second: str) -> None:
    """Warn that two clocks are due together, and say which fires first and why."""
    sentence = (
        f"clocks {quote(first)} and {quote(second)} are due together in state "
        f"{quote(diagram.states[state])}, and their order matters; {quote(first)} fires first, "
        "since its first transition is listed first"
    )
    warn(CodedWarning("tied-clocks", sentence))


def _outcome(diagram: Diagram, state: int, first: str, second: str) -> tuple[set[_End], bool]:
    """Return the ways this order can end, and whether the second clock always fires too."""
    ends: set[_End] = set()
    both_fire = True
    for index in diagram.branches[state, first]:
        edge = diagram.edges[index]
        onward = diagram.branches.get((edge.target, second), [])
        if onward and not edge.restart:
            ends.update(_end(diagram, state, [index, branch]) for branch in onward)
        else:
            ends.add(_end(diagram, state, [index]))
            both_fire = False
    return ends, both_fire


def _end(diagram: Diagram, state: int, moves: list[int]) -> _End:
    passed = [state, *(diagram.edges[index].target for index in moves)]
    counts = tuple(sum(map(counted.count, moves)) for counted in diagram.frequency.values())
    return _End(passed[-1], not diagram.failed.isdisjoint(passed), counts)
