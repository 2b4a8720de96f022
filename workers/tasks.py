"""The one Celery task: claim a job, do it, commit it, and send its successors."""

import json
import logging
import math
import os
import secrets
import time
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeVar

from celery import Celery

from clearing.codec import encode
from clearing.errors import ClearingError, SolveError
from clearing.jobs import SHARED, Change, Job, successors
from clearing.market.run import Run
from workers.broker import TASK, Sender
from workers.connection import Address, FullError, UnreachableError, patiently
from workers.lease import Heartbeat
from workers.runs import RUN_ID
from workers.settings import REPLAN_SHARE
from workers.store import Message, Store
from workers.stored_run import StoredRun

log = logging.getLogger(__name__)

Result = TypeVar("Result")


def register(app: Celery, address: Address, worker: str) -> None:
    @cache
    def runner(pid: int) -> Runner:
        return Runner(app, address, f"{worker}/{pid}")

    def job(*arguments: Any, **named: Any) -> None:
        try:
            run, name = arguments
            parsed = Job.parse(name)
            if named or not RUN_ID.fullmatch(run):
                raise ValueError
        except (ValueError, TypeError, AttributeError):
            log.warning("dropped a malformed message: its arguments name no job")
            return
        runner(os.getpid()).handle(run, parsed)

    app.task(name=TASK, shared=False)(job)


class Runner:
    """A pool process's connections, and its copies of the runs that it has worked on lately."""

    def __init__(self, app: Celery, address: Address, name: str) -> None:
        self.name = name
        self.store, self.sender = Store(address), Sender(app)
        self.heartbeat = Heartbeat(self.store)
        self._run = lru_cache(3)(self._load)

    def handle(self, run: str, job: Job) -> None:
        token = secrets.token_hex(8)
        context: dict[str, Any] = {"run": run, "job": job.kind, "interval": job.interval}
        claim = self._through_outages(lambda: self.store.script("claim", run, str(job), token, self.name), context)
        if claim is None:
            return
        created, age, lease = claim[0].decode(), float(claim[1]), float(claim[2])
        began = time.monotonic()

        def perform() -> tuple[Run, Change]:
            loaded = self._run(run, created)
            if job.track != SHARED:
                track = loaded.plan.track(job.track)
                context.update(scenario=track.name, method=track.method, window=track.window)
            left = REPLAN_SHARE * loaded.options.deadline - age - (time.monotonic() - began)
            return loaded, loaded.perform(job, left if loaded.options.live else None)

        with self.heartbeat.holding(run, str(job), token, lease):
            try:
                loaded, change = self._through_outages(perform, context)
                arguments = self._commit_arguments(loaded, job, change, created, began)
                messages = self._through_outages(lambda: self.store.transition("commit", run, *arguments), context)
                log.info("job done", extra=context | {"seconds": round(time.monotonic() - began, 6)})
            except Exception as error:  # whatever it is, the run must hear of it
                messages = self._fail(run, job, token, error, context)
        self.sender.send(messages)

    def _load(self, run: str, created: str) -> Run:
        """`created` tells a run from an earlier one with the same id."""
        stored = StoredRun(self.store, run)
        return Run(stored.case, stored.options, stored)

    def _commit_arguments(self, run: Run, job: Job, change: Change, created: str, began: float) -> list[Any]:
        values = [part for name, value in change.writes.items() for part in (name, encode(value))]
        outcome = b"" if change.outcome is None else encode(change.outcome)
        description = {
            "created": created,
            "worker": self.name,
            "deletes": change.deletes,
            "successors": [(str(later), needs) for later, needs in successors(job, run.case.intervals)],
            "counts": {name: int(count) for name, count in change.counts.items() if count},
            "solver_seconds": change.solver_seconds,
            "seconds": time.monotonic() - began,
        }
        if change.warnings:
            description["warnings"] = json.dumps(change.warnings)
        if change.publication:
            description["publication"] = json.dumps(change.publication)
        return [str(job), json.dumps(description), outcome, *values]

    def _fail(self, run: str, job: Job, token: str, error: Exception, context: dict[str, Any]) -> list[Message]:
        """Has no effect if the job is no longer ours: then the error came from values that had moved on."""
        is_expected = isinstance(error, ClearingError)
        cause = str(error) if is_expected else f"{type(error).__name__}: {error}"
        log.error("job failed: %s", cause, extra=context, exc_info=not is_expected)
        lp = error.lp() if isinstance(error, SolveError) else ""
        return self._through_outages(lambda: self.store.transition("fail", run, str(job), token, cause, lp), context)

    @staticmethod
    def _through_outages(action: Callable[[], Result], context: dict[str, Any]) -> Result:
        def report(error: ClearingError) -> None:
            log.warning("waiting for Redis: %s", error, extra=context)

        return patiently(action, math.inf, (UnreachableError, FullError), report)
