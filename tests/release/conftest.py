"""Holds today's answers against those that release 0.1.0 (commit 8f1fe99) gave from its stores.

The released answer must be a subset of today's. In a recording, "<text>" and its like stand for any
value of that type, {"<each>": x} for a list whose entries are all like x, and {"<includes>": [...]}
for a list that may grow or change its order.
"""

import json
import math
import shutil
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
TYPES = {
    "<text>": (str,),
    "<flag>": (bool,),
    "<number>": (int, float),
    "<list>": (list,),
    "<table>": (dict,),
    "<text or null>": (str, type(None)),
    "<number or null>": (int, float, type(None)),
    "<anything>": (str, bool, int, float, list, dict, type(None)),
}


def differences(old, new, rel, path=""):
    """A line for each part of the pattern `old` that `new` lacks."""
    if isinstance(old, dict) and "<each>" in old and isinstance(new, list):
        if not new and old["<each>"] != "<text>":
            yield f"{path}: is empty"
        for index, entry in enumerate(new):
            yield from differences(old["<each>"], entry, rel, f"{path}[{index}]")
    elif isinstance(old, dict) and "<includes>" in old and isinstance(new, list):
        for wanted in old["<includes>"]:
            if all(any(differences(wanted, entry, rel, path)) for entry in new):
                yield f"{path}: no entry is like {wanted!r}"
    elif isinstance(old, dict) and isinstance(new, dict):
        for key, entry in old.items():
            if key in new:
                yield from differences(entry, new[key], rel, f"{path}.{key}")
            else:
                yield f"{path}.{key}: is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, rel, f"{path}[{index}]")
    elif not agrees(old, new, rel, path):
        yield f"{path}: released {old!r:.200}, now {new!r:.200}"


def agrees(old, new, rel, path):
    if isinstance(old, str) and old in TYPES:
        return type(new) in TYPES[old]
    if type(old) is float and type(new) in (int, float):
        # These are differences of nearly equal numbers, so their error is absolute.
        cancels = any(key in path for key in (".slack", ".elasticities", ".gap"))
        return math.isclose(old, new, rel_tol=rel, abs_tol=rel if cancels else 0)
    return type(old) is type(new) and old == new


@pytest.fixture
def as_released():
    """Assert that JSON-like data still hold the recorded answer of this name."""
    recorded = json.loads((HERE / "recorded" / "stores.json").read_text(encoding="utf-8"))

    def check(name, today, *, rel=1e-10):
        found = list(differences(recorded[name], json.loads(json.dumps(today)), rel))
        assert not found, "\n".join(found)

    return check


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    """Work in a copy of inputs/, whose plugin modules no other test sees."""
    folder = shutil.copytree(HERE / "inputs", tmp_path / "inputs")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    modules = [path.stem for path in folder.glob("*.py")]
    for name in modules:
        monkeypatch.delitem(sys.modules, name, raising=False)
    yield folder
    for name in modules:
        sys.modules.pop(name, None)
