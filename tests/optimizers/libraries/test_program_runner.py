"""Optimizers that are programs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import relopt
from relopt.optimizers.libraries.program_runner import split_command
from tests.study.helpers import has_ended

EXAMPLES = Path(__file__).parents[3] / "examples"
WINDOWS = sys.platform == "win32"
OPENING = """
import os, random, subprocess, sys, time
n, budget, seed = map(int, input().split())
low, high, whole = input(), input(), input()
child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(60)"])
print(os.getpid(), child.pid, file=open("pids", "a"), flush=True)
"""


@pytest.fixture
def program(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield lambda body: f'program:"{sys.executable}" -S "{write(OPENING + body, "my search.py")}"'
    pids = tmp_path / "pids"
    assert all(has_ended(int(pid)) for pid in (pids.read_text().split() if pids.exists() else []))


def test_the_protocol(program):
    body = "print('2 0.25 -1', flush=True)\nprint(n, budget, low, high, whole, input(), sep='|', file=open('heard', 'w'))"
    variables = {
        "n": {"low": 1, "high": 4, "integer": True},
        "x": (0, 0.5),
        "r": {"low": 0.01, "high": 1, "log": True},
    }
    problem = relopt.Problem.from_function(
        lambda n, x, r: n + x, variables=variables, maximize="value"
    )
    assert relopt.solve(problem, program(body), budget=1).x == {"n": 2, "x": 0.25, "r": 0.1}
    assert Path("heard").read_text() == "3|1|1 0 -2|4 0.5 0|1 0 0|-2.25\n"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "print(low, flush=True); input(); sys.exit('out of wolves')",
            "status 1. Its stderr ends: out of wolves",
        ),
        ("os.kill(os.getpid(), 9)", "status 9" if WINDOWS else "was killed by signal 9"),
        ("time.sleep(60)", "hung for 1.5 s. It must flush"),
        ("print('Iteration 1', flush=True); input()", "printed 'Iteration 1', which is no point"),
        ("print(*['nan'] * n, flush=True); input()", "finite numbers"),
        ("while True: print('1', end='')", "which is no point"),
        ("", "ended without printing a point"),
    ],
)
def test_a_failure_is_named_and_fails_its_own_run(program, body, message):
    optimizers = [(program(body), {"timeout": 1.5}), "random"]
    failed, fine = relopt.compare("standby-mtsf", optimizers, runs=1, budget=5).runs
    assert message in failed.error and fine.error is None


def test_a_time_limit_ends_a_hung_program(program):
    hung = program("time.sleep(60)")
    with pytest.raises(relopt.InputError, match="hung for 1 s"):
        relopt.solve("standby-mtsf", hung, time_limit=1)
    assert "time limit" in relopt.compare("standby-mtsf", hung, runs=1, time_limit=1).runs[0].error


def test_no_file_starts_a_program(program, write):
    name = program("print(low, flush=True); input()")
    with pytest.raises(relopt.InputError, match="a study file cannot start a program"):
        relopt.compare(write(f"problems = ['standby-mtsf']\noptimizers = ['{name}']"))
    assert not Path("pids").exists()
    relopt.compare("standby-mtsf", [name, "random"], runs=1, budget=1, out="out")
    started = Path("pids").read_text()
    assert list(relopt.compare("out/rerun/study.toml").optimizers) == ["random"]
    relopt.write_report("out")
    assert Path("pids").read_text() == started


def test_a_script_is_found_on_the_path_without_its_ending(write, tmp_path, monkeypatch):
    if WINDOWS:
        write("@echo 0.25", "guess.cmd")
    else:
        write("#!/bin/sh\necho 0.25", "guess").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    problem = relopt.Problem.from_function(lambda x: x, variables={"x": (0, 1)})
    assert relopt.solve(problem, "program:guess", budget=1).x == {"x": 0.25}


def test_commands():
    assert split_command(r'"C:\Program Files\go.exe" D:\x\#1.m') == [
        r"C:\Program Files\go.exe",
        r"D:\x\#1.m",
    ]
    for command, message in (
        ("", "needs a command"),
        ('a "b', "unclosed"),
        ("./absent", "no such program"),
    ):
        with pytest.raises(relopt.InputError, match=message):
            relopt.solve("standby-mtsf", f"program:{command}")


@pytest.mark.parametrize("tool", ["cc", "octave"])
def test_the_examples(tool, tmp_path):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    command = f'octave --quiet "{EXAMPLES / "jaya.m"}"'
    if tool == "cc":
        command = f'"{tmp_path / "search"}"'
        subprocess.run(
            ["cc", "-o", tmp_path / "search", EXAMPLES / "one_plus_one.c", "-lm"], check=True
        )
    before = psutil.Process().children()
    problem = relopt.Problem.from_function(
        lambda x: sum((x - 1) ** 2), lower=[0] * 3, upper=[3] * 3
    )
    first, again = (relopt.solve(problem, f"program:{command}", budget=1010) for _ in range(2))
    assert first.x == again.x and first.evaluations == 1010 and first.value < 1e-4
    assert set(psutil.Process().children()) <= set(before)
