"""What a market knows past its look-ahead. Prices there are unknown, but each unit's own future is not.

So a market's excerpt may run on into a tail: intervals with no system rows and no costs, in which every unit must still
keep its own limits. The tail is only as long as some unit needs, and most cases have none. What lies beyond it comes
down to bounds on its last interval: the fuel that later minimum outputs burn, the stored energy that keeps a target
within reach, and what is still to be added to each budget over the case.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from clearing.arrays import Floats
from clearing.case.budgets import budgets_of, elements_in, later_amounts
from clearing.case.case import Case
from clearing.case.excerpt import Excerpt
from clearing.case.schema import TABLES
from clearing.case.time_series import time_series_of
from clearing.case.timeline import Timeline
from clearing.case.updates import Update, timelines
from clearing.files.columns import product_range
from clearing.resources.constraint import Constraint
from clearing.resources.fields import Series
from clearing.resources.generator import Generators
from clearing.resources.generator_fields import Generator
from clearing.resources.indices import DAY
from clearing.resources.storage import StorageUnits
from clearing.resources.time_series import TimeSeries

LONGEST_HOURS, MOST_INTERVALS = 168, 2016  # of a tail
LIMITS = ("online", "max_mw", "min_mw", "must_run")  # a generator's series that it may have to prepare for
BOUNDS = (
    "is_priced",
    "ends_sight",
    "closes",
    "kept_fuel_mwh",
    "target_mwh",
    "target_share",
    "later_least",
    "later_most",
)
GAINS = ("charge_mw", "inflow_mw")  # a storage unit's series that bring it to its target
RANGES = ("discharge_mw", "mw", "bid_price", "min", "max", "limit_mw")  # the other series that limit a budget's terms


class Future:
    """The forecast from interval `first` to the case's `end`, as these updates leave it."""

    def __init__(self, case: Case, updates: Sequence[Update], first: int, end: int) -> None:
        self.case, self.updates, self.first, self.end = case, updates, first, end

    def tail(self) -> int:
        """How many of its intervals a market must take in, as whole forward periods."""
        case = self.case
        if self.first == self.end or case.has_earlier_rules:
            return 0
        has_bounds = self.fuel_mwh().any() or np.isfinite(self.target()[0]).any() or bool(_over_the_case(case))
        lengths = [int(has_bounds), self._to_the_last_change(), *map(partial(_intervals_to_rest, case), _fuelled(case))]
        return min(_in_periods(case, max(lengths)), self.end - self.first)

    def fuel_mwh(self) -> Floats:
        """By generator: what its minimum outputs must burn, if its fuel is limited."""
        case, units = self.case, _fuelled(self.case)
        fuel_mwh = np.zeros(len(case.generators))
        if units:
            timeline = self._timeline("generators", units, self.first, self.end)
            online, most, least, must_run = (timeline.values(Generators(timeline.case), field) for field in LIMITS)
            runs = online * (least <= most) * np.where([unit.committable for unit in units], must_run, 1)
            hours = (self.end - self.first) * case.interval_minutes / 60
            fuel_mwh[Generators(case).has_fuel_limit] = (least * runs).mean(axis=0) * hours
        return fuel_mwh

    def target(self) -> tuple[Floats, Floats]:
        """By storage unit: what `StorageUnits.needed_mwh` gives."""
        case = self.case
        has_target = np.array([unit.final_mwh is not None for unit in case.storage], dtype=bool)
        needed_mwh, share = np.full(len(has_target), -np.inf), np.ones(len(has_target))
        if has_target.any():
            timeline = self._timeline("storage", _with_targets(case), self.first, self.end)
            units = StorageUnits(timeline.case)
            found = units.needed_mwh(partial(timeline.values, units), case.interval_minutes / 60)
            needed_mwh[has_target], share[has_target] = found
        return needed_mwh, share

    def budgets(self, limits: Floats) -> Floats:
        """What `later_amounts` gives for the budgets over the case."""
        case = self.case
        part = case.model_copy(update={"forecast": _in_budgets(case), "actual": {}})
        return later_amounts(
            lambda first, stop: timelines(part, self.updates, Excerpt(first, stop, self.end))[0],
            self.first,
            self.end,
            limits,
        )

    def _to_the_last_change(self) -> int:
        """Of a unit's limits, among those that come too soon for it to prepare for them later."""
        units = self.case.generators if self.updates else _with_planned_limits(self.case)
        reach = np.array([_intervals_to_prepare(self.case, unit) for unit in units], dtype=int)
        if not reach.any():
            return 0
        # A forward market sees a change from its last period's mean, which may differ from that period's last interval.
        period, stop = self.case.intervals_per_period, min(self.first + int(reach.max()), self.end)
        series = time_series_of(self._timeline("generators", units, self.first - period, stop))
        changes = np.any([np.diff(series.arrays[name], axis=0) != 0 for name in LIMITS], axis=0)
        ahead = np.maximum(np.arange(len(changes))[:, None] + 2 - period, 1)
        return int((ahead * (changes & (ahead <= reach))).max())

    def _timeline(self, table: str, elements: Sequence[Any], first: int, stop: int) -> Timeline:
        """Of these elements alone, so that no other series is read."""
        tables: dict[str, Any] = {name: [] for name in TABLES} | {table: list(elements)}
        part = self.case.model_copy(update=tables | {"forecast": _columns(self.case, elements), "actual": {}})
        return timelines(part, self.updates, Excerpt(first, stop, self.end))[0]


def with_tail(forecast: TimeSeries, case: Case, updates: Sequence[Update], excerpt: Excerpt) -> TimeSeries:
    """An excerpt's forecast, with its tail marked and bounded. Nothing is demanded there."""
    if not excerpt.tail:
        return forecast
    is_priced = (np.arange(len(forecast)) < len(forecast) - excerpt.tail)[:, None].astype(float)
    arrays = {"is_priced": is_priced, "load_mw": forecast.load_mw * is_priced, "closes": forecast.closes.copy()}
    arrays["ends_sight"] = is_priced - np.vstack([is_priced[1:], [0]])
    arrays["closes"][-excerpt.tail :, DAY] = 0
    if excerpt.stop < excerpt.end:
        future = Future(case, updates, excerpt.stop, excerpt.end)
        left = np.nan_to_num(np.array([unit.energy_limit_mwh for unit in excerpt.of(case).generators], dtype=float))
        arrays["kept_fuel_mwh"] = np.clip(left, 0, future.fuel_mwh()) * forecast.ends_day
        for name, values in zip(("target_mwh", "target_share"), future.target(), strict=True):
            arrays[name] = np.tile(values, (len(forecast), 1))
    if excerpt.stop - excerpt.tail < excerpt.end:
        arrays |= _later_amounts(forecast, Future(case, updates, excerpt.stop - excerpt.tail, excerpt.end))
    return forecast.changed(**arrays)


def _later_amounts(forecast: TimeSeries, future: Future) -> dict[str, Floats]:
    is_whole = np.array([constraint.over == "case" for constraint in future.case.constraints], dtype=bool)
    if not is_whole.any():
        return {}
    later = np.zeros((2, *forecast.later_least.shape))
    limits = np.array([forecast.constraint_min[-1, is_whole], forecast.constraint_max[-1, is_whole]])
    later[:, :, [budget.over == "case" for budget in budgets_of(future.case)]] = future.budgets(limits)[:, None]
    return {"later_least": later[0], "later_most": later[1]}


def with_tail_of(series: TimeSeries, forecast: TimeSeries, planned: TimeSeries) -> TimeSeries:
    """A scenario's day with the tail that was `planned`. In it, nothing is known but the latest `forecast`."""
    sight = planned.priced_steps
    if sight == len(series):
        return series
    series = series.between(0, sight).followed_by(forecast.between(sight, len(series)))
    return series.changed(**{name: planned.arrays[name] for name in BOUNDS if name in planned.arrays})


def longest_tail(case: Case) -> int:
    """In intervals, whatever the values of the series, in a run with no updates."""
    lengths = [_intervals_to_prepare(case, unit) for unit in _with_planned_limits(case)]
    lengths += [max(_intervals_to_rest(case, unit), 1) for unit in _fuelled(case)]
    return (
        0
        if case.has_earlier_rules
        else _in_periods(case, max([int(bool(_with_targets(case) or _over_the_case(case))), *lengths]))
    )


def read_to_the_end(case: Case) -> Series:
    """The forecast's columns that each day's market reads to the end of the case."""
    return _columns(case, [*_fuelled(case), *_with_targets(case)]) | _in_budgets(case)


def _over_the_case(case: Case) -> list[Constraint]:
    return [constraint for constraint in case.constraints if constraint.over == "case"]


def _in_budgets(case: Case) -> Series:
    """The columns that limit the terms of the budgets over the case."""
    elements = elements_in(case, _over_the_case(case))
    names = [
        f"{prefix}{element.name}.{key}"
        for element in elements
        for key in ("online", *RANGES)
        for prefix in ("", "lines.", "links.")
    ]
    return _columns(case, elements) | {name: case.forecast[name] for name in names if name in case.forecast}


def _columns(case: Case, elements: Sequence[Any]) -> Series:
    names = [f"{element.name}.{field}" for element in elements for field in (*LIMITS, *GAINS)]
    names += [element.profile for element in elements if getattr(element, "profile", None)]
    return {name: case.forecast[name] for name in names if name in case.forecast}


def _fuelled(case: Case) -> list[Generator]:
    return [unit for unit in case.generators if unit.energy_limit_mwh is not None]


def _with_targets(case: Case) -> list[Any]:
    return [unit for unit in case.storage if unit.final_mwh is not None]


def _with_planned_limits(case: Case) -> list[Generator]:
    offered = {block.name for block in case.offers}
    return [unit for unit in case.generators if unit.name in offered or _columns(case, [unit])]


def _intervals_to_prepare(case: Case, unit: Generator) -> int:
    """How long before a change of its limits a unit may have to act."""
    minutes = [_minutes_to_ramp(case, unit, ramp) for ramp in (unit.ramp_up, unit.ramp_down)]
    if unit.committable:
        minutes += [60 * unit.min_up_hours, 60 * unit.min_down_hours]
    has_stop_limit = unit.committable or unit.stop_mw is not None
    return _intervals(case, max(minutes), case.intervals_per_period if has_stop_limit else 0)


def _intervals_to_rest(case: Case, unit: Generator) -> int:
    """How long a unit may go on burning fuel for what it did before."""
    minutes = max(_minutes_to_ramp(case, unit, unit.ramp_down), 60 * unit.min_up_hours * unit.committable)
    has_stop_limit = unit.committable and unit.stop_mw is not None
    return _intervals(case, minutes, case.intervals_per_period if has_stop_limit else 0)


def _minutes_to_ramp(case: Case, unit: Generator, ramp: float | None) -> float:
    """Across all that a unit can produce."""
    if ramp is None:
        return 0
    own = case.forecast.get(f"{unit.name}.max_mw", [unit.max_mw or 0])
    highest = max(product_range(own, case.forecast.get(unit.profile or "", [1]))[1], unit.max_mw or 0)
    return (max(highest, unit.initial_mw or 0) - min(unit.min_mw, 0)) / max(ramp, 1e-9)


def _intervals(case: Case, minutes: float, more: int) -> int:
    return min(math.ceil(min(minutes, 60 * LONGEST_HOURS) / case.interval_minutes - 1e-9) + more, MOST_INTERVALS)


def _in_periods(case: Case, intervals: int) -> int:
    return math.ceil(intervals / case.intervals_per_period) * case.intervals_per_period
