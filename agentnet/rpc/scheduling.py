"""Tells the operating system that a process in lockstep wants throughput, not quick wake-ups."""

import contextlib
import os
import sys
from pathlib import Path


def prefer_throughput() -> None:
    """A frame passes through three threads, each of which would otherwise interrupt another.

    Only Linux has such a setting. Its share of the cores stays the same, and so does any other
    policy that the user has chosen.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            for task in Path("/proc/self/task").iterdir():
                if os.sched_getscheduler(thread := int(task.name)) == os.SCHED_OTHER:
                    os.sched_setscheduler(thread, os.SCHED_BATCH, os.sched_param(0))
