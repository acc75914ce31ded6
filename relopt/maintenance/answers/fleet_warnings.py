"""The warnings about a fleet's advice, of which there must not be thousands."""

from collections.abc import Sequence

from relopt.errors import quote
from relopt.warning import warn

_MOST_SPELT_OUT = 10


def warn_of_fleet(doubts: Sequence[tuple[str, Sequence[str]]], *, unanswered: int) -> None:
    """`doubts` has each asset's name with its own sentences."""
    sentences = [f"{quote(name)}: {sentence}" for name, own in doubts for sentence in own]
    for sentence in sentences[:_MOST_SPELT_OUT]:
        warn(sentence)
    if more := sentences[_MOST_SPELT_OUT:]:
        warn(f"there are {len(more):,} more doubts about the advice; see the table")
    if unanswered:
        warn(f"{unanswered:,} of {len(doubts):,} assets have no answer; see their status")
