import contextlib
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time

import psutil
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.sbx import SBX

import relopt
from relopt.study import plan
from relopt.study.runner import run_plan
from relopt.study.store import writable_store

SLOW = """
import os, time

def slow(task, rng):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    task.evaluate(rng.uniform(task.low, task.high, (task.budget, task.dimensions)))

slow.shares_calls = False
"""


def outcomes(study, optimizer=None):
    return [
        (r.key, r.seed, r.value, r.x, r.trace.evaluations.tolist())
        for r in study.runs
        if optimizer in (None, r.optimizer)
    ]


def stored(
    folder, problems="standby-mtsf", optimizers=("cuckoo",), runs=2, budget=100, seed=1, **options
):
    made = plan.make_plan(
        plan.load_problems(problems), plan.entrants(optimizers), runs=runs, budget=budget, seed=seed
    )
    with writable_store(folder) as store:
        return run_plan(made, store, **options)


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


def test_a_run_depends_on_its_identity_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small = relopt.compare("standby-mtsf", ["cuckoo"], runs=3, budget=200)
    large = relopt.compare(
        ["bearing-tests", "standby-mtsf"], ["pso", "cuckoo"], runs=5, budget=200, jobs=2
    )
    assert outcomes(small) == outcomes(large, "cuckoo")[5:8]
    assert len({run.seed for run in large.runs}) == 20
    assert (
        relopt.solve("standby-mtsf", "pso", budget=200, seed=large.runs[10].seed).value
        == large.runs[10].value
    )
    assert not list(tmp_path.iterdir())


def test_a_run_that_raises_or_kills_its_worker_fails_alone():
    def fickle(task, rng):
        luck = rng.random()
        if luck < 0.2:
            os._exit(1)
        task.evaluate([task.low])
        if luck < 0.6:
            raise RuntimeError("unlucky")

    study = relopt.compare(
        "standby-mtsf", {"f": fickle, "n": "nsga2"}, runs=6, budget=5, jobs=2, seed=2
    )
    line = fickle.__code__.co_firstlineno + 6
    assert {run.error for run in study.runs} == {
        None,
        f"RuntimeError: unlucky (test_runner.py, line {line})",
        "its worker process died",
    }
    assert len(study.runs) == 6
    assert "several objectives" in study.skipped["standby-mtsf", "n"]


def test_a_store_resumes_and_extends(tmp_path):
    stored(tmp_path)
    totals = []
    extended = stored(
        tmp_path,
        optimizers=["cuckoo", "random"],
        runs=3,
        progress=lambda done, total: totals.append(total),
    )
    assert set(totals) == {4}
    assert outcomes(extended) == outcomes(
        relopt.compare("standby-mtsf", ["cuckoo", "random"], runs=3, budget=100)
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 101}, "budget 100, not 101"),
        ({"seed": 2}, "seed 1, not 2"),
        (
            {"problems": {"standby-mtsf": relopt.load("standby-mtsf").with_parameters(beta=0.3)}},
            "problem 'standby-mtsf' has changed",
        ),
        ({"optimizers": {"cuckoo": ("cuckoo", {"pa": 0.5})}}, "optimizer 'cuckoo' has changed"),
    ],
)
def test_changes_are_never_mixed_with_old_runs(tmp_path, change, message):
    before = outcomes(stored(tmp_path))
    with pytest.raises(relopt.InputError, match=message):
        stored(tmp_path, **change)
    assert outcomes(relopt.open_study(tmp_path)) == before


def test_a_function_whose_data_changed_is_another_problem(tmp_path):
    def shifted(centre):
        return relopt.Problem.from_function(lambda x: (x - centre) ** 2, variables={"x": (0, 1)})

    assert outcomes(stored(tmp_path, shifted(0.2))) == outcomes(stored(tmp_path, shifted(0.2)))
    with pytest.raises(relopt.InputError, match="has changed"):
        stored(tmp_path, shifted(0.3))


def test_a_second_command_is_kept_out(tmp_path, monkeypatch):
    monkeypatch.setattr("relopt.study.store._LOCK_WAIT_SECONDS", 0)
    with writable_store(tmp_path), pytest.raises(relopt.InputError, match="another relopt command"):
        stored(tmp_path)
    assert len(stored(tmp_path).runs) == 2


def run_sql(statement):
    def damage(path):
        with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as connection:
            connection.execute(statement)

    return damage


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(b"no database" * 99), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "is damaged"),
        (run_sql("UPDATE runs SET trace = substr(trace, 1, 20)"), "is damaged"),
        (run_sql("PRAGMA user_version = 99"), "a newer store needs a newer relopt"),
        (run_sql("PRAGMA application_id = 0"), "not a relopt store"),
    ],
)
def test_a_damaged_or_newer_store_is_refused_and_left(tmp_path, cli, damage, message):
    stored(tmp_path)
    damage(path := tmp_path / "study.sqlite")
    before = path.read_bytes()
    for command in (
        ["report"],
        ["compare", "standby-mtsf", "--optimizer", "cuckoo", "--budget", 100, "--out"],
    ):
        outcome = cli(*command, tmp_path)
        assert outcome.status == 2
        assert "study.sqlite: " in outcome.err and message in outcome.err
    assert path.read_bytes() == before


def test_a_full_disk_loses_no_finished_run(tmp_path):
    before = outcomes(stored(tmp_path))
    script = f"""
import resource, signal
from relopt.cli.main import main
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, ({(tmp_path / "study.sqlite").stat().st_size},) * 2)
main("compare standby-mtsf --optimizer cuckoo --runs 99 --budget 100 --out .".split())
"""
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "study.sqlite: cannot be written" in done.stderr
    assert outcomes(relopt.open_study(tmp_path))[:2] == before


def test_a_folder_with_someone_elses_results_is_left_alone(write, tmp_path):
    mine = write("mine", "runs.csv")
    with pytest.raises(relopt.InputError, match=r"already has a runs\.csv"):
        relopt.compare("standby-mtsf", out=tmp_path)
    assert mine.read_text() == "mine"


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_study_loses_nothing_and_leaves_no_worker(tmp_path, write, monkeypatch, how):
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
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    # The pipe closes only when the last process that inherited it has ended.
    messages = process.communicate(timeout=60)[1]
    assert len(workers) >= 2
    wait_for(
        lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers), 10
    )
    assert finished <= count_runs(tmp_path / "out") < 16
    if how == signal.SIGINT:
        assert process.returncode == 130 and "Traceback" not in messages and "resumes" in messages
    monkeypatch.chdir(tmp_path)
    resumed = stored(tmp_path / "out", optimizers=["sluggish:slow"], runs=16, budget=9)
    assert outcomes(resumed) == outcomes(
        relopt.compare("standby-mtsf", {"slow": "random"}, runs=16, budget=9)
    )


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
        assert processes[1].wait(10) == -signal.SIGKILL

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


def test_a_study_file_with_a_byte_order_mark_and_a_file_beside_it(tmp_path, write):
    write(relopt.load("bearing-tests").text, "mine.toml")
    text = """runs = 2
budget = 50
problems = ["allocation", { name = "mine.toml", parameters = { oil = 0 } }]
[[optimizers]]
name = "cuckoo"
settings = { population = 5 }
"""
    (path := tmp_path / "study.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    study = relopt.compare(path, runs=1)
    assert [run.key for run in study.runs] == [
        (name, "cuckoo(population=5)", 1) for name in ("life-support", "bridge-cost", "mine(oil=0)")
    ]
    with pytest.raises(
        relopt.InputError, match=r"case.toml: optimizers \(entry 1\): .*did you mean 'population'"
    ):
        relopt.compare(write(text.replace("population", "populaton")))


def test_entry_points_add_optimizers_and_problems(tmp_path, write, monkeypatch, cli):
    write(
        SLOW
        + "import relopt\nbowl = relopt.Problem.from_function(lambda x: x * x, variables={'x': (1, 1)})",
        "addon.py",
    )
    (tmp_path / "addon-1.dist-info").mkdir()
    write("Name: addon\nVersion: 1\n", "addon-1.dist-info/METADATA")
    write(
        "[relopt.optimizers]\nlazy = addon:slow\n[relopt.problems]\nmy-bowl = addon:bowl\n",
        "addon-1.dist-info/entry_points.txt",
    )
    monkeypatch.syspath_prepend(tmp_path)
    listed = cli("list", "--json").json
    assert (listed["optimizers"][-1], listed["problems"][-1]["name"]) == ("lazy", "my-bowl")
    assert [(r.key, r.value) for r in relopt.compare("my-bowl", "lazy", runs=1, budget=3).runs] == [
        (("my-bowl", "lazy", 1), 1)
    ]


def stepping(size):
    def search(task, rng):
        while True:
            task.evaluate(rng.uniform(task.low, task.high, (size, task.dimensions)))

    search.objectives = "any"
    return search


def test_an_instance_carries_no_state_between_runs():
    class Creeping:
        share = 0.0

        def search(self, task, rng):
            self.share += 0.1
            task.evaluate([task.low + self.share])

    assert len({run.value for run in relopt.compare("standby-mtsf", Creeping(), runs=3).runs}) == 1


def test_a_hypervolume_trace_does_not_depend_on_the_batches():
    single, batched = (
        relopt.solve("standby-front", stepping(n), budget=333).trace for n in (1, 100)
    )
    assert len(single.values) > 20
    assert [part.tolist() for part in single] == [part.tolist() for part in batched]


@pytest.mark.parametrize(
    "make",
    [
        lambda n: relopt.CuckooSearch(population=n),
        lambda n: GA(pop_size=5, crossover=SBX(eta=n)),
    ],
    ids=["attribute", "nested"],
)
def test_an_object_with_other_values_is_another_optimizer(tmp_path, make):
    for _ in range(2):
        stored(tmp_path, optimizers=[make(5)], budget=60)
    with pytest.raises(relopt.InputError, match="has changed"):
        stored(tmp_path, optimizers=[make(6)], budget=60)


def test_report_waits_for_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("relopt.study.store._LOCK_WAIT_SECONDS", 0)
    with writable_store(tmp_path), pytest.raises(relopt.InputError, match="another relopt command"):
        relopt.write_report(tmp_path)
