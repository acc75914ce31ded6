import shlex
import subprocess
import sys
from types import SimpleNamespace

import pytest

import relopt
from relopt import arguments

ON_WINDOWS = {
    "time=Hours": "time=Hours",
    "Run hours": '"Run hours"',
    "R&D": '"R&D"',
    "": '""',
    "C:\\O'Brien\\": '"C:\\O\'Brien\\\\"',
    '2" pipe': '"2"" pipe"',
}


@pytest.mark.parametrize(("text", "word"), ON_WINDOWS.items())
def test_windows_gets_double_quotes(text, word, monkeypatch):
    monkeypatch.setattr(arguments, "sys", SimpleNamespace(platform="win32"))
    assert arguments.shell_word(text) == word


def test_this_system_s_shell_reads_the_words_back():
    words = [sys.executable, "-S", "-c", "import sys; print(sys.argv[1:])", *ON_WINDOWS]
    line = " ".join(map(arguments.shell_word, words))
    assert subprocess.check_output(line, shell=True, text=True).strip() == str(list(ON_WINDOWS))


@pytest.mark.skipif(sys.platform == "win32", reason="shlex splits as a POSIX shell does")
def test_a_name_with_a_space_can_be_pasted():
    with arguments.on_command_line():
        advice = arguments.argument("limit", {"crew hours": 1000})
    assert shlex.split(advice) == ["--limit", "crew hours=1000"]


@pytest.mark.parametrize(
    ("command", "subject"),
    [("solve", "standby-mtsf"), ("interval", None), ("reproduce", "prawar"), ("benchmark", "de")],
)
def test_progress_must_be_a_function(command, subject):
    with pytest.raises(relopt.InputError, match="progress: must be a function"):
        getattr(relopt, command)(subject, progress=True)
