"""Turns the cost changes that all agents report into one agent's gradient estimate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from agentnet import limits
from agentnet.algorithms.auto import rows
from agentnet.algorithms.perturbations import Perturbations
from agentnet.arrays import Bools, Floats, Ints
from agentnet.policy import Agent, Table

_DEPTH = 4  # a report survives three losses in a row on every route
_WINDOW = 256


@dataclass
class Relay:
    """Uses each report once, paired with the agent's own perturbation of the report's round.

    Reports from agents that it cannot affect say nothing of its gradient, but they are not
    useless: near an optimum they cancel what third parties did to the other reports. They get the
    weight that leaves the least variance, which is near 0 when they bring mostly noise.
    """

    table: Table
    past: Perturbations
    used: Ints
    """The newest round taken from each origin."""
    affected: Bools
    sums: Floats
    """(..., 2, slots): each recent round's reports, summed over the unaffected and the affected."""
    weight: Floats
    """Of the unaffected."""

    @classmethod
    def of(cls, agent: Agent) -> Relay:
        count, lead = agent.count, agent.x.shape[:-1]
        table = agent.table(max(1, min(_DEPTH, limits.TABLE_ENTRIES // count**2)))
        room = limits.STATE_NUMBERS // (count * agent.dimension) - 1
        past = Perturbations.of(agent, min(max(_WINDOW, 2 * count), room))
        affected = np.zeros((*lead, count + 1), dtype=np.bool_)  # padding lands in the last column
        np.put_along_axis(affected, agent.affects, True, axis=-1)
        return cls(
            table,
            past,
            used=table.stamps[..., :1].copy(),
            affected=affected[..., :count, None].copy(),
            sums=np.zeros((*lead, 2, _WINDOW)),
            weight=np.zeros((*lead, 1)),
        )

    async def gradient(self, agent: Agent, change: Floats, perturbation: Floats) -> Floats:
        """Report this round's `change` in cost, and sum change x perturbation over what is new."""
        for round in range(max(self.past.round, agent.round - _WINDOW), agent.round):
            self.sums[..., (round + 1) % _WINDOW] = 0.0
        self.past.put(agent.round, perturbation)
        self.table.put(change)
        await agent.share(self.table)
        stamps = self.table.stamps
        new = np.where(stamps > self.used, self.table.values, 0.0)
        self.used = stamps[..., :1].copy()
        self._add(stamps, np.where(stamps > agent.round - _WINDOW, new, 0.0))
        return self.past.pair(stamps, new * np.where(self.affected, 1.0, self.weight[..., None]))

    def reweigh(self) -> None:
        """Regress the affected agents' sums on the others'."""
        sums = self.sums / (np.abs(self.sums).max(axis=(-2, -1), keepdims=True) + rows.TINY)
        others, affected = sums[..., 0, :], sums[..., 1, :]
        slope = rows.total(affected * others) / (rows.total(others * others) + rows.TINY)
        self.weight = rows.clip(-slope, 0.0, 1.0)

    def _add(self, stamps: Ints, reports: Floats) -> None:
        row = np.arange(self.weight.size).reshape(*self.weight.shape, 1)
        places = (2 * row + self.affected) * _WINDOW + stamps % _WINDOW
        added = np.bincount(places.ravel(), reports.ravel(), minlength=self.sums.size)
        self.sums += added.reshape(self.sums.shape)
