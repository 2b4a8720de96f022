"""A run's market days: what each one's jobs see, of the case and of a live market's updates."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from clearing.case.calendar import Calendar, MarketDay
from clearing.case.case import Case
from clearing.case.excerpt import Carried, Excerpt
from clearing.case.tail import Future, longest_tail
from clearing.case.updates import Update, end_after
from clearing.run.options import Plan


class Chain:
    """As these updates leave it. A case with no `forward_hours` is a chain of one day. Intervals count from 0."""

    def __init__(self, case: Case, plan: Plan, updates: Sequence[Update] = ()) -> None:
        self.case, self.plan, self.updates = case, plan, updates
        self.calendar, self.end = Calendar(case), end_after(case, updates)

    @cached_property
    def count(self) -> int:
        return self.calendar.number_at(self.end - 1)

    def day(self, number: int) -> MarketDay:
        return self.calendar.day(number, self.end)

    def days(self) -> Iterator[MarketDay]:
        return self.calendar.days(self.end)

    def day_at(self, interval: int) -> MarketDay:
        return self.day(min(self.calendar.number_at(interval), self.count))

    def guiding(self, interval: int, window: int) -> MarketDay:
        """The day whose guide a window follows: the one that its edge lies in."""
        return self.day_at(interval + window)

    def lead(self, number: int, window: int) -> int:
        """The first window that follows a day's guide."""
        return max(self.calendar.first(number) - window, 0)

    def gate(self, number: int) -> int | None:
        """The window of a live market whose release closes a day's forward market. None if it clears at once."""
        options, first = self.plan.options, self.calendar.first(number)
        lead = self.lead(number, self.plan.longest_window)
        if not options.live or not lead:
            return None
        minutes = self.case.interval_minutes
        ahead = round(options.forward_lead * 60 / minutes) if options.forward_lead else self.calendar.usual_length // 2
        return max(min(first - ahead, lead - 1), self._added_at(number))

    def seen_by_forward(self, number: int) -> list[Update]:
        gate = self.gate(number)
        return [] if gate is None else [update for update in self.updates if update.window <= gate + 1]

    def first_to_see(self, update: Update) -> int | None:
        """The first day whose forward market has, or will have, this update."""
        later = range(self.day_at(update.window - 1).number, self.count + 1)
        return next((number for number in later if update in self.seen_by_forward(number)), None)

    def sight(self, number: int) -> int:
        """Where a day's look-ahead stops."""
        return min(self.day(number).stop + self.calendar.look_ahead, end_after(self.case, self.seen_by_forward(number)))

    def forward_excerpt(self, number: int, carried: Carried | None = None, first: int | None = None) -> Excerpt:
        """A day, its look-ahead and its tail, perhaps from an earlier `first` interval."""
        day, seen, sight = self.day(number), self.seen_by_forward(number), self.sight(number)
        end = end_after(self.case, seen)
        tail = Future(self.case, seen, sight, end).tail()
        return Excerpt(day.first if first is None else first, sight + tail, end, carried, tail)

    def last_read(self, number: int) -> int:
        """No excerpt of this day, or of an earlier one, goes past this interval."""
        return min(self.sight(number) + longest_tail(self.case), self.end)

    def settled_excerpt(self, number: int, carried: Carried | None) -> Excerpt:
        """A day and one interval more, for the limit on the last output before a planned stop."""
        day = self.day(number)
        return Excerpt(day.first, min(day.stop + 1, self.end), self.end, carried)

    def _added_at(self, number: int) -> int:
        """The first window that knew of a day."""
        missing = number - self.calendar.number_at(self.case.intervals - 1)
        if missing <= 0:
            return 0
        for update in self.updates:
            missing -= update.add_days
            if missing <= 0:
                return update.window - 1
        return 0
