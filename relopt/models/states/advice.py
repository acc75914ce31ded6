"""What to suggest when a diagram has no exact solution here."""

from relopt.arguments import by_interface
from relopt.arrays import Mask
from relopt.errors import AccuracyError

# A simulation gives up on the MTSF at about this many events for each failure.
MOST_EVENTS_PER_FAILURE = 10_000
EXPONENTIAL_INSTEAD = "exponential times of the same means would give an approximation"
TOO_WIDE_A_RANGE = "the rates and times span too many orders of magnitude"
TOO_RARE = f"failures are too rare to simulate, but {EXPONENTIAL_INSTEAD}"


def simulate_command() -> str:
    """Return the name of the simulation, as the caller's interface spells it."""
    return by_interface(command_line="`relopt simulate`", python="`relopt.simulate`")


def simulate_a_mission() -> str:
    """Return the advice for a diagram that has no exact transient solution."""
    return f"{simulate_command()} can estimate the measures over a `mission_time`"


class QuadratureError(AccuracyError):
    """A clock's integrals do not settle. A caller who has the model may replace the advice."""

    def __init__(self, cause: str, *, bad: Mask | bool = True) -> None:
        self.cause = f"cannot vouch for a result: {cause}"
        super().__init__(f"{self.cause}; {simulate_command()} can estimate the measures", bad=bad)
