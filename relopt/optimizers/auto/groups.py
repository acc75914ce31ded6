"""Learning from values which integers belong together, such as the types within one subsystem."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from relopt.arrays import Array
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, values_of

_LARGEST_TANGLE = 6
_LARGEST_GROUP = 16
# Two moves interact if their joint effect misses the sum by this share of the smaller one.
_INTERACTION = 0.1
_AGREEMENT = 1e-6


class Grouping(NamedTuple):
    groups: list[list[int]]
    multiplicative: bool
    """Whether the objective is nearer to a product over the groups than to a sum."""


def singly(scaled: ScaledTask) -> Grouping:
    return Grouping(scaled.integers[:, None].tolist(), multiplicative=False)


def learn_groups(scaled: ScaledTask, point: Point) -> Grouping:
    """Step each integer and each pair, and link those whose effects do not add up.

    In a network everything is linked. A large linked set is therefore split into modules:
    variables that act through one quantity, so that any other step scales their effects alike.
    """
    count = len(scaled.integers)
    first, second = np.triu_indices(count, 1)
    if not len(first) or not np.isfinite(point.objective):
        return singly(scaled)
    if len(first) > scaled.task.remaining // 6:
        return _without_pairs(scaled, point)
    steps = np.eye(len(point.x))[scaled.integers] * np.where(point.x < scaled.high, 1, -1)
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
    strength = (miss[:, 1:] if multiplicative else miss[:, :-1]).max(axis=1)
    links = np.zeros((count, count), dtype=bool)
    links[first, second] = strength > _INTERACTION

    column = int(np.count_nonzero(miss[:, :-1] > _INTERACTION, axis=0).argmax())
    joints = np.zeros((count, count))
    joints[first, second] = joints[second, first] = joint[:, column]
    links_in_modules = links & _scaled_alike(change[:count, column], joints, noise[column])
    members = []
    for linked in _components(links):
        if len(linked) <= _LARGEST_TANGLE:
            members.append(linked)
        else:
            modules = _components(links_in_modules[np.ix_(linked, linked)])
            members.extend(linked[module] for module in modules)
    return Grouping(_named(scaled, members), multiplicative)


def _scaled_alike(effects: Array, joints: Array, noise: float) -> NDArray[np.bool_]:
    """Where joints[i, k] / effects[i] = joints[j, k] / effects[j] for every other k."""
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


def _without_pairs(scaled: ScaledTask, point: Point) -> Grouping:
    """Too many for pairs: group those whose effects keep their ratio from place to place.

    That finds the types of component that share a parallel subsystem.
    """
    count = len(scaled.integers)
    if 4 * count > scaled.task.remaining // 6:
        return singly(scaled)
    units, effects = np.eye(len(point.x))[scaled.integers], []
    for _ in range(4):
        x = point.x + (scaled.rng.random(count) < 0.3) @ units
        x[scaled.integers] = np.minimum(x, scaled.high - 1)[scaled.integers]
        objectives = scaled.evaluate(np.vstack([x, x + units])).objectives[:, 0]
        with np.errstate(all="ignore"):
            effects.append(objectives[1:] - objectives[0])
    alike = np.ones((count, count), dtype=bool)
    with np.errstate(all="ignore"):
        for ratio in effects[1:] / effects[0]:
            alike &= np.abs(ratio[:, None] / ratio - 1) < _AGREEMENT
    return Grouping(_named(scaled, _components(alike)), multiplicative=False)


def _components(links: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    _, labels = csgraph.connected_components(links, directed=False)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def _named(scaled: ScaledTask, members: list[NDArray[np.intp]]) -> list[list[int]]:
    groups = []
    for member in members:
        group = scaled.integers[member].tolist()
        if len(group) <= _LARGEST_GROUP:
            groups.append(group)
        else:
            groups.extend([index] for index in group)
    return groups
