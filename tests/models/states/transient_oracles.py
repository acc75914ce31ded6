"""Random diagrams with general clocks, and two independent ways to their curves."""

import itertools

import numpy as np
from scipy import linalg

import relopt
from relopt.errors import InputError
from relopt.models.states import StateModel, Transition
from relopt.models.states.transient import state_curve


def state_curves(model, times):
    """Return the four curves under test, by name."""
    surviving = state_curve(model, times, until_failure=True)
    up = state_curve(model, times, until_failure=False)
    return {
        "reliability": surviving[0],
        "availability": up[0],
        "unreliability": surviving[1],
        "unavailability": up[1],
    }


def random_diagram(rng, clocks, rate):
    """Return a model with an exact steady state. `rate()` draws each rate."""
    while True:
        states = [f"s{i}" for i in range(rng.integers(3, 7))]
        moves = []
        for state in states:
            for target in rng.choice(states, rng.integers(1, 3), replace=False):
                restart = bool(rng.random() < 0.25)
                moves.append(Transition(state, str(target), rate=rate(), restart=restart))
            for clock in clocks:
                if rng.random() < 0.5:
                    share, restart = rng.choice([1.0, 0.75]), bool(rng.random() < 0.5)
                    for probability in filter(None, (share, 1 - share)):
                        target = str(rng.choice(states))
                        move = {"clock": clock, "probability": probability, "restart": restart}
                        moves.append(Transition(state, target, **move))
        if {move.clock for move in moves} != {None, *clocks}:
            continue
        try:
            up = states[: rng.integers(1, len(states))]
            model = StateModel(
                start="s0", up=up, failed=states[-1:], transitions=moves, clocks=clocks
            )
            model.kernel(until_failure=False)
        except InputError:
            continue
        return model


def _clocks_of(model, state):
    return [clock for source, clock in model.diagram.branches if source == state]


def _carried(model, edge):
    both = set(_clocks_of(model, edge.source)) & set(_clocks_of(model, edge.target))
    return set() if edge.restart else both - {edge.clock}


def _moves(model, until_failure):
    ended = model.diagram.failed if until_failure else ()
    pairs = zip(model.diagram.edges, map(float, model.numbers()), strict=True)
    return [(edge, number) for edge, number in pairs if edge.source not in ended]


def _is_bad(model, until_failure):
    bad = model.diagram.failed if until_failure else model.diagram.not_up
    return np.array([state in bad for state in range(len(model.diagram.states))])


def as_phases(model, until_failure):
    """Return the Markov chain in which each gamma clock is its exponential stages."""
    names = list(model.clocks)
    stages = [int(model.clocks[name].shape) for name in names]

    def label(state, phases):
        return f"{state} {list(phases)}"

    moves, labels = [], {}
    for edge, number in _moves(model, until_failure):
        running = _clocks_of(model, edge.source)
        ranges = [range(n if c in running else 1) for c, n in zip(names, stages, strict=True)]
        for phases in itertools.product(*ranges):
            kept = [p * (c in _carried(model, edge)) for c, p in zip(names, phases, strict=True)]
            target, rate = (edge.target, kept), number
            if edge.clock:
                place = names.index(edge.clock)
                rate = number / float(model.clocks[edge.clock].scale)
                if phases[place] < stages[place] - 1:
                    target = (edge.source, [p + (i == place) for i, p in enumerate(phases)])
            moves.append(Transition(label(edge.source, phases), label(*target), rate=rate))
            labels |= {label(edge.source, phases): edge.source, label(*target): target[0]}
    is_bad = _is_bad(model, until_failure)
    up = [name for name, state in labels.items() if not is_bad[state]]
    return StateModel(start=label(model.diagram.start, [0] * len(names)), up=up, transitions=moves)


def by_small_steps(model, until_failure, end, per_unit=(8, 16, 32, 64, 128)):
    """Return P(bad) at the whole times from 1 to `end`, by Richardson's extrapolation.

    Fixed times and kinks must be whole numbers.
    """
    table = [_stepped(model, until_failure, end, steps) for steps in per_unit]
    for order in range(1, len(table)):
        table = [b + (b - a) / (2**order - 1) for a, b in itertools.pairwise(table)]
    return table[0]


def _stepped(model, until_failure, end, per_unit):
    """Follow the probability of each (age, state), with clocks that fire at the ends of steps."""
    size, moves = len(model.diagram.states), _moves(model, until_failure)
    # The second copy of the states holds what has regenerated within the step.
    generator = np.zeros((2 * size, 2 * size))
    for edge, number in moves:
        if not edge.clock:
            generator[edge.source, edge.target + size * (not _carried(model, edge))] += number
            generator[size + edge.source, size + edge.target] += number
    step = linalg.expm((generator - np.diag(generator.sum(axis=1))) / per_unit)[:size]
    ages, firings = np.arange(end * per_unit + 1) / per_unit, []
    for clock in dict.fromkeys(edge.clock for edge in model.diagram.edges if edge.clock):
        life, (kept, fresh) = model.clocks[clock], np.zeros((2, size, size))
        fixed = isinstance(life, relopt.Fixed)
        survival = 1.0 * (ages < life.time) if fixed else life.survival(ages)
        hazard = np.append(0, 1 - survival[1:] / np.maximum(survival[:-1], 1e-300))
        for edge, number in moves:
            if edge.clock == clock:
                (kept if _carried(model, edge) else fresh)[edge.source, edge.target] += number
        firings.append((hazard[:, None] * (kept + fresh).sum(axis=1), kept, fresh))
    mass, found = np.zeros((len(ages), size)), []
    mass[0, model.diagram.start] = 1
    for now in range(1, len(ages)):
        moved = mass[:now] @ step
        mass[1 : now + 1], mass[0] = moved[:, :size], moved[:, size:].sum(axis=0)
        for hazard, kept, fresh in firings:
            fired = mass[: now + 1] * hazard[: now + 1]
            mass[: now + 1] += fired @ kept - fired
            mass[0] += fired.sum(axis=0) @ fresh
        if now % per_unit == 0:
            found.append(mass.sum(axis=0) @ _is_bad(model, until_failure))
    return np.array(found)
