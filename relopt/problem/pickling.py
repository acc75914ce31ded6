"""Users' laws and policies travel with a pickled problem, as a worker has not seen them defined."""

from collections.abc import Iterable, Iterator, Mapping

from relopt.models.lifetimes.base import Lifetime, register_distribution, users_distributions


def laws_named_in(data: object) -> list[type[Lifetime]]:
    """The users' laws that a problem's data name."""
    named = set(_distributions(data))
    return [law for law in users_distributions().values() if named & {law.name, *law.other_names}]


def policy_named_in(data: Mapping[str, object]) -> type | None:
    """The policy class that a problem's model names, if it names one."""
    model = data.get("model")
    if not isinstance(model, Mapping) or not isinstance(name := model.get("policy"), str):
        return None
    from relopt.models.policies import POLICIES

    return POLICIES.get(name)


def receive(laws: Iterable[type[Lifetime]], policy: type | None) -> None:
    """Make these classes known in this process."""
    for law in laws:
        register_distribution(law)
    if policy is not None:
        from relopt.models.policies import POLICIES, MaintenancePolicy

        complete = MaintenancePolicy.find(policy)
        POLICIES[complete.name] = complete


def _distributions(data: object) -> Iterator[str]:
    if isinstance(data, Mapping):
        if isinstance(name := data.get("distribution"), str):
            yield name
        data = list(data.values())
    if isinstance(data, list):
        for entry in data:
            yield from _distributions(entry)
