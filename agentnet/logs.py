"""JSON logs through structlog, without touching the configuration of a program that uses it too."""

import contextlib
from typing import Any, TextIO

import structlog

Log = structlog.typing.FilteringBoundLogger


class _Lines:
    def __init__(self, files: tuple[TextIO, ...]) -> None:
        self._files = files

    def write(self, line: str) -> None:
        for file in self._files:
            # A full disk is reported where results are written; a log must not mask that.
            with contextlib.suppress(OSError):
                file.write(line + "\n")
                file.flush()

    info = warning = error = write


def open_log(*files: TextIO, **context: Any) -> Log:
    """A log whose every line has `run`, `worker`, `agent` and `round`, null where none applies."""
    processors: list[Any] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", key="time"),
        structlog.processors.format_exc_info,
        structlog.processors.JSONRenderer(),
    ]
    log: Log = structlog.wrap_logger(
        _Lines(files),
        processors=processors,
        wrapper_class=structlog.make_filtering_bound_logger(20),
        context_class=dict,
    )
    return log.bind(**dict.fromkeys(("run", "worker", "agent", "round")) | context)
