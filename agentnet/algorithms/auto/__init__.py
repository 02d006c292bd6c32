"""The default algorithm, which needs no tuning. docs/auto.md gives its equations."""

from agentnet.algorithms.auto.auto import Auto

__all__ = ["Auto"]
