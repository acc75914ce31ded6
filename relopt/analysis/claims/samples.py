"""A verdict on each statistic that a table prints of one method's runs."""

from collections.abc import Mapping
from decimal import Decimal

from relopt.analysis.claims.optimum import Optimum
from relopt.analysis.claims.verdicts import IMPOSSIBLE, POSSIBLE, ROUNDING, Claim
from relopt.records.printed.consistency import contradictions
from relopt.records.printed.spans import span_of


def check_sample(
    values: Mapping[str, Decimal], *, runs: int | None, sign: float, optimum: Optimum | None
) -> list[Claim]:
    """Return a verdict on each statistic. `sign` is -1 if greater is better, and otherwise 1."""
    rounded, cut = (
        contradictions({n: span_of(v, cut_off=each) for n, v in values.items()}, runs, sign)
        for each in (False, True)
    )
    claims = []
    for name, number in values.items():
        claim = Claim(name, number, None, POSSIBLE)
        is_better = optimum and name != "sd" and optimum.is_beaten_by_claim(number)
        if optimum and is_better and optimum.proven:
            claim = claim._replace(verdict=IMPOSSIBLE, reason=optimum.why_impossible(number))
        elif name in rounded and name in cut:
            claim = claim._replace(verdict=IMPOSSIBLE, reason=rounded[name])
        elif name in rounded:
            reason = f"{rounded[name]}, unless digits were cut off"
            claim = claim._replace(verdict=ROUNDING, reason=reason, cut_off=True)
        elif is_better:
            claim = claim._replace(reason=f"it beats {optimum}, which is not proven")
        claims.append(claim)
    return claims
