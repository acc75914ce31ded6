import json
import sys

import pytest

from relopt.cli.main import main

PLUGIN = """
import relopt

def search(task, rng, *, batch=5):
    print("chatter", flush=True)
    while task.remaining:
        task.evaluate(rng.uniform(task.low, task.high, (batch, task.dimensions)))

search.settings = {"batch": relopt.Setting(5, low=1, high=9, tune=(1, 9))}
"""


@pytest.mark.parametrize(
    "words",
    [
        "solve standby-mtsf --optimizer chatty:search",
        "compare standby-mtsf --optimizer chatty:search --runs 2",
        "compare standby-mtsf --optimizer chatty:search --runs 1 --jobs 2",
        "tune chatty:search standby-mtsf --runs 2 --trials 1",
    ],
)
def test_a_plugins_prints_stay_out_of_the_json(words, tmp_path, monkeypatch, capfd):
    (tmp_path / "chatty.py").write_text(PLUGIN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    with pytest.raises(SystemExit):
        main([*words.split(), "--budget", "10", "--json"])
    printed = capfd.readouterr()
    assert "chatter" in printed.err
    assert json.loads(printed.out)
