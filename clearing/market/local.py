"""A run's jobs, one after another in this process."""

import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from clearing.case.updates import Update
from clearing.errors import SolveError
from clearing.jobs import SHARED, Change, Job, first_job, successors
from clearing.market.run import Run
from clearing.results.outcome import Forward, Outcome
from clearing.results.record import RunRecord
from clearing.results.timing import JobRecord


class LocalRun:
    def __init__(self, record: RunRecord, tie_rule: bool = True) -> None:
        self._values: dict[tuple[int, str], Any] = {(SHARED, f"actual:{n}"): a for n, a in enumerate(record.actuals)}
        self._updates = record.updates
        self.run = Run(record.cleared_case, record.options, self, tie_rule)

    def read(self, track: int, keys: Sequence[str]) -> list[Any]:
        return [self._values[track, key] for key in keys]

    def updates(self) -> list[Update]:
        return self._updates

    def forward(self) -> tuple[Forward, list[JobRecord]]:
        records = [record for _, record in self.jobs_from(Job("forward"))]
        return self._values[SHARED, "forward"], records

    def track(self, number: int) -> tuple[Outcome, list[JobRecord]]:
        outcome, records = None, []
        for change, record in self.jobs_from(first_job(self.run.plan, number)):
            outcome = change.outcome
            records.append(record)
        assert outcome is not None
        return outcome, records

    def jobs_from(self, first: Job) -> Iterator[tuple[Change, JobRecord]]:
        ready, arrived, released = deque([first]), Counter[Job](), dict[int, float]()
        # BLAS rounds differently on several threads, and a worker has one.
        with threadpool_limits(1):
            while ready:
                job, began = ready.popleft(), time.monotonic()
                released.setdefault(job.interval, began)
                try:
                    change = self.run.perform(job)
                except SolveError as error:
                    raise SolveError(f"{job.title(self.run.plan)} failed: {error}", error.lp) from None
                self._values |= {(job.track, key): value for key, value in change.writes.items()}
                for key in change.deletes:
                    self._values.pop((job.track, key), None)
                for later, needs in successors(job, self.run.case.intervals):
                    arrived[later] += 1
                    if arrived[later] == needs:
                        ready.append(later)
                now = time.monotonic()
                latency = now - released[job.interval] if job.kind == "pp" else None
                yield (
                    change,
                    JobRecord(job.kind, job.interval, "local", 1, 0.0, now - began, change.solver_seconds, latency),
                )
