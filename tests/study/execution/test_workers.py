"""Plugins that hang, or end the process."""

import _thread
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import psutil
import pytest

import relopt
from tests.study.helpers import SLOW, has_ended, outcomes, stored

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


def test_a_run_that_hangs_in_c_fails_alone(write):
    file = write("def stuck(task, rng):\n    sum(range(10**15))", "hängt λ.py")
    optimizers = {"fine": "random", "stuck": f"{file}:stuck"}
    study = relopt.compare("standby-mtsf", optimizers, runs=1, budget=5, time_limit=2)
    errors = [None, "it ran past the time limit of 2 s (hängt λ.py, line 2)"]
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
    assert run.error.endswith(f" (test_workers.py, line {line})")


def test_a_run_that_raises_or_kills_its_worker_fails_alone():
    def fickle(task, rng):
        luck = rng.random()
        if luck < 0.2:
            os._exit(1)
        task.evaluate([task.low] * task.budget)
        if luck < 0.6:
            raise RuntimeError("unlucky")

    study = relopt.compare(
        "standby-mtsf", {"f": fickle, "n": "nsga2"}, runs=6, budget=5, jobs=2, seed=2
    )
    line = fickle.__code__.co_firstlineno + 6
    assert {run.error for run in study.runs} == {
        None,
        f"RuntimeError: unlucky (test_workers.py, line {line})",
        "its worker process died",
    }
    assert len(study.runs) == 6
    assert "several objectives" in study.skipped["standby-mtsf", "n"]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def count_runs(folder):
    try:
        return len(relopt.open_study(folder).runs)
    except relopt.InputError:
        return 0


@pytest.mark.parametrize("how", ["kill", "ctrl-c"])
def test_an_interrupted_study_loses_nothing_and_leaves_no_worker(tmp_path, write, monkeypatch, how):
    if how == "ctrl-c" and sys.platform == "win32":
        pytest.skip("Windows would send Ctrl-C to the whole console")
    write(SLOW, "sluggish.py")
    arguments = [
        "standby-mtsf",
        "--optimizer",
        "sluggish:slow",
        "--runs",
        "16",
        "--budget",
        "9",
        "--jobs",
        "2",
        "--out",
        "out",
    ]
    process = psutil.Popen(
        [sys.executable, "-m", "relopt", "compare", *arguments],
        cwd=tmp_path,
        env=os.environ | {"PAUSE": "0.25"},
        start_new_session=True,
        stderr=subprocess.PIPE,
        text=True,
    )
    wait_for(lambda: count_runs(tmp_path / "out") >= 2)
    workers, finished = process.children(recursive=True), count_runs(tmp_path / "out")
    if how == "kill":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGINT)
    # The pipe closes only when the last process that inherited it has ended.
    messages = process.communicate(timeout=60)[1]
    assert len(workers) >= 2
    wait_for(
        lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers), 10
    )
    assert finished <= count_runs(tmp_path / "out") < 16
    if how == "ctrl-c":
        assert process.returncode == 130 and "Traceback" not in messages and "resumes" in messages
    monkeypatch.chdir(tmp_path)
    resumed = stored(tmp_path / "out", optimizers=["sluggish:slow"], runs=16, budget=9)
    assert outcomes(resumed) == outcomes(
        relopt.compare("standby-mtsf", {"slow": "random"}, runs=16, budget=9)
    )


def test_an_objective_that_hangs_is_never_called_in_the_studys_own_process():
    study_process, called_here = os.getpid(), []

    def simulator(n):
        called_here.append(n)  # a worker has its own copy
        if n > 5 and os.getpid() != study_process:
            time.sleep(100)
        return n

    counts = {"n": {"low": 0, "high": 9, "integer": True}}  # few enough to enumerate
    problem = relopt.Problem.from_function(simulator, variables=counts)
    (run,) = relopt.compare(problem, "random", runs=1, budget=20, time_limit=0.3).runs
    assert "time limit" in run.error and not called_here


@pytest.mark.parametrize("call", [os.system, partial(subprocess.run, shell=True)])
def test_a_time_limit_ends_the_children_of_a_run(call, tmp_path):
    code = "import os, time; print(os.getpid(), flush=True); time.sleep(100)"

    def stuck(task, rng):
        os.chdir(tmp_path)
        # cmd.exe drops the outer quotes of a line that starts with one.
        call(f'cd . && "{sys.executable}" -S -c "{code}" > pid')

    began = time.monotonic()
    (run,) = relopt.compare("standby-mtsf", stuck, runs=1, time_limit=2).runs
    assert "time limit" in run.error and time.monotonic() - began < 90
    assert has_ended(int((tmp_path / "pid").read_text()))


def test_ctrl_c_does_not_wait_for_a_run_to_end():
    def press_soon(done, total):
        # As on Windows, this wakes no thread that waits on a lock.
        threading.Timer(0.3, _thread.interrupt_main).start()

    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        relopt.compare(
            "standby-mtsf", lambda task, rng: time.sleep(100), time_limit=99, progress=press_soon
        )
    assert time.monotonic() - began < 90
