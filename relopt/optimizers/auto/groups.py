"""Learning from values which integers belong together, such as the types within one subsystem."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from relopt.arrays import Array, Indices, Mask
from relopt.optimizers.auto.budget import SHARES
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, values_of

# A larger set of linked variables is split into modules.
_LARGEST_UNSPLIT = 6
# A larger group has too many moves to measure, so its variables move alone.
_LARGEST_GROUP = 16
# Two moves interact if their joint effect misses the sum by this share of the smaller one.
_INTERACTION = 0.1
# Effects this close are equal: far above rounding, and far below a real interaction.
_AGREEMENT = 1e-6
# Random points at which to screen pairs, where there are too many to test them all.
_CONTEXTS = 12


class Grouping(NamedTuple):
    """The variables of each group of integers."""

    groups: list[list[int]]
    multiplicative: bool
    """Whether the objective is nearer to a product over the groups than to a sum."""


def singletons(scaled: ScaledTask) -> Grouping:
    """Return the grouping in which each integer moves alone."""
    return Grouping(scaled.integers[:, None].tolist(), multiplicative=False)


def learn_groups(scaled: ScaledTask, point: Point) -> Grouping:
    """Step each integer and each pair, and link those whose effects do not add up.

    In a network everything is linked. A large linked set is therefore split into modules:
    variables that act through one quantity, so that any other step scales their effects alike.
    """
    count = len(scaled.integers)
    if count < 2 or not np.isfinite(point.objective):
        return singletons(scaled)
    steps = np.eye(len(point.x))[scaled.integers] * np.where(point.x < scaled.high, 1, -1)
    affordable = int(SHARES.learning_groups * scaled.task.remaining)
    has_every_pair = count * (count - 1) // 2 <= affordable
    if has_every_pair:
        first, second = np.triu_indices(count, 1)
    elif _CONTEXTS * count <= affordable:
        first, second = np.nonzero(_candidate_pairs(scaled, point, steps, affordable // 2))
    else:
        return singletons(scaled)
    if not 0 < len(first) <= affordable:
        return singletons(scaled)
    rows = point.x + np.concatenate([steps, steps[first] + steps[second]])
    values, base = values_of(scaled.evaluate(rows)), point.values
    with np.errstate(all="ignore"):
        # The last column asks whether the objective is a product, as in a series system.
        change = np.column_stack([values - base, np.log(values[:, 0] / base[0])])
        noise = 1e-13 * np.append(np.abs(base) + np.abs(change[:count, :-1]).max(axis=0), 1)
        joint = change[count:] - change[first] - change[second]
        smaller = np.minimum(np.abs(change[first]), np.abs(change[second]))
        miss = np.nan_to_num(np.abs(joint) / (smaller + 1e3 * noise), nan=0.0, posinf=0.0)
    usable = np.isfinite(change[:, -1]).mean() > 0.5
    multiplicative = bool(usable and np.median(miss[:, -1]) < np.median(miss[:, 0]))
    if not has_every_pair:
        # These pairs are no fair sample, so go by the sign: a reliability is maximized.
        multiplicative = bool(usable and point.objective < 0)
    strength = (miss[:, 1:] if multiplicative else miss[:, :-1]).max(axis=1)
    links = np.zeros((count, count), dtype=bool)
    links[first, second] = strength > _INTERACTION

    column = int(np.count_nonzero(miss[:, :-1] > _INTERACTION, axis=0).argmax())
    joints = np.zeros((count, count))
    joints[first, second] = joints[second, first] = joint[:, column]
    links_in_modules = links & _scaled_alike(change[:count, column], joints, noise[column])
    members = []
    for linked in _components(links):
        if len(linked) <= _LARGEST_UNSPLIT or not has_every_pair:
            members.append(linked)
        else:
            modules = _components(links_in_modules[np.ix_(linked, linked)])
            members.extend(linked[module] for module in modules)
    for interacts in (miss[:, :-1] > _INTERACTION).T:
        # A value that links only a few, as a cost links type and count, is lost among the modules.
        links = np.zeros((count, count), dtype=bool)
        links[first, second] = interacts
        members = _merged(members, links, _LARGEST_UNSPLIT)
    touched = np.abs(change[:count, 1:-1]) > noise[1:-1]
    # A limit on a few variables, such as on a subsystem's units, marks them as a group too.
    touched = touched[:, touched.sum(axis=0) <= min(_LARGEST_GROUP, count // 2)].astype(np.float64)
    members = _merged(members, touched @ touched.T > 0, _LARGEST_GROUP)
    return Grouping(_as_variables(scaled, members), multiplicative)


def _merged(members: list[Indices], links: Mask, largest: int) -> list[Indices]:
    """Return the groups joined by more links, unless that would make too large a group."""
    if not links.any():
        return members
    for member in members:
        links[member[0], member] = True
    merged = _components(links)
    largest = max(largest, *map(len, members))
    return merged if len(merged) > 1 and max(map(len, merged)) <= largest else members


def _scaled_alike(effects: Array, joints: Array, noise: float) -> Mask:
    """Return where joints[i, k] / effects[i] = joints[j, k] / effects[j] for every other k."""
    alike = np.zeros(joints.shape, dtype=bool)
    with np.errstate(all="ignore"):
        for i, effect in enumerate(effects):
            ours, theirs = np.outer(effects, joints[i]), effect * joints
            rounding = 0.1 * noise * (np.abs(effects) + abs(effect))[:, None]
            agrees = np.abs(ours - theirs) <= _AGREEMENT * np.abs(ours) + rounding
            agrees[:, i] = True
            np.fill_diagonal(agrees, True)
            alike[i] = agrees.all(axis=1) & (effect * effects != 0)
    return alike


def _candidate_pairs(scaled: ScaledTask, point: Point, steps: Array, most: int) -> Mask:
    """Return the pairs worth testing, from each step's effect in a few random contexts.

    A context takes some of the steps. Two variables are candidates if each one's effect is altered
    in every context that takes the other's step. If that leaves too many, their effects must also
    keep their ratio where neither step is taken, as those of parallel components do.
    """
    taken = scaled.rng.random((_CONTEXTS + 1, len(steps))) < 0.4
    taken[0] = False
    before, after = np.empty(taken.shape), np.empty(taken.shape)
    for context, some in enumerate(taken):
        x = point.x + steps[some].sum(axis=0)
        rows = np.vstack([x, x + np.where(some[:, None], -steps, steps)])
        here, *toggled = scaled.evaluate(rows).objectives[:, 0]
        before[context], after[context] = (
            np.where(some, toggled, here),
            np.where(some, here, toggled),
        )
    with np.errstate(all="ignore"):
        forms = (after - before, np.log(after / before))
        altered = min(
            (~np.isclose(form, form[0], rtol=_AGREEMENT, atol=0) for form in forms),
            key=np.count_nonzero,
        )
        cleared = (~altered).T @ taken
        candidates = np.triu(~cleared & ~cleared.T, 1)
        if np.count_nonzero(candidates) > most:
            for ratio, some in zip(forms[0] / forms[0][0], taken, strict=True):
                alike = np.isclose(ratio[:, None], ratio, rtol=_AGREEMENT, atol=0)
                candidates &= alike | some | some[:, None]
    return np.asarray(candidates)


def _components(links: Mask) -> list[Indices]:
    _, labels = csgraph.connected_components(links, directed=False)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def _as_variables(scaled: ScaledTask, members: list[Indices]) -> list[list[int]]:
    """Turn positions among the integers into variables, and break up oversized groups."""
    groups = []
    for member in members:
        group = scaled.integers[member].tolist()
        if len(group) <= _LARGEST_GROUP:
            groups.append(group)
        else:
            groups.extend([index] for index in group)
    return groups
