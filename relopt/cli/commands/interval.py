"""`relopt interval`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from relopt.cli import declared, options, output, planning, reading

PANEL = options.Panel.RECORDS
EXAMPLE = "relopt interval --shape 2.5 --scale 1000 --preventive-cost 1 --corrective-cost 5"
_LIFE = "The lifetime; with records, what is known of it"
_PLANT = "A whole plant"


def _amounts_flag(text: str) -> Any:
    return typer.Option(metavar="NAME=N", help=text, rich_help_panel=_PLANT)


def _number_flags() -> list[declared.NumberFlag]:
    from relopt.models.policies import Policy

    of_policies = [
        declared.NumberFlag(name, item.description, "Costs and aims")
        for name, item in Policy.inputs_of_family().items()
    ]
    return [
        *of_policies,
        declared.NumberFlag("mttr", "The same as --corrective-time.", "Costs and aims"),
        *declared.parameter_flags(_LIFE),
        declared.NumberFlag("beta", "The same as --shape.", _LIFE),
        declared.NumberFlag("eta", "The same as --scale.", _LIFE),
        declared.NumberFlag("mtbf", "The mean life, in place of the scale.", _LIFE),
        declared.NumberFlag("mttf", "The same as --mtbf.", _LIFE, hidden=True),
    ]


def _policy_help() -> dict[str, str]:
    from relopt.models.policies import Policy

    names = ", ".join(Policy.registered())
    return {"policy": f"One of {names}. By default age; for a repair log, minimal-repair."}


COMMAND_CLASS = declared.command_with(_number_flags, _policy_help)


@reading.with_flags(*reading.FOR_RECORDS)
@output.with_flags("out", "plot")
def command(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...",
            help="Failure records, work orders, or a table of assets and parameters.",
        ),
    ] = None,
    life: Annotated[
        str | None,
        typer.Option(
            metavar="DISTRIBUTION", help="Such as weibull:beta=2.5,eta=1000.", rich_help_panel=_LIFE
        ),
    ] = None,
    policy: Annotated[str | None, typer.Option()] = None,
    distribution: Annotated[
        str | None,
        typer.Option(help="Such as lognormal. By default weibull, if that fits."),
    ] = None,
    bootstrap: Annotated[
        int, options.whole_number_flag("Resamples of the records; 0 for none.")
    ] = 500,
    seed: options.SeedOption = 1,
    unit: planning.Unit = None,
    costs: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of costs by part.", rich_help_panel=_PLANT),
    ] = None,
    limit: Annotated[
        list[str] | None, _amounts_flag('On cost, time, or such as "crew hours=900".')
    ] = None,
    per: Annotated[
        float | None, typer.Option(help="The time that limits hold for.", rich_help_panel=_PLANT)
    ] = None,
    preventive_uses: Annotated[list[str] | None, _amounts_flag("What a planned job takes.")] = None,
    corrective_uses: Annotated[list[str] | None, _amounts_flag("What a failure takes.")] = None,
    *,
    deliver: output.Deliver,
    write_problem: planning.WriteProblem = None,
    how_to_read: reading.HowToRead,
) -> None:
    """Find when to replace a part, before it fails.

    It takes failure records, or given parameters. For a system that is repaired when it fails,
    use `relopt overhaul`.
    """
    from relopt.maintenance.replacement.interval import interval

    with output.progress("Bootstrap") as advance:
        result = interval(
            files or None,
            life=life,
            policy=policy,
            distribution=distribution,
            bootstrap=bootstrap,
            seed=seed,
            unit=unit,
            costs=costs,
            limit=limit,
            per=per,
            preventive_uses=preventive_uses,
            corrective_uses=corrective_uses,
            write_problem=write_problem,
            progress=advance,
            **how_to_read,
            **declared.given_numbers(context),
        )
    deliver(result)
