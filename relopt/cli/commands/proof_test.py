"""`relopt proof-test`."""

from typing import Annotated

import typer

from relopt.cli import declared, options, output, planning, reading

PANEL = options.Panel.RECORDS
EXAMPLE = "relopt proof-test --mtbf 50000 --test-time 2 --mttr 24 --unit hours"
_LIFE, _TESTS = "One unit's time to a hidden failure", "Tests, repairs and the aim"


def _number_flags() -> list[declared.NumberFlag]:
    from relopt.maintenance.proof_test import ProofTestPlanner

    return planning.number_flags(ProofTestPlanner(), _TESTS, _LIFE)


COMMAND_CLASS = declared.command_with(_number_flags)


@reading.with_flags(*reading.FOR_ANY_TABLE, column_help="Name a column, as in mtbf=Life.")
@output.with_flags("out", "plot")
def command(
    context: typer.Context,
    file: planning.Assets = None,
    life: Annotated[
        str | None,
        typer.Option(
            metavar="DISTRIBUTION",
            help="Any, such as lognormal:mu=9,sigma=1.",
            rich_help_panel=_LIFE,
        ),
    ] = None,
    vote: Annotated[
        str | None,
        typer.Option(
            metavar="KooN", help="Such as 1oo2: --needed 1 --count 2.", rich_help_panel=_TESTS
        ),
    ] = None,
    test_renews: Annotated[
        bool | None,
        typer.Option(
            "--test-renews/--test-looks",
            help="Whether a test leaves it as good as new. Needed if units age.",
            rich_help_panel=_TESTS,
        ),
    ] = None,
    aim: Annotated[
        str | None,
        typer.Option(
            help="Least unavailability or cost. By default cost, given a downtime cost.",
            rich_help_panel=_TESTS,
        ),
    ] = None,
    distribution: planning.Distribution = None,
    unit: planning.Unit = None,
    *,
    deliver: output.Deliver,
    write_problem: planning.WriteProblem = None,
    how_to_read: reading.HowToRead,
) -> None:
    """Find how often to test for hidden failures.

    It takes a standby unit or a voted group.
    """
    from relopt.maintenance.proof_test import proof_test

    result = proof_test(
        file,
        life=life,
        distribution=distribution,
        test_renews=test_renews,
        vote=vote,
        aim=aim,
        unit=unit,
        write_problem=write_problem,
        **how_to_read,
        **declared.given_numbers(context),
    )
    deliver(result)
