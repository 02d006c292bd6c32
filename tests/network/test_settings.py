import subprocess
import sys

import pytest

from agentnet.errors import InputError
from agentnet.network.events import Event
from tests.network.building import build, edges, settings


def events(**keys):
    return {"events": [{"round": 1, **keys}]}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"topology": "ring"}, "topology: should be a table"),
        ({"topology": {"kind": "rnig"}}, "topology: unknown kind 'rnig'; did you mean 'ring'"),
        ({"topology": {"edges": []}}, "topology: `kind` is missing"),
        ({"topology": {"kind": "edges"}}, "topology.edges: this key is missing"),
        ({"topology": {"kind": "edges", "edges": [[0]]}}, "topology.edges[0]: should be two"),
        ({"topology": {"kind": "edges", "edges": [[0, -1]]}}, "topology.edges[0]: -1 is no agent"),
        ({"topology": {"kind": "edges", "edges": [[0, 4]]}}, "topology: there is no agent 4"),
        ({"topology": {"kind": "edges", "edges": [[0, "a"]]}}, "topology: the links mix names"),
        ({"topology": {"kind": "grid", "rows": 3, "columns": 3}}, "topology: it has 9 agents"),
        ({"topology": {"kind": "within", "distance": 1}}, "topology: this problem gives its"),
        ({"topology": {"directed": True, "weights": "max-degree"}}, "topology.weights: directed"),
        ({"links": {"los": 0.1}}, "links: unknown key 'los'; did you mean 'loss'"),
        ({"links": {"loss": 5}}, "links.loss: 5 is no probability"),
        ({"links": {"delay": 40}}, "links.delay: 40 needs a number and a unit"),
        ({"links": {"delay": "ping.csv"}}, "links.delay: 'ping.csv' is no delay"),
        ({"links": {"delay": "distance"}}, 'links.delay: "distance" needs positions'),
        ({"links": {"delay": {"matrix": "nowhere.csv"}}}, "links.delay.matrix: there is no file"),
        ({"links": {"burst": 0.5}}, "links.burst: 0.5 is no mean length"),
        ({"links": {"loss": 0.9, "burst": 2}}, "links: loss = 0.9 cannot come in runs as short"),
        ({"links": {"preset": "wi-fi"}}, "links.preset: unknown preset 'wi-fi'; did you mean"),
        ({"links": {"bandwidth": "10mbps"}}, "links.bandwidth: '10mbps' means bits to some"),
        ({"links": {"bandwidth": "10Mb/s"}}, "links.bandwidth: '10Mb/s' means bits to some"),
        ({"links": {"bandwidth": 1000}}, "links.bandwidth: 1000 needs a number and a unit"),
        ({"links": {"override": [{"loss": 1}]}}, "links.override[0]: name the link"),
        ({"links": {"override": [{"from": 1}]}}, "links.override[0]: `from` and `to` go"),
        ({"links": {"override": [{"between": [0, 2]}]}}, "links.override[0].between: there is no"),
        (events(action="cutt"), "events[0].action: unknown action 'cutt'; did you mean 'cut'"),
        (events(action="cut"), "events[0]: cut needs"),
        (events(action="cut", between=[1, 1]), "events[0].between: a link joins two"),
        (events(action="cut", **{"from": 0, "to": 9}), "events[0].to: there is no agent 9"),
        (events(action="heal", agent=1), "events[0]: heal has no use for 'agent'"),
        (events(action="set"), "events[0]: set needs a link key"),
        (events(action="crash", agent="Bob"), "events[0].agent: no agent is named 'Bob'"),
        (events(action="partition", groups=[[0, 1], [1]]), "events[0].groups: agent 1 is in two"),
        (events(action="partition", groups=[[0, 1, 2, 3]]), "events[0].groups: all agents are in"),
        ({"slow": [{"agents": [1]}]}, "slow[0]: give one of"),
        ({"slow": [{"agents": [1], "every": 2}] * 2}, "slow[1].agents: agent 1 is listed twice"),
    ],
)
def test_bad_input_names_its_key(table, message):
    with pytest.raises(InputError) as caught:
        build(4, **table)
    assert str(caught.value).startswith(message)


def test_too_many_links_are_refused_before_they_are_made():
    with pytest.raises(InputError, match="9,999,900,000 directed links are more than the limit"):
        build(100_000, topology={"kind": "complete"})


def test_the_default_is_a_ring_of_any_size():
    assert (settings().agents(), settings().table()["topology"]) == (None, {"kind": "ring"})


def test_listed_numbers_leave_room_for_more_agents():
    topology = {"kind": "edges", "edges": [[0, 3]]}
    listed = settings(topology=topology)
    assert (listed.agents(), listed.least_agents()) == (None, 4)
    assert build(6, topology=topology).names == list("012345")


def test_agents_go_by_name_or_number():
    topology = {"kind": "edges", "edges": [["São Paulo", "Oslo"], ["Oslo", "7"], ["7", "Rome"]]}
    for between, cut in (["sao paulo", 1], (0, 1)), (["7", "3"], (2, 3)):
        network = build(topology=topology, **events(action="cut", between=between))
        assert edges(network, 0) - edges(network, 1) == {cut}
    with pytest.raises(InputError, match='write "7" in quotes'):
        build(topology=topology, **events(action="crash", agent=7))


def test_an_event_is_stored_as_it_was_written():
    table = {"round": 3, "action": "set", "from": 0, "to": "Oslo", "delay": "40ms", "loss": 0.05}
    assert Event.model_validate(table).table() == table


def test_an_event_after_the_end_is_noted():
    (note,) = build(4, rounds=1, **events(action="heal")).notes
    assert "before the event of round 1" in note


def test_plain_topologies_load_neither_scipy_nor_networkx(tmp_path):
    (tmp_path / "net.edges").write_text("0 1\n1 2\n")
    code = f"""
import sys
from agentnet.network.diagnosis import stranded
from agentnet.network.settings import NetworkSettings
for topology in (
    dict(kind="ring"),
    dict(kind="edges", edges=[[0, 1]]),
    dict(kind="sequence", graphs=[[[0, 1]], [[1, 2]]]),
    dict(kind="file", file={str(tmp_path / "net.edges")!r}),
):
    network = NetworkSettings(topology=topology).build(3, seed=1, rounds=9, period=1)
    network.segment(0, 9), stranded(network, 9)
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=60).split()
    assert not {"scipy", "networkx"}.intersection(loaded)
