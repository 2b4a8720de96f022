"""A run's jobs, one after another in this process."""

import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from clearing.case.calendar import MarketDay
from clearing.case.updates import Update
from clearing.errors import SolveError
from clearing.lp.highs import THREADS
from clearing.resources.fields import Series
from clearing.run.jobs import OF_A_WINDOW, Change, Job, JobTimes, first_job
from clearing.run.request import DayResult, RunRequest, RunResult
from clearing.run.tracks import SHARED
from clearing.run.work import JobWork


class LocalRun:
    def __init__(self, request: RunRequest, tie_rule: bool = True) -> None:
        self._request = request
        self._values: dict[tuple[int, str], Any] = {}
        self.work = JobWork(request.cleared_case, request.options, self, tie_rule)

    def has(self, track: int, key: str) -> bool:
        return (track, key) in self._values

    def read(self, track: int, keys: Sequence[str]) -> list[Any]:
        return [self._values[track, key] for key in keys]

    def scenario(self, number: int) -> Series:
        return self._request.actuals[number]

    def updates(self) -> list[Update]:
        return self._request.updates

    def days(self) -> Iterator[DayResult]:
        """Each as its last track ends it."""
        logs = defaultdict[int, list[JobTimes]](list)
        ended = defaultdict[MarketDay, dict[int, tuple[Any, list[JobTimes]]]](dict)  # by day and track
        for job, change, times in self.jobs_from(Job("forward"), admits=True):
            logs[job.track].append(times)
            if job.kind in OF_A_WINDOW:
                continue
            day = self._request.chain.day_at(job.first)
            ended[day][job.track] = change.result or change.writes["forward"], logs.pop(job.track)
            if len(ended[day]) > self.work.plan.tracks:
                own = ended.pop(day)
                forward, jobs = own.pop(SHARED)
                yield DayResult(day, forward, jobs, [(n, *own[n]) for n in sorted(own)])

    def jobs_from(self, first: Job, admits: bool = False) -> Iterator[tuple[Job, Change, JobTimes]]:
        """If it `admits`, the tracks begin when the forward markets allow. They take turns, a day at a time."""
        ready, arrived, released = deque([first]), Counter[Job](), dict[tuple[int, int], float]()
        plan, waiting = self.work.plan, deque[Job]()
        # BLAS rounds differently on several threads, and a worker has one.
        with threadpool_limits(1), THREADS.borrowed():
            while ready or waiting:
                job, began = (ready or waiting).popleft(), time.monotonic()
                if job.releases_window:
                    released[job.track, job.interval] = began
                change = self._performed(job)
                if admits and change.begins_run:
                    waiting += (first_job(plan.track(number).method, number) for number in range(plan.tracks))
                for later, needs, takes_turn in change.successors:
                    arrived[later] += 1
                    if arrived[later] == needs:
                        del arrived[later]
                        queue = waiting if takes_turn else ready
                        # A window's PP follows its SP at once, since they share a span.
                        (queue.appendleft if later.ends_window else queue.append)(later)
                now = time.monotonic()
                latency = now - released.pop((job.track, job.interval)) if job.ends_window else None
                times = JobTimes(job.kind, job.interval, "local", 1, 0.0, now - began, change.solver_seconds, latency)
                yield job, change, times

    def _performed(self, job: Job) -> Change:
        try:
            change = self.work.perform(job)
        except SolveError as error:
            raise SolveError(f"{job.title(self.work.plan)} failed: {error}", error.lp) from None
        self._values |= {(job.track, key): value for key, value in change.writes.items()}
        for key in change.deletes:
            self._values.pop((job.track, key), None)
        if change.ends_track:
            self._values = {key: value for key, value in self._values.items() if key[0] != job.track}
        return change


def clear_locally(request: RunRequest, tie_rule: bool = True) -> RunResult:
    """The days are cleared only as they are read."""
    return RunResult("local", request, LocalRun(request, tie_rule).days())
