import json
import subprocess
import sys

import pytest

PLUGIN = """
import relopt

def search(task, rng, *, batch=5):
    print("chatter")
    while task.remaining:
        task.evaluate(rng.uniform(task.low, task.high, (batch, task.dimensions)))

search.settings = {"batch": relopt.Setting(5, low=1, high=9, tune=(1, 9))}
"""


@pytest.mark.parametrize(
    "words",
    [
        "solve standby-mtsf --optimizer chatty:search",
        "compare standby-mtsf --optimizer chatty:search --runs 2",
        "compare standby-mtsf --optimizer chatty:search --runs 2 --jobs 2",
        "tune chatty:search standby-mtsf --runs 2 --trials 1",
    ],
)
def test_a_plugins_prints_stay_out_of_the_json(words, tmp_path):
    (tmp_path / "chatty.py").write_text(PLUGIN)
    command = [sys.executable, "-m", "relopt", *words.split(), "--budget", "10", "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "chatter" in done.stderr
    assert json.loads(done.stdout)
