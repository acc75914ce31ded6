"""`uses` on a model's units, stops or tests: amounts of resources, each of them a measure."""

from collections.abc import Collection, Iterable, Mapping

from relopt.arrays import Array
from relopt.errors import Place
from relopt.models.domain import check_resource_name
from relopt.problem.expression import Expression, Scope, check_is_name


def resource_names(
    tables: Iterable[tuple[Place, Mapping[str, Expression]]], measures: Collection[str]
) -> tuple[str, ...]:
    """Return the names in these `uses` tables, once each. None may be among the `measures`."""
    names: dict[str, None] = {}
    for place, uses in tables:
        for name in uses:
            check_is_name(name, *place, "uses")
            check_resource_name(name, measures, *place)
            names[name] = None
    return tuple(names)


def amounts_at(uses: Mapping[str, Expression], scope: Scope) -> dict[str, Array]:
    return {name: amount(scope) for name, amount in uses.items()}
