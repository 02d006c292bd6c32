"""Checks on the constants that a rule is given."""

import math

from agentnet.errors import InputError


def require(holds: bool, complaint: str) -> None:
    if not holds:
        raise InputError(complaint)


def positive(**constants: float) -> None:
    for name, value in constants.items():
        require(0 < value < math.inf, f"{name} should be a finite number above 0, not {value}")


def non_negative(**constants: float) -> None:
    for name, value in constants.items():
        require(0 <= value < math.inf, f"{name} should be a finite number from 0, not {value}")
