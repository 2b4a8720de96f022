"""A run's jobs, one after another in this process."""

import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from clearing.case.updates import Update
from clearing.errors import SolveError
from clearing.lp.highs import THREADS
from clearing.market.records import ForwardResult, TrackResult
from clearing.run.jobs import Change, Job, JobTimes, first_job
from clearing.run.request import RunRequest, RunResult
from clearing.run.tracks import SHARED
from clearing.run.work import JobWork


class LocalRun:
    def __init__(self, request: RunRequest, tie_rule: bool = True) -> None:
        self._values: dict[tuple[int, str], Any] = {(SHARED, f"actual:{n}"): a for n, a in enumerate(request.actuals)}
        self._updates = request.updates
        self.work = JobWork(request.cleared_case, request.options, self, tie_rule)

    def has(self, track: int, key: str) -> bool:
        return (track, key) in self._values

    def read(self, track: int, keys: Sequence[str]) -> list[Any]:
        return [self._values[track, key] for key in keys]

    def updates(self) -> list[Update]:
        return self._updates

    def forward(self) -> tuple[ForwardResult, list[JobTimes]]:
        times = [each for _, each in self.jobs_from(Job("forward"))]
        return self._values[SHARED, "forward"], times

    def track(self, number: int) -> tuple[TrackResult, list[JobTimes]]:
        result, times = None, []
        for change, each in self.jobs_from(first_job(self.work.plan.track(number).method, number)):
            result = change.result
            times.append(each)
        assert result is not None
        return result, times

    def jobs_from(self, first: Job) -> Iterator[tuple[Change, JobTimes]]:
        ready, arrived, released = deque([first]), Counter[Job](), dict[int, float]()
        # BLAS rounds differently on several threads, and a worker has one.
        with threadpool_limits(1), THREADS.borrowed():
            while ready:
                job, began = ready.popleft(), time.monotonic()
                released.setdefault(job.interval, began)
                try:
                    change = self.work.perform(job)
                except SolveError as error:
                    raise SolveError(f"{job.title(self.work.plan)} failed: {error}", error.lp) from None
                self._values |= {(job.track, key): value for key, value in change.writes.items()}
                for key in change.deletes:
                    self._values.pop((job.track, key), None)
                for later, needs in change.successors:
                    arrived[later] += 1
                    if arrived[later] == needs:
                        ready.append(later)
                now = time.monotonic()
                latency = now - released[job.interval] if job.kind == "pp" else None
                yield (
                    change,
                    JobTimes(job.kind, job.interval, "local", 1, 0.0, now - began, change.solver_seconds, latency),
                )


def clear_locally(request: RunRequest, tie_rule: bool = True) -> RunResult:
    local = LocalRun(request, tie_rule)
    forward, jobs = local.forward()
    return RunResult("local", request, forward, jobs, [(n, *local.track(n)) for n in range(request.plan.tracks)])
