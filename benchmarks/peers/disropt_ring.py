"""DISROPT's consensus on a ring, one agent a rank. Prints rounds a second, then megabytes."""

import resource
import sys
import time

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import Consensus
from mpi4py import MPI

rounds, world = int(sys.argv[1]), MPI.COMM_WORLD
neighbors = sorted({(world.rank - 1) % world.size, (world.rank + 1) % world.size})
weights = [(rank in (*neighbors, world.rank)) / (len(neighbors) + 1) for rank in range(world.size)]
agent = Agent(in_neighbors=neighbors, out_neighbors=neighbors, in_weights=weights)
algorithm = Consensus(agent, np.random.default_rng(world.rank).normal(size=64))
world.Barrier()
began = time.perf_counter()
algorithm.run(iterations=rounds)
seconds = world.reduce(time.perf_counter() - began, op=MPI.MAX)
if world.rank == 0:
    print(rounds / seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6)
