"""Graphs, latency matrices and contact traces from the files that users already have."""

from agentnet.network.readers.contacts import Contacts, read_contacts
from agentnet.network.readers.formats import FORMATS, read_graph
from agentnet.network.readers.graph import GraphData
from agentnet.network.readers.latency import LatencyMatrix, read_latency
from agentnet.network.readers.objects import graph_data, node_link

__all__ = [
    "FORMATS",
    "Contacts",
    "GraphData",
    "LatencyMatrix",
    "graph_data",
    "node_link",
    "read_contacts",
    "read_graph",
    "read_latency",
]
