"""The store in Redis: its keys, its format number and its scripts."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import redis

from clearing.errors import ClearingError
from workers.connection import Address, FullError

STORE_FORMAT = 2
QUEUES = ("live", "batch")  # in order of priority
SCRIPTS = Path(__file__).parent / "lua"


class Message(NamedTuple):
    run: str
    job: str
    queue: str


def run_key(run: str, part: str = "") -> str:
    return f"clearing:run:{run}:{part}" if part else f"clearing:run:{run}"


def queue_key(queue: str) -> str:
    return f"clearing:queue:{queue}"


class Store:
    def __init__(self, address: Address, timeout: float = 60) -> None:
        self.address = address
        self.redis = address.client(timeout)
        self._script = cache(lambda name: self.redis.register_script(_source(name)))

    def call(self, *command: Any) -> Any:
        with self.address.errors():
            return self.redis.execute_command(*command)

    def script(self, name: str, *arguments: Any) -> Any:
        with self.address.errors():
            return self._script(name)(args=arguments)

    def transition(self, name: str, *arguments: Any) -> list[Message]:
        """Run a script, and return the messages that it wants sent."""
        return [Message(*(part.decode() for part in message)) for message in self.script(name, *arguments)]

    def now(self) -> float:
        seconds, microseconds = self.call("TIME")
        return float(seconds + microseconds / 1e6)

    def check(self) -> None:
        """Answer quickly, or raise; and refuse a store that a newer Clearing wrote."""
        with self.address.errors(), self.address.client(timeout=3) as client:
            version: Any = client.get("clearing:format")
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
        with self.address.errors():
            self._script("probe")()
        if self._info().get("aof_last_write_status", "ok") != "ok":
            raise FullError(f"Redis at {self.address.place} cannot write to its disk, which may be full")

    def workers(self, queue: str = "live") -> dict[str, int]:
        """The number of processes of each worker that is alive and serves the queue. All serve `live`."""
        alive = self.call("ZRANGEBYSCORE", "clearing:workers", self.now(), "+inf")
        slots = self.call("HGETALL", f"clearing:slots:{queue}")
        return {name.decode(): count for name in alive if (count := int(slots.get(name, 0)))}

    def _info(self) -> dict[str, Any]:
        with self.address.errors():
            try:
                info: Any = self.redis.info("memory", "persistence")
            except redis.ResponseError:  # a hosted Redis may not allow it
                return {}
        return dict(info)


def _source(name: str) -> str:
    """A script's first line, which holds its flags, must stay first."""
    flags, _, body = (SCRIPTS / f"{name}.lua").read_text().partition("\n")
    return "\n".join([flags, f"local FORMAT = {STORE_FORMAT}", (SCRIPTS / "prelude.lua").read_text(), body])
