"""What every worker's main process does between messages, so that recovery needs no service of its own."""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from celery import bootsteps

from clearing.errors import ClearingError, InputError
from workers.settings import ANNOUNCE_SECONDS, MOST_TRIES, PATROL_SECONDS, WORKER_EXPIRY_SECONDS
from workers.store import runs
from workers.store.keys import ACTIVE, EXPIRY, run_key
from workers.store.store import STORE_FORMAT, Message, Store
from workers.store.upgrade import upgrade
from workers.worker.broker import Sender

log = logging.getLogger(__name__)


def patrol(store: Store) -> Iterator[list[Message]]:
    """Look after each active run, and delete one that has expired."""
    for run in (name.decode() for name in store.call("SMEMBERS", ACTIVE)):
        if int(store.call("HGET", run_key(run), "format") or STORE_FORMAT) < STORE_FORMAT:
            with suppress(InputError):  # it was deleted meanwhile
                yield upgrade(store, run)
        yield store.transition("patrol", run, {"most_tries": MOST_TRIES})
    for name in store.call("ZRANGEBYSCORE", EXPIRY, "-inf", store.now(), "LIMIT", 0, 1):
        runs.remove(store, name.decode(), only_if_expired=True)


def patrol_step(store: Store, worker: str, slots: int, batch_slots: int) -> type:
    def announce(seconds: float) -> None:
        arguments = {"worker": worker, "live_slots": slots, "batch_slots": batch_slots, "seconds": seconds}
        store.script("announce", arguments=arguments)

    class Patrol(bootsteps.StartStopStep):  # type: ignore[misc]
        """Restarts with the consumer, so after each lost connection too."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None
        announced = 0.0
        trouble = ""

        def start(self, consumer: Any) -> None:
            self.sender = Sender(consumer.app)
            self.timer = consumer.timer.call_repeatedly(PATROL_SECONDS, self.tick)
            self.tick()

        def stop(self, consumer: Any) -> None:
            if self.timer:
                self.timer.cancel()

        def shutdown(self, consumer: Any) -> None:
            self.stop(consumer)
            with suppress(ClearingError):
                announce(0)

        def tick(self) -> None:
            try:
                if time.monotonic() - self.announced > ANNOUNCE_SECONDS:
                    announce(WORKER_EXPIRY_SECONDS)
                    self.announced = time.monotonic()
                for messages in patrol(store):
                    self.sender.send(messages)
                self.trouble = ""
            except ClearingError as error:
                if str(error) != self.trouble:
                    log.warning("patrol paused: %s", error)
                self.trouble = str(error)

    return Patrol
