"""What every built-in consensus problem promises the engine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.problems.building import build, differences, observe

TABLES = [
    {"kind": "quadratic", "dimension": 17, "scale": 0.5},
    {"kind": "absolute", "dimension": 17, "offset": 3},
    {"kind": "phase-retrieval", "dimension": 17},
    {"kind": "logistic", "file": "heart_scale", "l2": 0.1, "split": "by-label"},
    {"kind": "least-squares", "file": "winequality-red.csv", "l2": 0.1},
]
EXTREMES = [
    {"kind": "quadratic", "dimension": 9000, "fluctuation": 0.5},
    {"kind": "phase-retrieval", "dimension": 9000, "measurements": 1},
    {"kind": "phase-retrieval", "dimension": 1},
]


@pytest.fixture
def problem(request):
    if "file" not in request.param:
        return build(7, **request.param)
    return build(7, base=request.getfixturevalue("shared") / "data/learning", **request.param)


@pytest.mark.parametrize("problem", TABLES + EXTREMES, indirect=True, ids=lambda t: t["kind"])
@pytest.mark.parametrize("count", [1, 3])
def test_any_subset_of_agents_gets_the_same_bits(problem, count):
    points = np.random.default_rng(0).normal(size=(7, count, problem.dimensions[0]))
    costs, gradients = observe(problem, points, 4), problem.gradients(np.arange(7), points[:, 0])
    for agents in map(np.array, [[0], [6], [2, 3, 4], [1, 5], [0, 1, 2, 6]]):
        for some in (points[agents], np.asfortranarray(points[agents])):
            assert_array_equal(problem.gradients(agents, some[:, 0]), gradients[agents])
            assert_array_equal(problem.costs(agents, some, np.full(len(agents), 4)), costs[agents])


@pytest.mark.parametrize("problem", TABLES, indirect=True, ids=lambda t: t["kind"])
def test_objective_and_gradients_agree_with_the_costs(problem):
    x = np.random.default_rng(0).normal(size=problem.dimensions[0]) / 3
    gradients = problem.gradients(np.arange(7), np.tile(x, (7, 1)))

    def costs(x):
        return observe(problem, np.tile(x, (7, 1, 1)))[:, 0]

    assert problem.objective(x) == pytest.approx(costs(x).mean(), rel=1e-12)
    assert_allclose(gradients[6], differences(lambda x: costs(x)[6], x), atol=1e-6)
    assert_allclose(problem.gradient(x), gradients.mean(axis=0), atol=1e-12)
    assert problem.optimum() < problem.objective(x)
