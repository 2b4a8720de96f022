"""Updates to a live day: newer forecasts, newer actuals, offers, outages and measurements."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from clearing import limits
from clearing.arrays import Floats
from clearing.case.budgets import budget_limits
from clearing.case.calendar import Calendar
from clearing.case.case import Case
from clearing.case.checks import changed_column_problems, endless_problems, network_problems, value_problems
from clearing.case.excerpt import Excerpt
from clearing.case.offers import read_offers, revised
from clearing.case.outages import Outage, Outages, Return, resolved_outage, resolved_return, switched
from clearing.case.records import validated
from clearing.case.schema import OFFER_TABLES, resource_kinds_of
from clearing.case.series import read_series
from clearing.case.series_names import SeriesNames
from clearing.case.time_series import forecast_series, time_series_of
from clearing.case.timeline import Timeline
from clearing.errors import MOST_PROBLEMS, InputError, quoted, suggestion
from clearing.resources.blocks import OfferBlock, with_ranks
from clearing.resources.fields import Name, Number, Series, not_a_flag
from clearing.resources.kinds import KINDS
from clearing.resources.time_series import TimeSeries


class Measured(BaseModel):
    """The state at the end of `interval`, which is the latest one released."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    interval: Annotated[int, Field(ge=0)] | None = None
    mw: dict[Name, Number] = {}
    stored_mwh: dict[Name, Number] = {}


class Update(BaseModel):
    """Series run from `first_interval` for as many intervals as they have values."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    first_interval: Annotated[int, Field(ge=1)] = 1
    forecast: Series = {}
    actual: Series = {}
    offers: list[OfferBlock] = []
    actual_offers: list[OfferBlock] = []
    measured: Measured = Measured()
    outages: list[Outage] = []
    returns: list[Return] = []
    add_days: Annotated[int, Field(ge=0, le=limits.ADDED_DAYS), BeforeValidator(not_a_flag)] = 0
    window: int = 0  # set when accepted: the first window that saw it

    @property
    def changes_forecast(self) -> bool:
        return bool(self.forecast or self.offers or self.outages or self.returns)


def end_after(case: Case, updates: Sequence[Update]) -> int:
    """The case's intervals, with those of the days that these updates add."""
    if added := sum(update.add_days for update in updates):
        calendar = Calendar(case)
        return calendar.first(calendar.number_at(case.intervals - 1) + added + 1)
    return case.intervals


def update_from(document: dict[str, Any], path: Path, case: Case, earlier: Sequence[Update] = ()) -> Update:
    problems: list[str] = []
    end = _end_with(document.get("add_days", 0), path, case, earlier)
    known, stated = SeriesNames.of(case), document.get("first_interval")
    if "window" in document:
        problems.append(f"{path}: window: unknown field")
    for label in ("forecast", "actual"):
        columns = read_series(label, document.get(label, {}), path, _until(case, end), known, problems, whole=False)
        constants = budget_limits(case) if label == "forecast" else []
        problems += changed_column_problems(case, columns, known, allowed=constants)
        for name in (name for name in constants if len(set(columns.values.get(name, ()))) > 1):
            problems.append(f"{columns.source}: {name}: is the limit of a budget, so it takes one value")
        document[label] = columns.values
        if (own := columns.first_interval) and (given := document.setdefault("first_interval", own)) != own:
            other = "first_interval is" if stated else "the forecast begins in"
            problems.append(f"{columns.source}: begins in interval {own}, but {other} {quoted(given)}")
    if document.get("add_days"):
        document.setdefault("first_interval", end_after(case, earlier) + 1)
    first, generators = document.get("first_interval"), {unit.name for unit in case.generators}
    first = first if type(first) is int and first > 0 else None
    for table in OFFER_TABLES:
        document[table] = read_offers(
            table, document.get(table, []), path, _until(case, end), generators, problems, first
        )
    update = validated(Update, document, str(path), problems)
    if update is not None:
        problems += [f"{path}: {fault}" for fault in _faults(update, case, end)]
    if problems or update is None:
        raise InputError(*problems)
    return update


def accepted(update: Update, source: Path, case: Case, earlier: Sequence[Update], released: int) -> Update:
    """The update as it will be recorded, given that windows up to `released` can no longer change."""
    if released >= (end := end_after(case, earlier)):
        raise InputError(f"{source}: every interval is already published")
    if update.measured.interval not in (None, released):
        state = "is already built on" if update.measured.interval < released else "is not yet published"
        raise InputError(
            f"{source}: measured: interval: {update.measured.interval} {state}; the latest published is {released}"
        )
    end = end_after(case, [*earlier, update])
    update = _with_resolved_outages(update, source, _until(case, end), _outages(earlier, end), released)
    update = update.model_copy(update={table: _begun(getattr(update, table), released + 1) for table in OFFER_TABLES})
    touched = _touched(case, [*earlier, update], released)
    problems = list(_gaps_in_added_days(update, source, case, earlier))
    problems = problems or _value_problems(update, source, case, earlier, touched)
    fields = (("forecast", "offers"), ("actual", "actual_offers"))
    days = zip(fields, *(updated_days(case, each, touched) for each in (earlier, [*earlier, update])), strict=True)
    for labels, *both in days:
        was, now = (with_ranks(day, max(each.block_price.shape[1] for each in both)) for day in both)
        label = " or ".join(name for name in labels if getattr(update, name))
        own = [name for name in now.arrays if not name.startswith(("known", "timely")) and not name.endswith("_room")]
        changed = [np.flatnonzero((getattr(was, name) != getattr(now, name)).any(axis=1)) for name in own]
        first = min((touched.first + int(at[0]) + 1 for at in changed if len(at)), default=released + 1)
        if first <= released and label:
            problems.append(f"{source}: {label}: changes interval {first}, but 1 to {released} are already published")
    if problems:
        raise InputError(*problems)
    measured = update.measured.model_copy(update={"interval": released})
    return update.model_copy(update={"measured": measured, "window": released + 1})


def unseen_by_replans(case: Case, earlier: Sequence[Update], update: Update, window: int) -> Iterator[str]:
    """A warning for each element that an accepted update takes out, or derates past the window, in `actual` alone."""
    touched = _touched(case, [*earlier, update], update.window - 1)
    was = updated_days(case, earlier, touched)[1]
    forecast, actual = updated_days(case, [*earlier, update], touched)
    intervals = np.arange(touched.first, touched.stop) + 1
    is_beyond, warned = intervals[:, None] >= update.window + window, set()
    for table, array in ((kind.table, array) for kind in KINDS for array in kind.availability):
        before, planned, now = (getattr(series, array) for series in (was, forecast, actual))
        unseen = (now < before) & (now < planned) & ((now == 0) | is_beyond)
        for index in np.flatnonzero(unseen.any(axis=0)):
            name = getattr(case, table)[index].name
            if (table, name) not in warned:
                warned.add((table, name))
                yield (
                    f"actual: lowers {quoted(name)} from interval {intervals[unseen[:, index].argmax()]}, but replans "
                    "see only the forecast and will still count on it; list it under outages, or change its forecast "
                    "too"
                )


def updated_days(
    case: Case, updates: Sequence[Update], excerpt: Excerpt | None = None
) -> tuple[TimeSeries, TimeSeries]:
    """The latest forecast, and the actual values."""
    forecast, actual = timelines(case, updates, excerpt)
    series = time_series_of(forecast)
    return series, time_series_of(actual, series)


def with_offers(case: Case, updates: Sequence[Update]) -> Case:
    """The case with the curves that these updates brought."""
    for update in updates:
        case = case.model_copy(
            update={table: revised(case.elements(table), getattr(update, table)) for table in OFFER_TABLES}
        )
    return case


def timelines(case: Case, updates: Sequence[Update], excerpt: Excerpt | None = None) -> tuple[Timeline, Timeline]:
    """The forecast and the actual values after these updates. An interval with no actual follows the forecast."""
    excerpt = excerpt or Excerpt.whole(case)
    part, intervals = excerpt.of(with_offers(case, updates)), np.arange(excerpt.first, excerpt.stop)
    forecast: dict[str, Floats] = {}
    actual: dict[str, Floats] = {}
    constants = budget_limits(case)
    for update in updates:
        start = update.first_interval - 1 - excerpt.first
        for patches, newer in ((forecast, update.forecast), (actual, update.actual)):
            for name, values in newer.items():
                inside = values[max(-start, 0) : max(excerpt.intervals - start, 0)]
                if name in constants:  # it holds from then on
                    inside = values[:1] * (excerpt.intervals - max(start, 0))
                if inside:
                    patch = patches.setdefault(name, np.full(excerpt.intervals, np.nan))
                    patch[max(start, 0) :][: len(inside)] = inside
    for name, patch in forecast.items():
        standing_in = np.where(intervals < case.intervals, np.nan, patch) if name in case.actual else patch
        actual[name] = np.where(np.isnan(actual[name]), standing_in, actual[name]) if name in actual else standing_in
    outages = {key: is_out[excerpt.first :] for key, is_out in _outages(updates, excerpt.stop).items()}
    return (
        Timeline(part, part.forecast, forecast, outages),
        Timeline(part, part.forecast | part.actual, actual, outages),
    )


def _outages(updates: Sequence[Update], intervals: int) -> Outages:
    return switched({}, (switch for update in updates for switch in (*update.returns, *update.outages)), intervals)


def _until(case: Case, end: int) -> Case:
    """For its clock alone, since its series may be shorter."""
    return case.model_copy(update={"intervals": end})


def _end_with(added: object, path: Path, case: Case, earlier: Sequence[Update]) -> int:
    end = end_after(case, earlier)
    if type(added) is not int or not 0 < added <= limits.ADDED_DAYS:
        return end
    calendar = Calendar(case)
    if not case.is_chained:
        raise InputError(f"{path}: add_days: the case has no forward_hours, so it is one market")
    if calendar.first(calendar.number_at(end)) != end:
        raise InputError(f"{path}: add_days: the case ends within a market day, so none can follow it")
    end = calendar.first(calendar.number_at(end) + added)
    if end > limits.CHAINED_INTERVALS:
        raise InputError(f"{path}: add_days: makes {end:,} intervals, over the limit of {limits.CHAINED_INTERVALS:,}")
    if fault := next(calendar.faults(end), None):
        raise InputError(f"{path}: add_days: {fault}")
    return end


def _touched(case: Case, updates: Sequence[Update], released: int) -> Excerpt:
    """Of a long case: the latest published interval, the next, and all those that the last update names."""
    if not case.is_chained:
        return Excerpt.whole(case)
    update, end = updates[-1], end_after(case, updates)
    named = [released, released + 1, *(block.interval for block in (*update.offers, *update.actual_offers))]
    for values in (*update.forecast.values(), *update.actual.values()):
        named += [update.first_interval, update.first_interval + len(values) - 1]
    named += [int(switch.first or 0) for switch in (*update.outages, *update.returns)]
    return Excerpt(max(min(named) - 1, 0), min(max(named), end), end)


def _gaps_in_added_days(update: Update, source: Path, case: Case, earlier: Sequence[Update]) -> Iterator[str]:
    first, last = end_after(case, earlier) + 1, end_after(case, [*earlier, update])
    for name in case.forecast if update.add_days else ():
        if update.first_interval > first or update.first_interval + len(update.forecast.get(name, ())) <= last:
            yield f"{source}: forecast: {name}: needs a value for each of the added intervals, {first} to {last}"


def _value_problems(update: Update, source: Path, case: Case, earlier: Sequence[Update], part: Excerpt) -> list[str]:
    """An excerpt may seem to have faults that the whole case lacks, so only new ones count."""
    has_actuals = bool(case.actual) or any(each.actual for each in (*earlier, update))

    def found(forecast: Timeline, actual: Timeline) -> Iterator[str]:
        yield from value_problems(forecast, f"{source}: forecast", first=part.first)
        yield from endless_problems(forecast, f"{source}: forecast", first=part.first)
        if has_actuals:
            yield from value_problems(actual, f"{source}: actual", first=part.first)
            yield from endless_problems(actual, f"{source}: actual", first=part.first)

    old, new = set(found(*timelines(case, earlier, part))), timelines(case, [*earlier, update], part)
    return [problem for problem in found(*new) if problem not in old] or list(network_problems(new, str(source)))


def _begun(blocks: list[OfferBlock], interval: int) -> list[OfferBlock]:
    """A curve that names no interval begins in this one."""
    return [
        block if "interval" in block.model_fields_set else block.model_copy(update={"interval": interval})
        for block in blocks
    ]


def _with_resolved_outages(update: Update, source: Path, case: Case, in_force: Outages, released: int) -> Update:
    outages, returns, problems = [], [], []
    for number, outage in enumerate(update.outages, 1):
        try:
            outages.append(resolved_outage(outage, case, released))
        except ValueError as error:
            problems.append(f"{source}: outages: entry {number}: {error}")
    for number, back in enumerate(update.returns, 1):
        try:
            returns.append(resolved_return(back, case, released, in_force))
        except ValueError as error:
            problems.append(f"{source}: returns: entry {number}: {error}")
    if problems:
        raise InputError(*problems)
    return update.model_copy(update={"outages": outages, "returns": returns})


def _faults(update: Update, case: Case, end: int) -> list[str]:
    faults = [
        f"{label}: {name}: its values run past the last interval, {end}"
        for label, columns in (("forecast", update.forecast), ("actual", update.actual))
        for name, values in columns.items()
        if update.first_interval + len(values) - 1 > end
    ]
    case = Excerpt(0, Calendar(case).day(1, case.intervals).stop, end).of(case)
    series = forecast_series(case)
    for kind in (kind for kind in resource_kinds_of(case) if kind.measured):
        field, known = str(kind.measured), kind.measured_range(series)
        for name, value in getattr(update.measured, field).items():
            if len(faults) > MOST_PROBLEMS:
                break
            if name not in known:
                faults.append(f"measured: {field}: unknown {kind.noun} {quoted(name)}{suggestion(name, known)}")
            elif not known[name][0] <= value <= known[name][1]:
                faults.append(
                    f"measured: {field}: {name}: {value:g} is outside {known[name][0]:g} to {known[name][1]:g}"
                )
    measured = update.measured.mw or update.measured.stored_mwh
    if not (update.changes_forecast or update.actual or update.actual_offers or measured or update.add_days):
        faults.append("has no forecast, actual or measured values, and no offers, outages or returns")
    return faults
