"""The messages read in one exchange, and the index arrays that combine them.

On a fixed network with prompt links the same `Arrivals` serves every round, so what is derived
from it is cached.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from agentnet.arrays import Floats, Ints
from agentnet.engine.effects import RECEIVER, ROUND, ROW, SENDER, WEIGHT

_MOST_LAYERS = 12


class Arrivals:
    def __init__(self, envelopes: Ints, agents: range) -> None:
        """`envelopes` are sorted by receiver, sender and round."""
        self.envelopes = envelopes
        self.agents = agents
        self.hosted = len(agents)
        self.receivers = envelopes[:, RECEIVER] - agents.start
        self._layers: list[tuple[Ints | slice, Ints]] | None = None

    @classmethod
    def sorting(cls, envelopes: Ints, agents: range) -> Arrivals:
        order = np.lexsort((envelopes[:, ROUND], links(envelopes)))
        return cls(envelopes.take(order, axis=0), agents)

    @cached_property
    def newest(self) -> Arrivals:
        """Only the last message on each link."""
        link = links(self.envelopes)
        last = np.ones(len(link), dtype=bool)
        np.not_equal(link[1:], link[:-1], out=last[:-1])
        return Arrivals(self.envelopes.compress(last, axis=0), self.agents)

    @cached_property
    def ranks(self) -> Ints:
        """How many messages to the same receiver stand before each."""
        return np.arange(len(self.receivers)) - self.receivers.searchsorted(self.receivers)

    def layers(self, size: int) -> list[tuple[Ints | slice, Ints]]:
        """Payload rows as (up to `size`, agents) blocks, an agent's last row filling its gaps."""
        if self._layers is None:
            self._layers = []
            counts = np.bincount(self.receivers, minlength=self.hosted)
            ends = counts.cumsum()
            most = int(counts.max())
            for low in range(0, most, size):
                agents = slice(None) if counts.min() > low else np.flatnonzero(counts > low)
                ranks = np.arange(low, min(low + size, most))[:, None]
                places = np.minimum((ends - counts)[agents] + ranks, ends[agents] - 1)
                self._layers.append((agents, self.envelopes[:, ROW].take(places)))
        return self._layers

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """Each message's weight, and the column of what each agent keeps for itself."""
        weights = self.envelopes[:, WEIGHT].view(np.float64)
        total = np.bincount(self.receivers, weights, self.hosted).astype(np.float64, copy=False)
        if total.max() > 1:
            weights = weights / np.maximum(total, 1.0).take(self.receivers)
            total = np.minimum(total, 1.0)
        return weights, (1.0 - total)[:, None]

    @cached_property
    def _grid(self) -> tuple[Ints, Floats] | None:
        """Rows and weights as (rank, agent) grids, unless those would be deep or mostly empty."""
        depth = int(self.ranks.max(initial=-1)) + 1
        if depth > _MOST_LAYERS or depth * self.hosted > 3 * len(self.ranks):
            return None
        places = self.ranks * self.hosted + self.receivers
        rows, weights = np.zeros(depth * self.hosted, np.intp), np.zeros(depth * self.hosted)
        rows[places], weights[places] = self.envelopes[:, ROW], self._weights[0]
        return rows.reshape(depth, self.hosted), weights.reshape(depth, self.hosted, 1)

    def average(self, own: Floats, pool: Floats) -> Floats:
        """Each agent's own value and those that came, weighted, and summed in sender order.

        The two branches add the same terms in the same order, so they give the same bits.
        """
        weights, kept = self._weights
        total = own * kept
        if self._grid is None:
            terms = pool.take(self.envelopes[:, ROW], axis=0) * weights[:, None]
            add_rows(total, self.receivers, terms)
        else:
            terms = pool.take(self._grid[0], axis=0)
            terms *= self._grid[1]
            for layer in terms:
                total += layer
        total += 0.0  # the grid's padding turns -0.0 into 0.0, so always do that
        return total


def links(envelopes: Ints) -> Ints:
    """One integer for each message's link, which sorts by receiver and then sender."""
    return envelopes[:, RECEIVER] << 32 | envelopes[:, SENDER]


def add_rows(total: Floats, rows: Ints, terms: Floats) -> None:
    """Add each term to its row of the contiguous `total`, strictly in the order given."""
    width = total.shape[1]
    np.add.at(total.ravel(), ((rows * width)[:, None] + np.arange(width)).ravel(), terms.ravel())
