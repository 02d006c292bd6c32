from itertools import pairwise

import numpy as np
import pytest

from agentnet.network.draws import Purpose, streams, uniform
from agentnet.network.spells import strikes
from tests.network.building import run_lengths


def draw(share, spell, first, length, links):
    sources = streams(3, Purpose.LOSS, np.arange(links))
    return strikes(sources, first, length, np.resize(share, links), np.resize(spell, links) * 1.0)


@pytest.mark.parametrize(
    ("share", "spell", "mean_run"),
    [
        (0.2, 0, 1 / 0.8),
        (0.05, 4, 4),
        (0.6, 20, 20),
        (0.3, 1, 1),
        (0.45, 1.2, 1.2),
        (0.3, 400, 400),
        (0.9, 2, 9),  # runs of 2 cannot add up to 90%, so they are as short as can be
    ],
)
def test_share_and_run_length_match_the_settings(share, spell, mean_run):
    bad = draw(share, spell, 12345, 20_000, 100)
    assert abs(bad.mean() - share) < 4 * bad.mean(axis=0).std() / 10
    ends = np.count_nonzero(bad[:-1] & ~bad[1:])
    assert bad[:-1].sum() / ends == pytest.approx(mean_run, rel=4 / np.sqrt(ends))


def test_bursts_are_geometric():
    lengths = run_lengths(draw(0.1, 4, 0, 20_000, 50))
    observed = np.bincount(lengths)[1:9] / len(lengths)
    assert observed == pytest.approx(0.25 * 0.75 ** np.arange(8), abs=2 / np.sqrt(len(lengths)))


@pytest.mark.parametrize(("share", "spell"), [(0.2, 5), (0.4, 1.1)])
def test_it_equals_the_chain_stepped_forward(share, spell):
    draws = uniform(streams(3, Purpose.LOSS, 0), np.arange(1, 1000))
    bad, states = False, []
    for number in draws:
        bad = number < (1 - 1 / spell if bad else share / (1 - share) / spell)
        states.append(bad)
    assert draw(share, spell, 500, 500, 1)[:, 0].tolist() == states[499:]


def test_the_first_round_is_already_stationary():
    assert draw(0.3, 50, 0, 1, 10_000).mean() == pytest.approx(0.3, abs=4 * np.sqrt(0.21 / 10_000))


def test_cutting_the_run_changes_nothing():
    shares, spells = [0.1, 0.5, 0.3, 0.0, 1.0, 0.4, 0.5], [4, 1, 0, 3, 3, 300, 10**9]
    whole = draw(shares, spells, 0, 1500, 21)
    cuts = [0, 1, 2, 40, 41, 700, 1023, 1024, 1025, 1500]
    parts = [draw(shares, spells, a, b - a, 21) for a, b in pairwise(cuts)]
    assert np.array_equal(np.concatenate(parts), whole)
