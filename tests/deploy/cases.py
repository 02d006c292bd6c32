"""Scenarios for tests of containers, and ways to look at the containers."""

import json
import time

import agentnet
from tests.commands import eventually, write_scenario
from tests.deploy.image import call

# Names and text that a shell, Compose, Kubernetes or a ConfigMap's keys would each mistreat.
ODD_FOLDER = "my $HOME ${X} $(INDEX), é"
ODD_TEXT = "$HOME ${NOPE:?} $(INDEX) $$ `id` '\"\n: #"


def odd_scenario(folder, **keys):
    """A scenario with a plug-in, a module beside that and a data file. Its minimiser is 2."""
    (folder / ODD_FOLDER).mkdir()
    (folder / ODD_FOLDER / "centres $1.txt").write_text("1 3")
    (folder / ODD_FOLDER / "beside.py").write_text("def square(v):\n    return v * v\n")
    (folder / ODD_FOLDER / "mine.py").write_text(
        "from dataclasses import dataclass\n"
        "from pathlib import Path\n"
        "from agentnet import Policy\n"
        "from beside import square\n"
        "CENTRES = Path(__file__).with_name('centres $1.txt').read_text().split()\n"
        "def cost(agent, x):\n"
        "    return square(x[0] - float(CENTRES[agent]))\n"
        "@dataclass\n"
        "class Descent(Policy):\n"
        "    note: str\n"
        "    async def update(self, agent):\n"
        f"        assert self.note == {ODD_TEXT!r}\n"
        "        up, down = await agent.observe(agent.x + 0.5, agent.x - 0.5)\n"
        "        agent.x = await agent.mix(agent.x - 0.1 * (up - down))\n"
    )
    table = {
        "agents": 2,
        "rounds": 100,
        "include": [f"{ODD_FOLDER}/centres $1.txt"],
        "problem": {"kind": "consensus", "cost": f"{ODD_FOLDER}/mine.py:cost", "dimension": 1},
        "algorithm": {"kind": f"{ODD_FOLDER}/mine.py:Descent", "note": ODD_TEXT},
    }
    return write_scenario(folder, table | keys, "My $(odd) run.toml")


def simulated(scenario, **settings):
    return agentnet.run(scenario, on="sim", settings=settings).digest


def while_it_runs(process, look):
    """The first true value of `look()`, or a failure with the last words of a process that ends."""
    eventually(lambda: look() or process.poll() is not None)
    assert process.poll() is None, process.communicate()[1]
    return look()


def address_of(orchestrator, folder):
    while_it_runs(orchestrator, (folder / "address").exists)
    return (folder / "address").read_text()


def _of_run(folder):
    return f"--filter=label=agentnet.run={json.loads((folder / 'run.json').read_text())['run']}"


def endings(folder):
    """The engine's events of a run's containers that ended ("die") or were removed, in order."""
    span = "--since=1", f"--until={time.time():.6f}"
    kinds = "--filter=event=die", "--filter=event=destroy"
    return call("docker", "events", *span, *kinds, _of_run(folder), "--format={{.Action}}").split()


def containers(folder):
    """What `docker inspect` says of the containers of the run in `folder`, by party."""
    found = call("docker", "ps", "--quiet", _of_run(folder)).split()
    details = json.loads(call("docker", "inspect", *found)) if found else []
    return {each["Config"]["Labels"]["agentnet.party"]: each for each in details}


def left_over(launch):
    ours = "--quiet", f"--filter=label=agentnet.launch={launch}"
    return call("docker", "ps", "--all", *ours) + call("docker", "network", "ls", *ours)
