"""One market of a run: the forward market, or one result's real time."""

from typing import Any

import polars as pl

from clearing.arrays import Mask, runs_of
from clearing.case.clock import clock_of
from clearing.errors import InputError, quoted
from clearing.results.names import KEY
from clearing.results.reading import TableSource
from clearing.words import joined


def chosen_result(source: TableSource, wanted: dict[str, Any]) -> dict[str, Any]:
    """The first with the `wanted` scenario, method and window, where those are given."""
    results: list[dict[str, Any]] = source.summary["results"]
    for part in (part for part in KEY if wanted[part] is not None):
        known = list(dict.fromkeys(str(result[part]) for result in results))
        if not (results := [result for result in results if str(result[part]) == str(wanted[part])]):
            raise InputError(f"{part}: the results have {joined(known, 8)} (got {quoted(wanted[part])})")
    return results[0]


class MarketView:
    def __init__(self, source: TableSource, result: dict[str, Any] | None) -> None:
        """With no `result`, it is of the forward market."""
        self.source, self.result, self.request = source, result, source.request
        self.case, self.name = source.request.cleared_case, "real time" if result else "forward"
        self.has_detail = self.request.options.tables == "all"
        self.hours, self._clock = self.case.interval_minutes / 60, clock_of(self.case)
        days = source.summary.get("days", 1)
        self.intervals: int = result["intervals"] if result else self.request.chain.day(days).stop

    @property
    def about(self) -> dict[str, Any]:
        key = {part: self.result[part] for part in KEY} if self.result else {}
        return {"market": self.name, **key}

    @property
    def has_own_prices(self) -> bool:
        """Whether each resource is paid a price of its own, and not its bus's."""
        return bool(self.result and self.result["method"].endswith("tlmp"))

    @property
    def markets(self) -> list["MarketView"]:
        """Itself, and then the forward market if that is another."""
        return [self, self.forward()] if self.result else [self]

    def forward(self) -> "MarketView":
        return MarketView(self.source, None)

    def has(self, table: str) -> bool:
        return self._name(table) in self.source.summary["control_totals"]

    def scan(self, table: str) -> pl.LazyFrame:
        rows = self.source.scan(self._name(table))
        is_one_of_many = self.result and len(self.source.summary["results"]) > 1
        return rows.filter(**{part: self.about[part] for part in KEY}) if is_one_of_many else rows

    @property
    def has_ledger(self) -> bool:
        """With `--forward-only`, the first two releases wrote none."""
        return "ledger" in self.source.summary["control_totals"]

    def trades(self) -> pl.LazyFrame:
        """Its own, for the intervals that it has cleared. Every result's ledger repeats the forward market's."""
        if self.result:
            return self.scan("ledger").filter(pl.col("cleared_at") > 0, pl.col("interval") <= self.intervals)
        first = next(iter(self.source.summary["results"]), None)
        ledger = MarketView(self.source, first).scan("ledger") if first else self.source.scan("ledger")
        return ledger.filter(cleared_at=0)

    def limits(self) -> pl.LazyFrame:
        """The flows that are listed, before and after contingencies. A line's own limit has no contingency."""
        parts = [self.scan("flows").with_columns(contingency=pl.lit(None, pl.String))]
        parts += [self.scan("contingency_flows")] if self.has("contingency_flows") else []
        return pl.concat(part.select("interval", "line", "contingency", "mw", "shadow_price") for part in parts)

    def time(self, interval: int) -> str | None:
        """When it begins. It counts from 1."""
        return self._clock.label((interval - 1) * self.case.interval_minutes) if self._clock else None

    def stretches(self, chosen: Mask, first: int = 0) -> list[dict[str, Any]]:
        """Each run of set entries, which follow so many `first` intervals."""
        return [self.stretch(first + start + 1, first + stop) for start, stop in runs_of(chosen)]

    def stretch(self, first: int, last: int) -> dict[str, Any]:
        return {"first": first, "last": last, "from": self.time(first), "to": self.time(last + 1)}

    def _name(self, table: str) -> str:
        return table if self.result else f"forward_{table}"
