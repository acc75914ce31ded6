"""`relopt instant`."""

from typing import TYPE_CHECKING, Annotated

import typer

from relopt.cli import options, over_time
from relopt.errors import at

if TYPE_CHECKING:
    from relopt.models.lifetimes import Lifetime

PANEL = options.Panel.RECORDS


def command(
    life: Annotated[str, typer.Option(metavar="LAW", help="Such as weibull:shape=2,scale=100.")],
    repair: Annotated[
        str | None, typer.Option(metavar="LAW", help="Such as exponential:rate=0.2.")
    ] = None,
    until: over_time.Until = None,
    points: over_time.Points = 11,
    times: over_time.Times = None,
    out: options.TableOption = None,
    plot: options.PlotOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Failure rate, reliability, repair rate, maintainability and point availability over time."""
    from relopt.models.renewal import instantaneous_measures

    lifetime = _law("--life", life)
    repair_time = _law("--repair", repair) if repair else None
    panels = [["reliability", "availability", "maintainability"], ["failure_rate"], ["repair_rate"]]
    over_time.show_over_time(
        f"Life {life}" + (f"\nRepair {repair}" if repair else ""),
        lambda grid: instantaneous_measures(grid, life=lifetime, repair=repair_time),
        times=times,
        until=until,
        default_until=lambda: 3 * float(lifetime.time_at_hazard(1.0)),
        points=points,
        out=out,
        plot=plot,
        as_json=as_json,
        panels=panels if repair else [["reliability"], ["failure_rate"]],
    )


def _law(flag: str, text: str) -> "Lifetime":
    from relopt.problem.distributions import LifetimeSpec

    name, _, parameters = text.partition(":")
    numbers = options.parse_numbers(flag, parameters.split(",") if parameters else [])
    with at(flag):
        return LifetimeSpec.read({**numbers, "distribution": name.strip().lower()}).build({})
