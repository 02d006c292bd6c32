import networkx as nx
import numpy as np
from scipy import stats

from agentnet.network import graphs
from tests.network.building import build, history, segments


def test_matchings_pair_all_but_one_evenly():
    up = history(build(5, topology={"kind": "matchings"}), "up", 0, 1000)
    assert (np.sort(up.sum(axis=2)) == [0, 1, 1, 1, 1]).all()
    assert stats.chisquare(up.sum(axis=0)[np.triu_indices(5, 1)]).pvalue > 0.001


def test_matchings_over_a_graph_are_maximal():
    over = {"kind": "networkx", "generator": "petersen"}
    up = history(build(topology={"kind": "matchings", "over": over}), "up", 0, 100)
    petersen = nx.petersen_graph()
    assert all(nx.is_maximal_matching(petersen, set(nx.Graph(each).edges)) for each in up)
    assert np.count_nonzero(up.sum(axis=0)) == 30


def test_segments_of_a_restless_graph_stay_small():
    for segment in segments(build(300, topology={"kind": "matchings"}), 0, 200):
        assert segment.up.size <= graphs.CELLS
        assert (segment.up.sum(axis=1) == 300).all()
