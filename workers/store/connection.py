"""Reaching Redis, and what can go wrong with it. No message from here holds a password."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.exceptions import AskError, ClusterCrossSlotError, ClusterDownError
from redis.retry import Retry

from clearing.errors import ClearingError, InputError, UnreachableError

URL_VARIABLE = "CLEARING_REDIS_URL"
PASSWORD_VARIABLE = "CLEARING_REDIS_PASSWORD"
URL_FORMS = "redis://[:PASSWORD@]HOST:PORT/DB, rediss://... or unix:///PATH"
OF_A_CLUSTER = (AskError, ClusterDownError, ClusterCrossSlotError)

Result = TypeVar("Result")


class ReadOnlyError(UnreachableError):
    """Redis answers, but as a replica."""


class FullError(ClearingError):
    """Redis refuses writes: its memory or its disk is full."""


class Address:
    def __init__(self, url: str, is_ours: bool = False) -> None:
        """A server that `is_ours` has no password, so one in the environment is meant for another."""
        self.url = url
        try:
            plain = url.replace("redis+socket://", "unix://", 1).replace("virtual_host=", "db=")
            self.settings: dict[str, Any] = dict(redis.connection.parse_url(plain))
            parts = urlsplit(plain)
            # An unescaped / ? or # in a password would spill it into the host or the path.
            if parts.scheme != "unix" and (not parts.hostname or "@" in parts.path + parts.fragment + parts.query):
                raise ValueError
            if parts.scheme != "unix" and parts.path.strip("/") and "db" not in self.settings:
                raise ValueError
            redis.ConnectionPool(**self.settings).make_connection()
        except (ValueError, TypeError, redis.RedisError):
            raise InputError(
                f"--redis: must be {URL_FORMS}, with any / ? # or @ in a password percent-encoded"
            ) from None
        if not is_ours and "password" not in self.settings and os.environ.get(PASSWORD_VARIABLE):
            self.settings["password"] = os.environ[PASSWORD_VARIABLE]
        self.place = unquote(parts.path) if parts.scheme == "unix" else f"{parts.hostname}:{parts.port or 6379}"

    def client(self, timeout: float = 60) -> redis.Redis:
        settings = {"socket_connect_timeout": 3, "socket_timeout": timeout, "protocol": 2, **self.settings}
        return redis.Redis(connection_pool=redis.ConnectionPool(retry=Retry(NoBackoff(), 0), **settings))

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Turn redis-py's errors into ours."""
        try:
            yield
        except redis.AuthenticationError:
            raise UnreachableError(f"Redis at {self.place} refused the password, or needs one") from None
        except (redis.ConnectionError, redis.TimeoutError, redis.InvalidResponse) as error:
            raise UnreachableError(f"cannot reach Redis at {self.place}: {self._safe(error)}") from None
        except redis.ResponseError as error:
            if isinstance(error, OF_A_CLUSTER) or "in cluster mode" in str(error):
                raise self.as_a_cluster() from None
            if isinstance(error, redis.OutOfMemoryError) or "OOM " in str(error):
                raise FullError(
                    f"Redis at {self.place} is out of memory; delete old runs or raise its maxmemory"
                ) from None
            if "MISCONF" in str(error):
                raise FullError(f"Redis at {self.place} cannot write to its disk, which may be full") from None
            if isinstance(error, redis.ReadOnlyError) or str(error).startswith(("READONLY", "UNBLOCKED")):
                raise ReadOnlyError(f"Redis at {self.place} takes no writes now: {self._safe(error)}") from None
            if str(error).startswith("BUSY"):
                raise UnreachableError(f"Redis at {self.place} takes no writes now: {self._safe(error)}") from None
            raise ClearingError(f"Redis at {self.place} refused a command: {self._safe(error)}") from None

    def as_a_cluster(self) -> InputError:
        """A script changes many keys at once, so they must all be on one server."""
        return InputError(
            f"the server at {self.place} is part of a Redis Cluster, which is not supported; use one server"
        )

    def _safe(self, error: Exception) -> str:
        password = self.settings.get("password")
        return str(error).replace(password, "***") if password else str(error)


def patiently(
    action: Callable[[], Result],
    seconds: float,
    outages: tuple[type[ClearingError], ...] = (UnreachableError,),
    on_outage: Callable[[ClearingError], None] = lambda error: None,
) -> Result:
    """Try again through an outage of up to `seconds`. `on_outage` hears of it once."""
    give_up, pause = None, 0.01
    while True:
        try:
            return action()
        except outages as error:
            if give_up is None:
                give_up = time.monotonic() + seconds
                on_outage(error)
            if time.monotonic() >= give_up:
                raise
        time.sleep(pause)
        pause = min(1.5 * pause, 0.5)
