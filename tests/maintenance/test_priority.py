from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import relopt

PRIORITY = Path(__file__).parents[2] / "examples" / "priority.csv"


def test_priority_recovers_a_plane_and_keeps_the_frame_s_labels():
    inputs = np.random.default_rng(1).uniform(10, 50, (8, 3))
    inputs[-1] = 60
    frame = pd.DataFrame(inputs, list("abcdefgh"), ["workload", "failure rate", "sensor index"])
    frame["priority"] = [*(2 + inputs[:-1] @ [0.5, 0.25, 0.125]), None]
    [ranked] = relopt.priority(frame).ranking
    assert (ranked["row"], ranked["extrapolated"]) == ("h", True)
    assert ranked["priority"] == pytest.approx(54.5)


def test_the_input_is_never_replaced(tmp_path, monkeypatch):
    copy = tmp_path / "mine.csv"
    copy.write_bytes(PRIORITY.read_bytes())
    monkeypatch.chdir(tmp_path)
    result = relopt.priority("mine.csv")
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(relopt.InputError, match="is the input file"):
        result.save(copy)
    assert copy.read_bytes() == PRIORITY.read_bytes()
