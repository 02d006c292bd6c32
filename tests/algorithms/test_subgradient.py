import numpy as np

from tests.algorithms import paper


def test_follows_the_equations():
    x, trajectory = np.clip(paper.STARTS, -0.1, 1), []
    box = {"kind": "box", "low": -0.1, "high": 1.0}
    result = paper.run({"kind": "subgradient"}, gradient=paper.gradient, set=box, start=x.tolist())
    for t in range(1, paper.ROUNDS + 1):
        y = paper.weights(t) @ x
        x = np.clip(y - paper.gradients(y) / np.sqrt(t), -0.1, 1)
        trajectory.append(x)
    paper.assert_follows(result, trajectory)
