"""Jobs: their names, their order, and what one leaves behind. The work itself is in `clearing.run.work`."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from clearing.run.options import Plan
from clearing.run.tracks import PERFECT, SHARED

LEAD = 4  # how many windows SP may run ahead of PP


class Job(NamedTuple):
    kind: str  # forward, perfect, sp, pp or settle
    track: int = SHARED
    interval: int = 0  # the window's first, counted from 1

    def __str__(self) -> str:
        return f"{self.kind}:{self.track}:{self.interval}"

    @classmethod
    def parse(cls, text: str) -> "Job":
        kind, track, interval = text.split(":")
        return cls(kind, int(track), int(interval))

    @property
    def releases_window(self) -> bool:
        """A window's time runs from when its SP job is ready until its PP job is done."""
        return self.kind == "sp"

    @property
    def ends_window(self) -> bool:
        return self.kind == "pp"

    def title(self, plan: Plan) -> str:
        if self.track == SHARED:
            return "the forward job"
        track = plan.track(self.track)
        where = f" for interval {self.interval}" if self.interval else ""
        method = f", {track.method}, window {track.window}" if track.window else ""
        return f"the {self.kind} job{where} (scenario {track.name}{method})"


Successor = tuple[Job, int]  # a job that waits for another, with the number of jobs that it waits for in all


def first_job(method: str, track: int) -> Job:
    return Job("perfect", track) if method == PERFECT else Job("sp", track, 1)


def jobs_after(track: int, dispatched: int, intervals: int) -> list[Successor]:
    """What a track has to go on with, if all that is left of it is its first `dispatched` windows."""
    done = [Job("sp", track, dispatched)]
    done += [Job("pp", track, t) for t in range(max(dispatched - LEAD, 0) + 1, dispatched + 1)]
    later = [successor for job in done for successor in successors(job, intervals)]
    return [(job, needs) for job, needs in later if job.interval > dispatched or job.kind == "settle"]


def successors(job: Job, intervals: int) -> list[Successor]:
    t = job.interval
    if job.kind == "sp":
        later = [Job("sp", job.track, t + 1), Job("pp", job.track, t)]
    elif job.kind == "pp":
        later = [Job("sp", job.track, t + LEAD), Job("pp", job.track, t + 1)]
    else:
        return []
    if job.kind == "pp" and t == intervals:
        return [(Job("settle", job.track), 1)]
    return [
        (after, 1 + (after.interval > (LEAD if after.kind == "sp" else 1)))
        for after in later
        if after.interval <= intervals
    ]


class JobTimes(NamedTuple):
    kind: str
    interval: int
    worker: str
    attempts: int
    queued_seconds: float
    total_seconds: float
    solver_seconds: float
    window_seconds: float | None  # on a PP job: from its window's release to both results


@dataclass
class Change:
    """A job's whole effect on its track's stored values."""

    writes: dict[str, Any] = field(default_factory=dict)
    deletes: list[str] = field(default_factory=list)
    successors: list[Successor] = field(default_factory=list)
    result: Any = None  # ends the track, and replaces all of its values
    counts: dict[str, int] = field(default_factory=dict)  # replans, degraded windows, violations
    publication: dict[str, Any] | None = None  # a live day's dispatched interval
    warnings: list[str] = field(default_factory=list)  # for whoever watches the run
    solver_seconds: float = 0.0
