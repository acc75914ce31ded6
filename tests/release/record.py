"""Writes recorded/ by running these tests on a checkout of the release.

    python tests/release/record.py CHECKOUT [PYTEST OPTIONS]

Run it only to add a case. A recording that today's code fails is a broken promise, not a stale file.
"""

import hashlib
import json
import sys
from collections import defaultdict
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
RELEASED_SOURCE = "c317df606865f2e1"


class Recorder:
    __name__ = "release-recorder"

    def __init__(self):
        self.topics = defaultdict(dict)

    def save(self):
        for topic, cases in self.topics.items():
            path = HERE / "recorded" / f"{topic}.json"
            earlier = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
            lines = [
                f"{json.dumps(name)}:{json.dumps(held, separators=(',', ':'))}"
                for name, held in sorted((earlier | cases).items())
            ]
            path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def import_release(checkout):
    files = sorted([*checkout.glob("relopt/**/*.py"), *checkout.glob("problems/*.toml")])
    source = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    if source[:16] != RELEASED_SOURCE:
        sys.exit(f"{checkout} is not a checkout of commit 8f1fe99")
    sys.path.insert(0, str(checkout))
    import relopt

    assert Path(relopt.__file__).is_relative_to(checkout)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    import_release(Path(sys.argv[1]).resolve())
    recorder = Recorder()
    status = pytest.main([str(HERE), "-q", *sys.argv[2:]], plugins=[recorder])
    if status == 0:
        recorder.save()
    sys.exit(status)
