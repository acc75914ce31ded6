"""Ending a process that relopt started, with all that it has started in turn."""

import os
import sys
from contextlib import suppress

import psutil


def kill_process_tree(leader: int, started: float) -> None:
    """Kill a process and its descendants. It may have ended already, or be this process.

    Orphans are no longer descendants, so `leader` should lead a process group or a session.
    `started` is the `time.time()` just before it was started.
    """
    members: list[psutil.Process] = []
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if pid == leader or _belongs_to(pid, leader, started):
                members.append(psutil.Process(pid))
    for member in list(members):
        with suppress(psutil.Error):
            members += member.children(recursive=True)
    for member in sorted(members, key=lambda member: member.pid == os.getpid()):
        with suppress(psutil.Error):
            member.kill()


def _belongs_to(pid: int, leader: int, started: float) -> bool:
    if sys.platform == "win32":
        # An orphan keeps its parent's number, and Windows soon reuses numbers. So an older process
        # that names `leader` as its parent is someone else's.
        process = psutil.Process(pid)
        return bool(process.create_time() >= started and process.ppid() == leader)
    return pid > 0 and leader in (os.getpgid(pid), os.getsid(pid))
