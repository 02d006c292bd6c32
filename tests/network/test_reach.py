import networkx as nx
import numpy as np
import pytest

from agentnet.network.reach import components, core


@pytest.mark.parametrize("directed", [False, True])
def test_against_networkx(directed):
    verdicts = set()
    for seed in range(100):
        graph = nx.gnp_random_graph(20, 0.03 + seed / 400, seed, directed).to_directed()
        ends = np.array(graph.edges).T
        labels = components(20, *ends)
        for part in nx.weakly_connected_components(graph):
            assert set(labels[list(part)]) == {min(part)}
        main = set(np.flatnonzero(core(20, *ends, directed)))
        assert main in list(nx.strongly_connected_components(graph))
        verdicts.add(len(main) == 20)
    assert verdicts == {True, False}
