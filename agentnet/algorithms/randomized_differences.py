"""Subgradient-free descent for convex costs that need not be smooth."""

from dataclasses import dataclass

from agentnet.algorithms.estimators import Sides, random_difference
from agentnet.algorithms.schedule import Schedule
from agentnet.policy import Agent, Policy


@dataclass
class RandomizedDifferences(Policy):
    """Mix, probe at the mixed point, and step within the agent's own set. Two queries a round.

        y    = sum_j W_ij x_j
        d    = (f_i(y + c_t D) - f_i(y - c_t D)) / (2 c_t D),   entry by entry
        x_i <- projection onto X_i of (y - a_t d)

    Probes may leave X_i. The paper's steps t^(-3/2) have a finite sum and stop short of the
    optimum, so the defaults are ones that reach it.

    Wang, Zhao, Hong and Zamani, "Subgradient-Free Stochastic Optimization Algorithm for
    Non-smooth Convex Functions over Time-Varying Networks", Algorithm 1.
    """

    step_size: Schedule = Schedule(0.5, power=1.0)
    """a_t, the paper's iota."""
    radius: Schedule = Schedule(1.0, power=1 / 6)
    """c_t."""
    sides: Sides = "two"
    """The difference: the paper's (6a), or "right" (6b), or "left" (6c)."""

    vectorized = True
    solves = ("consensus",)
    needs = ("connected", "doubly-stochastic")

    async def update(self, agent: Agent) -> None:
        y = await agent.mix(agent.x)
        d = await random_difference(agent, y, self.radius(agent.round), self.sides)
        agent.x = agent.set.project(y - self.step_size(agent.round) * d)
