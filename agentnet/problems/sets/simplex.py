"""The first k - 1 of k shares. Leaving the last one out gives the set an interior to probe."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agentnet.arrays import Bools, Floats
from agentnet.policy import Directions
from agentnet.problems.rows import EPSILON, TINY, pull_inside, ratio, read_only, total
from agentnet.problems.sets.convex import BothWays, ConvexSet


@dataclass(frozen=True, eq=False)
class Simplex(ConvexSet):
    """x >= low and sum(x) <= top. The share left out is `whole` - sum(x)."""

    low: float
    top: float
    whole: float
    center: Floats
    width: Floats

    @staticmethod
    def of(dimension: int, whole: float = 1.0) -> Simplex:
        center = np.full(dimension, whole / (dimension + 1))
        return Simplex(0.0, whole, whole, read_only(center), read_only(np.full(dimension, whole)))

    def contains(self, x: Floats, /) -> Bools:
        above: Bools = np.logical_and.reduce(x >= self.low, axis=-1, keepdims=True)
        return above & self._fits(x)

    def project(self, x: Floats, /) -> Floats:
        raised: Floats = np.maximum(x, self.low)
        fits = self._fits(raised)
        if fits.all():
            return raised
        # Lower the entries above a threshold, which is the largest of one candidate for each
        # count of them. Measuring from the largest entry keeps far points accurate.
        ordered = np.sort(x, axis=-1)[..., ::-1]
        largest = ordered[..., :1]
        budgets, counts = self._candidates
        candidates = (np.add.accumulate(ordered - largest, axis=-1) - budgets) / counts
        threshold = np.maximum.reduce(candidates, axis=-1, keepdims=True)
        nearest = np.where(fits, raised, np.maximum(x - largest - threshold, self.low))
        return pull_inside(nearest, self.low, self._fits)

    def symmetric(self, x: Floats, radius: float | Floats, /) -> Directions:
        return _Transfers(self, x, radius)

    def nearest_direction(self, x: Floats, radius: float | Floats, z: Floats) -> Floats:
        """Project onto |radius z| <= x - low on each axis, and |sum(radius z)| <= top - sum(x).

        The answer is clip(z - t radius) for the least t that meets the second condition. The sum
        falls linearly in t between the values at which an entry meets one of its bounds.
        """
        radii = np.broadcast_to(radius, z.shape)
        bound = ratio(np.maximum((x - self.low) * (1 - 4 * EPSILON) - TINY, 0.0), radii)
        room = np.maximum(self.top - self._slack - total(x), 0.0)
        clipped = np.clip(z, -bound, bound)
        moved = total(radii * clipped)
        sign = np.where(moved < 0, -1.0, 1.0)
        z, excess = sign * z, np.abs(moved) - room

        knots = np.concatenate([ratio(z - bound, radii), ratio(z + bound, radii)], axis=-1)
        order = np.argsort(knots, axis=-1, kind="stable")
        knots = np.maximum(np.take_along_axis(knots, order, axis=-1), 0.0)
        bends = np.concatenate([radii * radii, -radii * radii], axis=-1)
        slopes = np.cumsum(np.take_along_axis(bends, order, axis=-1), axis=-1)[..., :-1]
        falls = slopes * np.diff(knots, axis=-1)
        fallen = np.cumsum(falls, axis=-1)
        piece = np.argmax(fallen >= np.minimum(excess, fallen[..., -1:]), axis=-1, keepdims=True)
        end, slope, drop = (
            np.take_along_axis(values, piece, -1) for values in (knots[..., 1:], slopes, fallen)
        )
        t = end - ratio(drop - excess, slope)
        return np.where(excess > 0, sign * np.clip(z - t * radii, -bound, bound), clipped)

    def entropy_step(self, x: Floats, step_times_gradient: Floats, /) -> Floats:
        """The y in this set with the least <step_times_gradient, y> + KL(y, x), over all k shares.

        Shares are scaled by exp(-step_times_gradient), and those that would fall below their
        floor are held on it while the others divide the rest.
        """
        shares = np.concatenate([x, self.whole - total(x)], axis=-1)
        logits = np.log(np.maximum(shares, TINY))
        logits[..., :-1] -= step_times_gradient
        weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
        floors = np.append(np.full(x.shape[-1], self.low), self.whole - self.top)
        held = np.zeros(shares.shape, dtype=np.bool_)
        while True:
            free = np.where(held, 0.0, weights)
            shares = free * ratio(self.whole - total(held * floors), total(free))
            below = shares < floors
            if not (below & ~held).any():
                return self.project(np.where(held, floors, shares)[..., :-1])
            held |= below

    def _fits(self, x: Floats) -> Bools:
        return total(x) <= self.top

    @cached_property
    def _slack(self) -> float:
        """Room left below `top`, so that a cost which sums in another order finds it respected."""
        return 2 * (len(self.center) + 1) * EPSILON * self.whole

    @cached_property
    def _candidates(self) -> tuple[Floats, Floats]:
        counts = np.arange(1.0, len(self.center) + 1)
        return self.top - self._slack - (len(counts) - counts) * self.low, counts

    def _shrunk(self, factor: float) -> Simplex:
        share, middle = float(self.center[0]), total(self.center).item()
        low, top = share + factor * (self.low - share), middle + factor * (self.top - middle)
        low, top = max(low, self.low), min(top, self.top)
        return Simplex(low, top, self.whole, self.center, factor * self.width)

    def _inset(self, margin: float) -> Simplex:
        size = len(self.center)
        margin += self._slack
        low, top = self.low + margin, self.top - margin * math.sqrt(size) - self._slack
        width = top - size * low
        if not width > self._slack:
            return self._shrunk(0.0)
        center = np.full(size, low + width / (size + 1))
        return Simplex(low, top, self.whole, center, np.full(size, width))


@dataclass(frozen=True, eq=False)
class _Transfers(BothWays):
    within: Simplex

    def project(self, z: Floats, /) -> Floats:
        # Nearly always even the worst signs stay inside, which takes half the work to see.
        reach, simplex = np.abs(self.radius * z), self.within
        if (
            reach.shape == z.shape == self.x.shape
            and (self.x - reach).min(initial=np.inf) >= simplex.low
            and total(self.x + reach).max(initial=0.0) <= simplex.top
        ):
            return z.copy()
        return super().project(z)
