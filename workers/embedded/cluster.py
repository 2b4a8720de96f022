"""A cluster on this machine: a private Valkey server on a unix socket, and workers."""

import hashlib
import json
import os
import shutil
import stat
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from urllib.parse import quote

from clearing.errors import ClearingError
from workers.embedded.commands import python_module, server_command, worker_command, worker_environment
from workers.settings import RETURN_MEMORY

LONGEST_SOCKET_PATH = 100
STARTUP_SECONDS = 600  # a server that replays a long log takes a while to answer


@dataclass(frozen=True)
class LocalCluster:
    url: str
    data: Path
    keeper: subprocess.Popen[bytes]

    def require_alive(self) -> None:
        if self.keeper.poll() is not None:
            logs = [path for path in (self.data / "server.log", self.data / "cluster.log") if path.exists()]
            tails = [line for path in logs for line in path.read_text(errors="replace").splitlines()[-3:]]
            hint = ["its disk is full"] if shutil.disk_usage(self.data).free < 2**20 else []
            raise ClearingError("\n".join(["the local cluster stopped", *hint, *tails]))


@contextmanager
def private_cluster(data: Path, slots: int, lock: int) -> Iterator[LocalCluster]:
    """For one command. Its state stays in `data`, so that the command can resume."""
    with (data / "cluster.log").open("wb") as log:
        commands = {"worker": worker_command(slots, level="warning", patience=STARTUP_SECONDS)}
        with _cluster(
            data, Path(tempfile.mkdtemp(prefix="clearing-", dir=_short_temp())), commands, lock, log
        ) as cluster:
            yield cluster


@contextmanager
def durable_cluster(data: Path, slots: int, live_slots: int, metrics_port: int, lock: int) -> Iterator[LocalCluster]:
    """For `clearing up`. Its URL depends only on `data`, so it is the same after a restart."""
    scratch = data / "run"
    if len(os.fsencode(scratch / "redis.sock")) > LONGEST_SOCKET_PATH:
        scratch = _short_temp() / f"clearing-{hashlib.sha256(os.fsencode(data)).hexdigest()[:16]}"
    scratch.mkdir(mode=0o700, exist_ok=True)
    found = scratch.lstat()
    if found.st_uid != os.getuid() or not stat.S_ISDIR(found.st_mode) or found.st_mode & 0o077:
        raise ClearingError(f"{scratch}: is not a private folder of this user; remove it")
    commands = {"exporter": python_module("workers.metrics.exporter", "127.0.0.1", metrics_port)}
    if slots:
        commands["worker"] = worker_command(slots, patience=STARTUP_SECONDS)
    if live_slots:
        commands["live worker"] = worker_command(live_slots, live_only=True, patience=STARTUP_SECONDS)
    with _cluster(data, scratch, commands, lock, None) as cluster:
        yield cluster


@contextmanager
def _cluster(
    data: Path, scratch: Path, commands: dict[str, list[str]], lock: int, log: IO[bytes] | None
) -> Iterator[LocalCluster]:
    socket, durable = scratch / "redis.sock", log is None
    url = f"unix://{quote(str(socket))}"
    plan = {
        "commands": {"server": server_command(data, socket, durable), **commands},
        "variables": {"server": RETURN_MEMORY},
        "scratch": str(scratch),
        "durable": durable,
    }
    environment = worker_environment(url) | {"TMPDIR": str(scratch)}  # a killed worker leaves a folder behind
    environment.pop("CLEARING_REDIS_PASSWORD", None)
    with subprocess.Popen(
        python_module("workers.embedded.keeper"),
        stdin=subprocess.PIPE,
        stdout=log or 2,
        stderr=log,
        env=environment,
        start_new_session=True,
        pass_fds=[lock],
    ) as keeper:
        assert keeper.stdin is not None
        try:
            keeper.stdin.write(json.dumps(plan).encode() + b"\n")
            keeper.stdin.flush()
            yield LocalCluster(url, data, keeper)
        finally:
            keeper.stdin.close()
            keeper.wait()


def _short_temp() -> Path:
    folder = tempfile.gettempdir()
    return Path(folder if len(os.fsencode(folder)) < LONGEST_SOCKET_PATH - 40 else "/tmp")
