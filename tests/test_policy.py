import pytest

import agentnet
from agentnet import InputError, Policy


class Still(Policy):
    async def update(self, agent):
        pass


def check(**declared):
    problem = {"kind": "quadratic", "dimension": 1}
    policy = type("Mine", (Still,), declared)
    return agentnet.check({"agents": 3, "problem": problem, "algorithm": policy})


def test_check_tests_what_a_policy_needs():
    def tested(**declared):
        return [each["name"] for each in check(**declared)["assumptions"]]

    assert tested() == ["connected"]
    assert tested(needs=("doubly-stochastic",)) == ["doubly-stochastic"]
    assert tested(needs=()) == []


def test_a_problem_that_a_policy_does_not_solve_is_refused():
    with pytest.raises(InputError, match="is for coupled problems, and this one is consensus"):
        check(solves=("coupled",))


@pytest.mark.parametrize(
    ("name", "value"),
    [("solves", "coupled"), ("solves", ()), ("needs", ("conected",)), ("needs", 3)],
)
def test_a_bad_declaration_is_refused_where_the_class_is_defined(name, value):
    with pytest.raises(InputError, match=f"Mine.{name} should be a tuple of names out of"):
        type("Mine", (Still,), {name: value})
