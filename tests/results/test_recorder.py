import pytest

import agentnet


class Runaway(agentnet.Policy):
    async def update(self, agent):
        agent.x = agent.x + 1


BOX = {"kind": "box", "low": 0, "high": 1}
LOPSIDED = {"kind": "edges", "edges": [[0, 1], [1, 2], [2, 0], [0, 2]], "directed": True}


@pytest.mark.parametrize(
    ("settings", "warnings"),
    [
        ({}, []),
        ({"algorithm": Runaway}, ["the objective rose from 1 to 361: the run has diverged"]),
        ({"algorithm": Runaway, "rounds": 2, "problem.set": BOX}, ["outside the feasible set"]),
        ({"topology": LOPSIDED}, ["not doubly stochastic"]),
    ],
)
def test_a_run_warns_of_a_solution_that_cannot_be_trusted(settings, warnings):
    problem = {"kind": "quadratic", "centers": [1, 1, 1]}
    scenario = {"rounds": 20, "problem": problem, "algorithm": "average"}
    given = agentnet.run(scenario, on="sim", settings=settings).warnings
    assert len(given) == len(warnings)
    assert all(words in warning for words, warning in zip(warnings, given, strict=True))
