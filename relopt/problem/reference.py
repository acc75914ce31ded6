"""The best value known for a problem."""

from typing import Literal, Self

from pydantic import model_validator

from relopt.errors import InputError
from relopt.problem.schema import Constant, ConstantOrName, TomlTable


class Reference(TomlTable):
    """The best value known for a problem, and how it is known.

    With several objectives, `hypervolume_point` is the fixed point that fronts are scored
    against, one entry for each objective, and `value` is a hypervolume.
    """

    value: Constant | None = None
    point: dict[str, ConstantOrName] | None = None
    tolerance: Constant | None = None
    status: Literal["proven", "best-known"] = "best-known"
    method: str = ""
    hypervolume_point: list[Constant] | None = None

    @model_validator(mode="after")
    def _check_tolerance(self) -> Self:
        if self.tolerance is not None and self.tolerance < 0:
            raise InputError(f"must be 0 or more, but is {self.tolerance:g}", place=("tolerance",))
        return self
