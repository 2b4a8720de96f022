"""What a commit adds to the metrics and to the `jobs` table."""

import json
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from clearing.run.jobs import Job, JobTimes
from workers.settings import BUCKETS
from workers.store.spec import Spec, metric_labels

EDGES, BUCKET_NAMES = [float(edge) for edge in BUCKETS], (*BUCKETS, "+Inf")


@dataclass
class TimedJob:
    """Times are on Redis's clock."""

    job: Job
    ready: float
    released: float
    attempts: int = 1
    began: float = 0.0
    ended: float = 0.0
    solver_seconds: float = 0.0
    counts: dict[str, int] | None = None


class Measures:
    def __init__(self, spec: Spec, worker: str, now: float) -> None:
        self.spec, self.worker, self.now, self.metrics = spec, worker, now, Counter[str]()

    def add(self, jobs: Sequence[TimedJob], deadline: float | None, waits_for_commit: bool) -> list[JobTimes]:
        """If the last one `waits_for_commit`, it has no result until now. The `deadline` is a forward market's."""
        ends = [timed.ended for timed in jobs[:-1]] + [self.now if waits_for_commit else jobs[-1].ended]
        if deadline is not None and self.now > deadline:
            self.metrics[f"late_forward_markets|{metric_labels(jobs[0].job, self.spec)}"] += 1
        return [self._add(timed, max(end - timed.released, 0)) for timed, end in zip(jobs, ends, strict=True)]

    def _add(self, timed: TimedJob, latency: float) -> JobTimes:
        job, queued = timed.job, max(timed.began - timed.ready, 0)
        labels = metric_labels(job, self.spec)
        counts = {"jobs": 1, "deadline_misses": job.ends_window and latency > self.spec["deadline"]}
        for name, count in (counts | (timed.counts or {})).items():
            if count:
                self.metrics[f"{name}|{labels}"] += int(count)
        self._observe(f"solve|{labels}", timed.solver_seconds)
        self._observe(f"queue_wait|{labels}", queued)
        if job.releases_window or job.ends_window:
            self._observe(f"window_latency|{labels}", latency)
        waited, total, solver = (round(each, 6) for each in (queued, timed.ended - timed.began, timed.solver_seconds))
        window = round(latency, 6) if job.ends_window else None
        return JobTimes(job.kind, job.interval, self.worker, timed.attempts, waited, total, solver, window)

    def _observe(self, series: str, seconds: float) -> None:
        self.metrics[f"{series}|{BUCKET_NAMES[bisect_left(EDGES, seconds)]}"] += 1
        self.metrics[f"{series}|microseconds"] += round(seconds * 1e6)


def as_log(times: Sequence[JobTimes]) -> bytes:
    """A JSON list without its brackets, so that entries can be joined."""
    return json.dumps(times, separators=(",", ":"))[1:-1].encode()
