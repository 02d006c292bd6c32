from itertools import accumulate

import numpy as np

from tests.algorithms import paper


def test_is_the_product_of_the_weight_matrices():
    matrices = [paper.weights(t) for t in range(1, paper.ROUNDS + 1)]
    products = accumulate(matrices, lambda product, matrix: matrix @ product)
    trajectory = [product @ paper.STARTS for product in products]
    result = paper.run({"kind": "average"})
    paper.assert_follows(result, trajectory, tolerance=1e-12)
    np.testing.assert_allclose(result.summary["solution"], paper.STARTS.mean(axis=0), atol=1e-12)
