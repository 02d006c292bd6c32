"""Pairs difference quotients that arrive late with the perturbations that caused them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from agentnet import limits
from agentnet.arrays import Floats, Ints
from agentnet.errors import InputError
from agentnet.policy import Agent


@dataclass
class Perturbations:
    """An agent's perturbations z(t) of this round and the `window` before it."""

    ring: Floats
    """(..., slots, dimension), with z(t) in slot t modulo slots."""
    round: int = -1

    @classmethod
    def of(cls, agent: Agent, window: int) -> Perturbations:
        slots = min(window, agent.rounds) + 1
        if agent.count * slots * agent.dimension > limits.STATE_NUMBERS:
            raise InputError(
                f"{agent.count:,} agents of dimension {agent.dimension:,} cannot each remember "
                f"{slots:,} perturbations: the limit is {limits.STATE_NUMBERS:,} numbers in all; "
                "lower algorithm.window"
            )
        return cls(np.zeros((*agent.x.shape[:-1], slots, agent.dimension)))

    @property
    def oldest(self) -> int:
        """The first round that is still remembered."""
        return max(0, self.round - int(self.ring.shape[-2]) + 1)

    def put(self, round: int, z: Floats) -> None:
        """Remember z(round). In the rounds that it missed, the agent perturbed nothing."""
        slots = self.ring.shape[-2]
        for missed in range(max(self.round + 1, round - slots), round):
            self.ring[..., missed % slots, :] = 0.0
        self.ring[..., round % slots, :] = z
        self.round = round

    def pair(self, stamps: Ints, values: Floats) -> Floats:
        """The sum of `value * z(stamp)` over a table's entries, less those before `oldest`."""
        *rows, slots, dimension = self.ring.shape
        stamps = stamps.reshape(*rows, -1)
        values = np.where(stamps >= self.oldest, values.reshape(stamps.shape), 0.0)
        firsts = np.arange(0, self.ring.size // dimension, slots).reshape(*rows, 1)
        z = self.ring.reshape(-1, dimension).take(firsts + stamps % slots, axis=0)
        # A sum along a contiguous last axis rounds the same for any number of rows.
        terms = np.multiply(z.swapaxes(-1, -2), values[..., None, :], order="C")
        total: Floats = terms.sum(axis=-1)
        return total
