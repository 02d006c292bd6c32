from types import SimpleNamespace

import numpy as np

from agentnet.algorithms import Perturbations


def test_pairs_like_a_full_record_of_the_window_in_bounded_memory():
    rng, window, record = np.random.default_rng(0), 9, np.zeros((400, 4, 3))
    past = Perturbations.of(SimpleNamespace(x=record[0], count=4, rounds=400, dimension=3), window)
    for round in np.cumsum(rng.choice([1, 1, 1, 2, 5, 25], 40)).tolist():
        record[round] = rng.normal(size=(4, 3))
        past.put(round, record[round])
        stamps = np.maximum(round - rng.integers(0, 15, (4, 6, 2)), -1)
        values = rng.normal(size=stamps.shape)
        kept = values * (stamps >= max(round - window, 0))
        expected = np.einsum("koh,kohd->kd", kept, record[stamps, np.arange(4)[:, None, None]])
        np.testing.assert_allclose(past.pair(stamps, values), expected, atol=1e-12)
    assert past._ring.size == 4 * (window + 1) * 3
