"""Send users' distributions and policies with a pickled problem, since workers lack them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from relopt.models.lifetimes.base import Lifetime, register_distribution, users_distributions


def distributions_named_in(data: object) -> list[type[Lifetime]]:
    """Return the users' distributions that a problem's data name."""
    named = set(_distribution_names(data))
    return [cls for cls in users_distributions().values() if named & {cls.name, *cls.other_names}]


def policies_named_in(data: Mapping[str, Any]) -> list[type]:
    """Return the policy classes that a problem's models name."""
    models = [data.get("model", {}), *data.get("models", {}).values()]
    names = [model["policy"] for model in models if isinstance(model.get("policy"), str)]
    if not names:
        return []
    from relopt.models.policies import POLICIES

    return [POLICIES[name] for name in dict.fromkeys(names) if name in POLICIES]


def register(distributions: Iterable[type[Lifetime]], policies: Iterable[type]) -> None:
    """Register these classes in this process."""
    for cls in distributions:
        register_distribution(cls)
    for policy in policies:
        from relopt.models.policies import POLICIES, MaintenancePolicy

        complete = MaintenancePolicy.find(policy)
        POLICIES[complete.name] = complete


def _distribution_names(data: object) -> Iterator[str]:
    if isinstance(data, Mapping):
        if isinstance(name := data.get("distribution"), str):
            yield name
        data = list(data.values())
    if isinstance(data, list):
        for entry in data:
            yield from _distribution_names(entry)
