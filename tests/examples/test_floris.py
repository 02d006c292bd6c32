import runpy
from pathlib import Path

import numpy as np
import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "floris" / "steer.py"


@pytest.mark.slow
def test_steering_reaches_the_power_that_floris_finds():
    pytest.importorskip("floris", reason='FLORIS is missing: pip install "agentnet[floris]"')
    example = runpy.run_path(str(EXAMPLE))
    farm = example["build_farm"]()
    straight, steered, best = (
        example["powers"](farm, yaws).sum()
        for yaws in (np.zeros(9), example["steer"](farm), example["reference"]())
    )
    assert straight < 0.95 * best
    assert steered >= 0.999 * best
