"""Every released argument and flag is still taken, in the same way."""

import pytest
from typer.main import get_command

from relopt.cli.main import build_app

COMMANDS = [
    *["list", "show", "evaluate", "solve", "compare", "report", "tune", "explain", "sweep"],
    *["curves", "simulate", "fit", "interval", "instant", "priority", "reproduce"],
]


@pytest.fixture(scope="module")
def program():
    return get_command(build_app())


def usage(parameter):
    held = {"values": parameter.nargs, "repeatable": parameter.multiple}
    if parameter.param_type_name == "option":
        held["switch"] = parameter.is_flag
    if not parameter.required:
        held["optional"] = True
    return held


# Defaults may live in the flag or in the function behind it, so test_json.py holds them by
# leaving each flag out.
@pytest.mark.parametrize("name", COMMANDS)
def test_command(name, program, as_released):
    parameters = program.commands[name].params
    arguments = [p for p in parameters if p.param_type_name == "argument"]
    options = [p for p in parameters if p.param_type_name == "option"]
    as_released(
        {
            "arguments": dict(enumerate(map(usage, arguments))),
            "flags": {flag: usage(option) for option in options for flag in option.opts},
        }
    )


@pytest.mark.parametrize("words", ["--version", "--help", "-h", "fit -h"])
def test_the_program_describes_itself(words, cli):
    outcome = cli(*words.split())
    assert outcome.status == 0
    assert "relopt" in outcome.out
