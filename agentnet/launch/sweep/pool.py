"""Runs trials on this machine's cores, each in a process that `child` keeps for many trials.

The usual process pools break as a whole when one process dies, cannot say which task killed it,
and outlive a launcher that is killed. These processes are started as a run's workers are.
"""

from __future__ import annotations

import base64
import os
import pickle
import queue
import tempfile
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from agentnet.errors import RunError
from agentnet.launch.children import Child
from agentnet.launch.sweep.plan import Plan
from agentnet.launch.sweep.trial import Keep, Outcome, Task

_POLL = 0.005


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_on_cores(
    plan: Plan, tasks: Sequence[Task], jobs: int, keep: Keep, advance: Callable[[float], None]
) -> None:
    """`advance` hears how many trials' worth of rounds the running trials have played."""
    waiting = deque(tasks)
    with tempfile.TemporaryDirectory(prefix="agentnet-", ignore_cleanup_errors=True) as scratch:
        handover = pickle.dumps((plan.recipes, plan.files, scratch))
        slots = [_Slot(plan, handover) for _ in range(min(jobs, len(tasks)))]
        try:
            while waiting or any(slot.task for slot in slots):
                for slot in slots:
                    task, outcome = slot.task, slot.look()
                    if slot.task is None and waiting:
                        slot.begin(waiting.popleft())
                    if task and outcome:
                        keep(task, outcome)
                advance(sum(slot.share for slot in slots))
                time.sleep(_POLL)
        finally:
            for slot in slots:
                slot.close()


class _Slot:
    """A process, replaced whenever a trial ends it."""

    def __init__(self, plan: Plan, handover: bytes) -> None:
        self._plan, self._handover = plan, handover
        self._child: Child | None = None
        self._deadline = 0.0
        self.task: Task | None = None
        self.share = 0.0

    def begin(self, task: Task) -> None:
        if self._child is None:
            try:
                self._child = Child("agentnet.launch.sweep.child", "trials", None)
            except OSError as error:
                raise RunError(f"cannot start a process: {error}; lower --jobs") from error
            self._child.hand_over(self._handover)
        recipe = self._plan.recipes[task[0]]
        self.task, self._deadline = task, time.monotonic() + recipe.start_limit + recipe.round_limit
        self._child.order(case=task[0], trial=task[1])

    def look(self) -> Outcome | None:
        """The outcome of its trial, once there is one."""
        if self._child is None or self.task is None:
            return None
        limit = self._plan.recipes[self.task[0]].round_limit
        try:
            while (news := self._child.news.get_nowait()) is not None:
                if "share" in news:
                    self.share, self._deadline = news["share"], time.monotonic() + limit
                elif news:
                    return self._end(_decode(news))
        except queue.Empty:
            if time.monotonic() < self._deadline:
                return None
            error = f"it played no round in {limit:g} s; if that is in order, raise limits.round"
        else:
            self._child.end(5.0)
            error = "its process" + self._child.epitaph().removeprefix(self._child.name)
        self.close()
        return self._end(Outcome(error))

    def close(self) -> None:
        if self._child is not None:
            self._child.end()
            self._child = None

    def _end(self, outcome: Outcome) -> Outcome:
        self.task, self.share = None, 0.0
        return outcome


def _decode(news: dict[str, Any]) -> Outcome:
    return Outcome(**news | {"metrics": base64.b64decode(news["metrics"])})
