"""Folders as released versions wrote them. They are never edited, and must always open."""

import shutil
from pathlib import Path

import pytest

import agentnet

STORED = Path(__file__).parent / "stored"
FOLDERS = sorted(STORED.glob("format-*/*"))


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


@pytest.mark.parametrize("path", sorted(STORED.glob("sweep-format-*")), ids=lambda path: path.name)
def test_a_sweep_opens_and_its_trials_run_again(path):
    sweep = agentnet.Sweep.load(path)
    assert (sweep.summary["status"], sweep.cases[0].label) == ("finished", "links.loss=20%")
    again = agentnet.run(path / "case-0/scenario.toml", on="sim", seed=1)
    assert sweep.cases[0].trials[1]["gap"] == pytest.approx(again.metrics["gap"], rel=1e-9)
