"""`demand`: the levels that a multi-state system must supply, and its blocks' capacities."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from relopt.arrays import Array, Indices
from relopt.errors import InputError, at
from relopt.models.domain import non_negative, require
from relopt.models.structure import multistate
from relopt.models.structure.multistate import CapacityDistribution
from relopt.problem.expression import Expression, Scope, points_of
from relopt.problem.kinds.structure.blocks import BlockTable
from relopt.problem.schema import Number, TomlTable

# A block with one of these keys only works or fails.
_BINARY_KEYS = ("of", "paths", "links", "needed", "standby")


class LevelTable(TomlTable):
    level: Number
    weight: Number = Expression(1)


# One number is a constant demand.
Demand = Annotated[
    list[LevelTable],
    BeforeValidator(lambda given: given if isinstance(given, list | dict) else [{"level": given}]),
]


def check_capacities(blocks: Mapping[str, BlockTable], *, has_demand: bool) -> None:
    """Refuse a demand without capacities, and capacities without a demand."""
    for name, block in blocks.items():
        with at("blocks", name):
            for key in _BINARY_KEYS if has_demand else ():
                if key in block.model_fields_set:
                    reason = "does not go with `demand`, where capacities are in series or parallel"
                    raise InputError(reason, place=(key,))
            for kind in () if block.members else block.kinds:
                if has_demand and not kind.capacity:
                    raise InputError("the key 'capacity' is missing: `demand` needs each unit's")
                if kind.capacity and not has_demand:
                    raise InputError("`capacity` needs a `demand` in [model]")


def levels_at(demand: Sequence[LevelTable], scope: Scope) -> tuple[Array, Array]:
    """Return the levels and their weights, in a scope where each is one number."""
    numbered = list(enumerate(demand))
    levels = np.array([non_negative(e.level(scope), "demand", i, "level") for i, e in numbered])
    weights = np.array([non_negative(e.weight(scope), "demand", i, "weight") for i, e in numbered])
    require(weights.sum() > 0, weights.sum(), "weighted by a total above 0", "demand")
    return levels, weights


def distributions(
    blocks: Mapping[str, BlockTable], names: Iterable[str], scope: Scope, peak: float
) -> dict[str, CapacityDistribution]:
    """Return these blocks' capacity distributions. `names` lists members first."""
    found: dict[str, CapacityDistribution] = {}
    for name in names:
        block = blocks[name]
        with at("blocks", name):
            # A member is used once, and letting it go keeps a large batch's memory small.
            members = [found.pop(member) for member in block.members]
            if block.series:
                found[name] = multistate.in_series(members)
            elif block.parallel:
                found[name] = multistate.in_parallel(members, peak)
            else:
                found[name] = block.capacity_distribution(scope, peak)
    return found


def with_equal_states(names: Iterable[str], scope: Scope) -> Iterator[tuple[Indices, Scope]]:
    """Split a batch into parts in which each of `names` is one number: their rows and scopes."""
    varying = [name for name in names if np.ndim(scope[name])]
    table = np.column_stack([scope[name] for name in varying])
    distinct, places = np.unique(table, axis=0, return_inverse=True)
    for number, values in enumerate(distinct):
        rows = np.flatnonzero(places == number)
        yield rows, points_of(scope, rows) | dict(zip(varying, values, strict=True))
