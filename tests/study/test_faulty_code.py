"""Plugins that hang, or end the process."""

import sys

import pytest

import relopt

QUITTERS = """
import sys, relopt

def quits(task, rng):
    sys.exit(0)

def picky(task, rng, *, size=1):
    if size > 1:
        sys.exit(0)
    task.evaluate([task.low])

picky.settings = {"size": relopt.Setting(1, low=1, high=9, tune=(2, 9))}
"""


def test_a_run_that_hangs_in_c_fails_alone():
    def stuck(task, rng):
        sum(range(10**15))

    optimizers = {"fine": "random", "stuck": stuck}
    study = relopt.compare("standby-mtsf", optimizers, runs=1, budget=5, time_limit=2)
    place = f"test_faulty_code.py, line {stuck.__code__.co_firstlineno + 1}"
    errors = [None, f"it ran past the time limit of 2 s ({place})"]
    assert [run.error for run in study.runs] == errors


@pytest.mark.parametrize(
    "limit", [0, -1, float("nan"), "soon", True, pytest.param(10**400, id="huge")]
)
def test_a_time_limit_is_a_positive_number(limit):
    with pytest.raises(relopt.InputError, match="time_limit: must be a number of seconds"):
        relopt.compare("standby-mtsf", time_limit=limit)


def test_a_study_file_has_a_time_limit(write):
    with pytest.raises(relopt.InputError, match=r"case\.toml: time_limit: must be"):
        relopt.compare(write('problems = ["standby-mtsf"]\ntime_limit = 0'))


@pytest.mark.parametrize(
    ("words", "status", "line"),
    [
        ("compare standby-mtsf --optimizer quitters:quits", 1, 5),
        ("tune quitters:picky standby-mtsf --trials 2", 2, 9),
    ],
)
def test_an_exit_is_never_a_success(words, status, line, cli, write, tmp_path, monkeypatch):
    write(QUITTERS, "quitters.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    outcome = cli(*words.split(), "--runs", 3, "--budget", 2)
    assert outcome.status == status
    assert f"quitters.py, line {line}" in " ".join((outcome.out + outcome.err).split())


def test_an_error_in_numpys_compiled_code_names_the_plugins_line():
    def careless(task, rng):
        rng.normal(size=-1)

    (run,) = relopt.compare("standby-mtsf", careless, runs=1, budget=5).runs
    line = careless.__code__.co_firstlineno + 1
    assert run.error.endswith(f" (test_faulty_code.py, line {line})")
