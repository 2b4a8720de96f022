"""Jobs: their names, and what one leaves behind. `clearing.run.order` has their order."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from clearing.case.calendar import Calendar, MarketDay
from clearing.run.options import Plan
from clearing.run.tracks import PERFECT, SHARED

OF_A_WINDOW = ("sp", "pp")  # every other kind of job is of a day


class Job(NamedTuple):
    kind: str  # forward, perfect, sp, pp or settle
    track: int = SHARED
    interval: int = 0  # the window's first, counted from 1; or that of a market day after the first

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

    @property
    def first(self) -> int:
        """The first interval of its window or its day, counted from 0."""
        return max(self.interval - 1, 0)

    def title(self, plan: Plan) -> str:
        where = f" for interval {self.interval}" if self.interval else ""
        if plan.case.is_chained and self.kind not in OF_A_WINDOW:
            where = f" for day {Calendar(plan.case).number_at(self.first)}"
        if self.track == SHARED:
            return f"the forward job{where}"
        track = plan.track(self.track)
        method = f", {track.method}, window {track.window}" if track.window else ""
        return f"the {self.kind} job{where} (scenario {track.name}{method})"


class Successor(NamedTuple):
    """A job that waits for another."""

    job: Job
    needs: int  # how many it waits for in all
    takes_turn: bool = False  # it then also waits for room, as a track's first job does


def first_job(method: str, track: int) -> Job:
    return Job("perfect", track) if method == PERFECT else Job("sp", track, 1)


def job_of_day(kind: str, track: int, day: MarketDay) -> Job:
    return Job(kind, track, day.first + 1 if day.first else 0)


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
    result: Any = None  # for whoever collects the run
    day: int | None = None  # that the result is of, in a case of many
    begins_run: bool = False  # tracks may be admitted
    ends_track: bool = False  # its result replaces all of its values
    counts: dict[str, int] = field(default_factory=dict)  # replans, degraded windows, violations
    publication: dict[str, Any] | None = None  # a live day's dispatched interval
    market: dict[str, Any] | None = None  # and the few figures of it that an operator watches
    warnings: list[str] = field(default_factory=list)  # for whoever watches the run
    solver_seconds: float = 0.0
