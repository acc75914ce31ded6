import shlex

import pytest
import typer

from relopt.cli.main import build_app

# What 80 columns leave beside the frame and the longest name.
ROOM_FOR_A_SUMMARY = 62


@pytest.fixture(scope="module")
def commands():
    return typer.main.get_command(build_app()).commands


def test_every_summary_fits_on_one_line(commands):
    summaries = [command.help.split("\n\n")[0] for command in commands.values()]
    assert [summary for summary in summaries if len(summary) > ROOM_FOR_A_SUMMARY] == []


def test_every_command_has_an_example_that_parses(commands):
    for own_name, command in commands.items():
        for line in command.epilog.splitlines():
            program, name, *words = shlex.split(line)
            assert program == "relopt"
            commands[name].make_context(name, words)
        assert name == own_name


@pytest.mark.parametrize(
    "usage",
    [
        "tune [OPTIONS] OPTIMIZER PROBLEM...",
        "compare [OPTIONS] [PROBLEM...]",
        "wear [OPTIONS] [FILE]",
        "interval [OPTIONS] [FILE...]",
    ],
)
def test_the_usage_line_brackets_only_what_may_be_left_out(cli, usage):
    assert f"Usage: relopt {usage} " in cli(usage.split()[0], "--help").out


def test_a_long_example_stays_on_one_line(cli, commands):
    assert commands["inspection"].epilog in cli("inspection", "--help").out
