"""The one Celery task: claim a job, work for a stint, commit, and send the successors."""

import logging
import math
import os
import secrets
from functools import cache, cached_property, lru_cache, partial
from typing import Any

from celery import Celery

from clearing.errors import ClearingError, SolveError
from clearing.run.jobs import Job
from clearing.run.tracks import SHARED
from clearing.run.work import JobWork
from workers.settings import MOST_SAVED_LPS, NEAR_SECONDS
from workers.store import parts, runs
from workers.store.connection import Address, FullError
from workers.store.keys import log_key, run_key, values_key
from workers.store.spec import Spec
from workers.store.store import Message, Store, messages_of
from workers.store.stored_run import StoredRun
from workers.worker.broker import TASK, Sender
from workers.worker.claim import Claim
from workers.worker.held_values import HeldValues
from workers.worker.lease import Heartbeat, Lease, UnwantedError
from workers.worker.measures import Measures, as_log
from workers.worker.stint import Stint
from workers.worker.track_work import TrackWork

log = logging.getLogger(__name__)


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
        claim = Claim.of(lease.through_outages(lambda: self.store.script("claim", run, self._asking(lease))))
        stint = None
        while claim:
            lease = Lease(run, claim.name, lease.token, claim.lease)
            with self.heartbeat.holding(lease):
                try:
                    stint = stint or Stint(*lease.through_outages(partial(self._run, run, claim.created)), claim.stint)
                    messages, claim = self._commit(stint, stint.perform(claim, lease), claim, lease)
                except Exception as error:  # whatever it is, the run must hear of it
                    messages, claim = self._fail(lease, error, stint), None
            self.sender.send(messages)
        if stint:
            stint.values.clear()

    @cached_property
    def _is_near(self) -> bool:
        return self.store.round_trip_seconds() < NEAR_SECONDS

    def _asking(self, lease: Lease) -> dict[str, Any]:
        """What a script needs to give this process a job."""
        return {"job": lease.job, "token": lease.token, "worker": self.name, "is_near": self._is_near}

    def _commit(
        self, stint: Stint, done: list[TrackWork], claim: Claim, lease: Lease
    ) -> tuple[list[Message], Claim | None]:
        values = [work.encoded() for work in done]
        keys = [key(lease.run, work.track) for work in done for key in (values_key, log_key)]
        arguments = self._asking(lease) | {"created": claim.created, "riders": len(claim.riders)}
        arguments |= {"wanted": [str(job) for job in stint.wanted(claim, done)]}
        done[-1].end_at(claim.time())

        def commit() -> Any:
            stored = [[self._stored(lease, label, raw) for label, raw in own.items()] for own in values]
            measures = Measures(stint.spec, self.name, claim.time())
            tracks, blobs = [], []
            for work, own in zip(done, stored, strict=True):
                times = measures.add(work.jobs, claim.deadline, waits_for_commit=work is done[-1])
                tracks.append(work.described(times, stint.spec))
                blobs += [as_log(times), *own]
            described = arguments | {"tracks": tracks, "metrics": measures.metrics}
            return self.store.script("commit", lease.run, described, blobs=blobs, listed_keys=keys)

        sends, *next_claim = lease.through_outages(commit)
        for work in done if log.isEnabledFor(logging.INFO) else ():
            figures = {"jobs": len(work.jobs), "seconds": round(work.seconds, 6)}
            log.info("job done", extra=_context(lease.run, work.jobs[-1].job, stint) | figures)
        return messages_of(lease.run, sends), Claim.of(*next_claim)

    def _load(self, run: str, created: str) -> tuple[JobWork, HeldValues, Spec]:
        """`created` tells a run from an earlier one with the same id."""
        stored = StoredRun(self.store, run)
        values = HeldValues(stored)
        return JobWork(stored.case, stored.options, values), values, runs.fields(self.store, run)["spec"]

    def _stored(self, lease: Lease, label: str, raw: bytes) -> bytes:
        """The value or, once the pieces of a large one are stored, the note of where they are."""
        note, pieces = parts.split(label, raw)
        for name, piece in pieces:
            self.store.script("piece", lease.run, {"job": lease.job, "name": name}, blobs=[piece])
        return note

    def _fail(self, lease: Lease, error: Exception, stint: Stint | None) -> list[Message]:
        """Has no effect if the job is no longer ours: then the error came from values that had moved on."""
        context = _context(lease.run, Job.parse(lease.job), stint)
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
            return lease.through_outages(report)
        except UnwantedError:
            return []


def _context(run: str, job: Job, stint: Stint | None) -> dict[str, Any]:
    """For the log."""
    context = {"run": run, "job": job.kind, "interval": job.interval}
    if stint is None or job.track == SHARED:
        return context
    track = stint.work.plan.track(job.track)
    return context | {"scenario": track.name, "method": track.method, "window": track.window}


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, ClearingError) else f"{type(error).__name__}: {error}"
