import math

import numpy as np
import pytest
from scipy.optimize import minimize

from agentnet import InputError, Schedule
from agentnet.algorithms.rules.li_assaad import convex, strongly_convex

CONSTANTS = {"cost_bound": 2.0, "dimension": 4, "agents": 3, "least_weight": 1 / 3}
RHO, ETA = 2 * (1 + 1 / 9) / (1 - 1 / 9), math.sqrt(1 - 1 / 9)


def test_theorem_4():
    policy = strongly_convex(convexity=2.0, smoothness=5.0, **CONSTANTS)
    first = math.sqrt(3 * 4**3) * 5
    third = (
        2 * 3 * 4 * 2**2 * ((2**1.75 + 3 * RHO * (10 - 7 * ETA) / (4 * (1 - ETA) ** 2)) ** 2 + 1)
    )
    assert policy.step_size == Schedule(1.5, power=1)
    assert policy.radius(15) == pytest.approx((6 * third / first**2) ** 0.25 / 2)


def test_theorem_8_minimises_equation_24_and_meets_the_accuracy():
    plan = convex(0.5, lipschitz=1.5, outer_radius=3.0, **CONSTANTS)
    lag = 3 * RHO * ETA / (1 - ETA)

    def leading_terms(logs):
        step, radius = np.exp(logs)
        variance = 4 * 2**2 * (7 + 5 * lag + lag**2) * step / radius**2
        return 2 * 4 * 3**2 / (step * plan.rounds) + variance + 2 * 1.5 * radius

    chosen = np.log([plan.algorithm.step_size(0), plan.algorithm.radius(0)])
    np.testing.assert_allclose(minimize(leading_terms, chosen + 1).x, chosen, atol=1e-3)
    assert 0.499 < leading_terms(chosen) + 2 * 1.5 * (2 + lag) * np.exp(chosen @ [1, -1]) <= 0.5
    assert plan.algorithm.perturbation == "sphere"


def test_a_network_on_which_the_constants_explode_is_explained():
    with pytest.raises(InputError, match="no usable step"):
        strongly_convex(convexity=1.0, smoothness=1.0, **CONSTANTS | {"agents": 1000})
