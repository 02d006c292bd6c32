"""The messages read in one exchange, and the index arrays that combine them.

On a fixed network with prompt links the same `Arrivals` serves every round, so what is derived
from it is kept.
"""

from __future__ import annotations

import numpy as np

from agentnet.arrays import Floats, Ints
from agentnet.engine.effects import RECEIVER, ROUND, ROW, SENDER, WEIGHT

_MOST_LAYERS = 12
_SMALL = 2**16  # numbers


class Arrivals:
    def __init__(self, envelopes: Ints, agents: range) -> None:
        link = links(envelopes)
        order = np.lexsort((envelopes[:, ROUND], link))
        self.envelopes = envelopes.take(order, axis=0)
        """Sorted by receiver, sender and round."""
        self.agents, self.hosted = agents, len(agents)
        self._links = link.take(order)
        self._layers: list[tuple[Ints | slice, Ints]] | None = None
        self._mixture: _Mixture | None = None

    def receivers(self) -> Ints:
        """Each message's receiver, counted from the worker's first agent."""
        return self.envelopes[:, RECEIVER] - self.agents.start

    def newest(self) -> Ints:
        """The envelope of the last message on each link."""
        last = np.empty(len(self._links), dtype=bool)
        np.not_equal(self._links[1:], self._links[:-1], out=last[:-1])
        last[-1:] = True
        return self.envelopes.compress(last, axis=0)

    def layers(self, size: int) -> list[tuple[Ints | slice, Ints]]:
        """Payload rows as (up to `size`, agents) blocks, an agent's last row filling its gaps."""
        if self._layers is None:
            self._layers = []
            counts = np.bincount(self.receivers(), minlength=self.hosted)
            ends = counts.cumsum()
            most = int(counts.max())
            for low in range(0, most, size):
                agents = slice(None) if counts.min() > low else np.flatnonzero(counts > low)
                ranks = np.arange(low, min(low + size, most))[:, None]
                places = np.minimum((ends - counts)[agents] + ranks, ends[agents] - 1)
                self._layers.append((agents, self.envelopes[:, ROW].take(places)))
        return self._layers

    def average(self, own: Floats, pool: Floats) -> Floats:
        """Each agent's own value and each sender's newest, weighted, and summed in sender order."""
        if self._mixture is None:
            self._mixture = _Mixture(self.newest(), self.agents)
        else:
            self._mixture.widen(own.shape[1])
        return self._mixture.apply(own, pool)


class _Mixture:
    """The weights of one `mix`, as a (rank, agent) grid unless that would be deep or sparse.

    Both layouts add the same terms in the same order, so they give the same bits.
    """

    def __init__(self, envelopes: Ints, agents: range) -> None:
        hosted, receivers = len(agents), envelopes[:, RECEIVER] - agents.start
        rows, weights = envelopes[:, ROW], envelopes[:, WEIGHT].view(np.float64)
        kept = 1.0 - np.bincount(receivers, weights, hosted)
        if kept[kept.argmin()] < 0:
            weights = weights / np.maximum(1.0 - kept, 1.0).take(receivers)
            kept = np.maximum(kept, 0.0)
        ranks = np.arange(len(receivers)) - receivers.searchsorted(receivers)
        depth = int(ranks[ranks.argmax()]) + 1 if len(ranks) else 0
        self._receivers: Ints | None = receivers
        if depth <= _MOST_LAYERS and depth * hosted <= 3 * len(ranks):
            grids = np.zeros((depth, hosted), np.intp), np.zeros((depth, hosted))
            places = ranks * hosted + receivers
            grids[0].put(places, rows)
            grids[1].put(places, weights)
            self._receivers, (rows, weights) = None, grids
        self._rows, self._weights, self._kept = rows, weights[..., None], kept[:, None]

    def widen(self, width: int) -> None:
        """Spell small weights out for reuse: NumPy multiplies equal shapes three times as fast."""
        if self._kept.shape[1] != width:
            wanted = width if 0 < self._rows.size * width <= _SMALL else 1
            if self._kept.shape[1] != wanted:
                self._weights = self._weights[..., :1].repeat(wanted, axis=-1)
                self._kept = self._kept[:, :1].repeat(wanted, axis=-1)

    def apply(self, own: Floats, pool: Floats) -> Floats:
        total, terms = own * self._kept, pool.take(self._rows, axis=0)
        terms *= self._weights
        if self._receivers is None:
            for layer in range(len(terms)):
                total += terms[layer]
        else:
            add_rows(total, self._receivers, terms)
        total += 0.0  # the grid's padding turns -0.0 into 0.0, so always do that
        return total


def links(envelopes: Ints) -> Ints:
    """One integer for each message's link, which sorts by receiver and then sender."""
    return envelopes[:, RECEIVER] << 32 | envelopes[:, SENDER]


def add_rows(total: Floats, rows: Ints, terms: Floats) -> None:
    """Add each term to its row of the contiguous `total`, strictly in the order given."""
    width = total.shape[1]
    np.add.at(total.ravel(), ((rows * width)[:, None] + np.arange(width)).ravel(), terms.ravel())
