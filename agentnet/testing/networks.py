"""A seeded set of bad networks, each as the keys of a scenario."""

from __future__ import annotations

import random
from collections.abc import Iterator
from typing import Any

_KINDS = ("loss", "delay", "outage", "partition", "crash", "slow", "blackout", "everything")


def bad_networks(seed: int, count: int, agents: int, rounds: int) -> Iterator[dict[str, Any]]:
    """Each kind of fault alone, so that a failure points to its cause; then all together."""
    for index in range(count):
        faults = _faults(random.Random(f"{seed}/{index}"), agents, rounds)
        kind = _KINDS[index % len(_KINDS)]
        if kind != "everything":
            yield faults[kind]
            continue
        yield faults["slow"] | {
            "links": faults["loss"]["links"] | faults["delay"]["links"] | faults["outage"]["links"],
            "events": faults["partition"]["events"] + faults["crash"]["events"],
        }


def _faults(draw: random.Random, agents: int, rounds: int) -> dict[str, dict[str, Any]]:
    def percent(low: int, high: int) -> str:
        return f"{draw.randint(low, high)}%"

    def episode(begin: dict[str, Any], end: dict[str, Any]) -> dict[str, Any]:
        first = draw.randrange(rounds // 2)
        last = min(first + draw.randint(1, max(1, rounds // 2)), rounds - 1)
        return {"events": [{"round": first} | begin, {"round": last} | end]}

    delay = draw.randint(150, 500)  # milliseconds, against a period of 100
    group = sorted(draw.sample(range(agents), max(1, agents // 2)))
    victim = {"agent": draw.randrange(agents)}
    partition = {"action": "partition", "groups": [group], "silent": draw.random() < 0.5}
    return {
        "loss": {"links": {"loss": percent(20, 60), "burst": draw.randint(2, 5)}},
        "delay": {
            "links": {"delay": f"{delay}ms", "jitter": f"{delay}ms", "duplicate": percent(10, 30)}
        },
        "outage": {"links": {"outage": percent(40, 70)}},
        "partition": episode(partition, {"action": "heal"}) if agents > 1 else {"events": []},
        "crash": episode({"action": "crash"} | victim, {"action": "restart"} | victim),
        "slow": {"slow": [{"agents": [draw.randrange(agents)], "every": draw.randint(2, 4)}]},
        "blackout": {"links": {"loss": "100%"}},
    }
