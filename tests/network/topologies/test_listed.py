from tests.network.building import build, edges


def test_a_sequence_repeats():
    listed = [[[1, 2], [3, 4]], [], [[0, 1], [1, 0], [2, 2]]]
    network = build(topology={"kind": "sequence", "graphs": listed})
    found = [edges(network, 3 * 10**8 + round) for round in range(4)]
    assert found == [{(1, 2), (3, 4)}, set(), {(0, 1)}, {(1, 2), (3, 4)}]
