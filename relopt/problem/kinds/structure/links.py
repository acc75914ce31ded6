"""The links of a network in a `structure` model."""

from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from relopt.errors import InputError, quote, unknown
from relopt.models.structure.network import Link, distances
from relopt.problem.schema import TomlTable

# A node has a name or a number.
Node = Annotated[str, BeforeValidator(lambda node: str(node) if type(node) is int else node)]


class LinkTable(TomlTable):
    start: Node = Field(alias="from")
    end: Node = Field(alias="to")
    block: str
    directed: bool | None = None


def with_links_named(blocks: Mapping[str, Any]) -> dict[str, Any]:
    """The blocks, and one more for each link that describes its units in place."""
    named = dict(blocks)
    for name, block in blocks.items():
        if not (isinstance(block, dict) and isinstance(block.get("links"), list)):
            continue
        links = list(block["links"])
        for index, link in enumerate(links):
            if not isinstance(link, dict) or "block" in link:
                continue
            own = {key: link[key] for key in link if key in LinkTable.allowed_keys()}
            inner = f"{name} link {index + 1}"
            if len(own) == len(link) or inner in named:
                reason = "needs `block`, or its own `reliability`, `unreliability` or `rate`"
                raise InputError(reason, place=("blocks", name, "links", index))
            named[inner] = {key: link[key] for key in link if key not in own}
            links[index] = {**own, "block": inner}
        named[name] = {**block, "links": links}
    return named


def check_network(links: Sequence[Link], source: str, sink: str, declared: Sequence[str]) -> None:
    """Unless the nodes are declared, one that leads nowhere is taken for a slip of the pen."""
    degrees = Counter(node for link in links for node in link[:2])
    for index, link in enumerate(links):
        if link.start == link.end:
            raise InputError(f"joins {quote(link.start)} to itself", place=("links", index))
        for node in link[:2]:
            if declared and node not in declared:
                raise unknown("node", node, declared, place=("links", index))
    for key, node in (("source", source), ("sink", sink)):
        if node not in degrees:
            raise unknown("node", node, degrees, place=(key,))
    if source == sink:
        raise InputError("must differ from the source", place=("sink",))
    arcs = [arc for link in links for arc in link.arcs()]
    reached = distances(arcs, source)
    if sink not in reached:
        farthest = ", ".join(map(quote, list(reached)[-5:]))
        reason = f"cannot be reached from {quote(source)}, whose links lead only as far as"
        raise InputError(f"{quote(sink)} {reason} {farthest}", place=("sink",))
    if declared:
        return
    reaching = distances([(head, tail) for tail, head in arcs], sink)
    for index, link in enumerate(links):
        for node in link[:2]:
            is_leaf = degrees[node] == 1 and node not in (source, sink)
            if is_leaf or node not in reached or node not in reaching:
                alike = get_close_matches(node, [other for other in degrees if other != node], 1)
                guess = f" (did you mean {quote(alike[0])}?)" if alike else ""
                raise InputError(
                    f"no way from source to sink passes through the node {quote(node)}{guess}; "
                    "if that is meant, list every node in `nodes`",
                    place=("links", index),
                )
