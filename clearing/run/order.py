"""Which job follows which.

Each job is ready when all that it needs have been committed. A day's forward job also waits until every track has
settled an earlier day, so that no part of a long run gets far ahead of another, and the store stays small.
"""

from collections.abc import Iterator
from functools import cached_property

from clearing.case.calendar import MarketDay
from clearing.run.chain import Chain
from clearing.run.jobs import Job, Successor, job_of_day
from clearing.run.tracks import PERFECT, SHARED

LEAD = 4  # how many windows SP may run ahead of PP


class Order:
    def __init__(self, chain: Chain) -> None:
        self.chain, self.plan = chain, chain.plan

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
        return [self.awaited(later) for later in self._following(job)]

    def awaited(self, job: Job) -> Successor:
        t = job.interval
        day = self.chain.calendar.day(self.chain.calendar.number_at(max(t - 1, 0)), self.chain.end)
        is_shared_out = self.plan.tracks > 1 and day.first > 0 and t == day.first + 1
        match job.kind:
            case "sp":
                window = self.plan.track(job.track).window
                is_lead = self.chain.guiding(t - 1, window) != self.chain.guiding(t - 2, window)
                return Successor(job, 1 + (t > LEAD) + is_lead, is_shared_out)
            case "pp":
                return Successor(job, 1 + (t > 1))
            case "settle":
                return Successor(job, 1 + (day.number > 1))
            case "perfect":
                return Successor(job, 2, is_shared_out)
        has_gate = self.chain.gate(day.number) is not None
        return Successor(job, 1 + has_gate + self.plan.tracks * (day.number > self.lag))

    def after_windows(self, track: int, dispatched: int) -> list[Successor]:
        """What a track of one day has to go on with, if all that is left of it is its first `dispatched` windows."""
        done = [Job("sp", track, dispatched)]
        done += [Job("pp", track, t) for t in range(max(dispatched - LEAD, 0) + 1, dispatched + 1)]
        later = [successor for job in done for successor in self.successors(job)]
        return [each for each in later if each.job.interval > dispatched or each.job.kind == "settle"]

    def _following(self, job: Job) -> Iterator[Job]:
        chain, t = self.chain, job.interval
        day = chain.day_at(max(t - 1, 0))
        if job.kind in ("sp", "pp"):
            later = [("sp", t + 1), ("pp", t)] if job.kind == "sp" else [("sp", t + LEAD), ("pp", t + 1)]
            yield from (Job(kind, job.track, interval) for kind, interval in later if interval <= chain.end)
        if job.kind == "sp":
            yield from self._closed_by(t - 1, day)
        elif job.kind == "pp" and t == day.stop:
            yield job_of_day("settle", job.track, day)
        elif job.kind == "forward":
            yield from self._forward_job(day.number + 1)
            yield from self._guided_by(day)
        elif job.kind in ("settle", "perfect"):
            yield from [job_of_day(job.kind, job.track, chain.day(day.number + 1))] * (day.number < chain.count)
            yield from self._forward_job(day.number + self.lag)

    def _forward_job(self, number: int) -> Iterator[Job]:
        """A live market may yet be given that day, whose job must then find that this one is done."""
        chain = self.chain
        if number <= chain.count or (chain.case.is_chained and chain.gate(number) is not None):
            yield job_of_day("forward", SHARED, chain.day(number))

    def _closed_by(self, interval: int, today: MarketDay) -> Iterator[Job]:
        for number in range(today.number + 1, self.chain.count + 1) if self.plan.options.live else ():
            gate = self.chain.gate(number)
            if gate == interval:
                yield job_of_day("forward", SHARED, self.chain.day(number))
            elif gate is not None and gate > interval:
                return

    def _guided_by(self, day: MarketDay) -> Iterator[Job]:
        for number in range(self.plan.tracks) if day.number > 1 else ():
            track = self.plan.track(number)
            if track.method == PERFECT:
                yield job_of_day("perfect", number, day)
            elif lead := self.chain.lead(day.number, track.window):
                yield Job("sp", number, lead + 1)
