"""Result tables, in long form, from a run's arrays."""

from collections.abc import Callable, Iterator, Sequence
from itertools import repeat

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints
from clearing.case.calendar import MarketDay
from clearing.case.clock import interval_labels
from clearing.market.records import Accounts, ForwardResult, MarketResult, TrackDetail, TrackResult, Trades
from clearing.market.units import violation_units
from clearing.results.bills import bills
from clearing.results.days import Summary, day_row
from clearing.results.names import KEY, TOTALS
from clearing.results.pieces import Piece, Same, Texts, texts
from clearing.run.jobs import JobTimes
from clearing.run.request import RunRequest
from clearing.run.tracks import Track

Pieces = Iterator[tuple[str, Piece]]


class Tables:
    """Of one market day. `as_text` is applied to every name that a user chose."""

    def __init__(self, request: RunRequest, day: MarketDay, as_text: Callable[[str], str] = str) -> None:
        case = request.case
        self.request, self.day, self.as_text = request, day, as_text
        self.hours = case.interval_minutes / 60
        self.times = interval_labels(case, range(day.first, day.stop))
        self.buses = self._names(case.bus_names)
        self.resources = self._names([resource.name for resource in case.resources])
        self.accounts = self._names(case.accounts)
        self.committable = self._names([unit.name for unit in case.committable])
        self.storage = self._names([unit.name for unit in case.storage])
        self.branches = self._names([branch.name for branch in (*case.lines, *case.interfaces, *case.links)])
        self.contingencies = self._names(list(case.contingency_lines))
        self.products = self._names(["energy", *(reserve.name for reserve in case.reserves)])

    def of_forward(self, forward: ForwardResult, jobs: Sequence[JobTimes]) -> Pieces:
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
            yield from self._accounts("forward_", accounts, amounts)
        if options.tables == "all":
            yield from ((f"forward_{name}", piece) for name, piece in self._market(forward.market))
            if options.forward_only and self.request.format > 2:
                yield "ledger", self._keyed(None, self._ledger(forward.market.trades, self._traded(forward.market)))
            yield "jobs", self._keyed(None, self._jobs(jobs))

    def of_track(self, track: Track, forward: ForwardResult, result: TrackResult, jobs: Sequence[JobTimes]) -> Pieces:
        for name, piece in self._track(forward, result):
            yield name, self._keyed(track, piece)
        if self.request.options.tables == "all":
            yield "jobs", self._keyed(track, self._jobs(jobs))

    def of_day(self, track: Track | None, forward: Summary, result: Summary | None) -> Pieces:
        when: Piece = {"day": np.array([self.day.number]), **self._when(np.zeros(1, dtype=int))}
        yield "days", self._keyed(track, when | day_row(forward, result))

    def _accounts(self, prefix: str, accounts: Accounts, amounts: dict[str, Floats]) -> Pieces:
        """A run that an earlier release began keeps that release's tables and columns."""
        case, is_current = self.request.case, self.request.format > 2
        quantities = {"mwh": accounts.mwh} if case.is_chained else {}
        if is_current:
            quantities |= {"fuel_mmbtu": accounts.fuel_mmbtu, "co2_t": accounts.co2_t, "mwh": accounts.mwh}
        known = {name: values for name, values in quantities.items() if values is not None}
        tables = {"settlement": amounts | {"loc": accounts.loc, "make_whole": accounts.make_whole} | known}
        if is_current:
            tables["bills"] = bills(case, accounts)
        for name, columns in tables.items():
            piece: Piece = {"resource": _each(self.accounts), **columns}
            if case.is_chained:
                yield TOTALS[prefix + name], {"day": np.full(len(self.accounts), self.day.number), **piece}
            else:
                yield prefix + name, piece

    def _track(self, forward: ForwardResult, result: TrackResult) -> Pieces:
        if accounts := result.accounts:
            amounts = {
                "forward_amount": accounts.forward_amount,
                "realtime_amount": accounts.realtime_amount,
                "cost": accounts.cost,
                "profit": accounts.forward_amount + accounts.realtime_amount - accounts.cost,
            }
            yield from self._accounts("", accounts, amounts)
        if detail := result.detail:
            yield from self._market(detail.market)
            products = self._traded(detail.market)
            yield "ledger", self._ledger(forward.market.trades, products)
            yield "ledger", self._ledger(detail.market.trades, products)
            yield from self._guidance(detail, result.summary["degraded"])
            yield from self._evidence(detail, products)

    def _traded(self, result: MarketResult) -> list[str]:
        """The ledger's products."""
        return [*self.products, *self._names(result.constraints.names if result.constraints else [])]

    def _evidence(self, detail: TrackDetail, products: list[str]) -> Pieces:
        """What `verify` needs to know of problems whose solutions are not dispatched."""
        if advisory := detail.advisory:
            names = {
                "product": Texts(products, advisory.product + 1),
                "bus": Texts([None, *self.buses], advisory.bus + 1),
            }
            when = {"cleared_at": advisory.cleared_at.astype(np.int64), **self._when(advisory.interval)}
            yield "advisory_prices", dict(**when, **names, price=advisory.price, total_mw=advisory.total_mw)
        if starts := detail.starts:
            unit, ordered_at = Texts(self.committable, starts.unit), starts.ordered_at.astype(np.int64)
            yield "starts", dict(**self._when(starts.interval), resource=unit, ordered_at=ordered_at)
        if detail.pricing_flows is not None:
            case = self.request.case
            carriers = self._names([carrier.name for carrier in (*case.lines, *case.links)])
            yield "pricing_flows", self._grid({"line": _each(carriers)}, mw=detail.pricing_flows)

    def _market(self, result: MarketResult) -> Pieces:
        energy = result.energy_price[:, result.island]
        parts = {"energy": energy, "congestion": result.lmp - energy}
        if result.loss_price is not None:
            parts |= {"congestion": parts["congestion"] - result.loss_price, "loss": result.loss_price}
        yield "prices", self._grid({"bus": _each(self.buses)}, lmp=result.lmp, **parts)
        yield (
            "dispatch",
            self._grid({"resource": _each(self.resources)}, mw=result.mw, stored_mwh=self._wide(result.stored_mwh)),
        )
        if result.online is not None:
            yield "commitment", self._grid({"resource": _each(self.committable)}, online=result.online.astype(np.int64))
        flows = result.flows
        line = Texts(self.branches, flows.branch)
        yield "flows", dict(**self._when(flows.interval), line=line, mw=flows.mw, shadow_price=flows.shadow_price)
        if pairs := result.contingency_flows:
            names = {
                "contingency": Texts(self.contingencies, pairs.contingency),
                "line": Texts(self.branches, pairs.line),
            }
            yield (
                "contingency_flows",
                dict(**self._when(pairs.interval), **names, mw=pairs.mw, shadow_price=pairs.shadow_price),
            )
        awards = {
            "product": Texts(self.products, result.award_product + 1),
            "resource": Texts(self.resources, result.award_resource),
        }
        yield "reserves", self._grid(awards, mw=result.award_mw, price=result.award_price)
        if constraints := result.constraints:
            labels = {"constraint": _each(self._names(constraints.names))}
            yield "constraints", self._grid(labels, value=constraints.value, shadow_price=constraints.shadow_price)
        if result.zone_prices is not None:
            yield (
                "zone_prices",
                self._grid({"zone": _each(self._names(self.request.case.zones))}, lmp=result.zone_prices),
            )
        if result.variables is not None:
            variables = self._names([variable.name for variable in self.request.case.variables])
            yield "variables", self._grid({"variable": _each(variables)}, value=result.variables)
        if result.marginal_losses is not None:
            curved = self._names([carrier.name for carrier in self.request.case.curved])
            yield "marginal_losses", self._grid({"line": _each(curved)}, cost=result.marginal_losses)
        found = result.violations
        yield (
            "violations",
            dict(
                **self._when(np.array(found.interval, dtype=int)),
                kind=texts(found.kind),
                element=texts(self._names(found.element)),
                amount=np.array(found.amount, dtype=float),
                unit=texts(violation_units(self.request.case, found.kind, found.element)),
            ),
        )

    def _guidance(self, detail: TrackDetail, degraded: list[int]) -> Pieces:
        suppliers = _each(self.resources, detail.opportunity_costs.shape[1])
        yield "opportunity_costs", self._grid({"resource": suppliers}, opportunity_cost=detail.opportunity_costs)
        yield "guide_storage", self._grid({"resource": _each(self.storage)}, stored_mwh=detail.guide_stored_mwh)
        if detail.resource_prices is not None and detail.charge_prices is not None:
            prices = {"price": detail.resource_prices, "charge_price": self._wide(detail.charge_prices)}
            yield "resource_prices", self._grid({"resource": _each(self.resources)}, **prices)
        intervals = np.arange(len(detail.replanned))
        numbers = self.day.first + intervals + 1
        yield (
            "windows",
            dict(
                **self._when(intervals),
                updates_seen=np.searchsorted([update.window for update in self.request.updates], numbers, "right"),
                replanned=detail.replanned.astype(int),
                degraded=np.isin(numbers, degraded).astype(int),
            ),
        )

    def _ledger(self, trades: Trades, products: list[str]) -> Piece:
        return dict(
            cleared_at=trades.cleared_at.astype(np.int64),
            **self._when(trades.interval),
            resource=Texts(self.accounts, trades.resource),
            mw=trades.mw,
            price=trades.price,
            amount=trades.mw * trades.price * self.hours,
            product=Texts(products, trades.product + 1),
        )

    def _jobs(self, jobs: Sequence[JobTimes]) -> Piece:
        columns = dict(zip(JobTimes._fields, zip(*jobs, strict=True) if jobs else repeat(()), strict=False))
        when: Piece = {"interval": np.array(columns["interval"], dtype=int)}
        if self.times is not None:
            when["time"] = texts([self._time_of(max(interval, 1)) for interval in columns["interval"]])
        workers = texts(columns["worker"])
        return {
            "kind": texts(columns["kind"]),
            **when,
            "worker": Texts(self._names(list(dict.fromkeys(columns["worker"]))), workers.which),
            "attempts": np.array(columns["attempts"], dtype=int),
            **{name: np.array(columns[name], dtype=float).round(6) for name in columns if name.endswith("_seconds")},
        }

    def _time_of(self, interval: int) -> str:
        """A day's jobs may end with tomorrow's first ones."""
        if self.times and self.day.first < interval <= self.day.stop:
            return self.times[interval - 1 - self.day.first]
        return "".join(interval_labels(self.request.case, [interval - 1]) or ())

    def _grid(self, labels: dict[str, Texts], **values: Floats | Ints) -> Piece:
        """One row for each interval and element, from (intervals, elements) arrays."""
        intervals, elements = next(iter(values.values())).shape
        return {
            **self._when(np.arange(intervals).repeat(elements)),
            **{name: Texts(names, np.tile(which, intervals)) for name, (names, which) in labels.items()},
            **{name: array.ravel() for name, array in values.items()},
        }

    def _wide(self, by_storage: Floats) -> Floats:
        """(intervals, storage units) → (intervals, resources), empty for the others."""
        case = self.request.case
        wide = np.full((len(by_storage), len(self.resources)), np.nan)
        wide[:, case.among_resources("storage")] = by_storage
        return wide

    def _when(self, intervals: Ints) -> Piece:
        columns: Piece = {"interval": intervals.astype(np.int64) + self.day.first + 1}
        return columns if self.times is None else columns | {"time": Texts(self.times, intervals)}

    def _keyed(self, track: Track | None, piece: Piece) -> Piece:
        values = (self.as_text(track.name), track.method, track.window) if track else (None, None, None)
        key: Piece = dict(zip(KEY, map(Same, values, (pl.String, pl.String, pl.Int64)), strict=True))
        return key | piece

    def _names(self, names: Sequence[str]) -> list[str]:
        return [self.as_text(name) for name in names]


def _each(names: Sequence[str], count: int | None = None) -> Texts:
    """In order: all of them, or the first `count`."""
    return Texts(names, np.arange(len(names))[:count])
