"""Gradient-free optimisation by networked agents: one policy, one scenario, the same answer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agentnet.algorithms.schedule import Schedule
    from agentnet.errors import InputError, RunError
    from agentnet.launch.again import replay, resume
    from agentnet.launch.api import run, run_async
    from agentnet.launch.sweep.api import sweep
    from agentnet.policy import Agent, Message, Policy, Table
    from agentnet.results.result import Result
    from agentnet.results.sweep import Sweep
    from agentnet.scenario.check import check
    from agentnet.scenario.scenario import Scenario

__version__ = "0.1.0"
__all__ = [
    "Agent",
    "InputError",
    "Message",
    "Policy",
    "Result",
    "RunError",
    "Scenario",
    "Schedule",
    "Sweep",
    "Table",
    "check",
    "replay",
    "resume",
    "run",
    "run_async",
    "sweep",
]

# Names load on first use, so that a worker imports only what its agents need.
_HOMES = {
    "Agent": "policy",
    "InputError": "errors",
    "Message": "policy",
    "Policy": "policy",
    "Result": "results.result",
    "RunError": "errors",
    "Scenario": "scenario.scenario",
    "Schedule": "algorithms.schedule",
    "Sweep": "results.sweep",
    "Table": "policy",
    "check": "scenario.check",
    "replay": "launch.again",
    "resume": "launch.again",
    "run": "launch.api",
    "run_async": "launch.api",
    "sweep": "launch.sweep.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'agentnet' has no attribute {name!r}")
    return getattr(import_module(f"agentnet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
