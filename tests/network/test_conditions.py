import numpy as np

from tests.network.building import MS, RING, arcs, build, edges, event, history, matrix, segments


def lossy(network, round):
    return {(sender, to) for to, sender in np.argwhere(matrix(network, "loss", round) == 1)}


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


def test_an_outage_given_one_way_holds_both_ways():
    network = build(4, links={"override": [{"from": 0, "to": 1, "outage": 1}]})
    assert len(arcs(network)) == 6
