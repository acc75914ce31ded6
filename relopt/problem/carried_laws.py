"""Users' laws travel with a pickled problem, since a worker process has not seen them defined."""

from collections.abc import Iterable, Iterator, Mapping

from relopt.models.lifetimes.base import Lifetime, register_law, users_laws


def laws_named_in(data: object) -> list[type[Lifetime]]:
    """The users' laws that a problem's data name."""
    named = set(_distributions(data))
    return [law for law in users_laws().values() if named & {law.name, *law.other_names}]


def receive(laws: Iterable[type[Lifetime]]) -> None:
    """Make these laws known in this process."""
    for law in laws:
        register_law(law)


def _distributions(data: object) -> Iterator[str]:
    if isinstance(data, Mapping):
        if isinstance(name := data.get("distribution"), str):
            yield name
        data = list(data.values())
    if isinstance(data, list):
        for entry in data:
            yield from _distributions(entry)
