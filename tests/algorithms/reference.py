"""Repeated trials, and the comparison of a measured figure with its reference value."""

import numpy as np

import agentnet


def side_by_side(problem, algorithm, graphs, rounds):
    """Run independent trials as the components of one graph. Estimates: (trials, agents, d)."""
    trials, agents, dimension = problem["centers"].shape
    firsts = agents * np.arange(trials)[:, None, None]
    scenario = {
        "rounds": rounds,
        "seed": 1,
        "problem": problem | {"centers": problem["centers"].reshape(-1, dimension).tolist()},
        "algorithm": algorithm,
        "topology": {
            "kind": "sequence",
            "graphs": [(firsts + graph).reshape(-1, 2).tolist() for graph in graphs],
        },
        "record": {"every": rounds},
    }
    return np.reshape(agentnet.run(scenario, on="sim").estimates, (trials, agents, dimension))


def at(result, metric, rounds):
    values = dict(zip(result.metrics["round"], result.metrics[metric], strict=True))
    return [values[round] for round in rounds]


def report(label, measured, reference):
    """`pytest -s` shows the figures of docs/reference-values.md."""
    print(f"\n{label}: measured {measured:.3g}, reference {reference:.3g}", end=" ")
    return measured
