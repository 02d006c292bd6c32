"""tvopt's average consensus on a ring of 64. Prints rounds a second."""

import sys
import time

import numpy as np
from tvopt import distributed_solvers, networks

rounds = int(sys.argv[1])
network = networks.Network(networks.circle_graph(64))
start = np.random.default_rng(0).normal(size=(64, 1, 64))
began = time.perf_counter()
distributed_solvers.average_consensus(network, start, num_iter=rounds)
print(rounds / (time.perf_counter() - began))
