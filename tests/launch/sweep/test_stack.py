"""A trial in a stack gives what it gives by itself, bit for bit."""

import io

import numpy as np
import pytest

import agentnet
from agentnet.algorithms.catalog import KINDS
from agentnet.launch.sweep.api import plan_grid
from agentnet.launch.sweep.trial import run_trials
from tests.engine.ensemble import bad_network
from tests.engine.test_properties import PROBLEM, Everything


def prices(actions):
    return np.sin(actions.sum()) + (actions * actions).sum(axis=1)


def awake(seed):
    table = bad_network(seed)
    events = [event for event in table["events"] if "agent" not in event]
    return table | {"slow": [], "events": events, "rounds": 23}


def timeless(outcome):
    assert outcome.error is None
    rows = np.load(io.BytesIO(outcome.metrics))
    metrics = {name: rows[name].tobytes() for name in rows.dtype.names if name != "seconds"}
    return outcome.summary | {"run_seconds": None}, outcome.events, metrics


def compare(table, trials=range(1, 4)):
    plan = plan_grid(table, {}, {})
    assert plan.tallest[0] >= len(trials)
    stacked = run_trials(plan.recipes[0], plan.files, trials)
    alone = [run_trials(plan.recipes[0], plan.files, range(k, k + 1))[0] for k in trials]
    assert list(map(timeless, stacked)) == list(map(timeless, alone))
    assert len({outcome.summary["digest"] for outcome in stacked}) == len(trials)
    return [outcome.summary for outcome in stacked]


COUPLED = {"kind": "coupled", "cost": prices, "vectorized": True, "dimension": 2, "noise": 0.1}


@pytest.mark.parametrize("seed", range(12))
def test_under_any_mix_of_faults(seed):
    compare(awake(seed) | {"problem": COUPLED if seed > 5 else PROBLEM, "algorithm": Everything})


@pytest.mark.parametrize("algorithm", KINDS)
def test_every_built_in_algorithm_on_instances_and_graphs_that_follow_the_seed(algorithm):
    bounded = {"kind": "quadratic", "dimension": 3, "set": {"kind": "ball", "radius": 3}}
    problem = "routing" if algorithm == "zfo" else bounded
    table = {"agents": 6, "rounds": 40, "problem": problem, "algorithm": algorithm}
    if algorithm == "average":
        table["problem"] = {"kind": "phase-retrieval", "dimension": 3}
    compare(table | {"topology": {"kind": "random", "probability": 0.6}})


def test_each_trial_meets_a_rule_to_stop_by_itself():
    table = {"agents": 4, "problem": {"kind": "quadratic", "dimension": 2}, "stop": {"gap": 0.01}}
    algorithm = {"kind": "subgradient", "step_size": 0.01}
    summaries = compare(table | {"algorithm": algorithm, "record": {"every": 1}})
    assert {summary["stopped_by"] for summary in summaries} == {"gap"}
    assert len({summary["rounds"] for summary in summaries}) > 1


class Unlucky(agentnet.Policy):
    vectorized = True

    async def update(self, agent):
        agent.x = agent.x + np.where(agent.rng.uniform() < 0.05, np.inf, 1.0)


def test_a_trial_that_fails_in_a_stack_fails_alone_and_with_its_own_message():
    table = {"agents": 3, "rounds": 4, "problem": {"kind": "quadratic", "dimension": 1}}
    table["algorithm"] = Unlucky
    errors = {}
    for seed in range(8):
        try:
            agentnet.run(table | {"seed": seed}, on="sim")
        except agentnet.RunError as error:
            errors[seed] = str(error)
    assert 0 < len(errors) < 8
    [case] = agentnet.sweep(table, 8, jobs=1).summary["cases"]
    assert {failure["seed"]: failure["error"] for failure in case["failures"]} == errors
