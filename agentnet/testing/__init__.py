"""For users' own tests: a cluster that a test steers, and a check of a policy's contract."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agentnet.testing.cluster import Cluster
    from agentnet.testing.contract import check_policy
    from agentnet.testing.failures import ContractError

__all__ = ["Cluster", "ContractError", "check_policy"]

# Every pytest session imports this package for its plug-in, so names load on first use.
_HOMES = {"Cluster": "cluster", "ContractError": "failures", "check_policy": "contract"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
