"""Constraints over a day or over the case: how much their terms can add, by each element's own limits alone.

That tells a market which does not see a budget close how much of it must be left, or filled, by then.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from clearing.arrays import Floats
from clearing.case.schema import CaseFields
from clearing.case.timeline import Timeline
from clearing.resources.constraint import LIMITS, Constraint
from clearing.resources.fuel import HeatRates
from clearing.resources.indices import CASE, DAY
from clearing.resources.kind import FieldValues
from clearing.resources.kinds import KINDS
from clearing.resources.terms import AWARD, Term, Terms
from clearing.resources.time_series import TimeSeries

UNLIMITED = 1e6  # stands for a quantity that has no limit, where the LP needs a number
MARGIN, SPARE = 10, 1000  # times a rate's range, and MW more for each term: a scenario may lie outside the forecast's


def budgets_of(case: CaseFields) -> list[Constraint]:
    return [constraint for constraint in case.constraints if constraint.is_budget]


def budget_limits(case: CaseFields) -> list[str]:
    """Their names as series."""
    return [f"{budget.name}.{key}" for budget in budgets_of(case) for key in LIMITS]


def elements_in(case: CaseFields, budgets: list[Constraint]) -> list[Any]:
    if not budgets:
        return []
    terms = Terms(case)
    return [terms.element(term) for budget in budgets for term in terms.weights(budget.terms)]


def rate_ranges(timeline: Timeline, budgets: list[Constraint]) -> tuple[Floats, Floats]:
    """(intervals, budgets): the least and the most that each can add in an hour. Either may be infinite."""
    terms = Terms(timeline.case)
    least, most = np.zeros((2, timeline.case.intervals, len(budgets)))
    for b, budget in enumerate(budgets):
        for term, weight in terms.weights(budget.terms).items():
            low, high = (weight * end[:, 0] for end in _range(timeline, term, terms.element(term)))
            least[:, b] += np.minimum(low, high)
            most[:, b] += np.maximum(low, high)
    return least, most


def budget_series(timeline: Timeline) -> dict[str, Floats]:
    """Each is by budget. `later_least` and `later_most` are of the time after a budget closes in these series."""
    case, budgets = timeline.case, budgets_of(timeline.case)
    if not budgets:
        return {}
    terms, (least, most) = Terms(case), rate_ranges(timeline, budgets)
    sizes = np.array([sum(map(abs, terms.weights(budget.terms).values())) for budget in budgets])
    widest = np.maximum(abs(least), abs(most)).max(axis=0, keepdims=True)
    room = np.where(np.isfinite(widest), MARGIN * widest + SPARE * sizes, UNLIMITED * sizes) + 1
    none, hours = np.zeros(room.shape), case.intervals * case.interval_minutes / 60
    ranges = {"rate_least": least, "rate_most": most, "later_least": none, "later_most": none}
    return ranges | {"rate_room": room, "total_room": room * hours}


def in_time(case: CaseFields, series: TimeSeries) -> TimeSeries:
    """As if every budget closed ahead of each interval, with limits that the rest of its time can still meet."""
    is_budget = np.array([constraint.is_budget for constraint in case.constraints], dtype=bool)
    if not is_budget.any():
        return series
    later = {name: series.arrays[name].copy() for name in ("later_least", "later_most")}
    limits = {name: series.arrays[name].copy() for name in ("constraint_min", "constraint_max")}
    for b, c in enumerate(np.flatnonzero(is_budget)):
        stops = np.flatnonzero(series.closes[:, DAY if case.constraints[c].over == "day" else CASE]) + 1
        for first, stop in zip([0, *stops], stops, strict=False):
            for name, rates in zip(later, (series.rate_least, series.rate_most), strict=True):
                added = np.where(series.is_priced[first:stop, 0] > 0, rates[first:stop, b], 0) * series.hours
                later[name][first:stop, b] = later[name][stop - 1, b] + added[::-1].cumsum()[::-1]
            for values in limits.values():
                values[first:stop, c] = values[stop - 1, c]
        never_closes = slice(max(stops, default=0), None)
        later["later_least"][never_closes, b], later["later_most"][never_closes, b] = -np.inf, np.inf
    return series.changed(closes=np.ones(series.closes.shape), **later, **limits)


def later_amounts(timeline_of: Callable[[int, int], Timeline], first: int, end: int, limits: Floats) -> Floats:
    """(2, budgets over the case): the least and the most that the intervals from `first` to `end` count on adding.

    A budget that must be filled counts on them for no more than their share. `limits` is (2, budgets): min and max.
    """
    timelines = timeline_of(0, first), timeline_of(first, end)
    case = timelines[0].case
    budgets = [budget for budget in case.constraints if budget.over == "case"]
    earlier, later = (np.sum(rate_ranges(each, budgets), axis=1) * case.interval_minutes / 60 for each in timelines)
    with np.errstate(invalid="ignore", divide="ignore"):
        by_reach = later / (earlier + later)
    share = np.where((by_reach >= 0) & (by_reach <= 1), by_reach, 1 - first / end)
    least = np.where(limits[1] < 0, np.maximum(later[0], share[0] * np.minimum(limits[1], 0)), later[0])
    most = np.where(limits[0] > 0, np.minimum(later[1], share[1] * np.maximum(limits[0], 0)), later[1])
    return np.array([least, most])


def _range(timeline: Timeline, term: Term, element: Any) -> tuple[Floats, Floats]:
    """Each is (1 or intervals, 1)."""
    kind = next(kind for kind in KINDS if kind.table == term.table)(timeline.case)
    kind.elements = [element]
    of: FieldValues = partial(timeline.values, kind)
    match term.table:
        case "generators":
            return _of_a_generator(timeline.case, term, element, of)
        case "storage" if term.quantity == AWARD:
            return np.zeros((1, 1)), of("charge_mw") + of("discharge_mw")
        case "storage":
            return -of("charge_mw"), of("discharge_mw")
        case "loads":
            return -of("mw"), -of("mw") * (not timeline.case.bids(element))
        case "variables":
            return of("min"), of("max", np.inf)
        case "lines":
            least, most = -of("limit_mw", np.inf), of("limit_mw", np.inf)
        case _:
            least, most = np.where(np.isnan(of("min_mw")), -of("max_mw"), of("min_mw")), of("max_mw")
    return np.where(of("online") > 0, least, 0), np.where(of("online") > 0, most, 0)


def _of_a_generator(case: CaseFields, term: Term, unit: Any, of: FieldValues) -> tuple[Floats, Floats]:
    if term.quantity == AWARD:
        return np.zeros((1, 1)), np.maximum(of("max_mw") - np.minimum(of("min_mw"), 0), 0)
    may_run, has_to_run = of("online"), of("online") * (of("must_run") if unit.committable else 1)
    least, most = np.minimum(of("min_mw"), of("max_mw")) * has_to_run, of("max_mw") * may_run
    if term.quantity == "mw":
        return least, most
    heat = HeatRates(case, [unit])
    return heat.burnt(least, has_to_run), heat.burnt(most, may_run)
