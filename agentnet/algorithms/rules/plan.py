"""What a rule answers, and the checks on what it is asked."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

from agentnet.errors import InputError
from agentnet.policy import Policy

P = TypeVar("P", bound=Policy)


@dataclass(frozen=True)
class Plan(Generic[P]):
    """The `algorithm` and `rounds` of a scenario that is promised the accuracy asked for."""

    algorithm: P
    rounds: int


def require(holds: bool, complaint: str) -> None:
    if not holds:
        raise InputError(complaint)


def positive(**constants: float) -> None:
    for name, value in constants.items():
        require(0 < value < math.inf, f"{name} should be a finite number above 0, not {value}")


def non_negative(**constants: float) -> None:
    for name, value in constants.items():
        require(0 <= value < math.inf, f"{name} should be a finite number from 0, not {value}")
