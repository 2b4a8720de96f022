"""Result tables, in long form, from a run's arrays."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints
from clearing.case.calendar import MarketDay
from clearing.case.clock import interval_labels
from clearing.market.records import IN_MWH, Accounts, ForwardResult, MarketResult, TrackDetail, TrackResult, Trades
from clearing.results.days import Summary, day_row
from clearing.results.names import KEY, TOTALS
from clearing.run.jobs import JobTimes
from clearing.run.request import RunRequest
from clearing.run.tracks import Track

DECIMALS = 9

Frames = Iterator[tuple[str, pl.DataFrame]]


class Tables:
    """Of one market day. `as_text` is applied to every name that a user chose."""

    def __init__(self, request: RunRequest, day: MarketDay, as_text: Callable[[str], str] = str) -> None:
        case = request.case
        self.request, self.day, self.as_text = request, day, as_text
        self.hours = case.interval_minutes / 60
        labels = interval_labels(case, range(day.first, day.stop))
        self.times = None if labels is None else pl.Series(labels)
        self.buses = self._names(case.bus_names)
        self.resources = self._names([resource.name for resource in case.resources])
        self.committable = self._names([unit.name for unit in case.committable])
        self.storage = self._names([unit.name for unit in case.storage])
        self.branches = self._names([branch.name for branch in (*case.lines, *case.interfaces, *case.links)])
        self.contingencies = self._names(list(case.contingency_lines))
        self.products = self._names(["energy", *(reserve.name for reserve in case.reserves)])

    def of_forward(self, forward: ForwardResult, jobs: Sequence[JobTimes]) -> Frames:
        options = self.request.options
        if forward.accounts and (
            options.tables == "all" or options.forward_only or len(self.committable) or self.request.case.is_chained
        ):
            accounts = forward.accounts
            amounts = {
                "amount": accounts.forward_amount,
                "cost": accounts.cost,
                "profit": accounts.forward_amount - accounts.cost,
            }
            yield self._settlement("forward_settlement", accounts, amounts)
        if options.tables == "all":
            yield from ((f"forward_{name}", frame) for name, frame in self._market(forward.market))
            yield "jobs", self._keyed(None, self._jobs(jobs))

    def of_track(self, track: Track, forward: ForwardResult, result: TrackResult, jobs: Sequence[JobTimes]) -> Frames:
        for name, frame in self._track(forward, result):
            yield name, self._keyed(track, frame)
        if self.request.options.tables == "all":
            yield "jobs", self._keyed(track, self._jobs(jobs))

    def of_day(self, track: Track | None, forward: Summary, result: Summary | None) -> Frames:
        when = _frame(day=np.array([self.day.number]), **self._when(np.zeros(1, dtype=int)))
        row = day_row(forward, result).with_columns(pl.col(pl.Float64).round(DECIMALS) + 0.0)
        yield "days", self._keyed(track, when.hstack(row))

    def _settlement(self, name: str, accounts: Accounts, amounts: dict[str, Floats]) -> tuple[str, pl.DataFrame]:
        columns = {"resource": self.resources, **amounts, "loc": accounts.loc, "make_whole": accounts.make_whole}
        if not self.request.case.is_chained:
            return name, _frame(**columns)
        return TOTALS[name], _frame(day=np.full(len(self.resources), self.day.number), **columns, mwh=accounts.mwh)

    def _track(self, forward: ForwardResult, result: TrackResult) -> Frames:
        if accounts := result.accounts:
            amounts = {
                "forward_amount": accounts.forward_amount,
                "realtime_amount": accounts.realtime_amount,
                "cost": accounts.cost,
                "profit": accounts.forward_amount + accounts.realtime_amount - accounts.cost,
            }
            yield self._settlement("settlement", accounts, amounts)
        if detail := result.detail:
            yield from self._market(detail.market)
            yield "ledger", self._ledger(forward.market.trades)
            yield "ledger", self._ledger(detail.market.trades)
            yield from self._guidance(detail, result.summary["degraded"])

    def _market(self, result: MarketResult) -> Frames:
        energy = result.energy_price[:, result.island]
        parts = {"energy": energy, "congestion": result.lmp - energy}
        if result.loss_price is not None:
            parts |= {"congestion": parts["congestion"] - result.loss_price, "loss": result.loss_price}
        yield "prices", self._grid({"bus": self.buses}, lmp=result.lmp, **parts)
        yield (
            "dispatch",
            self._grid({"resource": self.resources}, mw=result.mw, stored_mwh=self._wide(result.stored_mwh)),
        )
        if result.online is not None:
            yield "commitment", self._grid({"resource": self.committable}, online=result.online.astype(np.int64))
        flows = result.flows
        line = self.branches.gather(flows.branch)
        yield "flows", _frame(**self._when(flows.interval), line=line, mw=flows.mw, shadow_price=flows.shadow_price)
        if pairs := result.contingency_flows:
            names = {
                "contingency": self.contingencies.gather(pairs.contingency),
                "line": self.branches.gather(pairs.line),
            }
            yield (
                "contingency_flows",
                _frame(**self._when(pairs.interval), **names, mw=pairs.mw, shadow_price=pairs.shadow_price),
            )
        awards = {
            "product": self.products.gather(result.award_product + 1),
            "resource": self.resources.gather(result.award_resource),
        }
        yield "reserves", self._grid(awards, mw=result.award_mw, price=result.award_price)
        found = result.violations
        yield (
            "violations",
            _frame(
                **self._when(np.array(found.interval, dtype=int)),
                kind=pl.Series(found.kind, dtype=pl.String),
                element=self._names(found.element),
                amount=np.array(found.amount, dtype=float),
                unit=pl.Series(["MWh" if kind in IN_MWH else "MW" for kind in found.kind], dtype=pl.String),
            ),
        )

    def _guidance(self, detail: TrackDetail, degraded: list[int]) -> Frames:
        suppliers = self.resources.head(detail.opportunity_costs.shape[1])
        yield "opportunity_costs", self._grid({"resource": suppliers}, opportunity_cost=detail.opportunity_costs)
        yield "guide_storage", self._grid({"resource": self.storage}, stored_mwh=detail.guide_stored_mwh)
        if detail.resource_prices is not None and detail.charge_prices is not None:
            prices = {"price": detail.resource_prices, "charge_price": self._wide(detail.charge_prices)}
            yield "resource_prices", self._grid({"resource": self.resources}, **prices)
        intervals = np.arange(len(detail.replanned))
        numbers = self.day.first + intervals + 1
        yield (
            "windows",
            _frame(
                **self._when(intervals),
                updates_seen=np.searchsorted([update.window for update in self.request.updates], numbers, "right"),
                replanned=detail.replanned.astype(int),
                degraded=np.isin(numbers, degraded).astype(int),
            ),
        )

    def _ledger(self, trades: Trades) -> pl.DataFrame:
        return _frame(
            cleared_at=trades.cleared_at.astype(np.int64),
            **self._when(trades.interval),
            resource=self.resources.gather(trades.resource),
            mw=trades.mw,
            price=trades.price,
            amount=trades.mw * trades.price * self.hours,
            product=self.products.gather(trades.product + 1),
        )

    def _jobs(self, jobs: Sequence[JobTimes]) -> pl.DataFrame:
        def seconds(name: str) -> Floats:
            return np.array([getattr(job, name) for job in jobs], dtype=float).round(6)

        # A day's list may end with tomorrow's first jobs.
        when: dict[str, Any] = {"interval": np.array([job.interval for job in jobs], dtype=np.int64)}
        if self.times is not None:
            intervals, which = np.unique(np.maximum(when["interval"], 1) - 1, return_inverse=True)
            when["time"] = pl.Series(interval_labels(self.request.case, intervals.tolist()), dtype=pl.String).gather(
                which
            )
        return _frame(
            kind=pl.Series([job.kind for job in jobs], dtype=pl.String),
            **when,
            worker=self._names([job.worker for job in jobs]),
            attempts=np.array([job.attempts for job in jobs], dtype=np.int64),
            **{name: seconds(name) for name in JobTimes._fields if name.endswith("_seconds")},
        )

    def _grid(self, labels: dict[str, pl.Series], **values: Floats | Ints) -> pl.DataFrame:
        """One row for each interval and element, from (intervals, elements) arrays."""
        intervals, elements = next(iter(values.values())).shape
        which = np.tile(np.arange(elements, dtype=np.uint32), intervals)
        return _frame(
            **self._when(np.arange(intervals).repeat(elements)),
            **{name: names.gather(which) for name, names in labels.items()},
            **{name: array.ravel() for name, array in values.items()},
        )

    def _wide(self, by_storage: Floats) -> Floats:
        """(intervals, storage units) → (intervals, resources), empty for the others."""
        case = self.request.case
        wide = np.full((len(by_storage), len(self.resources)), np.nan)
        wide[:, case.among_resources("storage")] = by_storage
        return wide

    def _when(self, intervals: Ints) -> dict[str, Any]:
        columns: dict[str, Any] = {"interval": intervals.astype(np.int64) + self.day.first + 1}
        return columns if self.times is None else columns | {"time": self.times.gather(intervals)}

    def _keyed(self, track: Track | None, frame: pl.DataFrame) -> pl.DataFrame:
        values = (self.as_text(track.name), track.method, track.window) if track else (None, None, None)
        types = (pl.String, pl.String, pl.Int64)
        key = [
            pl.repeat(value, len(frame), dtype=kind).alias(name)
            for name, value, kind in zip(KEY, values, types, strict=True)
        ]
        return frame.select(*key, pl.all())

    def _names(self, names: Sequence[str]) -> pl.Series:
        return pl.Series([self.as_text(name) for name in names], dtype=pl.String)


def _frame(**columns: Any) -> pl.DataFrame:
    def tidy(values: Any) -> Any:
        is_float = isinstance(values, np.ndarray) and values.dtype == float
        return pl.Series(values.round(DECIMALS) + 0.0, nan_to_null=True) if is_float else values

    return pl.DataFrame({name: tidy(values) for name, values in columns.items()})
