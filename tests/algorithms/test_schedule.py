import re

import numpy as np
import pytest

import agentnet
from agentnet import InputError, Schedule
from agentnet.algorithms import TwoPoint
from agentnet.algorithms.schedule import as_schedule, as_written, is_summable


@pytest.mark.parametrize(
    ("written", "fourth", "summable"),
    [
        (0.5, 0.5, False),
        ({"scale": 3, "power": 1, "offset": 2}, 0.5, False),
        ({"scale": 2, "power": 1.5}, 0.25, True),
        ({"scale": 2, "ratio": 0.5}, 0.25, True),
    ],
)
def test_every_way_of_writing_one(written, fourth, summable):
    schedule = as_schedule(written)
    assert (schedule(3), is_summable(schedule), as_written(schedule)) == (fourth, summable, written)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (0, "should be above 0"),
        ("0.1", "should be a number or {"),
        ({"power": 1}, "needs a scale"),
        ({"scale": 1, "pwer": 1}, "did you mean 'power'"),
        ({"scale": 1, "power": -0.5}, "needs power >= 0"),
        ({"scale": np.inf}, "scale should be a number"),
    ],
)
def test_a_bad_one_is_explained(written, message):
    with pytest.raises(InputError, match=re.escape(message)):
        as_schedule(written)


def test_single_precision_numbers_give_a_run_that_replays(tmp_path):
    policy = TwoPoint(Schedule(np.float32(0.1), power=0.5))
    problem = {"kind": "quadratic", "dimension": 2}
    scenario = {"agents": 3, "rounds": 10, "problem": problem, "algorithm": policy}
    digest = agentnet.run(scenario, on="sim", out=tmp_path).digest
    assert agentnet.run(tmp_path / "scenario.toml", on="sim").digest == digest
