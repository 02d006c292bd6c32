"""Run folders as released versions wrote them. They are never edited, and must always open."""

import shutil
from pathlib import Path

import pytest

import agentnet

FOLDERS = sorted((Path(__file__).parent / "stored").glob("format-*/*"))


@pytest.fixture(params=FOLDERS, ids=lambda path: f"{path.parent.name}/{path.name}")
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "run")


def test_it_opens_and_replays(folder):
    stored, replayed = agentnet.Result.load(folder), agentnet.replay(folder)
    assert stored.metrics["round"].tolist() == [0, 10, 20]
    assert replayed.summary["messages"] == stored.summary["messages"]
    assert replayed.trajectory == pytest.approx(stored.trajectory, rel=1e-12)


def test_its_checkpoint_goes_on(folder):
    stored, resumed = agentnet.Result.load(folder), agentnet.resume(folder, rounds=30)
    assert resumed.metrics["round"].tolist() == [0, 10, 20, 30]
    assert (resumed.metrics["seconds"][:3] == stored.metrics["seconds"]).all()  # not run again
    assert resumed.states == pytest.approx(agentnet.replay(folder).states, rel=1e-12)
