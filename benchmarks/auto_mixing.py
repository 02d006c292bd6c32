"""`auto` on consensus networks that mix slowly.

    python benchmarks/auto_mixing.py [--seeds N]

Agent i's cost is (x - i)^2, so n agents should find (n - 1) / 2. Each figure is the largest
distance of any agent's estimate from that, over all seeds.
"""

import argparse

import numpy as np

import agentnet

ROUNDS = 1000, 3000
ONE_WAY = {"topology": {"kind": "ring", "directed": True}}
PATH = {"topology": {"kind": "path"}}
NETWORKS = {
    "directed ring of 12": (12, ONE_WAY),
    "directed ring of 20": (20, ONE_WAY),
    "directed ring of 30": (30, ONE_WAY),
    "ring of 6, links 10 rounds late": (6, {"links": {"delay": "1s"}}),
    "ring of 6, links 20 rounds late": (6, {"links": {"delay": "2s"}}),
    "ring of 30": (30, {}),
    "ring of 60": (60, {}),
    "path of 30": (30, PATH),
    "path of 60": (60, PATH),
}


def error(count, network, rounds, seed):
    problem = {"kind": "quadratic", "centers": [[agent] for agent in range(count)]}
    scenario = {"agents": count, "rounds": rounds, "problem": problem, "record": {"every": rounds}}
    result = agentnet.run(scenario | network, on="sim", seed=seed)
    return np.abs(result.estimates - (count - 1) / 2).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(1, parser.parse_args().seeds + 1)
    print("| Network |", " | ".join(f"{rounds:,} rounds" for rounds in ROUNDS), "|\n|---|---|---|")
    for name, case in NETWORKS.items():
        worst = [max(error(*case, rounds, seed) for seed in seeds) for rounds in ROUNDS]
        print(f"| {name} |", " | ".join(f"{each:.2g}" for each in worst), "|", flush=True)


if __name__ == "__main__":
    main()
