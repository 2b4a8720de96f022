"""A stint: the jobs that a worker does for one message, one after another.

In a sweep nobody waits for a single window, so the jobs work in memory and are committed together. Where each job is
committed alone, the worker still goes on with a successor, which spares the queue.
"""

import time

from clearing.run.jobs import Job, first_job
from clearing.run.tracks import SHARED
from clearing.run.work import JobWork
from workers.settings import REPLAN_SHARE
from workers.store.spec import Spec
from workers.worker.claim import Claim
from workers.worker.held_values import HeldValues
from workers.worker.lease import Lease
from workers.worker.measures import TimedJob
from workers.worker.track_work import TrackWork


class Stint:
    def __init__(self, work: JobWork, values: HeldValues, spec: Spec, seconds: float) -> None:
        self.work, self.values, self.spec = work, values, spec
        self._ends = time.monotonic() + seconds
        self._fault: tuple[Job, Exception] | None = None

    def perform(self, claim: Claim, lease: Lease) -> list[TrackWork]:
        """The claimed job and what may follow it.

        An error in a later job waits until those before it are committed, and that job is the one that is claimed.
        """
        if self._fault:
            raise self._fault[1]
        job, done = Job.parse(claim.name), list[TrackWork]()
        self._work_on(TimedJob(job, claim.ready, claim.released, claim.attempts), claim, lease, done)
        for track in claim.riders:
            if self._fault or claim.commits_each_job or time.monotonic() > self._ends:
                break
            self._work_on(TimedJob(self._first_job(track), claim.time(), claim.time()), claim, lease, done)
        return done

    def wanted(self, claim: Claim, done: list[TrackWork]) -> list[Job]:
        """The jobs to go on with if the commit makes them ready, the best first."""
        if self._fault:
            return [self._fault[0]]
        last = done[-1].jobs[-1].job
        if not claim.commits_each_job or last.track == SHARED or time.monotonic() > self._ends:
            return []
        own = (successor.job for successor in done[-1].last.successors if successor.job.track == last.track)
        return sorted(own, key=lambda job: job.kind != last.kind)

    def _work_on(self, first: TimedJob, claim: Claim, lease: Lease, done: list[TrackWork]) -> None:
        track, is_rider = first.job.track, bool(done)
        goes_on = track != SHARED and not claim.commits_each_job
        is_timed = goes_on and "days" not in self.spec and first.job == self._first_job(track)
        work = TrackWork(track, {} if is_rider else claim.awaited, is_timed)
        timed: TimedJob | None = first
        while timed:
            try:
                self._do(timed, work, claim, lease)
            except Exception as error:
                if lease.clock.is_stopped or not (work.jobs or is_rider):
                    raise
                self._fault = timed.job, error
                break
            timed = work.next_job() if goes_on else None
            # It would rather end between two windows, where the track has one job open and not two.
            if timed and work.seconds > claim.stint * (1 if timed.job.releases_window else 2):
                break
        done += [work] if work.jobs else []

    def _do(self, timed: TimedJob, work: TrackWork, claim: Claim, lease: Lease) -> None:
        job, options = timed.job, self.work.options

        def left_to_replan() -> float | None:
            return timed.released + REPLAN_SHARE * options.deadline - claim.time() if options.live else None

        timed.began = claim.time()
        change = lease.through_outages(lambda: self.work.perform(job, left_to_replan(), lease.clock))
        timed.ended, timed.solver_seconds, timed.counts = claim.time(), change.solver_seconds, change.counts
        self.values.hold(job.track, change)
        work.add(timed, change)

    def _first_job(self, track: int) -> Job:
        return first_job(self.work.plan.track(track).method, track)
