import csv

import numpy as np
import pytest

from agentnet.errors import InputError
from tests.network.building import MS, build, delay, edges, matrix


def measured(tmp_path, text, count=None, topology=None, **keys):
    (file := tmp_path / "ping.csv").write_text(text)
    table = {"topology": topology} if topology else {}
    return build(count, links={"delay": {"matrix": str(file), **keys}}, **table)


GAPS = ",a,b,c,d\na,0,10,,30\nb,12,0,20,\nc,,22,0,40\nd,32,50,42,0\n"


def test_a_matrix_names_the_agents_of_a_complete_graph(shared):
    network = build(
        links={"delay": {"matrix": str(shared / "data/latency/aws.csv"), "round_trip": True}}
    )
    delays = network.segment(0, 1).models["delay"] / MS
    assert (network.count, len(edges(network))) == (21, 210)
    assert (delays.min(), delays.max()) == (9.8 / 2, 433.38 / 2)


def test_rows_and_columns_are_matched_by_name(shared):
    file = shared / "data/latency/azure_latency.csv"
    network = build(links={"delay": {"matrix": str(file)}})
    delays, number = matrix(network, "delay") / MS, network.names.index
    header, *rows = filter(None, csv.reader(file.read_text("utf-8-sig").splitlines()))
    for sender, *cells in rows:
        for receiver, cell in zip(header[1:], cells, strict=True):
            if cell.strip() and sender != receiver:
                assert delays[number(receiver.strip()), number(sender.strip())] == float(cell)
    assert np.count_nonzero(delays > 0) == network.count * (network.count - 1)
    assert any("lacks" in note for note in network.notes)


def test_missing_cells_have_stated_fallbacks(tmp_path):
    network = measured(tmp_path, GAPS)
    assert [delay(network, *pair) for pair in ("ab", "ba", "bd", "ac")] == [10, 12, 50, 31]
    assert "lacks b to d; the opposite direction" in network.notes[-2]
    assert "neither direction of a to c, c to a; the median, 31 ms" in network.notes[-1]
    assert delay(measured(tmp_path, GAPS, missing="1s"), "c", "a") == 1000


def test_cells_of_no_link_are_not_missed(tmp_path):
    network = measured(tmp_path, GAPS, topology={"kind": "ring"})
    assert (network.names, network.notes) == (list("abcd"), [])


def test_a_topology_chooses_among_the_places(tmp_path):
    network = measured(tmp_path, GAPS, topology={"kind": "edges", "edges": [["D", "A"]]})
    assert (delay(network, "D", "A"), delay(network, "A", "D")) == (32, 30)


@pytest.mark.parametrize(
    ("count", "pairs", "message"),
    [
        (2, [["a", "e"]], "links.delay: ping.csv has no row or column for e"),
        (2, [["a", "c"]], "links.delay: ping.csv lacks a to c, c to a"),
        (3, [[0, 1]], "links.delay.matrix: it has 4 places for 3 agents"),
    ],
)
def test_a_matrix_that_does_not_fit(tmp_path, count, pairs, message):
    with pytest.raises(InputError, match=message):
        measured(tmp_path, GAPS, count, {"kind": "edges", "edges": pairs})
