"""A claim, its verdicts, and the sentences that sum them up."""

from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from relopt.plurals import counted

IMPOSSIBLE = "impossible"
DIFFERS = "differs"
ROUNDING = "rounding could explain it"
MATCHES = "matches"
POSSIBLE = "possible"
# Worst first, with the words for one claim and for several.
_COUNTED = {
    IMPOSSIBLE: ("is impossible", "are impossible"),
    DIFFERS: ("differs", "differ"),
    ROUNDING: ("could be due to rounding",) * 2,
    MATCHES: ("matches", "match"),
    POSSIBLE: ("is possible", "are possible"),
}


class Claim(NamedTuple):
    """A printed value beside the true one, which a statistic of someone's runs does not have."""

    measure: str
    claimed: Decimal
    true: float | None
    verdict: str
    reason: str = ""
    cut_off: bool = False
    """Whether it holds only if digits were cut off, not rounded."""

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"claimed": str(self.claimed)}


def is_bare_percentage(claimed: Decimal, probability: float) -> bool:
    """Return True for a claim such as 93.2, which can only be a percentage that lacks its sign."""
    return 1 < claimed <= 100 and 50 * probability < float(claimed) < 200 * probability


def worst_verdict(claims: Iterable[Claim]) -> str:
    verdicts = {claim.verdict for claim in claims}
    return next((verdict for verdict in _COUNTED if verdict in verdicts), "none")


def tally(claims: Sequence[Claim]) -> str:
    """Return a sentence that counts the claims by verdict, worst first."""
    counts = Counter(claim.verdict for claim in claims)
    parts = [counted(counts[each], *words) for each, words in _COUNTED.items() if counts[each]]
    return f"{counted(len(claims), 'claim')}: {', '.join(parts)}." if claims else "No claims."
