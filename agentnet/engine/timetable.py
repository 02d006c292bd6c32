"""Works out many rounds of a `mix` at once, where every message comes from this worker.

Sorting one round's messages and laying out their weights costs more than the sums do. But fates do
not depend on values, so that can be done ahead: each round's agents are taken as further agents of
one large exchange, whose bodies are filled in as the rounds come.
"""

from __future__ import annotations

import numpy as np

from agentnet.arrays import Floats, Ints
from agentnet.engine.arrivals import Arrivals
from agentnet.engine.effects import RECEIVER, ROUND, ROW, WAIT
from agentnet.engine.inbox import Inbox
from agentnet.engine.mixture import Mixture
from agentnet.engine.sample import Books

SHORTEST = 8  # rounds; fewer do not repay the planning
_NUMBERS = 2**17  # in the bodies and envelopes of one timetable, so that they stay in the cache


def longest(values: Floats, links: int) -> int:
    """How many rounds one timetable should hold."""
    return _NUMBERS // (values.size + 6 * links + 1)


class Timetable:
    """While it runs, it stands in for the inbox, which is right again after `settle`."""

    def __init__(
        self, inbox: Inbox, envelopes: Ints, values: Floats, rounds: range, ticks: range
    ) -> None:
        """`envelopes` leave in `rounds`, at those `ticks`; their ROUND says in which, from 0."""
        self._inbox, self._shape, self._rounds, self._ticks = inbox, values.shape, rounds, ticks
        self._played, hosted = 0, len(values)
        self._row = inbox.reserve((values,), len(rounds) * hosted)
        envelopes[:, ROW] += self._row + hosted * envelopes[:, ROUND]
        envelopes[:, WAIT] += ticks.start + ticks.step * envelopes[:, ROUND]
        envelopes[:, ROUND] += rounds.start
        self._envelopes = envelopes = np.concatenate([inbox.pending, envelopes])
        self._steps = np.maximum(-((ticks.start - envelopes[:, WAIT]) // ticks.step), 0)
        """When each is read, counted from the first of the rounds."""

        within = self._steps < len(rounds)
        read, steps = envelopes.compress(within, axis=0), self._steps[within]
        late = steps[read[:, ROUND] != rounds.start + steps]
        self._delivered = np.bincount(steps, minlength=len(rounds)).tolist()
        self._late = np.bincount(late, minlength=len(rounds)).tolist()
        read[:, RECEIVER] += hosted * steps
        everyone = range(len(rounds) * hosted)
        self._mixture = Mixture(Arrivals(read, everyone).newest(), everyone)

    @property
    def over(self) -> bool:
        return self._played == len(self._rounds)

    def foresaw(self, round: int, tick: int, values: Floats) -> bool:
        """A policy may change the number of its exchanges in a round, or the size of its value."""
        step = self._played
        return (round, tick, values.shape) == (self._rounds[step], self._ticks[step], self._shape)

    def mix(self, values: Floats, books: Books) -> Floats:
        step, [pool] = self._played, self._inbox.pool
        first = step * len(values)
        pool[self._row + first : self._row + first + len(values)] = values
        books.delivered += self._delivered[step]
        books.late += self._late[step]
        self._played += 1
        return self._mixture.apply(values, pool, first)

    def settle(self) -> None:
        sent = self._envelopes[:, ROUND] < self._rounds.start + self._played
        self._inbox.pending = self._envelopes.compress(sent & (self._steps >= self._played), axis=0)
        self._inbox.used = self._row + self._played * self._shape[0]
