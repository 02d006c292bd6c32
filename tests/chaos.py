"""A seeded campaign of faults against real processes: `python -m tests.chaos [RUNS [FIRST]]`.

Each run must end, in time, with the digest and the record of an undisturbed one. A seed fixes the
scenario, the faults and the rounds at which they are dealt; the machine decides the exact moments.
Even seeds run under the launcher, and are resumed when that gives up. Odd seeds run as services
started by hand, behind proxies, and whatever dies is started again, as a cluster would.
"""

import contextlib
import json
import random
import shutil
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

import agentnet
from tests.cli.hosts import Hosts
from tests.commands import alive, children, eventually, recorded_round, started, write_scenario
from tests.launch.runs import every_fault, policy, scenario

ROUNDS = 120
SILENCE = 2.0
_DEADLINE = 240.0
_ANYWHERE = "kill worker", "freeze worker", "kill orchestrator", "freeze orchestrator"
_ANYWHERE += "kill in checkpoint", "kill launcher", "kill all"
_BEHIND_PROXIES = "cut peer", "cut session", "stall peer", "stall session"


class Launched:
    faults = _ANYWHERE

    def __init__(self, root, table, workers, exits):
        self.folder, self._exits, self._log = root / "run", exits, root / "launcher.log"
        self._start("run", write_scenario(root, table), "--workers", workers, "--out", self.folder)

    def worker(self, index):
        return children(self.launcher).get(f"worker-{index}")

    def processes(self):
        return [psutil.Process(self.launcher.pid), *children(self.launcher).values()]

    def revive(self):
        """Returns the summary, once the run has finished."""
        summary = _outcome(self.launcher)
        if summary is not None and summary.get("status") != "finished":
            assert not summary or "agentnet resume" in summary["error"], summary["error"]
            self._start("resume", self.folder)
            return None
        return summary

    def _start(self, *words):
        with self._log.open("a") as log:
            self.launcher = self._exits.enter_context(started(*words, "--json", stderr=log))


class ByHand:
    faults = _ANYWHERE + _BEHIND_PROXIES * 2

    def __init__(self, root, table, workers, exits):
        self.hosts = exits.enter_context(Hosts(root, table, workers))
        self.folder = self.hosts.folder
        self.hosts.start_all()

    @property
    def launcher(self):
        return self.hosts.launcher

    def worker(self, index):
        return psutil.Process(self.hosts.workers[index].pid)

    def processes(self):
        workers = map(self.worker, self.hosts.workers)
        return [psutil.Process(self.launcher.pid), *children(self.launcher).values(), *workers]

    def revive(self):
        summary = _outcome(self.launcher)
        over = summary is not None and summary.get("status") == "finished"
        if summary is not None and not over:
            assert not summary or "agentnet resume" in summary["error"], summary["error"]
            self.hosts.start_orchestrator("--resume")
        for index, worker in list(self.hosts.workers.items()):
            # Status 0 means that it was dismissed, by an orchestrator whose launcher was killed.
            if not over and worker.poll() is not None:
                assert worker.returncode <= 0, self.hosts.log(f"worker-{index}")
                if worker.returncode or summary is not None or not self._finished():
                    self.hosts.start_worker(index)
        return summary if over else None

    def _finished(self):
        with contextlib.suppress(FileNotFoundError):
            return json.loads((self.folder / "summary.json").read_text())["status"] == "finished"


def _outcome(launcher):
    """None while it runs; then its summary, which is empty if it was killed."""
    if launcher.poll() is None:
        return None
    printed = launcher.stdout.read()
    assert printed or launcher.returncode < 0, f"status {launcher.returncode}, and no summary"
    return json.loads(printed or "{}")


def deal(fault, run, workers, rng):
    """Returns whether the fault found its victim."""
    verb, _, whom = fault.partition(" ")
    index, span = rng.randrange(workers), rng.choice([0.2, 1.6 * SILENCE])
    if fault in _BEHIND_PROXIES:
        proxy = (run.hosts.sessions if whom == "session" else run.hosts.doors)[index or -1]
        proxy.flowing.clear()
        time.sleep(span if verb == "stall" else 0.05)
        proxy.cut() if verb == "cut" else proxy.flowing.set()
        return proxy.connections > 0
    orchestrator = children(run.launcher).get("orchestrator")
    if whom == "in checkpoint":
        return bool(orchestrator) and _kill_in_checkpoint(orchestrator, run.folder)
    victims = {
        "worker": lambda: [run.worker(index)],
        "orchestrator": lambda: [orchestrator],
        "launcher": lambda: run.processes()[:1],
        "all": run.processes,
    }[whom]()
    victims = [victim for victim in victims if victim and alive(victim)]
    for victim in victims:
        with contextlib.suppress(psutil.NoSuchProcess):
            if verb == "kill":
                victim.kill()
            else:
                victim.suspend()
                time.sleep(span)
                victim.resume()
    return bool(victims)


def _kill_in_checkpoint(orchestrator, folder):
    partial, deadline = folder / "checkpoint.zip.partial", time.monotonic() + 10
    while time.monotonic() < deadline and alive(orchestrator):
        time.sleep(0.0003)
        if partial.exists():
            orchestrator.suspend()
            eventually(lambda: orchestrator.status() == psutil.STATUS_STOPPED)
            if partial.exists():
                orchestrator.kill()
                return True
            orchestrator.resume()
    return False


def trial(seed, root):
    """One run, which raises if it goes wrong. Returns the faults that were dealt."""
    rng = random.Random(seed)
    workers, recovery = rng.choice([2, 2, 3]), {"checkpoint": "150ms", "silence": f"{SILENCE:g}s"}
    table = scenario(rng.random() < 0.5, 5, seed=seed, rounds=ROUNDS, recovery=recovery)
    table |= every_fault(5) if rng.random() < 0.5 else {}
    calm = agentnet.run(table, on="sim")
    table["algorithm"] = policy("Everything", pace=0.01, ballast=30_000)
    kind, dealt, deadline = (Launched, ByHand)[seed % 2], [], time.monotonic() + _DEADLINE
    # Round -1 is start-up, from the moment at which there is a folder to resume.
    plan = sorted((max(-1, rng.randrange(-15, ROUNDS)), rng.choice(kind.faults)) for _ in range(3))
    with contextlib.ExitStack() as exits:
        run = kind(root, table, workers, exits)
        while (summary := run.revive()) is None:
            assert time.monotonic() < deadline, f"it hangs, after {dealt}"
            time.sleep(0.02)
            begun = (run.folder / "run.json").exists()
            due = plan and begun and recorded_round(run.folder) >= plan[0][0]
            if due and (plan[0][0] < 0 or (run.folder / "address").exists()):
                time.sleep(rng.uniform(0, 0.5 if plan[0][0] < 0 else 0.05))
                with contextlib.suppress(psutil.NoSuchProcess):
                    if deal(plan[0][1], run, workers, rng):
                        dealt.append(plan.pop(0)[1])
    assert summary["digest"] == calm.digest, f"another digest, after {dealt}"
    record = agentnet.Result.load(run.folder).metrics
    for column in "round", "objective", "delivered":
        assert record[column].tolist() == calm.metrics[column].tolist(), f"{column} differs"
    return dealt


def _report(seed):
    root = Path(tempfile.mkdtemp(prefix=f"agentnet-chaos-{seed}-"))
    try:
        dealt = trial(seed, root)
    except Exception:
        print(f"seed {seed} FAILED; see {root}\n{traceback.format_exc()}", flush=True)
        return None
    shutil.rmtree(root, ignore_errors=True)
    print(f"seed {seed}: {', '.join(dealt)}", flush=True)
    return dealt


def main(runs=100, first=0):
    with ProcessPoolExecutor(2) as pool:
        passed = [d for d in pool.map(_report, range(first, first + runs)) if d is not None]
    faults = Counter(fault for dealt in passed for fault in dealt)
    print(f"{len(passed)} of {runs} runs ended in the undisturbed digest, through")
    print("\n".join(f"{count:5} {fault}" for fault, count in sorted(faults.items())))
    return len(passed) != runs


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
