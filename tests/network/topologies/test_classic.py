import networkx as nx
import pytest

from tests.network.building import arcs, build, networkx_graph


@pytest.mark.parametrize(
    ("topology", "expected"),
    [
        ({"kind": "ring"}, nx.cycle_graph(12)),
        ({"kind": "path"}, nx.path_graph(12)),
        ({"kind": "star"}, nx.star_graph(11)),
        ({"kind": "complete"}, nx.complete_graph(12)),
        ({"kind": "grid"}, nx.grid_2d_graph(3, 4)),
        ({"kind": "grid", "rows": 2}, nx.grid_2d_graph(2, 6)),
        ({"kind": "grid", "columns": 3, "wrap": True}, nx.grid_2d_graph(4, 3, periodic=True)),
        ({"kind": "networkx", "generator": "wheel_graph"}, nx.wheel_graph(12)),
        ({"kind": "networkx", "generator": "icosahedral"}, nx.icosahedral_graph()),
    ],
)
def test_named_graphs_equal_those_of_networkx(topology, expected):
    expected = nx.convert_node_labels_to_integers(expected, ordering="sorted")
    assert nx.utils.edges_equal(networkx_graph(12, **topology).edges, expected.edges)


@pytest.mark.parametrize("kind", ["ring", "path", "star", "complete", "grid"])
def test_any_number_of_agents_is_connected(kind):
    assert all(nx.is_connected(networkx_graph(count, kind=kind)) for count in (1, 2, 3, 7, 13))


def test_a_directed_ring():
    assert arcs(build(3, topology={"kind": "ring", "directed": True})) == {(0, 1), (1, 2), (2, 0)}
