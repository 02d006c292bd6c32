"""What a sweep shows on standard error while it runs."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_LINE_SECONDS = 10.0
_FAILURES_SHOWN = 3


class Progress:
    """A bar on a terminal, and elsewhere a line now and then."""

    def __init__(self, total: int, done: int) -> None:
        self._total, self._done, self._failed = total, done, 0
        self._printed = time.monotonic()
        self._draw: Callable[[float, str], None] = self._print

    @contextlib.contextmanager
    def shown(self) -> Iterator[None]:
        if not sys.stderr.isatty():
            yield
            return
        from rich import progress
        from rich.console import Console

        text = progress.TextColumn("{task.description}", markup=False)
        columns = progress.BarColumn(), progress.TimeRemainingColumn(), text
        with progress.Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task("starting", total=self._total, completed=self._done)
            self._draw = lambda done, text: bar.update(task, completed=done, description=text)
            yield

    def count(self, failure: str | None) -> None:
        self._done += 1
        self._failed += failure is not None
        if failure and self._failed <= _FAILURES_SHOWN:
            print(failure, file=sys.stderr)
        self.advance(0.0)

    def advance(self, running: float) -> None:
        failed = f", {self._failed:,} failed" if self._failed else ""
        self._draw(self._done + running, f"{self._done:,} of {self._total:,} trials{failed}")

    def _print(self, done: float, text: str) -> None:
        if time.monotonic() - self._printed > _LINE_SECONDS:
            self._printed = time.monotonic()
            print(text, file=sys.stderr)
