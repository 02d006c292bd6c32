import networkx as nx
import numpy as np
import pytest

from tests.network.building import (
    build,
    history,
    matrix,
)


@pytest.mark.parametrize("rule", ["metropolis", "lazy-metropolis", "max-degree"])
def test_weights_follow_the_links_that_are_up(rule):
    network = build(7, topology={"kind": "complete", "weights": rule}, links={"outage": 0.5})
    mix, push, up = (history(network, key, 0, 20) for key in ("mix_weights", "push_weights", "up"))
    assert np.array_equal(mix, push)
    for weights, graph in zip(mix, map(nx.Graph, up), strict=True):
        expected = np.zeros((7, 7))
        for ends in graph.to_directed().edges:
            larger = max(graph.degree[end] for end in (graph if rule == "max-degree" else ends))
            expected[ends] = (0.5 if rule == "lazy-metropolis" else 1) / (1 + larger)
        assert np.array_equal(weights, expected)


def test_directed_weights():
    pairs = [[0, 1], [0, 2], [1, 2], [2, 0]]
    network = build(topology={"kind": "edges", "edges": pairs, "directed": True})
    mix, push = matrix(network, "mix_weights"), matrix(network, "push_weights")
    assert mix.tolist() == [[0, 0, 1 / 2], [1 / 2, 0, 0], [1 / 3, 1 / 3, 0]]
    assert push.tolist() == [[0, 0, 1 / 2], [1 / 3, 0, 0], [1 / 3, 1 / 2, 0]]
