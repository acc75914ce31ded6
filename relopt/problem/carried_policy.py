"""A policy travels with a pickled problem, since a worker process may not have seen it defined."""

from collections.abc import Mapping


def policy_named_in(data: Mapping[str, object]) -> type | None:
    """The policy class that a problem's model names, if it names one."""
    model = data.get("model")
    if not isinstance(model, Mapping) or not isinstance(name := model.get("policy"), str):
        return None
    from relopt.models.policies import POLICIES

    return POLICIES.get(name)


def receive_policy(policy: type | None) -> None:
    """Make this policy known in this process."""
    if policy is None:
        return
    from relopt.models.policies import POLICIES, MaintenancePolicy

    complete = MaintenancePolicy.find(policy)
    POLICIES[complete.name] = complete
