"""What a stint has done of one track, until it is committed as one change."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from clearing.codec import encode
from clearing.run.jobs import Change, Job, JobTimes, Successor
from workers.store.spec import Spec, described_successor, outcome_name
from workers.worker.measures import TimedJob


@dataclass
class Awaited:
    successor: Successor
    arrivals: int = 0  # of the stint's own jobs
    ready: float = 0.0  # when the latest of them ended
    released: float | None = None  # its window, if the stint did that window's other job


class TrackWork:
    """`in_store` has the jobs that the track awaited before the stint, as a claim gives them."""

    def __init__(self, track: int, in_store: dict[str, Any], is_timed: bool) -> None:
        """If it `is_timed`, the work shows how many such tracks fit in a stint."""
        self.track, self._in_store, self._is_timed = track, in_store, is_timed
        self.jobs: list[TimedJob] = []
        self.last = Change()
        self._writes: dict[str, Any] = {}
        self._deletes: list[str] = []
        self._awaited: dict[Job, Awaited] = {}

    @property
    def seconds(self) -> float:
        return self.jobs[-1].ended - self.jobs[0].began

    def add(self, timed: TimedJob, change: Change) -> None:
        self.jobs.append(timed)
        self.last = change
        self._awaited.pop(timed.job, None)
        self._writes |= change.writes
        for name in change.deletes:
            if self._writes.pop(name, None) is None:
                self._deletes.append(name)
        if change.ends_track:
            self._writes, self._deletes = {}, []
        for successor in change.successors:
            awaited = self._awaited.setdefault(successor.job, Awaited(successor))
            awaited.arrivals, awaited.ready = awaited.arrivals + 1, timed.ended
            if timed.job.releases_window and successor.job.ends_window:
                awaited.released = timed.released

    def next_job(self) -> TimedJob | None:
        """One that is ready, and that no other worker can have. A window's PP comes before the next window's SP."""
        if self.last.result is not None:
            return None
        for job in sorted(self._awaited, key=lambda job: job.releases_window):
            awaited, earlier = self._awaited[job], self._in_store.get(str(job), {})
            is_ready = awaited.arrivals + earlier.get("arrivals", 0) == awaited.successor.needs
            if is_ready and job.track == self.track and not awaited.successor.takes_turn:
                return TimedJob(job, awaited.ready, awaited.released or earlier.get("released", awaited.ready))
        return None

    def end_at(self, now: float) -> None:
        """Preparing the commit counts as part of the last job."""
        self.jobs[-1].ended = now

    def encoded(self) -> dict[str, bytes]:
        """The writes and then the result, each under a label that a repeat of the work would give it too."""
        values = self._writes | ({} if self.last.result is None else {"result": self.last.result})
        return {f"{self.jobs[-1].job}:{name}": encode(value) for name, value in values.items()}

    def described(self, times: Sequence[JobTimes], spec: Spec) -> dict[str, Any]:
        """For the commit script."""
        last, done = self.last, {str(timed.job) for timed in self.jobs}
        described = {
            "track": self.track,
            "writes": list(self._writes),
            "deletes": self._deletes,
            "successors": [_described(awaited, spec) for awaited in self._awaited.values()],
            "awaited_and_done": [name for name in self._in_store if name in done],
            "begins_run": last.begins_run,
            "ends_track": last.ends_track,
        }
        described |= {} if last.result is None else {"outcome": outcome_name(self.track, last.day)}
        described |= {"day": last.day} if last.day else {}
        described |= {"seconds": self.seconds} if self._is_timed else {}
        if windows := [(job.interval, job.window_seconds) for job in times if job.window_seconds is not None]:
            misses = sum(latency > spec["deadline"] for _, latency in windows)
            described |= {"windows": len(windows), "deadline_misses": misses}
            described |= {"cleared": windows[-1][0], "latency": f"{windows[-1][1]:.6f}"}
        texts = {"warnings": last.warnings, "publication": last.publication}
        if last.market:
            described |= {"market": json.dumps(last.market), "unserved_mwh": f"{last.market['unserved_mwh']:.9f}"}
        return described | {name: json.dumps(value) for name, value in texts.items() if value}


def _described(awaited: Awaited, spec: Spec) -> dict[str, Any]:
    released = {} if awaited.released is None else {"released": awaited.released}
    return described_successor(awaited.successor, spec, awaited.arrivals) | released
