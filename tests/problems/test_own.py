"""A user's own consensus and coupled costs."""

import asyncio
import sys
from contextvars import ContextVar

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from agentnet.errors import InputError
from agentnet.problems import awaiting
from agentnet.problems.base import CostError
from tests.problems.building import build, observe

POINTS = np.arange(12.0).reshape(3, 2, 2)
EXPECTED = [[1, 13], [25, 61], [85, 145]]


def bowl(agent, x):
    return np.sum((x - agent) ** 2)


def bowls(agents, x):
    return np.sum((x - agents[:, None]) ** 2, axis=1)


async def bowl_later(agent, x):
    await asyncio.sleep(0)
    return bowl(agent, x)


def consensus(cost, **keys):
    return build(3, kind="consensus", cost=cost, dimension=2, **keys)


@pytest.mark.parametrize(
    ("cost", "vectorized"), [(bowl, False), (bowls, True), (bowl_later, False)]
)
def test_every_form_of_a_cost_gives_the_same(cost, vectorized):
    problem = consensus(cost, vectorized=vectorized, optimum=1.5)
    assert_array_equal(observe(problem, POINTS), EXPECTED)
    assert problem.objective(np.zeros(2)) == pytest.approx(10 / 3)
    assert (problem.optimum(), problem.gradient(np.zeros(2))) == (1.5, None)
    assert not problem.has_gradients


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_gradient_serves_agents_and_the_record(vectorized):
    cost = bowls if vectorized else bowl
    problem = consensus(cost, gradient=lambda i, x: 2 * (x.T - i).T, vectorized=vectorized)
    assert problem.has_gradients
    assert_array_equal(problem.gradients(np.array([0, 2]), np.ones((2, 2))), [[2, 2], [-2, -2]])
    assert_array_equal(problem.gradient(np.zeros(2)), [-2, -2])


def test_a_random_cost_is_seeded_by_agent_and_query():
    problem = consensus(lambda agent, x, rng: rng.random())
    values = observe(problem, POINTS, 5)
    assert len(np.unique(values)) == 6
    assert problem.costs(np.array([2]), POINTS[2:, 1:], np.array([6])) == values[2, 1]
    rows = consensus(lambda agents, x, rng: [each.random() for each in rng], vectorized=True)
    assert_array_equal(observe(rows, POINTS, 5), values)
    other = consensus(lambda agent, x, rng: rng.random(), run_seed=2, expected=lambda agent, x: 0.5)
    assert not np.isin(observe(other, POINTS, 5), values).any()
    assert (problem.objective(np.zeros(2)), other.objective(np.zeros(2))) == (None, 0.5)


def test_a_cost_may_edit_its_argument_and_reuse_its_result():
    buffer = np.zeros(1)

    def cost(agent, x):
        x -= agent
        buffer[0] = x @ x
        return buffer

    solution = np.zeros(2)
    assert consensus(cost).objective(solution) == pytest.approx(10 / 3)
    assert_array_equal(observe(consensus(cost), POINTS), EXPECTED)
    assert not solution.any()


@pytest.mark.parametrize("later", [False, True])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: None, "it returned None; return one number"),
        (lambda: "1.5", "it returned '1.5'"),
        (lambda: 1j, "it returned 1j"),
        (lambda: np.zeros(2), r"it returned an array of shape \(2,\); return one number"),
        (lambda: 1 / 0, r"ZeroDivisionError: .*\(test_own.py, line \d+"),
        (lambda: sys.exit(3), "SystemExit: 3"),
    ],
)
def test_a_failing_cost_names_its_agent(fault, message, later):
    def cost(agent, x):
        return fault() if agent == 1 else 0.0

    async def cost_later(agent, x):
        return cost(agent, x)

    with pytest.raises(CostError, match=message) as caught:
        observe(consensus(cost_later if later else cost), POINTS)
    assert caught.value.agent == 1
    assert caught.value.__cause__ is not None


def test_async_costs_run_concurrently(monkeypatch):
    monkeypatch.setattr(awaiting, "deadline", ContextVar("deadline", default=30.0))
    barrier = asyncio.Barrier(6)

    async def cost(agent, x):
        return await barrier.wait()

    assert sorted(observe(consensus(cost), POINTS).flat) == list(range(6))


def test_the_wait_for_an_async_cost_is_bounded(monkeypatch):
    monkeypatch.setattr(awaiting, "deadline", ContextVar("deadline", default=0.05))

    async def cost(agent, x):
        await asyncio.Event().wait()

    with pytest.raises(CostError, match=r"no answer within 0\.05 s"):
        observe(consensus(cost), POINTS)


def test_async_costs_use_the_callers_loop_unless_that_would_block_it():
    async def main():
        loop = asyncio.get_running_loop()

        async def cost(agent, x):
            return asyncio.get_running_loop() is loop

        awaiting.caller_loop.set(loop)
        problem = consensus(cost)
        return await asyncio.to_thread(observe, problem, POINTS), observe(problem, POINTS)

    from_a_thread, from_the_loop = asyncio.run(main())
    assert from_a_thread.all()
    assert not from_the_loop.any()


def test_a_private_cost_is_adopted_and_gives_no_objective():
    problem = consensus("private")
    assert problem.private
    with pytest.raises(CostError, match="has brought none"):
        observe(problem, POINTS)
    with pytest.raises(InputError, match=r"is called with \(agent, x\)"):
        problem.adopt(lambda x: 0.0)
    problem.adopt(bowl)
    assert_array_equal(observe(problem, POINTS), EXPECTED)
    assert problem.objective(np.zeros(2)) is None
    with pytest.raises(InputError, match="gives its own cost"):
        consensus(bowl).adopt(bowl)


ACTIONS = np.array([[1.0, 0.0], [2.0, 3.0]])


def test_coupled_actions_may_differ_in_size():
    def cost(actions):
        costs = [actions[0][0] * actions[1].sum(), len(actions[0])]
        actions[0][:] = 9
        return costs

    problem = build(
        kind="coupled",
        cost=cost,
        dimension=(1, 2),
        affects=[[], [0]],
        gradient=lambda actions: [actions[1].sum() / 2, [actions[0][0] / 2] * 2],
    )
    assert_array_equal(problem.costs(ACTIONS, 0, 0), [5, 1])
    assert problem.objective(ACTIONS) == 3
    assert_array_equal(problem.gradient(ACTIONS), [[2.5, 0], [0.5, 0.5]])
    assert [list(each) for each in problem.affects()] == [[0], [0, 1]]


def test_a_vectorized_random_coupled_cost_is_seeded_by_round_and_index():
    problem = build(
        2,
        kind="coupled",
        cost=lambda actions, rng: actions.sum(axis=1) + rng.random(),
        expected=lambda actions: actions.sum(axis=1) + 0.5,
        dimension=2,
        vectorized=True,
    )
    draws = [problem.costs(ACTIONS, *when)[0] for when in [(0, 0), (0, 1), (1, 0), (0, 0)]]
    assert len(set(draws)) == 3
    assert problem.objective(ACTIONS) == 3.5


@pytest.mark.parametrize("value", [1.0, [1.0], [1.0, None], [1.0, [2.0, 3.0]], {0: 1.0, 1: 2.0}])
def test_a_coupled_cost_must_give_one_number_each(value):
    with pytest.raises(CostError, match="return 2 numbers, a cost for each agent"):
        build(2, kind="coupled", cost=lambda actions: value, dimension=2).costs(ACTIONS, 0, 0)


def test_an_outside_plant_is_adopted():
    problem = build(kind="coupled", plant="127.0.0.1:7100", dimension=[1, 2])
    assert problem.address == "127.0.0.1:7100"
    with pytest.raises(CostError, match="has not been connected"):
        problem.costs(ACTIONS, 0, 0)
    problem.adopt(lambda actions, round, index: [len(actions[0]) + round, index])
    assert_allclose(problem.costs(ACTIONS, 7, 1), [8, 1])
    assert problem.objective(ACTIONS) is None


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"kind": "consensus", "cost": lambda x: 0}, "problem.cost: <lambda> takes (x), but is"),
        ({"kind": "consensus", "cost": bowl, "expected": lambda: 0}, "problem.expected: <lambda>"),
        ({"kind": "consensus", "cost": bowl, "dimension": None}, "problem.dimension: this key is"),
        ({"kind": "consensus", "cost": "private", "gradient": bowl}, "problem.gradient: needs a"),
        ({"kind": "consensus"}, "problem.cost: this key is missing"),
        ({"kind": "coupled"}, "problem.cost: this key is missing"),
        ({"kind": "coupled", "cost": bowl}, "problem.cost: bowl takes (agent, x), but is called"),
        ({"kind": "coupled", "plant": "localhost"}, "problem.plant: 'localhost' is no address"),
        (
            {"kind": "coupled", "plant": "localhost:1", "cost": sum},
            "problem.plant: stands in place",
        ),
        (
            {"kind": "coupled", "cost": sum, "affects": [[0], [2]]},
            "problem.affects[1]: there is no",
        ),
        ({"kind": "coupled", "cost": sum, "dimension": [1, 0]}, "problem.dimension[1]: should be"),
        ({"kind": "coupled", "cost": sum, "dimension": [1]}, "problem.dimension: is for 1 agents"),
    ],
)
def test_a_bad_table_is_refused_before_the_run(table, message):
    with pytest.raises(InputError) as caught:
        build(2, **{"dimension": 2, **table})
    assert str(caught.value).startswith(message)
