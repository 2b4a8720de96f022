"""What every worker's main process does between messages, so that recovery needs no service of its own."""

import logging
import time
from contextlib import suppress
from typing import Any

from celery import bootsteps

from clearing.errors import ClearingError
from workers.broker import Sender
from workers.settings import ANNOUNCE_SECONDS, MOST_TRIES, PATROL_SECONDS, WORKER_EXPIRY_SECONDS
from workers.store import Store

log = logging.getLogger(__name__)


def patrol_step(store: Store, worker: str, slots: int, batch_slots: int) -> type:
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
                store.script("announce", worker, slots, batch_slots, 0)

        def tick(self) -> None:
            try:
                if time.monotonic() - self.announced > ANNOUNCE_SECONDS:
                    store.script("announce", worker, slots, batch_slots, WORKER_EXPIRY_SECONDS)
                    self.announced = time.monotonic()
                self.sender.send(store.transition("patrol", MOST_TRIES))
                self.trouble = ""
            except ClearingError as error:
                if str(error) != self.trouble:
                    log.warning("patrol paused: %s", error)
                self.trouble = str(error)

    return Patrol
