import json

import numpy as np
import pytest

from tests.network.building import MS, build, delay


def by_distance(shared, name):
    topology = {"kind": "file", "file": str(shared / "data/topologies" / name)}
    return build(topology=topology, links={"delay": "distance"})


@pytest.mark.parametrize("name", ["Abilene.graphml", "Abilene.gml"])
def test_new_york_to_chicago(shared, name):
    assert delay(by_distance(shared, name), "New York", "Chicago") * 200 == pytest.approx(
        1146, 1e-3
    )


def test_stated_lengths_come_before_coordinates(shared):
    links = json.loads((shared / "data/topologies/sndlib_polska.json").read_text())
    lengths = [link["dist"] for link in links.get("links") or links["edges"]]
    delays = by_distance(shared, "sndlib_polska.json").segment(0, 1).models["delay"]
    assert np.sort(delays) / MS * 200 == pytest.approx(sorted(lengths * 2))


def test_nodes_without_coordinates_are_named_and_get_the_median(shared):
    network = by_distance(shared, "Geant2012.graphml")
    lacking = np.isnan(network.positions[:, 0])
    (note,) = (note for note in network.notes if "no coordinates" in note)
    assert [network.names[agent] in note for agent in np.flatnonzero(lacking)] == [True] * 3
    segment = network.segment(0, 1)
    guessed, delays = lacking[segment.senders] | lacking[segment.receivers], segment.models["delay"]
    assert delays[guessed] == pytest.approx(np.median(delays[~guessed]), abs=1)


def test_the_problem_may_give_the_positions():
    network = build(2, links={"delay": "distance"}, positions=np.array([[0, 0], [120e3, 160e3]]))
    assert delay(network, "0", "1") == 1
