import json

import networkx as nx

from agentnet.network.readers import graph_data, node_link
from tests.network.readers.samples import JSON, links


def test_links_by_place_in_the_list():
    graph = node_link(json.loads(JSON))
    assert (links(graph), graph.weight.tolist(), graph.geographic) == ({("b", "a")}, [3], False)


def test_graphs_in_memory():
    original = nx.random_geometric_graph(8, 0.6, seed=1)
    graph = graph_data(original)
    assert graph.positions.tolist() == [original.nodes[node]["pos"] for node in range(8)]
    assert graph.edges.tolist() == [list(edge) for edge in original.edges]
    assert graph_data(nx.grid_2d_graph(2, 2)).names[1] == "(0, 1)"
