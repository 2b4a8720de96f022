"""Jobs: their names, their order, and what one leaves behind. The work itself is in `clearing.market.run`."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from clearing.options import PERFECT, Plan

SHARED = -1  # the track of the forward job, whose values every track reads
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

    def title(self, plan: Plan) -> str:
        if self.track == SHARED:
            return "the forward job"
        track = plan.track(self.track)
        where = f" for interval {self.interval}" if self.interval else ""
        method = f", {track.method}, window {track.window}" if track.window else ""
        return f"the {self.kind} job{where} (scenario {track.name}{method})"


def first_job(plan: Plan, track: int) -> Job:
    return Job("perfect", track) if plan.track(track).method == PERFECT else Job("sp", track, 1)


def successors(job: Job, intervals: int) -> list[tuple[Job, int]]:
    """The jobs that wait for this one, each with the number of jobs that it waits for in all."""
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


@dataclass
class Change:
    """A job's whole effect on its track's stored values."""

    writes: dict[str, Any] = field(default_factory=dict)
    deletes: list[str] = field(default_factory=list)
    outcome: Any = None  # ends the track, and replaces all of its values
    counts: dict[str, int] = field(default_factory=dict)  # replans, degraded windows, violations
    publication: dict[str, Any] | None = None  # a live day's dispatched interval
    warnings: list[str] = field(default_factory=list)  # for whoever watches the run
    solver_seconds: float = 0.0
