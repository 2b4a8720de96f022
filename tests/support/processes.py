"""Real servers, workers and commands, each in its own process."""

import io
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest

from clearing.errors import ClearingError
from cli.main import execute
from tests.support.needs import program
from workers.embedded.commands import server_command
from workers.metrics.exporter import ClusterCollector
from workers.settings import ENDED
from workers.store import runs
from workers.store.connection import Address
from workers.store.store import Store

CLEARING = str(Path(sys.executable).with_name("clearing"))
HUNG_SECONDS = 300


def clearing(*arguments, code=0, env=None, cwd=".", preexec_fn=None):
    """A command. It has a process of its own only if that must start differently, since a start takes seconds."""
    words, environment = list(map(str, arguments)), os.environ | (env or {})
    if preexec_fn or "PYTHONPATH" in (env or {}):
        settings = {"env": environment, "cwd": cwd, "preexec_fn": preexec_fn}
        done = subprocess.run([CLEARING, *words], capture_output=True, text=True, timeout=HUNG_SECONDS, **settings)
    else:
        with patch.dict(os.environ, environment), chdir(cwd):
            done = _in_this_process(words)
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def _in_this_process(words):
    signal.signal(signal.SIGALRM, lambda *_: pytest.fail(f"`clearing {words[0]}` hangs"))
    signal.alarm(HUNG_SECONDS)
    try:
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
            with warnings.catch_warnings(record=True) as warned:
                code = execute(words)
            err.writelines(f"{warning.message}\n" for warning in warned)
    finally:
        signal.alarm(0)
    return subprocess.CompletedProcess(words, code, out.getvalue(), err.getvalue())


def until(condition, seconds=90):
    """The condition's first true value. The limit only stops a broken test from hanging."""
    give_up = time.monotonic() + seconds
    while time.monotonic() < give_up:
        with suppress(ClearingError, OSError):
            if value := condition():
                return value
        time.sleep(0.01)
    raise AssertionError(f"still false after {seconds} s")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def logged(worker):
    """The whole lines of its log so far. A job's line follows its commit, so it may come after the run has ended."""
    *lines, _ = worker.log.read_text().split("\n")
    return [json.loads(line) for line in lines]


class Cluster:
    def __init__(self, folder, server="valkey", extra=(), url=None):
        folder.mkdir()
        self.folder, self.processes = folder, []
        self.scratch = Path(tempfile.mkdtemp(prefix="clearing-test-", dir="/tmp"))
        self.command = [*server_command(folder, self.scratch / "s", durable=False), *map(str, extra)]
        if server == "redis":
            self.command[0] = program("redis-server")
        self.url = url or f"unix://{self.scratch}/s"
        self.store = Store(Address(self.url))
        self.env = {"CLEARING_REDIS_URL": self.url, "CLEARING_LEASE_SECONDS": "1.5"}

    def __enter__(self):
        self.start_server()
        return self

    def __exit__(self, *_):
        for process in self.processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        shutil.rmtree(self.scratch)

    def spawn(self, *command, env=None, **settings):
        log = self.folder / f"{len(self.processes)}.log"
        with log.open("wb") as file:
            streams = {"stdout": file, "stderr": file, **settings}
            environment = os.environ | self.env | (env or {})
            process = subprocess.Popen(list(map(str, command)), env=environment, start_new_session=True, **streams)
        process.log = log
        self.processes.append(process)
        return process

    def start_server(self):
        self.server = self.spawn(*self.command)
        until(lambda: self.store.call("PING"))

    def start_worker(self, *options, wait=True):
        worker = self.spawn(CLEARING, "worker", *(options or ("--concurrency", 1)))
        if wait:
            until(lambda: any(name.endswith(f":{worker.pid}") for name in self.store.workers()))
        return worker

    def cli(self, *arguments, **settings):
        return clearing(*arguments, env=self.env, **settings)

    def detach(self, *arguments):
        return self.cli(*arguments, "--detach").stdout.strip()

    def status(self, run):
        return runs.status(self.store, run)

    def fields(self, run):
        return runs.fields(self.store, run)

    def reach(self, run, windows):
        """Wait for this many windows, and insist that the run is not over: a fault after its end tests nothing."""
        until(lambda: self.status(run)["windows_done"] >= windows)
        assert self.status(run)["state"] == "running"

    def end(self, run):
        return until(lambda: (state := self.status(run)["state"]) in ENDED and state)

    def running_pids(self, run):
        records = map(json.loads, self.store.call("HVALS", f"clearing:run:{run}:open"))
        return [int(record["worker"].rpartition("/")[2]) for record in records if record["state"] == "running"]

    def freeze_in_a_job(self, run):
        """Stop a pool process while it holds a lease, and return it."""

        def attempt():
            for pid in self.running_pids(run):
                with suppress(psutil.NoSuchProcess):
                    process = psutil.Process(pid)
                    process.suspend()
                    until(lambda process=process: is_gone(process) or process.status() == psutil.STATUS_STOPPED)
                    if not is_gone(process) and pid in self.running_pids(run):
                        return process
                    process.resume()
            return None

        return until(attempt)

    def metric(self, name, **labels):
        samples = (sample for family in ClusterCollector(self.store).collect() for sample in family.samples)
        return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def patched_worker(cluster, patch):
    code = f"import sys, workers.worker.main as main\n{patch}\nsys.exit(main.main())"
    return cluster.spawn(sys.executable, "-c", code, 1, "live,batch", "info", 0)
