import networkx as nx
import numpy as np
import pytest

from agentnet.errors import InputError
from agentnet.network.events import Event
from agentnet.network.segment import Presence
from tests.network.building import MS, arcs, build, edges, history, matrix, run_lengths, segments

RING = {(0, 1), (1, 2), (2, 3), (0, 3)}


def event(round, action, **keys):
    return {"round": round, "action": action, **keys}


def lossy(network, round):
    return {(sender, to) for to, sender in np.argwhere(matrix(network, "loss", round) == 1)}


def test_a_steady_network_reuses_single_rows():
    network = build(64, links={"loss": 0.1})
    early, late = network.segment(0, 100), network.segment(10**9, 10**6)
    assert early.up.shape == (1, 128)
    assert late.mix_weights is early.mix_weights
    assert late.models is early.models
    assert (late.first, late.presence) == (10**9, None)
    assert 100_000 < late.length * 128 <= 250_000
    order = list(zip(late.receivers, late.senders, strict=True))
    assert order == sorted(order)


def test_cut_and_repair():
    network = build(4, events=[event(9, "repair", between=[1, 0]), event(5, "cut", between=[0, 1])])
    assert [each.length for each in segments(network, 0, 20)] == [5, 4, 11]
    assert [edges(network, round) for round in (9, 4, 5, 8)] == [RING, RING] + [RING - {(0, 1)}] * 2
    assert (1, 0) not in arcs(network, 5)


def test_one_way_and_silent_cuts_lose_messages_unnoticed():
    one_way = {"from": 2, "to": 3}
    events = [event(1, "cut", **one_way), event(2, "cut", between=[0, 1], silent=True)]
    network = build(4, events=[*events, event(3, "repair", **one_way)])
    assert [lossy(network, round) for round in (1, 3)] == [{(2, 3)}, {(0, 1), (1, 0)}]
    assert (history(network, "mix_weights", 0, 4) == matrix(build(4), "mix_weights")).all()


def test_repairing_one_way_leaves_a_one_way_cut():
    events = [event(0, "cut", between=[0, 1]), event(1, "repair", **{"from": 0, "to": 1})]
    network = build(4, events=events)
    assert (edges(network, 1), lossy(network, 1)) == (RING, {(1, 0)})


def test_cutting_an_arc_of_a_directed_graph_is_noticed():
    events = [event(0, "cut", **{"from": 0, "to": 1})]
    assert arcs(build(3, topology={"directed": True}, events=events)) == {(1, 2), (2, 0)}


def test_partitions_replace_each_other_and_heal_leaves_cuts():
    events = [event(0, "cut", between=[0, 1]), event(1, "partition", groups=[[0, 1]])]
    events += [event(2, "partition", groups=[[0, 1, 2], [3]], silent=True), event(3, "heal")]
    network = build(4, events=events)
    assert edges(network, 1) == {(2, 3)}
    assert edges(network, 2) == edges(network, 3) == RING - {(0, 1)}
    assert (lossy(network, 2), lossy(network, 3)) == ({(0, 3), (3, 0), (2, 3), (3, 2)}, set())


def test_the_latest_setting_wins():
    links = {"delay": "10ms", "override": [{"from": 0, "to": 1, "delay": "20ms"}]}
    events = [event(1, "set", delay="30ms"), event(2, "set", between=[0, 1], delay="40ms")]
    network = build(3, links=links, events=[*events, event(3, "set", loss="5%")])
    delays = history(network, "delay", 0, 4)[:, [1, 0, 2], [0, 1, 1]] / MS
    assert delays.tolist() == [[20, 10, 10], [30, 30, 30], [40, 40, 30], [40, 40, 30]]
    assert history(network, "loss", 0, 4)[:, 1, 0].tolist() == [0, 0, 0, 0.05]


def test_crashes_and_slow_agents():
    slow = [{"agents": [1], "every": 3}, {"agents": [2], "share": "25%"}]
    events = [event(2, "crash", agent=1), event(4, "restart", agent=1), event(9, "crash", agent=0)]
    network = build(4, slow=slow, events=events)
    presence = np.concatenate([each.presence for each in segments(network, 0, 10_000)])
    awake, asleep, crashed = Presence
    assert presence[:7, 1].tolist() == [awake, asleep, crashed, crashed, asleep, asleep, awake]
    assert (presence[:, 2] == awake).mean() == pytest.approx(0.25, abs=4 * np.sqrt(3 / 16) / 100)
    assert (presence[:, 3] == awake).all()
    assert network.sometimes_absent() == {0, 1, 2}
    assert edges(network, 3) == RING


@pytest.mark.parametrize(("spell", "mean_run"), [(0, 1.25), (10, 10)])
def test_outages_strike_both_ways_at_their_rate(spell, mean_run):
    up = history(build(10, links={"outage": "20%", "spell": spell}), "up", 0, 20_000)
    assert np.array_equal(up, up.transpose(0, 2, 1))
    down = up[:, np.arange(10), np.arange(10) - 1] == 0
    lengths = run_lengths(down)
    assert down.mean() == pytest.approx(0.2, rel=4 * np.sqrt(2 / len(lengths)))
    assert lengths.mean() == pytest.approx(mean_run, rel=4 / np.sqrt(len(lengths)))


def test_an_outage_given_one_way_holds_both_ways():
    network = build(4, links={"override": [{"from": 0, "to": 1, "outage": 1}]})
    assert len(arcs(network)) == 6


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


@pytest.mark.parametrize(
    "topology",
    [
        {"kind": "ring"},
        {"kind": "sequence", "graphs": [[[0, 1], [2, 3]], [], [[0, 1], [1, 2], [4, 5]]]},
        {"kind": "matchings"},
        {"kind": "matchings", "over": {"kind": "grid"}},
        {"kind": "moving", "distance": 0.5, "speed": 1.0},
    ],
)
def test_neither_cuts_nor_order_of_asking_nor_late_adding_matter(topology):
    events = [event(7, "cut", between=[0, 1]), event(20, "partition", groups=[[0, 2, 3]])]
    events += [event(20, "set", jitter="5ms"), event(31, "heal"), event(40, "set", outage=0.6)]
    table = {"topology": topology, "links": {"outage": 0.3, "spell": 4}}
    planned, steered = build(6, events=events, **table), build(6, **table)
    for each in reversed(events):
        steered.segment(50, 5)
        steered.add(Event(**each))
    assert [each.round for each in steered.events] == [7, 20, 20, 31, 40]
    for what in ("mix_weights", "jitter"):
        whole = history(planned, what, 0, 60)
        backwards = [matrix(steered, what, round) for round in reversed(range(60))]
        assert np.array_equal(whole, backwards[::-1])
        assert np.array_equal(whole, history(steered, what, 0, 60, step=7))


def test_a_refused_event_leaves_no_trace():
    network = build(4)
    with pytest.raises(InputError, match="no link from 0 to 2; 0 has links to 1, 3"):
        network.add(Event(round=0, action="cut", between=[0, 2]))
    assert (network.events, edges(network)) == ([], RING)


def test_a_thousand_toggles():
    network = build(4)
    for round in range(1000):
        network.add(Event(round=round, action=["cut", "repair"][round % 2], between=[0, 1]))
        assert network.segment(round, 5).up.sum() == 6 + 2 * (round % 2)


@pytest.mark.parametrize("count", [1, 2])
def test_tiny_networks(count):
    network = build(count, links={"outage": 0.5, "spell": 3})
    assert history(network, "mix_weights", 0, 50).max() == (count - 1) / 2


def test_relaying_needs_paths_through_those_who_keep_the_column():
    near = [np.array([agent - 1, agent, agent + 1]).clip(0, 4) for agent in range(5)]
    far = [np.array([0, 2]), *near[1:]]  # 2's quotient reaches 0 through 1, which keeps it
    too_far = [np.array([0, 3]), *near[1:]]  # but 1 does not keep 3's
    path = {"kind": "path"}
    verdicts = [build(5, topology=path).relays(affects) for affects in (near, far, too_far)]
    assert verdicts == [True, True, False]
    assert build(5, topology=path, links={"delay": "1s"}).relays(near)
    assert not build(5, topology=path | {"directed": True}).relays(near)
    for faults in (
        {"links": {"loss": 0.01}},
        {"links": {"override": [{"between": [0, 1], "outage": 0.1}]}},
        {"events": [event(5, "crash", agent=0)]},
        {"slow": [{"agents": [0], "every": 2}]},
    ):
        assert not build(5, topology=path, **faults).relays(near)
