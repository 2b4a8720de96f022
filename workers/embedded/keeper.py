"""Runs a local cluster's processes, restarts those that die, and ends them all when its standard input closes.

The pipe closes however the command that started it ends, SIGKILL included. It imports only the standard library,
so that it starts at once.
"""

import ctypes
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

QUICK_SECONDS, MOST_QUICK_DEATHS = 5, 5
PR_SET_PDEATHSIG = 1


class Child:
    def __init__(self, name: str, command: list[str], variables: dict[str, str]) -> None:
        self.name, self.command, self.environment = name, command, os.environ | variables
        self.quick_deaths = 0
        self.start()

    def start(self) -> None:
        self.started = time.monotonic()
        # With SIGXFSZ still ignored, a file size limit is a failed write that the server reports, not its death.
        self.process = subprocess.Popen(
            self.command,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            process_group=0,
            restore_signals=False,
            preexec_fn=_die_with_parent,
        )

    def signal(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, number)

    def keep_alive(self) -> bool:
        """False once it keeps ending by itself as soon as it starts."""
        code = self.process.poll()
        if code is None:
            return True
        self.signal(signal.SIGKILL)
        is_quick = code != -signal.SIGKILL and time.monotonic() - self.started < QUICK_SECONDS
        self.quick_deaths = self.quick_deaths + 1 if is_quick else 0
        gives_up = self.quick_deaths >= MOST_QUICK_DEATHS
        message = f"the {self.name} ended with code {code}; {'giving up' if gives_up else 'starting it again'}"
        with suppress(OSError):
            print(
                json.dumps({"level": "warning", "logger": "workers.keeper", "message": message}),
                file=sys.stderr,
                flush=True,
            )
        if not gives_up:
            self.start()
        return not gives_up


def _die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def main() -> int:
    plan = json.loads(sys.stdin.readline())
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(1))
    children: list[Child] = []
    try:
        for name, command in plan["commands"].items():
            children.append(Child(name, command, plan["variables"].get(name, {})))
        while not select.select([sys.stdin], [], [], 0.1)[0]:
            if not all(child.keep_alive() for child in children):
                return 1
        return 0
    finally:
        # Every job can be repeated and every write is in the server's log, so only a durable server gets notice.
        for child in reversed(children):
            if child.name == "server" and plan["durable"]:
                child.signal(signal.SIGTERM)
                with suppress(subprocess.TimeoutExpired):
                    child.process.wait(10)
            child.signal(signal.SIGKILL)
        for child in children:
            child.process.wait()
        shutil.rmtree(plan["scratch"], ignore_errors=True)


if __name__ == "__main__":
    sys.exit(main())
