"""What to suggest when a diagram has no exact solution here."""

from relopt.arguments import by_interface


def simulate_command() -> str:
    """Return the name of the simulation, as the caller's interface spells it."""
    return by_interface(command_line="`relopt simulate`", python="`relopt.simulate`")


def simulate_a_mission() -> str:
    """Return the advice for a diagram that has no exact transient solution."""
    return f"{simulate_command()} can estimate the measures over a `mission_time`"
