"""Which job follows which.

`Order.edges` states the graph. A job's successors are its edges out, and it is ready when the jobs of all its edges in
have been committed. A track's first job has none: it is admitted when the run begins.

A run in Redis has counted arrivals along these edges, so a change to them needs an upgrade of the store.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from clearing.case.calendar import MarketDay
from clearing.run.chain import Chain
from clearing.run.jobs import OF_A_WINDOW, Job, Successor, job_of_day
from clearing.run.tracks import PERFECT, SHARED

LEAD = 4  # how many windows SP may run ahead of PP
BEGINS_TRACK = ("sp", "perfect")


class Edge(NamedTuple):
    """A job of the kind `after` waits for one of the kind `before`. Windows and days both count from 1.

    The two are of one track, except that the forward job belongs to all. If both are of a window, or both of a day,
    `after` is `step` windows or days later. If there is one of each, `window_of(day, track)` pairs them. It never falls
    from one day to the next, is not past the day's end, and is 0 for a day that has no such edge.
    """

    before: str
    after: str
    step: int = 0
    window_of: Callable[[int, int], int] | None = None


class Order:
    def __init__(self, chain: Chain) -> None:
        self.chain, self.plan = chain, chain.plan

    @cached_property
    def edges(self) -> list[Edge]:
        edges = [
            Edge("sp", "sp", step=1),
            Edge("sp", "pp"),
            Edge("pp", "sp", step=LEAD),
            Edge("pp", "pp", step=1),
            Edge("pp", "settle", window_of=self._last_window),
            Edge("forward", "forward", step=1),
            Edge("forward", "sp", window_of=self._first_guided_window),
            Edge("forward", "perfect"),
            Edge("settle", "settle", step=1),
            Edge("perfect", "perfect", step=1),
            # These keep one part of a long run from getting far ahead of another, so that the store stays small.
            Edge("settle", "forward", step=self.lag),
            Edge("perfect", "forward", step=self.lag),
        ]
        if self.plan.options.live:
            edges.append(Edge("sp", "forward", window_of=self._gate_window))
        return edges

    def _last_window(self, day: int, track: int) -> int:
        return self.chain.day(day).stop

    def _first_guided_window(self, day: int, track: int) -> int:
        return self.chain.lead(day, self.plan.track(track).window) + 1

    def _gate_window(self, day: int, track: int) -> int:
        gate = self.chain.gate(day)
        return 0 if gate is None else gate + 1

    @cached_property
    def lag(self) -> int:
        """The forward job of day d waits for the settlement of day d − lag, which needs no later market than d − 2."""
        calendar, change_of_clocks = self.chain.calendar, 120 / self.chain.case.interval_minutes
        shortest = calendar.usual_length - (change_of_clocks if calendar.follows_dates else 0)
        return 2 + max(-int(-self.plan.longest_window // shortest), 1)

    def begins_run(self, day: MarketDay) -> bool:
        """Whether this is the last forward market that some first window needs."""
        return day.number == self.chain.guiding(0, self.plan.longest_window).number

    def successors(self, job: Job) -> list[Successor]:
        """Track by track."""
        number = self._number(job)
        following = [
            self._job(edge.after, track, later)
            for edge in self.edges
            if edge.before == job.kind
            for track in self._tracks(edge.after, job)
            for later in self._numbers_after(edge, number, track)
            if self._can_wait(edge.after, later)
        ]
        if job.track == SHARED:
            following.sort(key=lambda later: later.track)
        return [self.awaited(later) for later in following]

    def awaited(self, job: Job) -> Successor:
        """The job, with the count of its edges in."""
        number, needs = self._number(job), 0
        for edge in self.edges:
            if edge.after == job.kind and self._leads_to(edge, number, job.track):
                needs += self._tracks_with(edge.before) if job.track == SHARED else 1
        return Successor(job, needs, self._takes_turn(job))

    def after_windows(self, track: int, dispatched: int) -> list[Successor]:
        """What a track of one day has to go on with, if all that is left of it is its first `dispatched` windows."""
        done = [Job("sp", track, dispatched)]
        done += [Job("pp", track, t) for t in range(max(dispatched - LEAD, 0) + 1, dispatched + 1)]
        later = [successor for job in done for successor in self.successors(job)]
        return [each for each in later if each.job.interval > dispatched or each.job.kind == "settle"]

    def _numbers_after(self, edge: Edge, number: int, track: int) -> Iterator[int]:
        """Follow an edge forwards, from the window or day of `before` to those of `after`."""
        if edge.window_of is None:
            yield number + edge.step
        elif edge.before in OF_A_WINDOW:
            yield from self._days_paired_with(number, edge.window_of, track)
        else:
            yield edge.window_of(number, track)

    def _leads_to(self, edge: Edge, number: int, track: int) -> bool:
        """Follow an edge backwards: whether it ends at this window or day."""
        if edge.window_of is None:
            return number - edge.step >= 1
        if edge.before in OF_A_WINDOW:
            return edge.window_of(number, track) >= 1
        return any(self._days_paired_with(number, edge.window_of, track))

    def _days_paired_with(self, window: int, window_of: Callable[[int, int], int], track: int) -> Iterator[int]:
        for day in range(self.chain.calendar.number_at(window - 1), self.chain.count + 1):
            paired = window_of(day, track)
            if paired > window:
                return
            if paired == window:
                yield day

    def _can_wait(self, kind: str, number: int) -> bool:
        """Whether the run has this job, and it is not a track's first."""
        chain = self.chain
        if kind in BEGINS_TRACK and number == 1:
            return False
        if number <= (chain.end if kind in OF_A_WINDOW else chain.count):
            return True
        # A live market may yet be given that day, whose forward job must then find that the earlier ones are done.
        return kind == "forward" and chain.case.is_chained and chain.gate(number) is not None

    def _takes_turn(self, job: Job) -> bool:
        """Several tracks share the room, so each waits for it again at the start of a day."""
        if job.kind not in BEGINS_TRACK or self.plan.tracks == 1 or job.interval <= 1:
            return False
        calendar = self.chain.calendar
        return calendar.first(calendar.number_at(job.interval - 1)) == job.interval - 1

    def _tracks(self, kind: str, earlier: Job) -> Sequence[int]:
        """The tracks whose jobs of a kind can follow this one."""
        if kind == "forward":
            return [SHARED]
        if earlier.track != SHARED:
            return [earlier.track]
        is_yardstick = kind == "perfect"
        return [
            track for track in range(self.plan.tracks) if (self.plan.track(track).method == PERFECT) == is_yardstick
        ]

    def _tracks_with(self, kind: str) -> int:
        if kind == "forward":
            return 1
        with_windows = self.plan.tracks_with_windows
        return self.plan.tracks - with_windows if kind == "perfect" else with_windows

    def _number(self, job: Job) -> int:
        """Of the job's window or day."""
        return job.interval if job.kind in OF_A_WINDOW else self.chain.calendar.number_at(job.first)

    def _job(self, kind: str, track: int, number: int) -> Job:
        return Job(kind, track, number) if kind in OF_A_WINDOW else job_of_day(kind, track, self.chain.day(number))
