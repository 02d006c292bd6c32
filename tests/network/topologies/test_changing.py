import networkx as nx
import numpy as np
import pytest
from scipy import stats

from agentnet.errors import InputError, RunError
from agentnet.network import graphs
from tests.network.building import PERIOD, arcs, build, edges, history, matrix, segments, settings


def test_a_sequence_repeats():
    listed = [[[1, 2], [3, 4]], [], [[0, 1], [1, 0], [2, 2]]]
    network = build(topology={"kind": "sequence", "graphs": listed})
    found = [edges(network, 3 * 10**8 + round) for round in range(4)]
    assert found == [{(1, 2), (3, 4)}, set(), {(0, 1)}, {(1, 2), (3, 4)}]


def test_matchings_pair_all_but_one_evenly():
    up = history(build(5, topology={"kind": "matchings"}), "up", 0, 1000)
    assert (np.sort(up.sum(axis=2)) == [0, 1, 1, 1, 1]).all()
    assert stats.chisquare(up.sum(axis=0)[np.triu_indices(5, 1)]).pvalue > 0.001


def test_matchings_over_a_graph_are_maximal():
    over = {"kind": "networkx", "generator": "petersen"}
    up = history(build(topology={"kind": "matchings", "over": over}), "up", 0, 100)
    petersen = nx.petersen_graph()
    assert all(nx.is_maximal_matching(petersen, set(nx.Graph(each).edges)) for each in up)
    assert np.count_nonzero(up.sum(axis=0)) == 30


def test_segments_of_a_restless_graph_stay_small():
    for segment in segments(build(300, topology={"kind": "matchings"}), 0, 200):
        assert segment.up.size <= graphs.CELLS
        assert (segment.up.sum(axis=1) == 300).all()


def test_moving_agents_keep_their_speed_and_their_delays_follow():
    topology = {"kind": "moving", "side": 1000, "distance": 400, "speed": 30}
    network = build(20, topology=topology, links={"delay": "distance"})
    track = np.array([network.graph.moves(round) for round in range(1000)])
    assert ((track >= 0) & (track <= 1000)).all()
    assert np.median(np.linalg.norm(np.diff(track, axis=0), axis=2)) == pytest.approx(3)
    apart = np.linalg.norm(track[500:510, :, None] - track[500:510, None], axis=3)
    assert history(network, "delay", 500, 10) == pytest.approx(5 * apart * (apart <= 400), abs=0.5)
    assert edges(network, 0) != edges(network, 500)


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


def test_contacts_fall_into_the_windows_that_they_overlap(tmp_path):
    lines = ["0.1 CONN a b up", "0.4 CONN a b down", "0.45 CONN b c up", "0.55 CONN b c down"]
    (file := tmp_path / "one.txt").write_text("\n".join(lines))
    network = build(topology={"kind": "contacts", "file": str(file)})
    assert [edges(network, round) for round in range(6)] == [{(0, 1)}] * 3 + [{(1, 2)}] * 2 + [
        {(0, 1)}
    ]


@pytest.mark.parametrize("seconds", [20, 600])
def test_an_office_trace_equals_its_rows_binned_directly(shared, seconds):
    file = shared / "data/contacts/tij_InVS.dat"
    network = build(topology={"kind": "contacts", "file": str(file), "window": f"{seconds}s"})
    rows = np.loadtxt(file, dtype=int)
    bins = (rows[:, 0] - rows[:, 0].min()) // seconds
    expected = {(t, *sorted(pair)) for t, pair in zip(bins, rows[:, 1:], strict=True) if t < 1000}
    ids, found = np.array(network.names, int), set()
    for segment in segments(network, bins.max() + 1, 1000):  # the second time round
        rounds, links = np.nonzero(segment.up)
        ends = np.sort([ids[segment.senders[links]], ids[segment.receivers[links]]], axis=0)
        found.update(zip(rounds + segment.first - bins.max() - 1, *ends, strict=True))
    assert found == expected
