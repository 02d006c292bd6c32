import numpy as np
import pytest

import agentnet
from tests.algorithms import paper
from tests.algorithms.reference import report


def phase_retrieval(step_size, rounds, seed=1):
    scenario = {
        "agents": 50,
        "rounds": rounds,
        "seed": seed,
        "problem": {"kind": "phase-retrieval"},
        "algorithm": {"kind": "two-point", "step_size": step_size},
        "topology": {"kind": "sphere"},
        "record": {"every": 100},
    }
    return agentnet.run(scenario, on="sim").metrics["gradient_norm_squared"]


def test_follows_the_paper():
    rng, x, trajectory = paper.draws(), paper.STARTS, []
    for t in range(1, paper.ROUNDS + 1):
        z, u = rng.sphere(), 0.1 / np.sqrt(t)
        g = paper.DIMENSION * (paper.costs(x + u * z) - paper.costs(x - u * z)) / (2 * u) * z
        x = paper.weights(t) @ (x - 0.3 / np.sqrt(t) * g)
        trajectory.append(x)
    algorithm = {"kind": "two-point", "step_size": {"scale": 0.3, "power": 0.5}}
    paper.assert_follows(paper.run(algorithm), trajectory)


def test_overflow_is_named_and_smaller_first_steps_avoid_it():
    with pytest.raises(agentnet.RunError, match="smaller"):
        phase_retrieval({"scale": 0.02, "power": 0.5}, 200)
    norms = phase_retrieval({"scale": 0.02, "power": 0.5, "offset": 10}, 200)
    assert norms.max() < 10


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_reference_phase_retrieval():
    step_size = {"scale": 0.01, "power": 0.5}
    norms = [phase_retrieval(step_size, 12_800, seed)[-1] for seed in range(1, 6)]
    assert report("two-point, 25,600 queries", np.median(norms), 2e-3) < 20 * 2e-3
