"""Runs on a Dask cluster of the test's own."""

import os
import socket
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import relopt
from tests.study.helpers import SLOW, outcomes


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, write, monkeypatch):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, elsewhere = f"tcp://127.0.0.1:{port}", tmp_path / "cluster"
    elsewhere.mkdir()
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", str(port), *quiet]] + [
        ["worker", address, "--nthreads", "1", "--no-nanny", *quiet]
    ] * 2
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.dask_{role}", *flags],
            cwd=elsewhere,
            env=os.environ | {"PAUSE": "0.1"},
            stderr=subprocess.DEVNULL,
        )
        for role, *flags in commands
    ]
    try:
        import distributed

        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        # Neither the plugin nor the problem is anywhere that the workers could find it.
        write(SLOW, "local_only.py")
        problem = relopt.load(write(relopt.load("standby-mtsf").text))
        (tmp_path / "case.toml").unlink()
        monkeypatch.chdir(tmp_path)
        optimizers, options = ["local_only:slow", "cuckoo"], {"runs": 10, "budget": 60}
        remote = relopt.compare(
            problem,
            optimizers,
            scheduler=address,
            progress=lambda done, total: done >= 3 and processes[1].kill(),
            **options,
        )
        assert processes[1].wait(10) != 0

        def stuck(task, rng):
            while True:
                pass

        # The last worker ends a run that hangs, and is then lost with work still to do.
        monkeypatch.setattr("relopt.study.execution.cluster._WORKER_WAIT_SECONDS", 0)
        limited = {"budget": 5, "runs": 1, "scheduler": address, "time_limit": 0.5}
        assert "time limit of 0.5 s" in relopt.compare(problem, stuck, **limited).runs[0].error
        for lack in ("has lost all its workers", "has no workers"):
            with (
                pytest.warns(relopt.ReloptWarning, match=lack),
                pytest.raises(relopt.InputError, match=lack),
            ):
                relopt.compare(
                    problem,
                    {"quick": "random", "stuck": stuck},
                    runs=1,
                    scheduler=address,
                    progress=lambda done, total: done and processes[2].kill(),
                )
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert outcomes(remote) == outcomes(
        relopt.compare(problem, {"slow": "random", "cuckoo": "cuckoo"}, **options)
    )


@pytest.fixture(scope="module")
def threaded():
    """One worker with two threads, in this process and on the loopback address."""
    import distributed

    options = {
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        yield cluster


def test_threads_share_no_objective_and_a_crash_costs_no_other_run(threaded, monkeypatch):
    data = np.zeros(500_000)

    def cost(x):
        data[0] = x
        time.sleep(0.001)
        return (data[0] - 0.3) ** 2

    def crash(task, rng):
        os._exit(1)

    sizes, receive = [], threaded.scheduler.stream_handlers["update-graph"]

    async def measure(**message):
        # Dask 2025.1 names the graph's bytes otherwise.
        frames = message["expr_ser"].frames if "expr_ser" in message else message["graph_frames"]
        sizes.append(sum(map(len, frames)))
        await receive(**message)

    monkeypatch.setitem(threaded.scheduler.stream_handlers, "update-graph", measure)
    problem = relopt.Problem.from_function(cost, variables={"x": (0, 1)})
    before = psutil.Process().children()
    options = {"runs": 2, "budget": 50}
    optimizers = {"crash": crash, "a": "random", "b": "random", "c": "cuckoo"}
    study = relopt.compare(problem, optimizers, scheduler=threaded.scheduler_address, **options)
    assert {run.optimizer for run in study.failed} == {"crash"}
    del optimizers["crash"]
    assert outcomes(study)[2:] == outcomes(relopt.compare(problem, optimizers, **options))
    assert sum(size > data.nbytes for size in sizes) == 1
    left = set(psutil.Process().children()) - set(before)
    assert all("resource_tracker" in " ".join(child.cmdline()) for child in left)


def test_another_python_is_refused_first(threaded, monkeypatch):
    monkeypatch.setattr("relopt.study.execution.cluster._python_version", lambda: "3.99")
    with pytest.raises(relopt.InputError, match=r"runs Python 3\.1\d, and this is Python 3\.99"):
        relopt.compare("standby-mtsf", "random", scheduler=threaded.scheduler_address)
