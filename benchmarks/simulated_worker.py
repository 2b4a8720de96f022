"""A real worker whose windows are not solved: each job waits, reads and writes as it did in one recorded scenario.

`python -m benchmarks.simulated_worker RECORDING SLOTS`. The forward job is real.
"""

import pickle
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from clearing.codec import encode
from clearing.run.jobs import Change, Job, Successor, first_job
from clearing.run.local import LocalRun
from clearing.run.request import RunRequest
from clearing.run.tracks import SHARED
from clearing.run.work import JobWork
from workers.worker import main

SHORTEST_WAIT = 0.1  # seconds. Waits are added up to this, since two cores cannot wake 200 processes for each job


@dataclass(frozen=True)
class Recorded:
    seconds: float
    reads: list[str]
    change: Change  # its values are arrays of their real sizes in the store


Recording = dict[tuple[str, int], Recorded]  # by kind of job and interval


class Recorder(LocalRun):
    def __init__(self, request: RunRequest) -> None:
        super().__init__(request)
        self.reads: list[str] = []

    def read(self, track: int, keys: Sequence[str]) -> list[Any]:
        self.reads += keys if track != SHARED else []
        return super().read(track, keys)


def record(request: RunRequest) -> Recording:
    """Of the request's last scenario, so that what a process does only once is not in it."""
    local, recording = Recorder(request), Recording()
    list(local.jobs_from(Job("forward")))
    for track in range(request.plan.tracks):
        for job, change, times in local.jobs_from(first_job(request.plan.track(track).method, track)):
            writes = {name: _as_large_as(value) for name, value in change.writes.items()}
            sized = replace(change, writes=writes, result=change.result and _as_large_as(change.result))
            recording[job.kind, job.interval] = Recorded(times.total_seconds, local.reads, sized)
            local.reads = []
    return recording


def _as_large_as(value: object) -> Any:
    return np.ones(len(encode(value)) // 8)


def simulate(recording: Recording) -> None:
    real, owed = JobWork.perform, 0.0

    def perform(work: JobWork, job: Job, *more: Any) -> Change:
        nonlocal owed
        if job.track == SHARED:
            return real(work, job, *more)
        recorded = recording[job.kind, job.interval]
        work.context.values.read(job.track, recorded.reads)
        owed += recorded.seconds
        if owed > SHORTEST_WAIT:
            time.sleep(owed)
            owed = 0.0
        later = [Successor(Job(kind, job.track, at), needs) for (kind, _, at), needs, _ in recorded.change.successors]
        return replace(recorded.change, successors=later)

    JobWork.perform = perform  # type: ignore[method-assign, assignment]


if __name__ == "__main__":
    simulate(pickle.loads(Path(sys.argv[1]).read_bytes()))
    sys.argv[1:] = [sys.argv[2], "live,batch", "warning", "0"]
    sys.exit(main.main())
