"""Graphs, latency matrices and contact traces from the files that users already have."""

from agentnet.network.readers.contacts import Trace, read_contacts
from agentnet.network.readers.formats import read_graph
from agentnet.network.readers.graph import GraphData
from agentnet.network.readers.latency import Latencies, read_latency
from agentnet.network.readers.objects import node_link

__all__ = [
    "GraphData",
    "Latencies",
    "Trace",
    "node_link",
    "read_contacts",
    "read_graph",
    "read_latency",
]
