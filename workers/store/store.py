"""The store in Redis: its commands, its scripts and its health."""

import json
import timeit
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

import redis

from clearing.errors import ClearingError
from workers.store import keys
from workers.store.connection import Address, FullError, ReadOnlyError
from workers.store.scripts import source

# A release that changes a key, a script's records, a stored class or the stage raises this and
# clearing.codec.VALUE_FORMAT, and makes workers/store/upgrade.py carry the earlier runs over.
STORE_FORMAT = 3
MOST_PASSED = 50


class Message(NamedTuple):
    run: str
    job: str
    queue: str


def messages_of(run: str, sends: list[list[bytes]]) -> list[Message]:
    return [Message(run, job.decode(), queue.decode()) for job, queue in sends]


class Store:
    def __init__(self, address: Address, timeout: float = 60) -> None:
        self.address = address
        self.redis = address.client(timeout)
        self._script = cache(lambda name, names: self.redis.register_script(source(name, names, STORE_FORMAT)))

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            with self.address.errors():
                yield
        except ReadOnlyError:
            # After a failover, open connections still lead to the old primary. A new one finds the new primary.
            self.redis.connection_pool.disconnect(inuse_connections=False)
            raise

    def call(self, *command: Any) -> Any:
        with self.errors():
            return self.redis.execute_command(*command)

    def calls(self, commands: Iterable[Sequence[Any]]) -> list[Any]:
        """In one round trip."""
        with self.errors(), self.redis.pipeline(transaction=False) as pipeline:
            for command in commands:
                pipeline.execute_command(*command)
            return list(pipeline.execute())

    def script(
        self,
        name: str,
        run: str | None = None,
        arguments: Mapping[str, Any] | None = None,
        track: int | None = None,
        blobs: Sequence[bytes] = (),
        listed_keys: Sequence[str] = (),
    ) -> Any:
        """Run `lua/NAME.lua`, which gets the keys of the store, of the `run` and of the `track`."""
        named = keys.script_keys(run, track)
        given = json.dumps({**(arguments or {}), "run": run})
        with self.errors():
            return self._script(name, tuple(named))(keys=[*named.values(), *listed_keys], args=[given, *blobs])

    def transition(
        self,
        name: str,
        run: str,
        arguments: Mapping[str, Any],
        track: int | None = None,
        blobs: Sequence[bytes] = (),
        listed_keys: Sequence[str] = (),
    ) -> list[Message]:
        """Run a script, and return the messages that it wants sent."""
        return messages_of(run, self.script(name, run, arguments, track, blobs, listed_keys))

    def now(self) -> float:
        seconds, microseconds = self.call("TIME")
        return float(seconds + microseconds / 1e6)

    def round_trip_seconds(self) -> float:
        """The quickest of a few."""
        return min(timeit.repeat(lambda: self.call("PING"), number=1, repeat=5))

    def passed(self, first: str, second: str) -> tuple[float, list[str], list[str]]:
        """The time, and the first members of two sorted sets whose own times have passed. It takes one round trip."""
        (seconds, microseconds), *sets = self.calls(
            [("TIME",), *(("ZRANGE", key, 0, MOST_PASSED - 1, "WITHSCORES") for key in (first, second))]
        )
        now = float(seconds + microseconds / 1e6)
        one, other = (
            [name.decode() for name, at in zip(flat[::2], flat[1::2], strict=True) if float(at) <= now] for flat in sets
        )
        return now, one, other

    def check(self) -> None:
        """Answer quickly, or raise; and refuse Redis Cluster, and a store that a newer Clearing wrote."""
        with self.address.errors(), self.address.client(timeout=3) as client:
            version: Any = client.get(keys.FORMAT)
            with suppress(redis.ResponseError):  # a hosted Redis may not allow it
                info: Any = client.info("cluster")
                if info.get("cluster_enabled"):
                    raise self.address.as_a_cluster()
        if version is not None and not (version.isdigit() and int(version) <= STORE_FORMAT):
            raise ClearingError(
                f"the store at {self.address.place} has format {version.decode(errors='replace')}, newer than this "
                f"Clearing reads ({STORE_FORMAT}); upgrade Clearing"
            )

    def hazards(self) -> list[str]:
        """Settings of the server that could lose a run."""
        info = self._info()
        found = []
        if info.get("maxmemory_policy", "noeviction") != "noeviction":
            found.append(f"Redis evicts keys (maxmemory-policy {info['maxmemory_policy']}); set it to noeviction")
        if not info.get("aof_enabled", 1):
            found.append("Redis does not persist every write, so a restart loses runs; set appendonly yes")
        return found

    def require_room(self) -> None:
        self.script("probe")
        if self._info().get("aof_last_write_status", "ok") != "ok":
            raise FullError(f"Redis at {self.address.place} cannot write to its disk, which may be full")

    def workers(self, queue: str = "live") -> dict[str, int]:
        """The number of processes of each worker that is alive and serves the queue. All serve `live`."""
        alive = self.call("ZRANGEBYSCORE", keys.WORKERS, self.now(), "+inf")
        slots = self.call("HGETALL", keys.slots_key(queue))
        return {name.decode(): count for name in alive if (count := int(slots.get(name, 0)))}

    def outdated_workers(self) -> list[str]:
        """Those of an earlier release. They take messages of today's runs, and drop them."""
        formats = self.call("HGETALL", keys.WORKER_FORMATS)
        return [name for name in self.workers() if int(formats.get(name.encode(), 1)) < STORE_FORMAT]

    def _info(self) -> dict[str, Any]:
        with self.address.errors():
            try:
                info: Any = self.redis.info("memory", "persistence")
            except redis.ResponseError:  # a hosted Redis may not allow it
                return {}
        return dict(info)
