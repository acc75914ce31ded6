"""Readings of wear, taken on units as they age."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from relopt.records.grid import RowLabel
from relopt.records.sheet import Sheet


@dataclass(frozen=True)
class WearReadings:
    """An entry for each reading, in the table's order."""

    kind: ClassVar[Literal["wear"]] = "wear"

    sheet: Sheet
    system: NDArray[np.intp]
    """The measured unit's index in `names`."""
    time: NDArray[np.float64]
    reading: NDArray[np.float64]
    rows: list[RowLabel]
    names: list[str]
    unit: str | None
    """Of time."""
    reading_name: str
    """What was measured, with its unit, in the user's words."""

    def account(self) -> list[str]:
        """How the table was read. The first line says what it was taken for, and the counts."""
        counts = f"{len(self.time):,} readings of {len(self.names):,} units"
        return [f"Read as wear readings: {counts}.", *self.sheet.account()]
