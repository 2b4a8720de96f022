"""Fetch a run's results from Redis."""

import json
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from clearing.codec import decode
from clearing.errors import ClearingError
from clearing.jobs import SHARED, Job
from clearing.options import Plan
from clearing.results.assembly import RunResult
from clearing.results.outcome import Outcome
from clearing.results.record import RunRecord
from clearing.results.timing import JobRecord
from workers import runs
from workers.store import Store, run_key
from workers.stored_run import GoneError, StoredRun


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
            outcome, log = self._from_redis(int(track))
            partial = self.spool / "partial"
            with partial.open("wb") as file:
                file.writelines([log, b"\n", outcome])
                file.flush()
                os.fsync(file.fileno())
            partial.rename(self.spool / track.decode())
            self.store.call("HDEL", run_key(self.run, "outcomes"), track)
            self.store.call("HDEL", run_key(self.run, "logs"), track)

    def result(self, record: RunRecord | None = None) -> RunResult:
        """Finished tracks and, of a single day that has not ended, the windows so far."""
        if "begun" not in runs.fields(self.store, self.run):
            raise ClearingError(f"run {self.run} has no results yet: its forward market has not cleared")
        finished = set(runs.finished_tracks(self.store, self.run))
        unfinished = {} if self.stored.options.scenarios else self._unfinished(finished)
        # Read after the windows, so that it has every update that they saw.
        record = (
            replace(record, updates=self.stored.updates(), format=self.stored.format)
            if record
            else self.stored.record()
        )

        def tracks() -> Iterator[tuple[int, Outcome, list[JobRecord]]]:
            for track in sorted(finished | unfinished.keys()):
                yield (track, *unfinished[track]) if track in unfinished else (track, *self._finished(track))

        forward = self.stored.read(SHARED, ["forward"])[0]
        return RunResult(self.run, record, forward, self._log(SHARED), tracks(), self.failures(record.plan))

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
            paths[-1].write_bytes(lp)
        return paths

    def _finished(self, track: int) -> tuple[Outcome, list[JobRecord]]:
        if self.spool and (path := self.spool / str(track)).exists():
            log, _, outcome = path.read_bytes().partition(b"\n")
        else:
            outcome, log = self._from_redis(track)
        return decode(outcome), _in_order([JobRecord(*entry) for entry in json.loads(log)])

    def _unfinished(self, finished: set[int]) -> dict[int, tuple[Outcome, list[JobRecord]]]:
        found = {}
        for track in set(range(Plan(self.stored.case, self.stored.options).tracks)) - finished:
            cleared = int(self.store.call("HGET", run_key(self.run, f"track:{track}"), "cleared") or 0)
            try:
                if cleared:
                    found[track] = self._so_far(track, cleared), self._log(track)
            except GoneError:
                pass
            if track not in found and self.store.call("HEXISTS", run_key(self.run, "outcomes"), track):
                found[track] = self._finished(track)
        return found

    def _so_far(self, track: int, cleared: int) -> Outcome:
        from clearing.lp.highs import SolverClock
        from clearing.market.run import Run

        return Run(self.stored.case, self.stored.options, self.stored).outcome(track, cleared, SolverClock())

    def _from_redis(self, track: int) -> tuple[bytes, bytes]:
        outcome, log = (self.store.call("HGET", run_key(self.run, part), track) for part in ("outcomes", "logs"))
        if outcome is None:
            raise GoneError(f"run {self.run} was deleted while its results were being read")
        return outcome, log

    def _log(self, track: int) -> list[JobRecord]:
        entries = self.store.call("LRANGE", run_key(self.run, f"log:{track}"), 0, -1)
        return _in_order([JobRecord(*json.loads(entry)) for entry in entries])


def _in_order(records: list[JobRecord]) -> list[JobRecord]:
    return sorted(records, key=lambda job: (job.kind == "settle", job.interval, job.kind == "pp"))
