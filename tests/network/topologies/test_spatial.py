import networkx as nx
import numpy as np
import pytest

from agentnet.errors import InputError
from tests.network.building import (
    build,
    edges,
    history,
    networkx_graph,
)


@pytest.mark.parametrize("count", [150, 400])
def test_the_sphere_links_a_cap_of_the_stated_angle(count):
    cap = (1 - np.cos(np.pi / 4)) / 2
    assert nx.density(networkx_graph(count, kind="sphere")) == pytest.approx(cap, abs=2 / count)


def test_horns_rev_within_600_metres(shared):
    file = shared / "data/windfarms/HR_coordinates.dat"
    topology = {"kind": "within", "distance": 600}
    linked = edges(build(80, topology=topology, positions=np.loadtxt(file)))
    assert nx.is_isomorphic(nx.Graph(linked), nx.grid_2d_graph(8, 10))  # its rows are 560 m apart
    assert edges(build(topology=topology | {"file": str(file)})) == linked


def test_moving_agents_keep_their_speed_and_their_delays_follow():
    topology = {"kind": "moving", "side": 1000, "distance": 400, "speed": 30}
    network = build(20, topology=topology, links={"delay": "distance"})
    track = np.array([network.graph.moves(round) for round in range(1000)])
    assert ((track >= 0) & (track <= 1000)).all()
    assert np.median(np.linalg.norm(np.diff(track, axis=0), axis=2)) == pytest.approx(3)
    apart = np.linalg.norm(track[500:510, :, None] - track[500:510, None], axis=3)
    assert history(network, "delay", 500, 10) == pytest.approx(5 * apart * (apart <= 400), abs=0.5)
    assert edges(network, 0) != edges(network, 500)


def within(tmp_path, text):
    (file := tmp_path / "farm.csv").write_text(text)
    return build(topology={"kind": "within", "distance": 600, "file": str(file)})


def test_a_file_of_positions_may_have_a_title_and_other_columns(tmp_path):
    network = within(tmp_path, "Farm\nheight,y,x\n70,0,0\n70,0,500\n900,0,1000\n")
    assert network.positions.tolist() == [[0, 0], [500, 0], [1000, 0]]
    assert edges(network) == {(0, 1), (1, 2)}
    assert "took 'Farm'" in network.notes[0]


@pytest.mark.parametrize("header", ["lon,lat", "x (km),y (km)"])
def test_positions_in_other_units_are_not_taken_for_metres(tmp_path, header):
    with pytest.raises(InputError, match="is not in metres"):
        within(tmp_path, f"{header}\n8.1,55\n9.1,55\n10,56\n")
