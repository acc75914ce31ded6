"""What `interval` is asked: the assets, their law and the policy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from numpy.typing import ArrayLike

from relopt.models.fitting import Fit, Sample
from relopt.models.lifetimes import Lifetime
from relopt.models.policies import Policy
from relopt.models.policies.aims import Aim, aim_for
from relopt.models.replacement import Replacement


@dataclass(frozen=True, kw_only=True)
class Case:
    """One asset. One that could not be read or fitted has an error."""

    name: str = ""
    parameters: dict[str, float] = field(default_factory=dict)
    """Of its lifetime."""
    inputs: dict[str, float] = field(default_factory=dict)
    """Of the policy."""
    sample: Sample | None = None
    fit: Fit | None = None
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

    @property
    def given(self) -> list[str]:
        return list(self.cases[0].inputs)

    @property
    def aim(self) -> Aim:
        return aim_for(self.given)

    @property
    def title(self) -> str:
        return f"{self.policy.title}, for the {self.aim.goal}"

    def model(
        self, parameters: Mapping[str, ArrayLike], inputs: Mapping[str, ArrayLike]
    ) -> Replacement:
        life = self.law if isinstance(self.law, Lifetime) else self.law(**parameters)
        return Replacement(life, policy=self.policy, **inputs)
