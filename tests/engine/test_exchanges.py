"""What each kind of exchange delivers, and when, against values worked out by hand."""

import networkx as nx
import numpy as np
import pytest

import agentnet
from agentnet import Policy
from tests.engine.ensemble import Ensemble


class Listener(Policy):
    """Notes (round read, channel, sender, round sent) of all that it hears."""

    def __init__(self, exchanges=1):
        self.exchanges, self.heard, self.neighbors = exchanges, [], []

    async def update(self, agent):
        self.neighbors.append(agent.neighbors)
        for channel in range(self.exchanges):
            for message in await agent.exchange(round=agent.round):
                assert message["round"] == message.round
                self.heard.append((agent.round, channel, message.sender, message.round))


class Mixer(Policy):
    vectorized = True

    async def update(self, agent):
        agent.x = await agent.mix(agent.x)


class Pusher(Policy):
    async def update(self, agent):
        agent.x = await agent.push(agent.x)


def scenario(policy, start=(0.0, 1.0), **keys):
    problem = {"kind": "quadratic", "dimension": 1, "start": [[value] for value in start]}
    return {"problem": problem, "algorithm": policy, "period": "100ms"} | keys


@pytest.mark.parametrize(
    ("delay", "exchanges", "rounds_late"),
    [
        ("0ms", 1, 0),
        ("99ms", 1, 0),
        ("100ms", 1, 1),
        ("250ms", 1, 2),
        ("100ms", 2, 1),
        ("299ms", 2, 1),
        ("300ms", 2, 2),
    ],
)
def test_a_message_is_read_in_the_first_exchange_of_its_channel_to_end_after_it_arrives(
    delay, exchanges, rounds_late
):
    run = Ensemble(scenario(Listener(exchanges), links={"delay": delay})).play(5)
    expected = [(r, c, 1, r - rounds_late) for r in range(rounds_late, 5) for c in range(exchanges)]
    assert run.policies[0].heard == expected
    books = run.sample().books
    assert books.late == (2 * len(expected) if rounds_late else 0)
    assert books.in_flight == 2 * exchanges * rounds_late


def test_delay_does_not_throttle_a_link():
    run = Ensemble(scenario(Listener(), period="1ms", links={"delay": "100ms"}), stretch=50)
    assert run.play(100).sample().books.in_flight == 200
    assert [heard[3] for heard in run.play(100).policies[0].heard] == list(range(100))


def test_messages_come_by_sender_and_then_round():
    links = {"delay": "200ms", "jitter": "200ms"}
    table = scenario(Listener(), range(5), links=links, topology={"kind": "complete"})
    heard = Ensemble(table, workers=3).play(30).policies[2].heard
    assert heard == sorted(heard)
    assert len({each[:3] for each in heard}) < len(heard)  # some exchange had two from one sender


def test_a_link_cut_one_way_still_delivers_the_other():
    cut = {"round": 2, "action": "cut", "from": 0, "to": 1}
    run = Ensemble(scenario(Listener(), events=[cut])).play(5)
    assert [len(policy.heard) for policy in run.policies] == [5, 2]
    assert run.policies[0].neighbors == [(1,)] * 5
    assert run.sample().books.lost == 3


def test_a_known_cut_stops_sending_but_not_what_is_in_flight():
    events = [{"round": 2, "action": "cut", "between": [0, 1]}]
    events.append({"round": 6, "action": "repair", "between": [0, 1]})
    run = Ensemble(scenario(Listener(), links={"delay": "200ms"}, events=events)).play(9)
    assert [heard[3] for heard in run.policies[0].heard] == [0, 1, 6]
    assert run.policies[0].neighbors == [(1,)] * 2 + [()] * 4 + [(1,)] * 3
    assert run.sample().books.lost == 0


@pytest.mark.parametrize("workers", [1, 2])
def test_a_crashed_agent_loses_what_reaches_it_and_a_slow_one_keeps_it(workers):
    events = [{"round": r, "action": a, "agent": 0} for r, a in [(2, "crash"), (5, "restart")]]
    crashed = Ensemble(scenario(Listener(), links={"delay": "100ms"}, events=events), workers)
    assert [heard[3] for heard in crashed.play(7).policies[0].heard] == [0, 4, 5]
    assert crashed.sample().books.lost == 3
    slow = Ensemble(scenario(Listener(), slow=[{"agents": [0], "every": 3}]), workers).play(7)
    assert [heard[0] for heard in slow.policies[0].heard] == [0, 3, 3, 3, 6, 6, 6]


def test_mix_leaves_a_missing_neighbours_weight_with_the_agent():
    lossy = {"override": [{"from": 2, "to": 0, "loss": 1}]}
    x = Ensemble(scenario(Mixer(), (3.0, 6.0, 12.0), links=lossy)).play().sample().x
    assert x[:, 0] == pytest.approx([2 / 3 * 3 + 6 / 3, 7, 7])


def test_mix_scales_down_late_weights_that_sum_above_one():
    # Agent 0 meets 1, 2 and 3 in turn at weight 1/2, and hears all three in round 2.
    topology = {"kind": "sequence", "graphs": [[[0, 1]], [[0, 2]], [[0, 3]]]}
    delays = [{"from": agent, "to": 0, "delay": f"{300 - 100 * agent}ms"} for agent in (1, 2)]
    table = scenario(Mixer(), (100.0, 1.0, 2.0, 6.0), topology=topology, links={"override": delays})
    assert Ensemble(table).play(3).sample().x[0, 0] == pytest.approx(3.0)


@pytest.mark.parametrize("hub_degree", [3, 40])
def test_mix_is_the_metropolis_matrix_on_a_star(hub_degree):
    start = np.random.default_rng(1).normal(size=hub_degree + 1)
    laplacian = nx.laplacian_matrix(nx.star_graph(hub_degree)).toarray()
    x = Ensemble(scenario(Mixer(), start, topology={"kind": "star"})).play(3).sample().x
    weights = np.eye(len(start)) - laplacian / (hub_degree + 1)
    assert x[:, 0] == pytest.approx(np.linalg.matrix_power(weights, 3) @ start, abs=1e-14)


def test_on_a_directed_graph_mix_weighs_by_in_degree_and_push_by_out_degree():
    topology = {"kind": "edges", "edges": [[0, 1], [0, 2], [1, 2]], "directed": True}
    mixed, pushed = (
        Ensemble(scenario(policy, (6.0, 12.0, 0.0), topology=topology)).play().sample().x[:, 0]
        for policy in (Mixer(), Pusher())
    )
    assert mixed == pytest.approx([6, 9, 6])
    assert pushed == pytest.approx([2, 8, 8])


def test_push_warns_of_what_a_dead_link_strands():
    events = [{"round": 0, "action": "cut", "from": 1, "to": 0}]
    events.append({"round": 1, "action": "cut", "between": [0, 1]})
    result = agentnet.run(scenario(Pusher(), (0.0, 8.0), events=events, rounds=80), on="sim")
    assert result.metrics["owed"][-1] == result.metrics["stranded"][-1] == 4.0
    assert result.metrics["stranded"][1] == 0.0
    assert any("4 stranded" in warning for warning in result.warnings)


class Relay(Policy):
    def __init__(self, kept=None):
        self.kept = kept

    def start(self, agent):
        self.table = agent.table(origins=self.kept and self.kept[agent.id])

    async def update(self, agent):
        await agent.share(self.table)
        self.table.put(agent.id + 0.5)


@pytest.mark.parametrize("graph", [nx.petersen_graph(), nx.star_graph(20), nx.path_graph(6)])
def test_staleness_is_the_hop_distance(graph):
    table = scenario(Relay(), range(len(graph)), topology=graph)
    assert (Ensemble(table, 2).play(8).sample().ages == nx.floyd_warshall_numpy(graph)).all()


def test_an_origin_travels_only_through_tables_that_keep_it():
    table = scenario(Relay([[2, 0], [1, 2], [0, 1, 2]]), range(3), topology={"kind": "path"})
    run = Ensemble(table).play(5)
    assert run.policies[0].table.origins.tolist() == [2, 0]
    assert run.policies[0].table.values[:, 0].tolist() == [2.5, 0.5]
    assert run.policies[2].table.stamps[:, 0].tolist() == [-1, 3, 4]
    assert run.sample().books.bytes == 5 * 12 * (2 + 2 * 2 + 3)


def test_loss_of_nothing_a_fifth_and_everything():
    def run(**keys):
        table = scenario(Mixer(), range(20), rounds=500, **keys)
        return agentnet.run(table, on="sim")

    assert run(links={"loss": 0}).digest == run().digest
    some = run(links={"loss": "20%"}).summary["messages"]
    assert abs(some["lost"] / some["sent"] - 0.2) < 4 * np.sqrt(0.2 * 0.8 / some["sent"])
    none = run(links={"loss": "100%"})
    assert (none.summary["messages"]["delivered"], none.summary["messages"]["lost"]) == (0, 20000)
    assert none.states[:, 0].tolist() == list(range(20))


@pytest.mark.parametrize("policy", [Mixer(), Pusher(), Relay(), Listener()])
def test_an_agent_alone_or_with_no_links_runs(policy):
    alone = agentnet.run(scenario(policy, [5.0], rounds=3), on="sim")
    assert (alone.states.tolist(), alone.summary["messages"]["sent"]) == ([[5.0]], 0)
    topology = {"kind": "edges", "edges": [[0, 1]]}
    apart = agentnet.run(scenario(policy, [1, 1, 5], rounds=3, topology=topology), on="sim")
    assert apart.states[2, 0] == 5
    assert any("2" in warning for warning in apart.warnings)


def test_changing_a_value_after_sending_it_does_not_change_the_message():
    class Scribbler(Policy):
        vectorized = True

        async def update(self, agent):
            sent = agent.x.copy()
            agent.x = await agent.mix(sent)
            sent[...] = 1e9

    links = {"delay": "300ms"}
    states = [Ensemble(scenario(p(), links=links)).play(9).sample().x for p in (Scribbler, Mixer)]
    assert (states[0] == states[1]).all()
