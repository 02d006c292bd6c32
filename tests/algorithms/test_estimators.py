"""The estimators, used as a policy of one's own would use them."""

from dataclasses import dataclass

import numpy as np
import pytest

import agentnet
from agentnet.algorithms import (
    RunningMean,
    SinglePoint,
    axis_differences,
    random_difference,
    sphere_difference,
)


@dataclass
class Survey(agentnet.Policy):
    """Stands still, and answers with the mean of its estimates of the gradient there."""

    estimator: str
    vectorized = True

    def start(self, agent):
        self.mean, self.single = RunningMean(), SinglePoint(self.estimator == "residual")

    async def update(self, agent):
        if self.estimator in ("single", "residual"):
            g = await self.single(agent, agent.x, 1.0, agent.rng.signs())
        elif self.estimator == "sphere":
            g = await sphere_difference(agent, agent.x, 0.5)
        elif self.estimator == "axes":
            g = await axis_differences(agent, agent.x, 0.5)
        else:
            g = await random_difference(agent, agent.x, 0.5, self.estimator)
        agent.estimate = self.mean.add(g)


def survey(estimator, center, agents, rounds):
    problem = {"kind": "quadratic", "centers": [center] * agents, "start": 0.0}
    scenario = {"rounds": rounds, "problem": problem, "algorithm": Survey(estimator)}
    return np.array(agentnet.run(scenario, on="sim").estimates)


@pytest.mark.parametrize("estimator", ["single", "residual", "sphere", "two", "right", "left"])
def test_the_mean_estimate_is_the_gradient_of_a_quadratic(estimator):
    means = survey(estimator, [1.0, -0.5, 0.25], agents=200, rounds=200)
    assert means.mean(axis=0) == pytest.approx([-2, 1, -0.5], abs=0.1)


def test_axis_differences_cover_more_axes_than_are_probed_at_once():
    center = np.linspace(-1, 1, 150)
    np.testing.assert_allclose(survey("axes", center.tolist(), 2, 1), [-2 * center] * 2, atol=1e-10)


def test_unknown_sides_are_explained():
    with pytest.raises(agentnet.RunError, match="did you mean 'right'"):
        survey("rihgt", [1.0], 2, 1)


@pytest.mark.parametrize("estimator", ["single", "sphere", "axes", "two"])
def test_a_radius_lost_to_rounding_is_an_error_and_not_a_slope_of_zero(estimator):
    problem = {"kind": "quadratic", "centers": [[0.0]], "start": 1e17}
    with pytest.raises(agentnet.RunError, match="lost to rounding"):
        agentnet.run({"rounds": 1, "problem": problem, "algorithm": Survey(estimator)}, on="sim")
