"""Parts that the sentences of all explanations share."""

from typing import Any

from clearing.words import counted, dollars, joined, short

Facts = dict[str, Any]
SHOWN_STRETCHES = 3


def per_mwh(price: float) -> str:
    return f"{dollars(price)}/MWh"


def per_unit(price: float, unit: str, over: str) -> str:
    """Of a constraint whose value has this `unit`. One by interval is priced for each hour."""
    of_an_hour = {"MW": "MWh", "t/h": "t", "MMBtu/h": "MMBtu"}
    if over == "interval" and unit not in of_an_hour:
        return f"{dollars(price)} an hour for each {unit.removesuffix('s')}"
    return f"{dollars(price)}/{of_an_hour.get(unit, unit.removesuffix('s'))}"


def mw(value: float) -> str:
    return f"{short(abs(value))} MW"


def duration(hours: float) -> str:
    return counted(round(hours * 60, 1), "minute") if hours < 1 else counted(round(hours, 1), "hour")


def market_of(facts: Facts, is_one_of_many: bool) -> str:
    if facts["market"] == "forward":
        return "in the forward market"
    if is_one_of_many:
        return f"in real time (scenario {facts['scenario']}, {facts['method']}, window {facts['window']})"
    return "in real time"


class Times:
    """Clock times where the case has them, with their dates if it has several."""

    def __init__(self, has_dates: bool) -> None:
        self._has_dates = has_dates

    def at(self, interval: int, time: str | None) -> str:
        return f"at {self._clock(time)} (interval {interval})" if time else f"in interval {interval}"

    def during(self, stretches: list[Facts]) -> str:
        """The longest few, in the order of time."""
        longest = sorted(stretches, key=lambda each: each["first"] - each["last"])[:SHOWN_STRETCHES]
        parts = [self._stretch(each) for each in sorted(longest, key=lambda each: each["first"])]
        if others := len(stretches) - len(longest):
            parts.append(counted(others, "shorter spell"))
        if stretches[0]["from"]:
            return f"in {joined(parts)}"
        is_one = len(stretches) == 1 and stretches[0]["first"] == stretches[0]["last"]
        return f"in {'interval' if is_one else 'intervals'} {joined(parts)}"

    def _stretch(self, stretch: Facts) -> str:
        if not stretch["from"]:
            first, last = stretch["first"], stretch["last"]
            return f"{first} to {last}" if last > first else str(first)
        end = stretch["to"][11:16].replace("00:00", "24:00")
        is_within_a_day = stretch["from"][:10] == stretch["to"][:10] or not self._has_dates
        return self._clock(stretch["from"]) + (f"-{end}" if is_within_a_day else f" to {self._clock(stretch['to'])}")

    def _clock(self, time: str) -> str:
        return time[:16].replace("T", " ") if self._has_dates else time[11:16]
