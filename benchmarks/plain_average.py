"""`average`, written for one agent at a time."""

from agentnet import Agent, Policy


class PlainAverage(Policy):
    async def update(self, agent: Agent) -> None:
        agent.x = await agent.mix(agent.x)
