"""Fetch a run's results from Redis."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from clearing.api import Results
from clearing.codec import decode
from clearing.errors import ClearingError
from clearing.files.destination import Destination, sync
from clearing.market.records import TrackResult
from clearing.report.publishing import publish_results
from clearing.results.growing import GrowingFolder
from clearing.run.jobs import Job, JobTimes
from clearing.run.options import Plan
from clearing.run.request import DayResult, RunRequest, RunResult
from clearing.run.tracks import SHARED
from clearing.run.values import as_stored
from workers.client.output import Output, warn_once
from workers.store import runs
from workers.store.keys import log_key, run_key
from workers.store.parts import GoneError, whole
from workers.store.spec import outcome_name
from workers.store.store import Store
from workers.store.stored_run import StoredRun

DRAINED_AT_ONCE = 32


class Collector:
    """With a `spool` folder, results move there as they come, and Redis keeps nothing of them."""

    def __init__(self, store: Store, run: str, spool: Path | None = None) -> None:
        self.store, self.run, self.spool = store, run, spool
        self.stored = StoredRun(store, run)
        self.grown: GrowingFolder | None = None
        if spool:
            spool.mkdir(exist_ok=True)

    def drain(self) -> None:
        if self.spool is None:
            return
        names = [name.decode() for name in self.store.call("HKEYS", run_key(self.run, "outcomes"))]
        for first in range(0, len(names), DRAINED_AT_ONCE):
            own = names[first : first + DRAINED_AT_ONCE]
            for name, (result, log) in zip(own, self._from_redis(own), strict=True):
                with (self.spool / f"{name}.partial").open("wb") as file:
                    file.writelines([log, b"\n", result])
            for name in own:  # once one is on the disk, the others take little longer
                sync(self.spool / f"{name}.partial")
                (self.spool / f"{name}.partial").rename(self.spool / name)
            sync(self.spool)
            if messages := self.store.transition("collected", self.run, {"outcomes": own}):
                from workers.worker.broker import send_once  # noqa: PLC0415 (Celery)

                send_once(self.store.address, messages)

    def grow(self, grown: GrowingFolder) -> None:
        """Move each day that is done on from the spool, into tables. `deliver` then goes on from those."""
        assert self.spool is not None
        self.grown, done = grown, self.days_done()
        self.drain()
        for number in range(grown.days + 1, done + 1):
            grown.add(self._day(grown.request, number), is_kept=True)
            for track in range(SHARED, grown.request.plan.tracks):
                (self.spool / outcome_name(track, number)).unlink(missing_ok=True)

    def days_done(self) -> int:
        return int(runs.fields(self.store, self.run).get("days_done", 0))

    def deliver(
        self, output: Output, destination: Destination, warned: set[str], request: RunRequest | None = None
    ) -> Results:
        """Write the results. Whoever has the `request` spares reading it back."""
        folder = publish_results(self.result(request), destination, output.table_format, output.report, self.grown)
        warn_once(folder.summary["warnings"], warned)
        folder.keeps = output.temporary
        return Results(folder)

    def result(self, request: RunRequest | None = None) -> RunResult:
        """Finished tracks or days and, of a single day or a live market that has not ended, the windows so far."""
        found = runs.fields(self.store, self.run)
        if self.spool is None and runs.is_drained(found["spec"]):
            raise ClearingError(f"run {self.run} is drained, so its results go only to the command that launched it")
        if "begun" not in found:
            raise ClearingError(f"run {self.run} has no results yet: its forward market has not cleared")
        return self._of_many_days(request) if self.stored.case.is_chained else self._of_one_day(request)

    def _of_one_day(self, known: RunRequest | None) -> RunResult:
        finished = set(runs.finished_tracks(self.store, self.run))
        working = [] if self.stored.options.scenarios else set(range(self._plan.tracks)) - finished
        unfinished = {track: found for track in working if (found := self._so_far(track, None))}
        request = self._request(known)

        def tracks() -> Iterator[tuple[int, TrackResult, Sequence[JobTimes]]]:
            for track in sorted(finished | unfinished.keys()):
                result, times = unfinished.get(track) or self._finished(outcome_name(track, None))
                yield track, result, times

        forward = as_stored(self.stored.read(SHARED, ["forward"])[0])
        day = DayResult(request.chain.day(1), forward, self._log(SHARED), tracks())
        return RunResult(self.run, request, [day], self.failures(request.plan))

    def _of_many_days(self, known: RunRequest | None) -> RunResult:
        """A live market also shows today as far as it has come, and each forward market that has cleared."""
        done, is_live = self.days_done(), self.stored.options.live
        if not done and not is_live:
            raise ClearingError(f"run {self.run} has no results yet: its first day has not ended")
        today = self._so_far(0, done + 1) if is_live else None
        request = self._request(known)

        def days() -> Iterator[DayResult]:
            yield from (self._day(request, n) for n in range((self.grown.days if self.grown else 0) + 1, done + 1))
            for number in range(done + 1, request.chain.count + 1) if is_live else ():
                if not self._has(outcome_name(SHARED, number)):
                    return
                tracks = [(0, *today)] if today and number == done + 1 else []
                yield DayResult(request.chain.day(number), *self._finished(outcome_name(SHARED, number)), tracks)

        return RunResult(self.run, request, days(), self.failures(request.plan))

    def _request(self, known: RunRequest | None) -> RunRequest:
        """To be read after the windows, so that it has every update that they saw."""
        return replace(known, updates=self.stored.updates()) if known else self.stored.request()

    def _day(self, request: RunRequest, number: int) -> DayResult:
        tracks = ((track, *self._finished(outcome_name(track, number))) for track in range(request.plan.tracks))
        return DayResult(request.chain.day(number), *self._finished(outcome_name(SHARED, number)), tracks)

    def failures(self, plan: Plan) -> list[dict[str, Any]]:
        found = []
        for name, cause in runs.failure_causes(self.store, self.run).items():
            job = Job.parse(name)
            track = None if job.track == SHARED else plan.track(job.track)
            key = {"scenario": track.name, "method": track.method, "window": track.window} if track else {}
            found.append(
                key | {"job": job.kind, "interval": job.interval, "error": f"{job.title(plan)} failed: {cause}"}
            )
        return found

    def save_failed_lps(self, folder: Path) -> list[Path]:
        paths = []
        for name, lp in self.store.call("HGETALL", run_key(self.run, "lps")).items():
            job = Job.parse(name.decode())
            folder.mkdir(parents=True, exist_ok=True)
            paths.append(folder / f"{self.run}-{job.kind}-track{max(job.track, 0)}-interval{job.interval}.mps")
            paths[-1].write_bytes(whole(self.store, self.run, lp))
        return paths

    @property
    def _plan(self) -> Plan:
        return Plan(self.stored.case, self.stored.options)

    def _has(self, outcome: str) -> bool:
        return bool(self.store.call("HEXISTS", run_key(self.run, "outcomes"), outcome))

    def _finished(self, outcome: str) -> tuple[Any, list[JobTimes]]:
        if self.spool and (path := self.spool / outcome).exists():
            log, _, result = path.read_bytes().partition(b"\n")
        else:
            [(result, log)] = self._from_redis([outcome])
        return decode(result), _in_order(log)

    def _so_far(self, track: int, number: int | None) -> tuple[TrackResult, list[JobTimes]] | None:
        """Of a track's only day, or of the day with this `number`. It may end while it is being read."""
        outcome = outcome_name(track, number)
        with suppress(GoneError):
            if (dispatched := runs.dispatched(self.store, self.run, track)) and not self._has(outcome):
                from clearing.lp.highs import SolverClock  # noqa: PLC0415 (HiGHS)
                from clearing.run.context import RunContext  # noqa: PLC0415 (SciPy)
                from clearing.run.day_jobs import settled  # noqa: PLC0415 (SciPy)

                context = RunContext(self.stored.case, self.stored.options, self.stored)
                day = context.chain().day(number or 1)
                if dispatched > day.first:
                    return settled(context, track, day, min(dispatched, day.stop), SolverClock())[0], self._log(track)
        return self._finished(outcome) if self._has(outcome) else None

    def _from_redis(self, outcomes: Sequence[str]) -> Iterator[tuple[bytes, bytes]]:
        """Each one's result, and the times of its jobs."""
        results, logs = self.store.calls(("HMGET", run_key(self.run, part), *outcomes) for part in ("outcomes", "logs"))
        for result, log in zip(results, logs, strict=True):
            if result is None:
                raise GoneError(f"run {self.run} was deleted while its results were being read")
            yield whole(self.store, self.run, result), log

    def _log(self, track: int) -> list[JobTimes]:
        return _in_order(b"[" + b",".join(self.store.call("LRANGE", log_key(self.run, track), 0, -1)) + b"]")


def _in_order(log: bytes) -> list[JobTimes]:
    jobs = map(JobTimes._make, json.loads(log))
    return sorted(jobs, key=lambda job: (job.kind == "settle", job.interval, job.kind == "pp"))
