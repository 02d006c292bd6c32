import numpy as np
import pytest

from agentnet.errors import InputError
from tests.network.building import build, matrix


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
