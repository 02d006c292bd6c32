from agentnet import Policy


class Gossip(Policy):
    """Holds every kind of engine state, and draws nothing from NumPy's changeable generators."""

    def start(self, agent):
        self.table, self.held = agent.table(depth=2), agent.x.copy()

    async def update(self, agent):
        (cost,) = await agent.observe(agent.x)
        self.table.put(cost)
        await agent.share(self.table)
        self.held = await agent.push(self.held)
        heard = sum(message["held"] for message in await agent.exchange(held=self.held))
        agent.x = await agent.mix(0.5 * agent.x + 0.1 * heard + 0.001 * self.table.values.sum())
        agent.record(held=self.held.sum())
