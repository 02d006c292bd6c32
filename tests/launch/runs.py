"""Small scenarios, and runs of them in the background."""

import contextlib
import json
from pathlib import Path

import agentnet
from agentnet.results.storage import read_records
from agentnet.rpc.control import command
from agentnet.rpc.options import Access
from tests.commands import alive, children, eventually, recorded_round, started, write_scenario

PLUGINS = Path(__file__).with_name("plugins.py")
ENDLESS = 10**6
"""Rounds enough that a test ends the run itself, however fast the machine."""

ROUGH_LINKS = {"delay": "15ms", "jitter": "14ms", "loss": 0.15, "burst": 2, "duplicate": 0.2}


def scenario(coupled=False, agents=4, **keys):
    """Every kind of call, over links that delay, lose and repeat."""
    problem = {"kind": "consensus", "cost": f"{PLUGINS}:cost", "dimension": 2}
    if coupled:
        dimensions = [1 + agent % 3 for agent in range(agents)]
        problem = {"kind": "coupled", "cost": f"{PLUGINS}:coupled_cost", "dimension": dimensions}
    return {
        "agents": agents,
        "rounds": 40,
        "period": "5ms",
        "problem": problem | {"noise": 0.01},
        "algorithm": policy("Everything"),
        "links": ROUGH_LINKS,
        "record": {"every": 5},
    } | keys


def policy(name, **keys):
    return {"kind": f"{PLUGINS}:{name}", **keys}


def every_fault(agents):
    """Scenario keys under which the first and last agents, and at times all, are absent."""
    last = agents - 1
    events = [
        {"round": 4, "action": "cut", "from": 0, "to": 1},
        {"round": 6, "action": "crash", "agent": last},
        {"round": 8, "action": "partition", "groups": [[0, 1]]},
        {"round": 11, "action": "crash", "agent": last - 1},
        {"round": 15, "action": "restart", "agent": last},
        {"round": 17, "action": "heal"},
        {"round": 19, "action": "repair", "from": 0, "to": 1},
        *({"round": 22, "action": "crash", "agent": agent} for agent in range(agents)),
        *(
            {"round": 24 + agent % 3, "action": "restart", "agent": agent}
            for agent in range(agents)
        ),
        {"round": 30, "action": "set", "loss": 0.4},
    ]
    return {
        "links": ROUGH_LINKS | {"outage": 0.15, "bandwidth": "12kB/s", "queue": 2},
        "slow": [{"agents": [0, 1], "every": 3}, {"agents": [last], "share": 0.5}],
        "events": events,
    }


def simulated(table, **options):
    return agentnet.run(table, on="sim", **options).summary


class Running:
    """A command that runs in `folder`."""

    def __init__(self, launcher, folder):
        self.launcher, self.folder = launcher, folder

    def until(self, look):
        def look_while_it_runs():
            ended, found = self.launcher.poll() is not None, look()
            assert found or not ended, self.launcher.communicate()
            return found

        return eventually(look_while_it_runs)

    def reach(self, round):
        self.until(lambda: recorded_round(self.folder) >= round)

    def go_on(self, rounds=10):
        self.reach(recorded_round(self.folder) + rounds)

    def events(self, action):
        return [e for e in read_records(self.folder / "events.jsonl") if e["action"] == action]

    def ctl(self, action, event=None):
        address = (self.folder / "address").read_text()
        return command(address, Access(self.folder / "secret"), action, event)

    def end(self):
        """The summary that it prints as it ends."""
        out, self.errors = self.launcher.communicate(timeout=90)
        assert out, self.errors
        return json.loads(out)

    def stop(self):
        self.ctl("stop")
        return self.end()


@contextlib.contextmanager
def running(tmp_path, table, workers=2, env=None):
    file, folder = write_scenario(tmp_path, table), tmp_path / "run"
    with started("run", file, "--workers", workers, "--out", folder, "--json", env=env) as launcher:
        try:
            yield Running(launcher, folder)
        finally:
            if launcher.poll() is None:
                for child in filter(alive, children(launcher).values()):
                    child.kill()  # a frozen one could not follow its launcher


def is_undisturbed(folder):
    """Whether the simulator, given the folder's scenario, comes to the same digest."""
    return agentnet.replay(folder).summary["matches"]
