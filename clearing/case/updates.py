"""Updates to a live day: newer forecasts, newer actuals, offers, outages and measurements."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.checks import changed_column_problems, network_problems, value_problems
from clearing.case.day import day_of, forecast_day
from clearing.case.offers import read_offers, revised
from clearing.case.outages import Outage, Outages, Return, resolved_outage, resolved_return, switched
from clearing.case.records import validated
from clearing.case.schema import OFFER_TABLES, resource_kinds_of
from clearing.case.series import known_columns, read_series
from clearing.case.timeline import Timeline
from clearing.errors import InputError, quoted, suggestion
from clearing.resources.blocks import OfferBlock, with_ranks
from clearing.resources.day import Day
from clearing.resources.fields import Name, Number, Series
from clearing.resources.kinds import KINDS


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
    window: int = 0  # set when accepted: the first window that saw it

    @property
    def changes_forecast(self) -> bool:
        return bool(self.forecast or self.offers or self.outages or self.returns)


def update_from(document: dict[str, Any], path: Path, case: Case) -> Update:
    problems: list[str] = []
    known = known_columns(case)
    if "window" in document:
        problems.append(f"{path}: window: unknown field")
    for label in ("forecast", "actual"):
        columns = read_series(label, document.get(label, {}), path, case, known, problems, whole=False)
        problems += changed_column_problems(case, columns, known)
        document[label] = columns.values
    first, generators = document.get("first_interval"), {unit.name for unit in case.generators}
    first = first if type(first) is int and first > 0 else None
    for table in OFFER_TABLES:
        document[table] = read_offers(table, document.get(table, []), path, case, generators, problems, first)
    update = validated(Update, document, str(path), problems)
    if update is not None:
        problems += [f"{path}: {fault}" for fault in _faults(update, case)]
    if problems or update is None:
        raise InputError(*problems)
    return update


def accepted(update: Update, source: Path, case: Case, earlier: Sequence[Update], released: int) -> Update:
    """The update as it will be recorded, given that windows up to `released` can no longer change."""
    if released >= case.intervals:
        raise InputError(f"{source}: all {case.intervals} intervals are already published")
    if update.measured.interval not in (None, released):
        state = "is already built on" if update.measured.interval < released else "is not yet published"
        raise InputError(
            f"{source}: measured: interval: {update.measured.interval} {state}; the latest published is {released}"
        )
    update = _with_resolved_outages(update, source, case, timelines(case, earlier)[0].outages, released)
    update = update.model_copy(update={table: _begun(getattr(update, table), released + 1) for table in OFFER_TABLES})
    forecast, actual = timelines(case, [*earlier, update])
    problems = list(value_problems(forecast, f"{source}: forecast"))
    if case.actual or any(each.actual for each in (*earlier, update)):
        problems += value_problems(actual, f"{source}: actual")
    problems = problems or list(network_problems([forecast, actual], str(source)))
    fields = (("forecast", "offers"), ("actual", "actual_offers"))
    days = zip(fields, updated_days(case, earlier), updated_days(case, [*earlier, update]), strict=True)
    for labels, *both in days:
        was, now = (with_ranks(day, max(each.block_price.shape[1] for each in both)) for day in both)
        label = " or ".join(name for name in labels if getattr(update, name))
        own = [name for name in now.arrays if not name.startswith(("known", "timely"))]
        changed = [np.flatnonzero((getattr(was, name) != getattr(now, name)).any(axis=1)) for name in own]
        first = min((int(intervals[0]) + 1 for intervals in changed if len(intervals)), default=released + 1)
        if first <= released and label:
            problems.append(f"{source}: {label}: changes interval {first}, but 1 to {released} are already published")
    if problems:
        raise InputError(*problems)
    measured = update.measured.model_copy(update={"interval": released})
    return update.model_copy(update={"measured": measured, "window": released + 1})


def unseen_by_replans(case: Case, earlier: Sequence[Update], update: Update, window: int) -> Iterator[str]:
    """A warning for each element that an accepted update takes out, or derates past the window, in `actual` alone."""
    was = updated_days(case, earlier)[1]
    forecast, actual = updated_days(case, [*earlier, update])
    is_beyond = np.arange(1, case.intervals + 1)[:, None] >= update.window + window
    warned = set()
    for table, array in ((kind.table, array) for kind in KINDS for array in kind.availability):
        before, planned, now = (getattr(day, array) for day in (was, forecast, actual))
        unseen = (now < before) & (now < planned) & ((now == 0) | is_beyond)
        for index in np.flatnonzero(unseen.any(axis=0)):
            name = getattr(case, table)[index].name
            if (table, name) not in warned:
                warned.add((table, name))
                yield (
                    f"actual: lowers {quoted(name)} from interval {unseen[:, index].argmax() + 1}, but replans see "
                    "only the forecast and will still count on it; list it under outages, or change its forecast too"
                )


def updated_days(case: Case, updates: Sequence[Update]) -> tuple[Day, Day]:
    """The latest forecast, and the actual values."""
    forecast, actual = timelines(case, updates)
    day = day_of(forecast)
    return day, day_of(actual, day)


def with_offers(case: Case, updates: Sequence[Update]) -> Case:
    """The case with the curves that these updates brought."""
    for update in updates:
        case = case.model_copy(
            update={table: revised(case.elements(table), getattr(update, table)) for table in OFFER_TABLES}
        )
    return case


def timelines(case: Case, updates: Sequence[Update]) -> tuple[Timeline, Timeline]:
    """The forecast and the actual values after these updates. An interval with no actual follows the forecast."""
    forecast: dict[str, Floats] = {}
    actual: dict[str, Floats] = {}
    outages: Outages = {}
    case = with_offers(case, updates)
    for update in updates:
        outages = switched(outages, (*update.returns, *update.outages), case.intervals)
        for patches, newer in ((forecast, update.forecast), (actual, update.actual)):
            for name, values in newer.items():
                patch = patches.setdefault(name, np.full(case.intervals, np.nan))
                patch[update.first_interval - 1 :][: len(values)] = values
    for name in forecast.keys() - case.actual.keys():
        own = actual.get(name, forecast[name])
        actual[name] = np.where(np.isnan(own), forecast[name], own)
    return (
        Timeline(case, case.forecast, forecast, outages),
        Timeline(case, case.forecast | case.actual, actual, outages),
    )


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


def _faults(update: Update, case: Case) -> list[str]:
    faults = [
        f"{label}: {name}: its {len(values)} values run past the last interval, {case.intervals}"
        for label, columns in (("forecast", update.forecast), ("actual", update.actual))
        for name, values in columns.items()
        if update.first_interval + len(values) - 1 > case.intervals
    ]
    day = forecast_day(case)
    for kind in (kind for kind in resource_kinds_of(case) if kind.measured):
        field, known = str(kind.measured), kind.measured_range(day)
        for name, value in getattr(update.measured, field).items():
            if name not in known:
                faults.append(f"measured: {field}: unknown {kind.noun} {quoted(name)}{suggestion(name, known)}")
            elif not known[name][0] <= value <= known[name][1]:
                faults.append(
                    f"measured: {field}: {name}: {value:g} is outside {known[name][0]:g} to {known[name][1]:g}"
                )
    measured = update.measured.mw or update.measured.stored_mwh
    if not (update.changes_forecast or update.actual or update.actual_offers or measured):
        faults.append("has no forecast, actual or measured values, and no offers, outages or returns")
    return faults
