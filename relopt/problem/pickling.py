"""Send users' distributions and policies with a pickled problem, since workers lack them."""

from collections.abc import Iterable, Iterator, Mapping

from relopt.models.lifetimes.base import Lifetime, register_distribution, users_distributions


def distributions_named_in(data: object) -> list[type[Lifetime]]:
    """Return the users' distributions that a problem's data name."""
    named = set(_distribution_names(data))
    return [cls for cls in users_distributions().values() if named & {cls.name, *cls.other_names}]


def policy_named_in(data: Mapping[str, object]) -> type | None:
    """Return the policy class that a problem's model names, if it names one."""
    model = data.get("model")
    if not isinstance(model, Mapping) or not isinstance(name := model.get("policy"), str):
        return None
    from relopt.models.policies import POLICIES

    return POLICIES.get(name)


def register(distributions: Iterable[type[Lifetime]], policy: type | None) -> None:
    """Register these classes in this process."""
    for cls in distributions:
        register_distribution(cls)
    if policy is not None:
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
