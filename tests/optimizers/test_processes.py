from types import SimpleNamespace

import psutil

from relopt.optimizers import processes


def test_windows_spares_the_child_of_an_earlier_process_with_the_same_number(monkeypatch):
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32"))
    me = psutil.Process()
    assert processes._belongs_to(me.pid, me.ppid(), started=me.create_time() - 1)
    assert not processes._belongs_to(me.pid, me.ppid(), started=me.create_time() + 1)
