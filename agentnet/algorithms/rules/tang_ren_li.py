"""Parameters of `zfo`.

Tang, Ren and Li, "Zeroth-Order Feedback Optimization for Cooperative Multi-Agent Systems".
Every local cost is `lipschitz` (G) and `smoothness` (L) on the joint action, and is observed with
`noise` of standard deviation sigma.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from agentnet.algorithms.rules.checks import non_negative, positive, require
from agentnet.algorithms.rules.plan import Plan
from agentnet.algorithms.schedule import Schedule
from agentnet.algorithms.zfo import ZFO

__all__ = ["Delays", "convex", "nonconvex"]


@dataclass(frozen=True)
class Delays:
    """How stale the quotients get on a network."""

    agents: int
    dimension: int
    """d, of the joint action."""
    rms: float
    """Equation (11)."""
    weighted: float
    """Equation (12): likewise, with each agent weighted by its dimension."""
    largest: int
    """B."""

    @classmethod
    def of(cls, graph: Any, dimensions: ArrayLike, extra: int = 0) -> Delays:
        """Measure a networkx `graph` on which a quotient is at most `extra` (Delta) rounds late.

        `dimensions` is one number for all agents, or one for each in the order of their labels.
        """
        import networkx as nx

        non_negative(extra=extra)
        require(
            len(graph) > 0 and not graph.is_directed() and nx.is_connected(graph),
            "the theorems need a connected, undirected graph",
        )
        sizes = np.asarray(dimensions)
        require(
            sizes.shape in ((), (len(graph),)) and bool((sizes >= 1).all()),
            f"dimensions should be a number from 1, or {len(graph)} of them",
        )
        sizes = np.broadcast_to(sizes, len(graph))
        squares, largest = [], 0
        for agent in sorted(graph):
            ages = np.array([*nx.shortest_path_length(graph, agent).values()]) + extra
            squares.append(np.mean(ages**2))
            largest = max(largest, int(ages.max()))
        weighted = math.sqrt(np.average(squares, weights=sizes))
        return cls(len(graph), int(sizes.sum()), math.sqrt(np.mean(squares)), weighted, largest)


def convex(
    accuracy: float,
    delays: Delays,
    *,
    lipschitz: float,
    smoothness: float,
    inner_radius: float,
    outer_radius: float,
    noise: float = 0.0,
    interior: bool = False,
) -> Plan[ZFO]:
    """Theorems 1 and 2: the averaged action's expected cost is within `accuracy` of the least.

    About their centres, each agent's set holds a ball of `inner_radius` (r), and the joint set
    lies in one of `outer_radius` (R). Where the optimum is known to be `interior`, the sets may
    shrink further. With noise the step meets the bounds of both theorems.
    """
    from scipy.optimize import brentq

    positive(accuracy=accuracy, lipschitz=lipschitz, smoothness=smoothness)
    positive(inner_radius=inner_radius, outer_radius=outer_radius)
    require(inner_radius <= outer_radius, "inner_radius should be at most outer_radius")
    non_negative(noise=noise)
    n, d = delays.agents, delays.dimension
    if interior:
        shrink = math.sqrt(accuracy / (2 * smoothness)) / outer_radius
    else:
        shrink = accuracy / (5 * lipschitz * outer_radius)
    require(shrink < 1, f"the centre already has an accuracy of {accuracy}; ask for a smaller one")

    room = shrink * inner_radius / 3
    scale = 20 * lipschitz * outer_radius**2 * math.sqrt(n) / accuracy

    def excess(share: float) -> float:
        return share * math.sqrt(d + 4 / 9 * max(0.0, math.log(scale / (share * room)))) - 1

    radius = room * brentq(excess, 1e-12, 1.0, xtol=1e-15)
    spread = (delays.weighted + 0.5) * (math.sqrt(d) + 1) ** 2
    step = accuracy / (32 * (lipschitz**2 + (smoothness * outer_radius / 4) ** 2) * spread)
    if noise:
        step = min(step, 3 * radius**2 * accuracy / (8 * noise**2 * spread))
    divergence = 2 * outer_radius**2  # half the squared diameter
    policy = ZFO(Schedule(step), Schedule(radius), shrink, window=_window(delays), average=True)
    return Plan(policy, math.ceil(15 * divergence / (2 * step * accuracy)) + delays.largest - 1)


def nonconvex(
    accuracy: float,
    delays: Delays,
    *,
    lipschitz: float,
    smoothness: float,
    initial_gap: float,
    noise: float = 0.0,
) -> Plan[ZFO]:
    """Theorems 3 and 4: without constraints, the mean squared gradient norm is within `accuracy`.

    `initial_gap` is f(x(0)) - f*. The step comes from Theorem 6, of which both are corollaries:
    as printed, Theorem 3 drops a factor G^2 and so holds only for G <= 1.
    """
    positive(accuracy=accuracy, lipschitz=lipschitz, smoothness=smoothness)
    non_negative(initial_gap=initial_gap, noise=noise)
    radius = math.sqrt(accuracy / delays.dimension) / (4 * smoothness)
    moment = (12 * lipschitz**2 + noise**2 / (2 * radius**2)) * delays.dimension
    lag = max(delays.rms * math.sqrt(delays.agents), 1.0)  # a lone agent has no delay
    step = accuracy / (4 * smoothness * lag * moment)
    rounds = math.ceil(6 * max(initial_gap, 1.0) / (step * accuracy)) + delays.largest - 1
    return Plan(ZFO(Schedule(step), Schedule(radius), window=_window(delays)), rounds)


def _window(delays: Delays) -> int:
    return max(delays.largest, 1)
