"""From the jobs' results to tables and a summary, one day and one track at a time."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np
import polars as pl

from clearing.market.records import ForwardResult, gap_percent
from clearing.market.warnings import realtime_warnings
from clearing.results.adding import added, added_by_key, added_settlement, added_warnings
from clearing.results.comparison import comparison
from clearing.results.days import LATER_FORWARD_KEYS, LATER_KEYS, Summary, payments, without_later_keys
from clearing.results.names import TOTALS
from clearing.results.pieces import frames
from clearing.results.tables import Pieces, Tables
from clearing.results.timing import timing
from clearing.run.request import DayResult, RunRequest
from clearing.run.tracks import PERFECT

Sink = Callable[[str, pl.DataFrame], None]


class Tally:
    """A run's summary so far. In a run of many days, `totals` has the tables that add up those days."""

    def __init__(self, run: str, request: RunRequest, as_text: Callable[[str], str] = str) -> None:
        self.request, self.as_text, self.totals = request, as_text, dict[str, pl.DataFrame]()
        self.summary: Summary = {"format": request.format, "run": run, "case": request.case.name, "complete": False}
        self.summary |= {"days": 0} if request.case.is_chained else {}
        self.summary |= {"forward": None, "results": [], "perfect_information": [], "comparison": []}
        self.summary |= {"failures": [], "warnings": [], "control_totals": {}}

    def add(self, day: DayResult, sink: Sink) -> None:
        """Give each piece of each table to `sink`. One of the `totals` comes whole, and replaces the day before's."""
        summary, by_day = self.summary, defaultdict[str, list[pl.DataFrame]](list)

        def emit(named: Iterable[tuple[str, pl.DataFrame]]) -> None:
            for name, frame in named:
                sums = summary["control_totals"].setdefault(name, {})
                for column in frame.iter_columns():
                    if column.dtype.is_numeric():
                        sums[column.name] = sums.get(column.name, 0) + float(column.sum())
                if name in TOTALS.values():
                    by_day[name].append(frame)
                sink(name, frame)

        forward = self._in_format(_forward_summary(self.request, day.forward), LATER_FORWARD_KEYS)
        results: list[Summary] = []
        perfect: dict[str, Summary] = {}
        emit(frames(self._tabulated(day, forward, results, perfect)))
        warnings = [*day.forward.warnings, *realtime_warnings(self.request.case, results)]
        if self.request.case.is_chained:
            summary["days"], warnings = day.day.number, added_warnings(summary["warnings"], day.day.number, warnings)
            for name, source in TOTALS.items():
                if by_day[source]:
                    self.totals[name] = added_settlement(self.totals.get(name), pl.concat(by_day[source]))
                summary["control_totals"].pop(name, None)
            emit(self.totals.items())
        summary["forward"] = added(summary["forward"], forward) if summary["forward"] else forward
        summary["results"] = added_by_key(summary["results"], results)
        summary["perfect_information"] = added_by_key(summary["perfect_information"], list(perfect.values()))
        summary["warnings"] = warnings

    def finished(self, failures: list[dict[str, Any]]) -> Summary:
        request, results = self.request, self.summary["results"]
        is_whole = sum(result["intervals"] for result in results) == request.windows
        return self.summary | {
            "complete": is_whole and self.summary.get("days", 1) == request.chain.count,
            "comparison": comparison(results, request.case) if request.plan.tracks_with_windows > 1 else [],
            "failures": failures,
        }

    def _in_format(self, summary: Summary, later: Collection[str] = LATER_KEYS) -> Summary:
        return summary if self.request.format > 2 else without_later_keys(summary, later)

    def _tabulated(
        self, day: DayResult, forward: Summary, results: list[Summary], perfect: dict[str, Summary]
    ) -> Pieces:
        """Meanwhile it fills in the day's summaries: the `results`, and those of `perfect` information by scenario."""
        request, tables = self.request, Tables(self.request, day.day, self.as_text)
        yield from tables.of_forward(day.forward, day.forward_jobs)
        for number, done, jobs in day.tracks:
            track = request.plan.track(number)
            yield from tables.of_track(track, day.forward, done, jobs)
            if track.method == PERFECT:
                perfect[track.name] = {"scenario": track.name, **self._in_format(done.summary)}
                continue
            key = {"scenario": track.name, "method": track.method, "window": track.window}
            yardstick = _yardstick(perfect[track.name], request) if track.name in perfect else {}
            results.append(
                key | self._in_format(done.summary) | yardstick | {"timing": timing(jobs, request.options.deadline)}
            )
            if done.accounts:
                results[-1] |= payments(request.case, done.accounts)
            if request.case.is_chained:
                yield from tables.of_day(track, forward, results[-1])
        if request.case.is_chained and not results:
            yield from tables.of_day(None, forward, None)


def _yardstick(perfect: Summary, request: RunRequest) -> Summary:
    found = {"perfect_information_cost": perfect["cost"]}
    has_end_value = any(unit.end_value for unit in request.case.storage)
    return found | ({"perfect_information_end_value": perfect["end_value"]} if has_end_value else {})


def _forward_summary(request: RunRequest, forward: ForwardResult) -> Summary:
    names, objective = (unit.name for unit in request.case.storage), forward.cost + forward.penalty_cost
    return {
        "cost": forward.cost,
        "penalty_cost": forward.penalty_cost,
        "violations": len(forward.market.violations.kind),
        "stored_energy_value": dict(zip(names, forward.stored_energy_value.tolist(), strict=True)),
        "loss_mwh": forward.loss_mwh,
        "loss_surplus": forward.loss_surplus,
        "link_cost": forward.link_cost,
        "bound": None if forward.gap is None else objective - forward.gap,
        "gap_percent": None if forward.gap is None else gap_percent(objective, forward.gap),
        "make_whole": float(forward.accounts.make_whole.sum()) if forward.accounts else None,
        "loc": float(forward.accounts.loc.sum()) if forward.accounts else 0.0,
        "co2_t": float(np.sum(forward.accounts.co2_t))
        if forward.accounts and forward.accounts.co2_t is not None
        else 0.0,
        "end_value": forward.end_value,
        **(payments(request.case, forward.accounts) if forward.accounts else {}),
        **(forward.figures or {}),
    }
