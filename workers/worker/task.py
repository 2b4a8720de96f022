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
from clearing.errors import ClearingError, SolveError, UnreachableError
from clearing.run.jobs import Change, Job
from clearing.run.tracks import SHARED
from clearing.run.work import JobWork
from workers.settings import MOST_SAVED_LPS, REPLAN_SHARE
from workers.store import parts, runs
from workers.store.connection import Address, FullError, patiently
from workers.store.keys import run_key
from workers.store.spec import Spec, described_successor, outcome_name
from workers.store.store import Message, Store
from workers.store.stored_run import StoredRun
from workers.worker.broker import TASK, Sender
from workers.worker.lease import Heartbeat, Lease

log = logging.getLogger(__name__)

Result = TypeVar("Result")
Context = dict[str, Any]  # for the log


class UnwantedError(ClearingError):
    """The job's run was cancelled or deleted, or another worker has committed the job."""


def register(app: Celery, address: Address, worker: str) -> None:
    @cache
    def runner(pid: int) -> Runner:
        return Runner(app, address, f"{worker}/{pid}")

    def job(*arguments: Any, **named: Any) -> None:
        try:
            run, name = arguments
            parsed = Job.parse(name)
            if named or not runs.RUN_ID.fullmatch(run):
                raise ValueError
        except (ValueError, TypeError, AttributeError):
            log.warning("dropped a malformed message: its arguments name no job")
            return
        try:
            runner(os.getpid()).handle(run, parsed)
        except Exception as error:  # before the claim; the run must hear of this too
            cause = f"worker {worker} could not begin it: {_cause(error)}"
            log.error("job failed: %s", cause, extra={"run": run, "job": parsed.kind}, exc_info=True)
            arguments_of_failure = {"job": name, "cause": cause, "most_lps": 0}
            Sender(app).send(Store(address).transition("fail", run, arguments_of_failure))

    app.task(name=TASK, shared=False)(job)


class Runner:
    """A pool process's connections, and its copies of the runs that it has worked on lately."""

    def __init__(self, app: Celery, address: Address, name: str) -> None:
        self.name = name
        self.store, self.sender = Store(address), Sender(app)
        self.heartbeat = Heartbeat(self.store)
        self._run = lru_cache(3)(self._load)

    def handle(self, run: str, job: Job) -> None:
        lease = Lease(run, str(job), secrets.token_hex(8), math.inf)
        context: Context = {"run": run, "job": job.kind, "interval": job.interval}
        asked = {"job": lease.job, "token": lease.token, "worker": self.name}
        claim = self._through_outages(lambda: self.store.script("claim", run, asked), lease, context)
        if claim is None:
            return
        created, age, lease.seconds = claim[0].decode(), float(claim[1]), float(claim[2])
        with self.heartbeat.holding(lease):
            try:
                messages = self._perform_and_commit(job, lease, created, age, context)
            except Exception as error:  # whatever it is, the run must hear of it
                messages = self._fail(lease, error, context)
        self.sender.send(messages)

    def _perform_and_commit(self, job: Job, lease: Lease, created: str, age: float, context: Context) -> list[Message]:
        """`age`: the seconds since the job's window was released."""
        began = time.monotonic()

        def perform() -> tuple[Spec, Change]:
            work, spec = self._run(lease.run, created)
            if job.track != SHARED:
                track = work.plan.track(job.track)
                context.update(scenario=track.name, method=track.method, window=track.window)
            left = REPLAN_SHARE * work.options.deadline - age - (time.monotonic() - began)
            return spec, work.perform(job, left if work.options.live else None, lease.clock)

        spec, change = self._through_outages(perform, lease, context)
        values = {name: encode(value) for name, value in change.writes.items()}
        values |= {} if change.result is None else {"result": encode(change.result)}
        arguments = _described_change(job, change, spec)
        arguments |= {"created": created, "worker": self.name, "seconds": time.monotonic() - began}

        def commit() -> list[Message]:
            blobs = [self._stored(lease, f"{job}:{name}", raw) for name, raw in values.items()]
            return self.store.transition("commit", lease.run, arguments, job.track, blobs)

        messages = self._through_outages(commit, lease, context)
        log.info("job done", extra=context | {"seconds": round(time.monotonic() - began, 6)})
        return messages

    def _load(self, run: str, created: str) -> tuple[JobWork, Spec]:
        """`created` tells a run from an earlier one with the same id."""
        stored = StoredRun(self.store, run)
        return JobWork(stored.case, stored.options, stored), runs.fields(self.store, run)["spec"]

    def _stored(self, lease: Lease, label: str, raw: bytes) -> bytes:
        """The value or, once the pieces of a large one are stored, the note of where they are."""
        note, pieces = parts.split(label, raw)
        for name, piece in pieces:
            self.store.script("piece", lease.run, {"job": lease.job, "name": name}, blobs=[piece])
        return note

    def _fail(self, lease: Lease, error: Exception, context: Context) -> list[Message]:
        """Has no effect if the job is no longer ours: then the error came from values that had moved on."""
        if lease.clock.is_stopped:
            log.info("job let go: it is no longer wanted", extra=context)
            self._run.cache_clear()
            return []
        log.error("job failed: %s", _cause(error), extra=context, exc_info=not isinstance(error, ClearingError))
        arguments = {"job": lease.job, "token": lease.token, "cause": _cause(error), "most_lps": MOST_SAVED_LPS}

        def report() -> list[Message]:
            has_room = self.store.call("HLEN", run_key(lease.run, "lps")) < MOST_SAVED_LPS
            lp = error.lp().encode() if isinstance(error, SolveError) and has_room else b""
            try:
                blobs = [self._stored(lease, lease.job, lp)] if lp else []
            except FullError:  # the failure matters more than its LP
                blobs = []
            return self.store.transition("fail", lease.run, arguments, blobs=blobs)

        try:
            return self._through_outages(report, lease, context)
        except UnwantedError:
            return []

    @staticmethod
    def _through_outages(action: Callable[[], Result], lease: Lease, context: Context) -> Result:
        def attempt() -> Result:
            if lease.clock.is_stopped:
                raise UnwantedError
            try:
                result = action()
            except (UnreachableError, FullError) as error:
                lease.trouble = error
                raise
            lease.trouble = None
            return result

        def report(error: ClearingError) -> None:
            log.warning("waiting for Redis: %s", error, extra=context)

        return patiently(attempt, math.inf, (UnreachableError, FullError), report)


def _described_change(job: Job, change: Change, spec: Spec) -> dict[str, Any]:
    """The arguments of the commit script."""
    arguments = {
        "job": str(job),
        **job._asdict(),
        "writes": list(change.writes),
        "deletes": change.deletes,
        "successors": [described_successor(successor, spec) for successor in change.successors],
        "counts": {name: int(count) for name, count in change.counts.items() if count},
        "solver_seconds": change.solver_seconds,
        "begins_run": change.begins_run,
        "ends_track": change.ends_track,
    }
    arguments |= {} if change.result is None else {"outcome": outcome_name(job.track, change.day)}
    arguments |= {"day": change.day} if change.day else {}
    texts = {"warnings": change.warnings, "publication": change.publication}
    return arguments | {name: json.dumps(value) for name, value in texts.items() if value}


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, ClearingError) else f"{type(error).__name__}: {error}"
