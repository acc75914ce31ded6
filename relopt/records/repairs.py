"""A log of the repairs of systems that each fail many times."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from relopt.records.sheet import Sheet


@dataclass(frozen=True)
class RepairLog:
    """Events, sorted by system and age, and the span over which each system was watched.

    It holds no faulty row: a log with one is refused. A system may have no event.
    """

    kind: ClassVar[Literal["repair-log"]] = "repair-log"

    sheet: Sheet
    system: NDArray[np.intp]
    """For each event, its system's index in `names`."""
    age: NDArray[np.float64]
    count: NDArray[np.float64]
    """How many failures each event stands for; at least 1."""
    names: list[str]
    start: NDArray[np.float64]
    end: NDArray[np.float64]
    end_stated: NDArray[np.bool_]
    """For each system. Where False, `end` is the age at its last failure."""
    unit: str | None

    def account(self) -> list[str]:
        """How the table was read. The first line says what it was taken for, and the counts."""
        unit = f" in {self.unit}" if self.unit else ""
        systems = "1 system" if len(self.names) == 1 else f"{len(self.names):,} systems"
        counts = f"{int(self.count.sum()):,} failures of {systems}"
        return [f"Read as a repair log{unit}: {counts}.", *self.sheet.account()]
