"""Whatever keeps a run from moving, in words."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from clearing.errors import ClearingError, UnreachableError
from workers.store.connection import FullError
from workers.store.keys import QUEUES, run_key
from workers.store.runs import is_drained
from workers.store.store import STORE_FORMAT, Store

LONG_WAIT_SECONDS = 120


class Holdup(NamedTuple):
    kind: str  # full, store, workers, worker, retry, backlog, late or command
    text: str


class Health:
    """One look at the cluster, which serves for any number of runs."""

    def __init__(self, store: Store) -> None:
        self.store, self.workers = store, {queue: store.workers(queue) for queue in QUEUES}
        self._of_the_store, self._outdated = list(_of_the_store(store)), store.outdated_workers()

    def holdups(self, run: str, found: dict[str, Any]) -> list[Holdup]:
        """Of a run that has not ended, given its fields. There is at most one of each kind."""
        first: dict[str, Holdup] = {}
        of_the_run = *_of_the_jobs(self.store, run), *_of_the_command(self.store, run, found)
        for holdup in (*self._of_the_store, *self._of_the_workers(found), *of_the_run):
            first.setdefault(holdup.kind, holdup)
        if "workers" in first:
            first.pop("backlog", None)
        return list(first.values())

    def _of_the_workers(self, found: dict[str, Any]) -> Iterator[Holdup]:
        if int(found["format"]) > STORE_FORMAT:
            yield Holdup("workers", "a newer Clearing launched this run, so only upgraded workers take it")
        if int(found["format"]) == STORE_FORMAT and (outdated := self._outdated):
            yield Holdup(
                "workers", f"worker {outdated[0]} is of an earlier release, and drops this run's jobs; stop it"
            )
        if not self.workers[found["spec"]["queue"]]:
            yield Holdup("workers", "no worker takes this run's jobs; start one with `clearing worker`")


def holdups(store: Store, run: str, found: dict[str, Any]) -> list[Holdup]:
    return Health(store).holdups(run, found)


def _of_the_store(store: Store) -> Iterator[Holdup]:
    try:
        store.require_room()
    except FullError as error:
        yield Holdup("full", str(error))
    except UnreachableError as error:
        yield Holdup("store", str(error))
    except ClearingError:  # a user who may only read cannot try a write
        return


def _of_the_command(store: Store, run: str, found: dict[str, Any]) -> Iterator[Holdup]:
    if is_drained(found["spec"]) and not store.call("HLEN", run_key(run, "open")):
        yield Holdup("command", "it waits for its command to collect its results; if that has ended, repeat it")


def _of_the_jobs(store: Store, run: str) -> Iterator[Holdup]:
    now = store.now()
    for name, raw in sorted(store.call("HGETALL", run_key(run, "open")).items()):
        job, record = name.decode(), json.loads(raw)
        is_running = record["state"] == "running"
        if now > record.get("deadline", now):
            yield Holdup("late", f"job {job}, the next day's forward market, is late, and the windows wait for it")
        if is_running and "trouble" in record:
            kind = "full" if record["is_full"] else "worker"
            yield Holdup(kind, f"worker {record['worker']} cannot finish job {job}: {record['trouble']}")
        elif record["tries"] > is_running:
            yield Holdup("retry", f"job {job} is being tried again, because its worker died or froze")
        elif record.get("lost"):
            yield Holdup("retry", f"job {job} left the queue but no worker began it; see the workers' logs")
        elif record["state"] == "queued" and now - record["ready"] > LONG_WAIT_SECONDS:
            yield Holdup("backlog", f"job {job} has waited over {LONG_WAIT_SECONDS} s for a free worker")
