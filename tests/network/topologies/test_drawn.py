import networkx as nx
import pytest

from tests.network.building import build, edges, networkx_graph

DRAWN = [
    {"kind": "random", "probability": 0.08},
    {"kind": "regular", "degree": 2},
    {"kind": "small-world", "degree": 2, "rewire": 0.5},
    {"kind": "geometric", "distance": 0.23},
    {"kind": "sphere"},
    {"kind": "networkx", "generator": "barabasi_albert", "arguments": {"m": 2}},
]


@pytest.mark.parametrize("topology", DRAWN)
def test_random_graphs_are_connected_and_follow_the_seed(topology):
    drawn = [networkx_graph(40, seed, **topology) for seed in (1, 1, 2)]
    assert all(map(nx.is_connected, drawn))
    assert drawn[0].edges == drawn[1].edges != drawn[2].edges
    assert edges(build(40, seed=7, topology=topology | {"seed": 2})) == set(drawn[2].edges)


@pytest.mark.parametrize("degree", [3, 17])
def test_regular(degree):
    assert {found for _, found in networkx_graph(20, kind="regular", degree=degree).degree} == {
        degree
    }


def test_a_graph_too_sparse_to_connect_is_noted():
    (note,) = build(2000, topology={"kind": "geometric", "distance": 0.02}).notes
    assert "graphs drawn was connected" in note
