"""What `interval` is asked: the assets, their law and the policy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from relopt.maintenance.replacement.evidence import Evidence
from relopt.models.lifetimes import Lifetime
from relopt.models.policies import Policy
from relopt.models.policies.renewal_reward import Aim, aim_for
from relopt.models.replacement import Replacement


class Words(NamedTuple):
    """What the work is called."""

    heading: str
    title: str
    action: str
    """It comes before the interval."""
    never: str
    """The advice where the work does not pay."""
    nothing: str
    """The same as a noun."""


_OVERHAUL = Words(
    heading="Overhaul interval",
    title="Overhaul to as good as new, with minimal repairs between",
    action="Overhaul every",
    never="Do not overhaul",
    nothing="never overhauling",
)


@dataclass(frozen=True, kw_only=True)
class Case:
    """One asset. One that could not be read or fitted has an error."""

    name: str = ""
    parameters: dict[str, float] = field(default_factory=dict)
    """Of its lifetime; with failure modes, of one law for them all."""
    inputs: dict[str, float] = field(default_factory=dict)
    """Of the policy."""
    evidence: Evidence | None = None
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class Question:
    cases: Sequence[Case]
    """All have inputs of the same names."""
    law: type[Lifetime] | Lifetime
    """The kind of law that the cases' parameters belong to, or the one life that was given."""
    policy: type[Policy]
    single: bool = True
    """It is about one asset and not a fleet, so a fault is raised and not listed."""
    account: Sequence[str] = ()
    """How the table was read."""
    file: Path | None = None
    unit: str | None = None
    """Of time."""
    is_overhaul: bool = False
    """The records are a repair log."""

    @property
    def given(self) -> list[str]:
        return list(self.cases[0].inputs)

    @property
    def aim(self) -> Aim:
        return aim_for(self.given)

    @property
    def words(self) -> Words:
        if self.is_overhaul:
            return _OVERHAUL
        policy = self.policy
        return Words(
            "Replacement interval", policy.title, policy.action, policy.never, "running to failure"
        )

    @property
    def title(self) -> str:
        return f"{self.words.title}, for the {self.aim.goal}"

    def life_with(self, parameters: Mapping[str, ArrayLike]) -> Lifetime:
        return self.law if isinstance(self.law, Lifetime) else self.law(**parameters)

    def life_of(self, case: Case) -> Lifetime:
        """The life that the advice rests on: the product of the failure modes, if it has any."""
        return case.evidence.life if case.evidence else self.life_with(case.parameters)

    def model(self, life: Lifetime, inputs: Mapping[str, ArrayLike]) -> Replacement:
        return Replacement(life, policy=self.policy, **inputs)
