"""A warning for a periodic test that was left out of the state where nothing is wrong."""

import re
from collections.abc import Iterable

from relopt.errors import quote
from relopt.models.states.diagram import Diagram
from relopt.warning import warn

_NAME_OF_A_TEST = re.compile(r"proof|periodic|(?<![a-z])test", re.IGNORECASE)


def warn_of_late_tests(diagram: Diagram, fixed_clocks: Iterable[str]) -> None:
    """Without its loop at the start, a test comes a whole period after a fault, not half of one.

    Such a diagram is also that of a repair that takes a fixed time. Two signs tell a test: its
    name, or a state in which it fires and changes nothing, which no repair does.
    """
    after_a_fault = [
        diagram.edges[index].target
        for index in diagram.leaving[diagram.start]
        if diagram.edges[index].clock is None
    ]
    for clock in fixed_clocks:
        if (diagram.start, clock) in diagram.branches or diagram.start not in diagram.up:
            continue
        if not any((state, clock) in diagram.branches for state in after_a_fault):
            continue
        finds_nothing = any(
            name == clock and all(diagram.edges[index].target == state for index in branches)
            for (state, name), branches in diagram.branches.items()
        )
        if finds_nothing or _NAME_OF_A_TEST.search(clock):
            start = quote(diagram.states[diagram.start])
            warn(
                f"clock {quote(clock)} looks like a periodic test, but it does not run in {start}, "
                "so it starts only at a fault, which then stays hidden about twice as long; if "
                f"tests keep to a calendar, add a move from {start} to {start} on this clock"
            )
