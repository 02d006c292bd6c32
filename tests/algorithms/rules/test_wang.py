import pytest

from agentnet import InputError
from agentnet.algorithms.rules import wang


def test_the_papers_choice():
    policy = wang.convex()
    assert [policy.step_size(3), policy.radius(3)] == [1 / 8, 1 / 2]


@pytest.mark.parametrize(("epsilon", "delta"), [(0, 0.2), (0.3, 0.2), (0.25, 0.75)])
def test_exponents_outside_theorem_3_are_refused(epsilon, delta):
    with pytest.raises(InputError, match="epsilon <= delta"):
        wang.convex(epsilon, delta)
