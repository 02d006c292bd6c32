import networkx as nx
import numpy as np
import pytest

from agentnet.errors import InputError
from tests.network.building import arcs, build, edges, matrix, settings

DRAWN = [
    {"kind": "random", "probability": 0.08},
    {"kind": "regular", "degree": 2},
    {"kind": "small-world", "degree": 2, "rewire": 0.5},
    {"kind": "geometric", "distance": 0.23},
    {"kind": "sphere"},
    {"kind": "networkx", "generator": "barabasi_albert", "arguments": {"m": 2}},
]


def graph(count=None, seed=1, **topology):
    network = build(count, seed=seed, topology=topology)
    return nx.Graph(matrix(network, "up"))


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
    assert nx.utils.edges_equal(graph(12, **topology).edges, expected.edges)


@pytest.mark.parametrize("kind", ["ring", "path", "star", "complete", "grid"])
def test_any_number_of_agents_is_connected(kind):
    assert all(nx.is_connected(graph(count, kind=kind)) for count in (1, 2, 3, 7, 13))


def test_a_directed_ring():
    assert arcs(build(3, topology={"kind": "ring", "directed": True})) == {(0, 1), (1, 2), (2, 0)}


@pytest.mark.parametrize("topology", DRAWN)
def test_random_graphs_are_connected_and_follow_the_seed(topology):
    drawn = [graph(40, seed, **topology) for seed in (1, 1, 2)]
    assert all(map(nx.is_connected, drawn))
    assert drawn[0].edges == drawn[1].edges != drawn[2].edges
    assert edges(build(40, seed=7, topology=topology | {"seed": 2})) == set(drawn[2].edges)


@pytest.mark.parametrize("degree", [3, 17])
def test_regular(degree):
    assert {found for _, found in graph(20, kind="regular", degree=degree).degree} == {degree}


@pytest.mark.parametrize("count", [150, 400])
def test_the_sphere_links_a_cap_of_the_stated_angle(count):
    cap = (1 - np.cos(np.pi / 4)) / 2
    assert nx.density(graph(count, kind="sphere")) == pytest.approx(cap, abs=2 / count)


def test_a_graph_too_sparse_to_connect_is_noted():
    (note,) = build(2000, topology={"kind": "geometric", "distance": 0.02}).notes
    assert "graphs drawn was connected" in note


def test_horns_rev_within_600_metres(shared):
    file = shared / "data/windfarms/HR_coordinates.dat"
    topology = {"kind": "within", "distance": 600}
    linked = edges(build(80, topology=topology, positions=np.loadtxt(file)))
    assert nx.is_isomorphic(nx.Graph(linked), nx.grid_2d_graph(8, 10))  # its rows are 560 m apart
    assert edges(build(topology=topology | {"file": str(file)})) == linked


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"generator": "peterson_graph"}, "did you mean 'petersen_graph'"),
        ({"generator": "write_gml"}, "networkx has no generator"),
        ({"generator": "barabasi_albert"}, "its `arguments` are n, m"),
        ({"generator": "hypercube"}, "its `arguments` are n"),
        ({"generator": "ladder"}, "made 128 nodes for 64 agents"),
    ],
)
def test_generators_that_do_not_fit(keys, message):
    with pytest.raises(InputError, match=message):
        build(64, topology={"kind": "networkx", **keys})


def test_a_generator_with_its_size_fixes_the_count():
    topology = {"kind": "networkx", "generator": "hypercube", "arguments": {"n": 3}}
    assert settings(topology=topology).agents() == 8


def test_a_weight_matrix_is_used_as_it_stands():
    weights = np.array([[0.7, 0.3, 0], [0, 0.7, 0.3], [0.3, 0, 0.7]])
    network = build(topology={"kind": "matrix", "matrix": weights.tolist()})
    assert network.directed
    assert network.notes == []
    for what in ("mix_weights", "push_weights"):
        assert np.array_equal(matrix(network, what), weights - 0.7 * np.eye(3))


def test_a_weight_matrix_from_a_spreadsheet(tmp_path):
    text = ";b;a;c\r\na;0,33;0,33;0,33\r\nb;0,1;0,9;\r\nc;;0,9;0,1\r\n"
    (file := tmp_path / "w.csv").write_text(text, encoding="utf-16")
    network = build(topology={"kind": "matrix", "file": str(file)})
    a, b = map(network.names.index, "ab")
    assert matrix(network, "mix_weights")[[a, b], [b, a]] == pytest.approx([1 / 3, 0.9])
    assert matrix(network, "push_weights")[:, a].sum() == pytest.approx(2 / 3)
    assert any("push shares out evenly" in note for note in network.notes)


def test_a_name_on_one_side_of_a_weight_matrix_is_pointed_out(tmp_path):
    (file := tmp_path / "w.csv").write_text(",a,b,c\na,1,0,0\nb,0,1,0\nsee,0,0,1\n")
    with pytest.raises(InputError, match="no row, or no column, for c, see"):
        build(topology={"kind": "matrix", "file": str(file)})


def test_an_adjacency_matrix_is_no_weight_matrix():
    with pytest.raises(InputError, match="topology: the weights of agent 0 sum to 2"):
        build(topology={"kind": "matrix", "matrix": [[0, 1, 1], [1, 0, 0], [1, 0, 0]]})
