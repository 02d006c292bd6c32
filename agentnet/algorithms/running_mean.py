"""The average of an agent's iterates."""

from dataclasses import dataclass

from agentnet.arrays import Floats


@dataclass
class RunningMean:
    """The mean of all that was added, in constant memory.

    >>> import numpy as np
    >>> mean = RunningMean()
    >>> [mean.add(np.array([value])).item() for value in (1.0, 2.0, 6.0)]
    [1.0, 1.5, 3.0]
    """

    value: Floats | None = None
    count: int = 0

    def add(self, x: Floats) -> Floats:
        """Take in `x`, and return the new mean."""
        self.count += 1
        self.value = x.copy() if self.value is None else self.value + (x - self.value) / self.count
        return self.value
