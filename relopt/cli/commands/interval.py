"""`relopt interval`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relopt.cli import options, reading
from relopt.cli.output import print_json, print_table, progress, say, warn
from relopt.errors import InputError

if TYPE_CHECKING:
    from relopt.maintenance.fleet import Fleet

PANEL = options.Panel.RECORDS

_LIFE, _COSTS = "The lifetime, without a file", "Costs and aims"


def _number(panel: str, text: str) -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="Failure records, or a table of assets and parameters."
        ),
    ] = None,
    policy: Annotated[str, typer.Option(help="age, minimal-repair or block.")] = "age",
    distribution: reading.Distribution = "weibull",
    preventive_cost: Annotated[float | None, _number(_COSTS, "Of planned replacement.")] = None,
    corrective_cost: Annotated[float | None, _number(_COSTS, "Of a failure, in all.")] = None,
    preventive_time: Annotated[
        float | None, _number(_COSTS, "Stop times: aim at availability.")
    ] = None,
    corrective_time: Annotated[float | None, _number(_COSTS, "The stop after a failure.")] = None,
    revenue: Annotated[
        float | None, _number(_COSTS, "Per unit time when new: aim at profit.")
    ] = None,
    decay: Annotated[float | None, _number(_COSTS, "The rate at which output fades.")] = None,
    discount: Annotated[float | None, _number(_COSTS, "Continuous, per unit of time.")] = None,
    shape: Annotated[float | None, _number(_LIFE, "Weibull or gamma.")] = None,
    scale: Annotated[float | None, _number(_LIFE, "Weibull or gamma.")] = None,
    mu: Annotated[float | None, _number(_LIFE, "Lognormal.")] = None,
    sigma: Annotated[float | None, _number(_LIFE, "Lognormal.")] = None,
    rate: Annotated[float | None, _number(_LIFE, "Exponential.")] = None,
    bootstrap: Annotated[int, typer.Option(help="Resamples of the records; 0 for none.")] = 500,
    seed: options.SeedOption = 1,
    out: options.TableOption = None,
    plot: options.PlotOption = None,
    write_problem: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the case as a problem file.")
    ] = None,
    as_json: options.JsonOption = False,
    columns: reading.Columns = None,
    decimal: reading.Decimal = None,
    date_order: reading.DateOrder = None,
    as_of: reading.AsOf = None,
    encoding: reading.Encoding = None,
    sheet: reading.SheetName = None,
) -> None:
    """Find the best replacement interval, from failure records or from given parameters."""
    from relopt.maintenance import interval_report as intervals
    from relopt.maintenance.fleet import read_fleet
    from relopt.maintenance.interval import add_bootstrap, advise
    from relopt.models.replacement import aim_of
    from relopt.report.files import write_text

    reading.keep_input(file, out, write_problem)
    life = _given(shape=shape, scale=scale, mu=mu, sigma=sigma, rate=rate)
    numbers = _given(
        preventive_cost=preventive_cost,
        corrective_cost=corrective_cost,
        preventive_time=preventive_time,
        corrective_time=corrective_time,
        discount=discount,
        revenue=revenue,
        decay=decay,
    )
    if file and life:
        raise InputError(f"give a file or --{next(iter(life))}, not both")
    how = reading.reading(
        columns, decimal=decimal, date_order=date_order, as_of=as_of, encoding=encoding, sheet=sheet
    )
    fleet = (
        read_fleet(file, distribution, numbers, how) if file else _one(distribution, life, numbers)
    )
    if write_problem and len(fleet.assets) > 1:
        raise InputError("--write-problem takes one asset, and this file has several")
    advice = advise(fleet.assets, distribution, policy)
    first, case = advice[0], (distribution, policy, aim_of(policy, fleet.assets[0].numbers))
    if (fleet.single or write_problem) and first.error:
        raise InputError(first.error)
    with progress("Bootstrap") as advance:
        add_bootstrap(
            advice, distribution, policy, resamples=bootstrap, seed=seed, progress=advance
        )

    if out:
        intervals.fleet_table(advice, *case).save(out)
    if write_problem:
        write_text(write_problem, intervals.problem_text(first, *case))
    if plot:
        from relopt.report.figure import save_figure

        save_figure(intervals.cost_figure(advice, *case), plot)
    for caution in first.asset.fit.warnings if fleet.single and first.asset.fit else ():
        warn(caution)
    if unanswered := sum(item.error is not None for item in advice):
        warn(f"{unanswered:,} of {len(advice):,} assets have no answer; see their status")
    if as_json:
        each = [{"asset": a.asset.name, **intervals.advice_json(a, distribution)} for a in advice]
        answer = intervals.advice_json(first, distribution) if fleet.single else {"assets": each}
        print_json({"policy": policy, "aim": case[2], **answer, "reading": fleet.account})
        return
    if fleet.account:
        say("\n".join(fleet.account) + "\n")
    if fleet.single:
        say("\n".join(intervals.advice_text(first, *case)))
    else:
        print_table(intervals.fleet_table(advice, *case), saved_to=out)


def _given(**flags: float | None) -> dict[str, float]:
    from relopt.models.domain import finite, non_negative

    return {
        name: float(
            (finite if name == "mu" else non_negative)(value, f"--{name.replace('_', '-')}")
        )
        for name, value in flags.items()
        if value is not None
    }


def _one(distribution: str, life: Mapping[str, float], numbers: Mapping[str, float]) -> "Fleet":
    from relopt.maintenance.fleet import Asset, Fleet
    from relopt.models.lifetimes import family

    needed = family(distribution).parameter_names
    if set(life) != set(needed):
        flags = " and ".join(f"--{name}" for name in needed)
        raise InputError(f"give a records file, or for a {distribution} life exactly {flags}")
    return Fleet([Asset(numbers={**life, **numbers})], [], True)
