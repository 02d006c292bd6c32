"""An orchestrator and workers started by hand, each on a loopback address of its own."""

import contextlib
import secrets
import shutil
import socket

from agentnet.rpc.options import new_secret
from tests.commands import started, write_scenario
from tests.launch.runs import PLUGINS, Running
from tests.rpc.proxy import Proxy


def free_address():
    """On a host that no other test uses, so that the port stays free."""
    host = f"127.0.{1 + secrets.randbelow(250)}.{1 + secrets.randbelow(250)}"
    with socket.create_server((host, 0)) as probe:
        return f"{host}:{probe.getsockname()[1]}"


class Hosts(Running, contextlib.ExitStack):
    """Every call to a worker, and every session, passes through a proxy."""

    def __init__(self, root, table, workers=2):
        contextlib.ExitStack.__init__(self)
        super().__init__(None, root / "run")
        self.root, self.count, self.file = root, workers, write_scenario(root, table)
        self.secret = root / "secret"
        self.secret.touch(0o600)
        self.secret.write_bytes(new_secret())
        (root / "files").mkdir()
        shutil.copy(PLUGINS, root / "files")
        self.address = free_address()
        self.binds = [free_address() for _ in range(workers)]
        self.sessions = [self._proxy(self.address) for _ in range(workers)]
        self.doors = [self._proxy(bind) for bind in self.binds]
        self.workers = {}

    def start_orchestrator(self, *more):
        words = self.file, "--out", self.folder, "--workers", self.count, "--bind", self.address
        words += "--secret-file", self.secret, "--json", *more
        self.launcher = self._start("orchestrator", "orchestrator", *words)

    def start_worker(self, index, *more):
        """The even ones are set by flags, and the odd ones by their environment."""
        settings = {
            "orchestrator": self.sessions[index].address,
            "index": index,
            "bind": self.binds[index],
            "advertise": self.doors[index].address,
            "secret-file": self.secret,
            "files": self.root / "files",
        }
        flags = [f"--{key}={value}" for key, value in settings.items()]
        env = {f"AGENTNET_{key.upper().replace('-', '_')}": str(v) for key, v in settings.items()}
        flags, env = ([], env) if index % 2 else (flags, None)
        self.workers[index] = self._start(f"worker-{index}", "worker", *flags, *more, env=env)

    def start_all(self):
        self.start_orchestrator()
        for index in range(self.count):
            self.start_worker(index)

    def log(self, name):
        return (self.root / f"{name}.log").read_text()

    def _start(self, name, *words, env=None):
        with (self.root / f"{name}.log").open("a") as log:
            return self.enter_context(started(*words, cwd=self.root / "files", env=env, stderr=log))

    def _proxy(self, target):
        return self.enter_context(contextlib.closing(Proxy(target)))
