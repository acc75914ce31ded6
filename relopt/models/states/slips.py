"""Checks for likely mistakes in a valid diagram: misspelt states, and clocks that start wrongly."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from itertools import permutations

from relopt.errors import InputError, quote
from relopt.models.states.diagram import Diagram, Edge
from relopt.spelling import is_typo, one_edit_apart, same_but_for_form, words
from relopt.warning import CodedWarning, warn

# The search for a similar name is slow, so it takes only so many states, against so many others.
_MOST_SUSPECTS = 20
_NAMES_SEARCHED = 2_000
_MOST_STATES_WARNED_OF = 5

_PERIODIC = re.compile(r"proof|periodic|(?<![a-z])test|annual|(year|month|week|quarter|dai)ly")
# These may just as well name the time that it takes to look into a failure.
_INSPECTION = re.compile(r"inspect|check|survey|audit|patrol|exam|interval|^p?ti$")
_DURATION = re.compile(r"repair|restor|duration")
_HIDDEN = re.compile(r"hidden|latent|undetected|unrevealed|dormant|stuck")
_UNDER_TEST = re.compile(r"(?<![a-z])(test|inspect|check)")


def check_names(diagram: Diagram, clocks: Iterable[str]) -> None:
    """Refuse a misspelt state. Warn of an unused clock, and of a state that is named only once.

    Transitions define the states, so a misspelt name there is a valid, different model.
    """
    for clock in clocks:
        if all(edge.clock != clock for edge in diagram.edges):
            warn(CodedWarning("unused-clock", f"clock {quote(clock)} is on no transition"))
    states = range(len(diagram.states))
    entered = {diagram.start, *(e.target for e in diagram.edges if e.target != e.source)}
    dead_ends = [state for state in states if not diagram.leaving[state]]
    for state in [state for state in states if state not in entered][:_MOST_SUSPECTS]:
        _check_unentered(diagram, state, dead_ends[:_NAMES_SEARCHED])
    mentions = Counter(state for edge in diagram.edges for state in edge[:2])
    lone = [state for state in states if mentions[state] == 1 and state not in diagram.listed]
    for state in [state for state in lone if not diagram.leaving[state]][:_MOST_SUSPECTS]:
        _check_dead_end(diagram, state)
    # A state with no way out is normally just the failed one, unless `failed` leaves it out.
    odd = [state for state in lone if diagram.leaving[state] or state not in diagram.failed]
    for state in odd[:_MOST_STATES_WARNED_OF]:
        way = "in" if diagram.leaving[state] else "out"
        sentence = f"state {quote(diagram.states[state])} is named only once and has no way {way}"
        warn(CodedWarning("state-named-once", sentence))


def _check_unentered(diagram: Diagram, state: int, dead_ends: Collection[int]) -> None:
    """Refuse a state with no way in that looks like another, or may be a dead end's other name."""
    name = diagram.states[state]
    ends = [diagram.states[end] for end in dead_ends if end not in diagram.listed]
    is_listed = state in diagram.listed
    # A listed state was spelt twice alike, and may be one that another `start` would use.
    others = ends if is_listed else [it for it in diagram.states[:_NAMES_SEARCHED] if it != name]
    twins = [other for other in others if same_but_for_form(name, other) or is_typo(name, other)]
    if not is_listed:
        # S11 may be a slip for S1, but only if S1 is left with no way out.
        twins += [end for end in ends if one_edit_apart(name, end)]
        unlike_digits = [other for other in others if _letters(other) != _letters(name)]
        twins += get_close_matches(name, unlike_digits, n=1, cutoff=0.8)
    if twins:
        raise InputError(
            f"state {quote(name)} has no way in, and looks like {quote(twins[0])}; spell them "
            f"alike, or add the transition that leads to {quote(name)}",
            place=("transitions", diagram.leaving[state][0]),
        )
    if ends and not is_listed:
        raise InputError(
            f"state {quote(name)} has no way in, and {quote(ends[0])} no way out; if they are one "
            f"state, name it alike, or else list {quote(ends[0])} in `failed`",
            place=("transitions", diagram.leaving[state][0]),
        )


def _check_dead_end(diagram: Diagram, state: int) -> None:
    """Refuse an absorbing state that is named just once, and is a slip away from another."""
    name = diagram.states[state]
    twins = [
        other
        for number, other in enumerate(diagram.states[:_NAMES_SEARCHED])
        if other != name and (diagram.leaving[number] or number in diagram.listed)
        # Papers write a failed unit in lower case, as in AB and Ab.
        if is_typo(name, other) or (same_but_for_form(name, other) and not _is_code(name, other))
    ]
    # Several look-alikes are a scheme of names.
    if len(twins) == 1:
        index = next(i for i, edge in enumerate(diagram.edges) if edge.target == state)
        raise InputError(
            f"state {quote(name)} has no way out, and looks like {quote(twins[0])}; spell them "
            "alike or, if it is a state of its own, list it in `failed` or `up`",
            place=("transitions", index),
        )


def _letters(name: str) -> str:
    return re.sub(r"\d", "", name)


def _is_code(*names: str) -> bool:
    return all(name.isalpha() and len(name) < 4 for name in names)


def check_test_starts(diagram: Diagram, fixed_clocks: Iterable[str]) -> None:
    """Refuse a periodic test whose clock starts only at a fault, unless it says `restart`.

    Such a test comes a whole period after the fault, where a calendar gives half of one on average.
    """
    for clock in fixed_clocks:
        if (diagram.start, clock) in diagram.branches or diagram.start not in diagram.up:
            continue
        for index, edge in enumerate(diagram.edges):
            if _starts_at_fault(diagram, edge, clock) and _is_periodic(diagram, edge, clock):
                source, target = (diagram.states[state] for state in edge[:2])
                raise InputError(
                    f"clock {quote(clock)} looks like a periodic test, but starts only at the move "
                    f"to {quote(target)}, which then lasts about twice as long. If tests keep to a "
                    f'calendar, add {{ from = "{source}", to = "{source}", clock = "{clock}" }}. '
                    "If the clock does start at this move, give the move `restart = true`",
                    place=("transitions", index),
                )


def _starts_at_fault(diagram: Diagram, edge: Edge, clock: str) -> bool:
    is_fault = edge.source == diagram.start or (
        edge.source in diagram.up and edge.target not in diagram.up
    )
    starts = (edge.target, clock) in diagram.branches
    starts &= (edge.source, clock) not in diagram.branches
    return is_fault and starts and edge.clock is None and not edge.restart


def _is_periodic(diagram: Diagram, fault: Edge, clock: str) -> bool:
    """Tell a test from a repair that takes a fixed time, whose diagram is the same."""
    targets = {
        state: {diagram.edges[index].target for index in branches}
        for (state, name), branches in diagram.branches.items()
        if name == clock
    }
    if any(reached == {state} for state, reached in targets.items()):
        return True  # it can fire and change nothing, which no repair does
    name, state = (" ".join(words(text)) for text in (clock, diagram.states[fault.target]))
    if _DURATION.search(name) or _UNDER_TEST.search(state):
        return False
    finds_fault = diagram.start in targets[fault.target] or _HIDDEN.search(state)
    return bool(_PERIODIC.search(name) or (finds_fault and _INSPECTION.search(name)))


def check_clocks_run_out(diagram: Diagram, times: Mapping[str, float]) -> None:
    """Refuse a fixed clock that a shorter one always restarts. `times` has the fixed clocks'."""
    states: dict[str, set[int]] = {clock: set() for clock in times}
    for state, clock in diagram.branches:
        states.get(clock, set()).add(state)
    for short, long in permutations(times, 2):
        if not 0 < times[short] < times[long] or not states[long] <= states[short]:
            continue
        # The shorter clock's moves, after which the longer would run on but for a restart.
        moves = [
            index
            for state in states[long]
            for index in diagram.branches[state, short]
            if diagram.edges[index].target in states[long]
        ]
        if moves and all(diagram.edges[index].restart for index in moves):
            raise InputError(
                f"clock {quote(long)} can never run out: it takes {times[long]:g}, and "
                f"{quote(short)} restarts it every {times[short]:g}. Take `restart = true` off the "
                f"moves of {quote(short)}, which starts anew by itself when it fires",
                place=("transitions", min(moves), "restart"),
            )
