"""Fetch a run's results from Redis."""

import json
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from clearing.api import Results
from clearing.codec import decode
from clearing.errors import ClearingError
from clearing.files.destination import Destination
from clearing.market.records import TrackResult
from clearing.report.publishing import publish_results
from clearing.run.jobs import Job, JobTimes
from clearing.run.options import Plan
from clearing.run.request import RunRequest, RunResult
from clearing.run.tracks import SHARED
from clearing.run.values import as_stored
from workers.client.output import Output, warn_once
from workers.store import runs
from workers.store.keys import log_key, run_key
from workers.store.parts import PART_BYTES, GoneError, piece_names, whole
from workers.store.store import Store
from workers.store.stored_run import StoredRun


class Collector:
    """With a `spool` folder, finished tracks move there as they come, and Redis keeps nothing of them."""

    def __init__(self, store: Store, run: str, spool: Path | None = None) -> None:
        self.store, self.run, self.spool = store, run, spool
        self.stored = StoredRun(store, run)
        if spool:
            spool.mkdir(exist_ok=True)

    def drain(self) -> None:
        if self.spool is None:
            return
        for track in self.store.call("HKEYS", run_key(self.run, "outcomes")):
            result, log = self._from_redis(int(track))
            partial = self.spool / "partial"
            with partial.open("wb") as file:
                file.writelines([log, b"\n", result])
                file.flush()
                os.fsync(file.fileno())
            partial.rename(self.spool / track.decode())
            stored = self.store.call("HGET", run_key(self.run, "outcomes"), track) if len(result) > PART_BYTES else b""
            self.store.call("HDEL", run_key(self.run, "outcomes"), track)
            if pieces := piece_names(stored):
                self.store.call("HDEL", run_key(self.run, "parts"), *pieces)
            self.store.call("HDEL", run_key(self.run, "logs"), track)

    def deliver(
        self, output: Output, destination: Destination, warned: set[str], request: RunRequest | None = None
    ) -> Results:
        """Write the results. Whoever has the `request` spares reading it back."""
        folder = publish_results(self.result(request), destination, output.table_format, output.report)
        warn_once(folder.summary["warnings"], warned)
        folder.keeps = output.temporary
        return Results(folder)

    def result(self, request: RunRequest | None = None) -> RunResult:
        """Finished tracks and, of a single day that has not ended, the windows so far."""
        if "begun" not in runs.fields(self.store, self.run):
            raise ClearingError(f"run {self.run} has no results yet: its forward market has not cleared")
        finished = set(runs.finished_tracks(self.store, self.run))
        unfinished = {} if self.stored.options.scenarios else self._unfinished(finished)
        # Read after the windows, so that it has every update that they saw.
        request = replace(request, updates=self.stored.updates()) if request else self.stored.request()

        def tracks() -> Iterator[tuple[int, TrackResult, list[JobTimes]]]:
            for track in sorted(finished | unfinished.keys()):
                yield (track, *unfinished[track]) if track in unfinished else (track, *self._finished(track))

        forward = as_stored(self.stored.read(SHARED, ["forward"])[0])
        return RunResult(self.run, request, forward, self._log(SHARED), tracks(), self.failures(request.plan))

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

    def _finished(self, track: int) -> tuple[TrackResult, list[JobTimes]]:
        if self.spool and (path := self.spool / str(track)).exists():
            log, _, result = path.read_bytes().partition(b"\n")
        else:
            result, log = self._from_redis(track)
        return decode(result), _in_order([JobTimes(*entry) for entry in json.loads(log)])

    def _unfinished(self, finished: set[int]) -> dict[int, tuple[TrackResult, list[JobTimes]]]:
        found = {}
        for track in set(range(Plan(self.stored.case, self.stored.options).tracks)) - finished:
            dispatched = runs.dispatched(self.store, self.run, track)
            try:
                if dispatched:
                    found[track] = self._so_far(track, dispatched), self._log(track)
            except GoneError:
                pass
            if track not in found and self.store.call("HEXISTS", run_key(self.run, "outcomes"), track):
                found[track] = self._finished(track)
        return found

    def _so_far(self, track: int, dispatched: int) -> TrackResult:
        from clearing.lp.highs import SolverClock  # noqa: PLC0415 (HiGHS)
        from clearing.run.work import JobWork  # noqa: PLC0415 (SciPy)

        return JobWork(self.stored.case, self.stored.options, self.stored).result(track, dispatched, SolverClock())

    def _from_redis(self, track: int) -> tuple[bytes, bytes]:
        result, log = (self.store.call("HGET", run_key(self.run, part), track) for part in ("outcomes", "logs"))
        if result is None:
            raise GoneError(f"run {self.run} was deleted while its results were being read")
        return whole(self.store, self.run, result), log

    def _log(self, track: int) -> list[JobTimes]:
        entries = self.store.call("LRANGE", log_key(self.run, track), 0, -1)
        return _in_order([JobTimes(*json.loads(entry)) for entry in entries])


def _in_order(jobs: list[JobTimes]) -> list[JobTimes]:
    return sorted(jobs, key=lambda job: (job.kind == "settle", job.interval, job.kind == "pp"))
