"""Gradient-free optimisation by networked agents: one policy, one scenario, the same answer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agentnet.algorithms.schedule import Schedule
    from agentnet.errors import InputError, RunError
    from agentnet.policy import Agent, Message, Policy, Table

__version__ = "0.1.0"
__all__ = ["Agent", "InputError", "Message", "Policy", "RunError", "Schedule", "Table"]

# Names load on first use, so that a worker imports only what its agents need.
_HOMES = {
    "Agent": "policy",
    "InputError": "errors",
    "Message": "policy",
    "Policy": "policy",
    "RunError": "errors",
    "Schedule": "algorithms.schedule",
    "Table": "policy",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'agentnet' has no attribute {name!r}")
    return getattr(import_module(f"agentnet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
