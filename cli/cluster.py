"""`up`, `worker` and `exporter`: the processes of a cluster."""

import os
import socket
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from clearing.errors import ClearingError, InputError, UnreachableError
from clearing.files.destination import lock_folder
from clearing.terminal import as_argument, note, say
from cli.parameters import RedisUrl
from workers.embedded.cluster import LOG, STARTUP_SECONDS, durable_cluster, socket_of, url_of
from workers.embedded.commands import worker_command, worker_environment
from workers.settings import cores

METRICS_PORT = 9464
DATA = Path(".clearing")
URL_SECONDS = 5  # for an `up` that has only just been started
Data = Annotated[Path, Option(metavar="DIR", envvar="CLEARING_DATA", help="Where the server keeps its runs.")]


class Level(StrEnum):
    info = "info"
    warning = "warning"


def up(
    data: Data = DATA,
    workers: Annotated[
        int | None, Option(metavar="N", min=0, max=1024, help="Worker processes. Default: the cores.")
    ] = None,
    live_workers: Annotated[
        int, Option(metavar="N", min=0, max=1024, help="More processes, reserved for live days.")
    ] = 0,
    port: Annotated[
        int, Option(metavar="P", min=0, max=65535, help="Of the metrics, on loopback. 0 takes a free one.")
    ] = METRICS_PORT,
    verbose: Annotated[bool, Option("--verbose", help="Print the log, and write no cluster.log.")] = False,
) -> None:
    """Run a durable local cluster until interrupted, and print its URL."""
    from workers.store.connection import Address, patiently
    from workers.store.store import Store

    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    slots = cores() if workers is None else workers
    with lock_folder(data, data) as lock:
        port = _free_port(port)
        with durable_cluster(data.resolve(), slots, live_workers, port, lock, verbose) as cluster:
            store = Store(Address(cluster.url, is_ours=True))

            def answer() -> None:
                cluster.require_alive()
                store.check()

            patiently(answer, STARTUP_SECONDS)
            say(cluster.url)
            elsewhere = f" --data {as_argument(data)}" if data != DATA else ""
            note(f"To use it from this folder: `export CLEARING_REDIS_URL=$(clearing url{elsewhere})`")
            log_line = "" if verbose else f"\nLog: {data / LOG}"
            note(f"Metrics: http://127.0.0.1:{port}/metrics{log_line}")
            note("Ctrl-C stops it.")
            while True:
                cluster.require_alive()
                cluster.rotate_log()
                time.sleep(0.5)


def url(data: Data = DATA) -> None:
    """Print the URL of the cluster that `clearing up` runs."""
    from workers.store.connection import patiently

    path = socket_of(data.resolve())

    def reach() -> None:
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(path)):
                raise UnreachableError(f"{data}: has no running cluster; start `clearing up`, or give its --data")

    patiently(reach, URL_SECONDS)
    say(url_of(path))


def _free_port(port: int) -> int:
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            return int(probe.getsockname()[1])
    except OSError:
        raise InputError(f"--port: {port} is in use or not allowed; choose another, or 0 for a free one") from None


def worker(
    redis: RedisUrl = None,
    concurrency: Annotated[
        int | None, Option(metavar="N", min=1, max=1024, help="Processes. Default: the cores.")
    ] = None,
    live_only: Annotated[bool, Option("--live-only", help="Take only the jobs of live days.")] = False,
    log_level: Annotated[Level, Option(help="info logs every job.")] = Level.info,
    check: Annotated[bool, Option("--check", help="Start nothing; succeed if a worker on this host is alive.")] = False,
) -> None:
    """Solve jobs from a cluster's Redis until stopped."""

    from workers.client.cluster import open_store

    store = open_store(redis)
    if check:
        if not any(name.rpartition(":")[0] == socket.gethostname() for name in store.workers()):
            raise ClearingError("no worker on this host is alive")
        return
    # A new image, so that a password given as an argument is not in the arguments of the pool's processes.
    command = worker_command(concurrency or cores(), live_only, log_level.value)
    os.execve(command[0], command, worker_environment(store.address.url))


def exporter(
    redis: RedisUrl = None,
    port: Annotated[int, Option(metavar="P", min=1, max=65535, help="Serves /metrics here.")] = METRICS_PORT,
    host: Annotated[str, Option(metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
) -> None:
    """Serve the cluster's Prometheus metrics."""
    from workers.client.cluster import address_of, open_store
    from workers.metrics.exporter import serve_metrics

    target = address_of(redis)
    try:
        open_store(redis)
    except ClearingError as error:
        if isinstance(error, InputError):  # any other may pass, and the metrics tell of it meanwhile
            raise
    note(f"metrics of {target.place}: http://{host}:{port}/metrics")
    serve_metrics(target, host, port)
