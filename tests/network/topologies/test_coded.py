import networkx as nx
import numpy as np
import pytest

from agentnet.errors import InputError, RunError
from tests.network.building import PERIOD, arcs, build, edges, history, matrix, settings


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


def test_a_function_from_a_file(tmp_path):
    (file := tmp_path / "turning.py").write_text(
        "def links(round, agents, rng):\n"
        "    return [(round % agents, (round + 1) % agents), (5, rng.integers(5))]\n"
    )
    network = build(6, topology={"kind": "function", "function": f"{file}:links", "directed": True})
    assert {(0, 1), (1, 2)} & arcs(network, 7) == {(1, 2)}
    up = history(network, "up", 0, 60)
    assert up[:, :5, 5].any(axis=0).all()
    assert np.array_equal(up[31], matrix(network, "up", 31))


def from_function(function):
    topology = {"kind": "function", "function": function}
    return settings(topology=topology).build(4, seed=1, rounds=9, period=PERIOD)


def test_a_function_may_give_a_networkx_graph_or_nothing():
    network = from_function(lambda round: nx.path_graph(round) if round else [])
    assert [edges(network, round) for round in (0, 1, 3)] == [set(), set(), {(0, 1), (1, 2)}]
    with pytest.raises(RunError, match="failed in round 5: there is no agent 4"):
        network.segment(0, 9)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda round: None, "must give pairs"),
        (lambda round: np.eye(4), "must give pairs"),
        (lambda round: 1 / round, "round 0: ZeroDivisionError"),
        (lambda round: nx.DiGraph([(0, 1)]), "say `directed = true`"),
    ],
)
def test_a_faulty_function_is_refused_before_the_run(function, message):
    with pytest.raises(InputError, match=message):
        from_function(function)
