"""Nine turbines learn their yaw angles, with FLORIS as a black box.

    pip install "agentnet[floris]"
    python examples/floris/steer.py

A turbine that turns out of the wind loses power, but steers its wake off those behind it. Each one
sees only its own power, and talks only to the turbines next to it.
"""

from pathlib import Path

import floris
import numpy as np
from floris.optimization.yaw_optimization.yaw_optimizer_sr import YawOptimizationSR

import agentnet

SIDE = 3
SPACING = 5 * 126.0  # metres: five rotor diameters
LARGEST_YAW = 25.0  # degrees


def build_farm():
    """A square grid of FLORIS's default turbines, in a west wind of 8 m/s."""
    farm = floris.FlorisModel(Path(floris.__file__).parent / "default_inputs.yaml")
    north, east = np.divmod(np.arange(SIDE**2), SIDE)
    farm.set(
        layout_x=SPACING * east,
        layout_y=SPACING * north,
        wind_directions=[270.0],
        wind_speeds=[8.0],
        turbulence_intensities=[0.06],
    )
    return farm


def powers(farm, yaws):
    """Each turbine's power, in watts."""
    farm.set(yaw_angles=np.reshape(yaws, (1, -1)))
    farm.run()
    return farm.get_turbine_powers()[0]


def steer(farm, rounds=500, seed=1):
    """The yaw angles that the turbines find. No algorithm is named, so `auto` runs."""
    turbines = range(SIDE**2)
    along = [[i, i + 1] for i in turbines if (i + 1) % SIDE]
    across = [[i, i + SIDE] for i in turbines[:-SIDE]]
    scenario = {
        "agents": len(turbines),
        "rounds": rounds,
        "problem": {
            "kind": "coupled",
            "cost": lambda yaws: -powers(farm, yaws),
            "dimension": 1,
            "set": {"kind": "box", "low": 0.0, "high": LARGEST_YAW},
        },
        "topology": {"kind": "edges", "edges": along + across},
        "record": {"every": 50},
    }
    return np.ravel(agentnet.run(scenario, on="sim", seed=seed).solution)


def reference():
    """The yaw angles that FLORIS's own optimiser finds, knowing the whole model."""
    optimiser = YawOptimizationSR(
        build_farm(), minimum_yaw_angle=0.0, maximum_yaw_angle=LARGEST_YAW
    )
    return optimiser.optimize(print_progress=False)["yaw_angles_opt"].iloc[0]


def main():
    farm = build_farm()
    answers = {"FLORIS": reference(), "auto": steer(farm), "no steering": np.zeros(SIDE**2)}
    best = powers(farm, answers["FLORIS"]).sum()
    for name, yaws in answers.items():
        power = powers(farm, yaws).sum()
        print(f"{name:12}{power / 1e6:7.4f} MW {power / best:9.3%}  yaws {yaws.round(1)}")


if __name__ == "__main__":
    main()
