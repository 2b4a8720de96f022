"""What every worker's main process does between messages, so that recovery needs no service of its own."""

import logging
import math
import random
import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from celery import bootsteps

from clearing.errors import ClearingError, InputError
from workers.settings import (
    ANNOUNCE_SECONDS,
    MOST_TRIES,
    REAPER_SECONDS,
    REAPING_WORKERS,
    THOROUGH_SECONDS,
    UNHURRIED_REAPER_SECONDS,
    WORKER_EXPIRY_SECONDS,
)
from workers.store import runs
from workers.store.connection import FullError
from workers.store.keys import ACTIVE, DUE_RUNS, EXPIRY, QUEUES, queue_key, run_key
from workers.store.store import Message, Store
from workers.store.upgrade import upgrade
from workers.worker.broker import Sender

log = logging.getLogger(__name__)

MOST_DUE = 500  # jobs of one run in one round
MESSAGE_ID = re.compile(rb'"([0-9a-z-]+)/(\w+:-?\d+:\d+)"')


class Reaper:
    def __init__(self, store: Store, worker: str, slots: int, batch_slots: int) -> None:
        self.store, self.announcement = store, {"worker": worker, "live_slots": slots, "batch_slots": batch_slots}
        self.announced, self.last_round = -math.inf, -math.inf
        self.workers, self.has_live_run = 1, False
        self._thorough = -math.inf, 0  # when all runs were last due a look, and how many workers there were
        self._safety = -math.inf, False  # when the messages were last checked, and whether they were safe

    def announce(self, seconds: float, recounts: bool = False) -> None:
        arguments = self.announcement | {"seconds": seconds, "recounts": recounts}
        self.workers, self.has_live_run = self.store.script("announce", arguments=arguments)
        self.announced = time.monotonic()

    def round(self, send: Callable[[list[Message]], None]) -> None:
        """Delete a run that has expired, and look after each active one that has something due.

        Now and then it looks after all of them, since new workers may have made room for more tracks. Workers take
        their turns by lot, so a large cluster makes no more rounds than a small one, and none has a leader to lose.
        """
        if not self.has_live_run and time.monotonic() - self.last_round < UNHURRIED_REAPER_SECONDS:
            return
        self.last_round = time.monotonic()
        store, has_turn = self.store, random.random() * self.workers < REAPING_WORKERS
        if time.monotonic() - self.announced > ANNOUNCE_SECONDS:
            self.announce(WORKER_EXPIRY_SECONDS, recounts=has_turn)
        is_thorough = time.monotonic() - self._thorough[0] > THOROUGH_SECONDS or self.workers != self._thorough[1]
        if is_thorough:  # even without a turn, or in a large cluster every turn would be thorough
            self._thorough = time.monotonic(), self.workers
        if not has_turn:
            return
        now, expired, due = store.passed(EXPIRY, DUE_RUNS)
        for run in expired[:1]:
            runs.remove(store, run, only_if_expired=True)
        if is_thorough:
            active = [run.decode() for run in store.call("SMEMBERS", ACTIVE)]
            self._upgrade(active, send)
            due = list({*due, *active})
        if due:
            self._look_after(due, now, send)

    def _upgrade(self, ids: list[str], send: Callable[[list[Message]], None]) -> None:
        for run in ids:
            # A run that was deleted meanwhile, or for which Redis has no room yet, must not hold up the others.
            with suppress(InputError, FullError):
                send(upgrade(self.store, run))

    def _look_after(self, ids: list[str], now: float, send: Callable[[list[Message]], None]) -> None:
        store = self.store
        dues = store.calls(("ZRANGEBYSCORE", run_key(run, "due"), "-inf", now, "LIMIT", 0, MOST_DUE) for run in ids)
        queued, counts_lost = (self._queued_jobs(), self._counts_lost()) if any(dues) else (set(), False)
        for run, names in zip(ids, dues, strict=True):
            due = [{"name": name.decode(), "has_message": (run.encode(), name) in queued} for name in names]
            arguments = {"due": due, "as_of": now, "most_tries": MOST_TRIES, "counts_lost": counts_lost}
            send(store.transition("reaper", run, arguments))

    def _counts_lost(self) -> bool:
        if time.monotonic() - self._safety[0] > ANNOUNCE_SECONDS:
            self._safety = time.monotonic(), self._are_messages_safe()
        return self._safety[1]

    def _queued_jobs(self) -> set[tuple[bytes, bytes]]:
        """Each message's run and job."""
        queues = self.store.calls(("LRANGE", queue_key(queue), 0, -1) for queue in QUEUES)
        return {found for messages in queues for message in messages for found in MESSAGE_ID.findall(message)}

    def _are_messages_safe(self) -> bool:
        """A full Redis refuses them, and an earlier release's worker drops them. Neither is a job's fault."""
        try:
            self.store.require_room()
        except FullError:
            return False
        return not self.store.outdated_workers()


def reaper_step(store: Store, worker: str, slots: int, batch_slots: int) -> type:
    reaper = Reaper(store, worker, slots, batch_slots)

    class ReaperStep(bootsteps.StartStopStep):  # type: ignore[misc]
        """Restarts with the consumer, so after each lost connection too."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None
        trouble = ""

        def start(self, consumer: Any) -> None:
            self.sender = Sender(consumer.app)
            self.timer = consumer.timer.call_repeatedly(REAPER_SECONDS, self.tick)
            self.tick()

        def stop(self, consumer: Any) -> None:
            if self.timer:
                self.timer.cancel()

        def shutdown(self, consumer: Any) -> None:
            self.stop(consumer)
            with suppress(ClearingError):
                reaper.announce(0)

        def tick(self) -> None:
            try:
                reaper.round(self.sender.send)
                self.trouble = ""
            except ClearingError as error:
                if str(error) != self.trouble:
                    log.warning("reaper paused: %s", error)
                self.trouble = str(error)

    return ReaperStep
