"""Updates to a live day: newer forecasts, newer actuals and measurements."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from clearing.arrays import Floats
from clearing.case.checks import value_problems
from clearing.case.day import ARRAYS, actual_day, at_intervals, field_values, forecast_day, series_field
from clearing.case.load import changed_column_problems
from clearing.case.records import validated
from clearing.case.schema import VARYING, Case, Name, Number, Series
from clearing.case.series import known_columns, read_series
from clearing.errors import InputError, quoted, suggestion
from clearing.files.document import read_document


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
    measured: Measured = Measured()
    window: int = 0  # set when accepted: the first window that saw it


def read_update(path: Path, case: Case) -> Update:
    document = read_document(path)
    problems: list[str] = []
    known = known_columns(case)
    if "window" in document:
        problems.append(f"{path}: window: unknown field")
    for label in ("forecast", "actual"):
        columns = read_series(label, document.get(label, {}), path, case, known, problems, whole=False)
        problems += changed_column_problems(case, columns, known)
        document[label] = columns.values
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
    old, new = updated(case, earlier), updated(case, [*earlier, update])
    problems = [
        *value_problems(new, new.forecast, f"{source}: forecast"),
        *(value_problems(new, new.forecast | new.actual, f"{source}: actual") if new.actual else ()),
    ]
    for label, day in (("forecast", forecast_day), ("actual", actual_day)):
        was, now = day(old), day(new)
        changed = [np.flatnonzero((getattr(was, name) != getattr(now, name)).any(axis=1)) for name in ARRAYS]
        first = min((int(intervals[0]) + 1 for intervals in changed if len(intervals)), default=released + 1)
        if first <= released and getattr(update, label):
            problems.append(f"{source}: {label}: changes interval {first}, but 1 to {released} are already published")
    if problems:
        raise InputError(*problems)
    measured = update.measured.model_copy(update={"interval": released})
    return update.model_copy(update={"measured": measured, "window": released + 1})


def updated(case: Case, updates: Sequence[Update]) -> Case:
    """The case after these updates. An interval with no actual of its own follows the latest forecast."""
    if not any(update.forecast or update.actual for update in updates):
        return case
    forecast = {name: at_intervals(case, values, series_field(name)) for name, values in case.forecast.items()}
    actual = {name: at_intervals(case, values, series_field(name)) for name, values in case.actual.items()}
    for update in updates:
        for name in (update.forecast.keys() | update.actual.keys()) - forecast.keys():
            forecast[name] = _static(case, name)
        for columns, newer in ((forecast, update.forecast), (actual, update.actual)):
            for name, values in newer.items():
                column = columns.setdefault(name, np.full(case.intervals, np.nan))
                column[update.first_interval - 1 :][: len(values)] = values
    actual = {name: np.where(np.isnan(values), forecast.get(name, 0), values) for name, values in actual.items()}
    series = {"forecast": forecast, "actual": actual}
    return case.model_copy(update={key: {n: v.tolist() for n, v in columns.items()} for key, columns in series.items()})


def _static(case: Case, column: str) -> Floats:
    """A field's one value, or what stands for it when unset, as a series."""
    name, _, field = column.rpartition(".")
    table, index = next(
        (table, index)
        for table, fields in VARYING.items()
        for index, element in enumerate(getattr(case, table))
        if element.name == name and field in fields
    )
    if (table, field) == ("links", "min_mw"):
        return np.array(forecast_day(case).link_min_mw[:, index])
    unset = {"limit_mw": np.inf, "max_mw": np.inf, "min_mw": -np.inf}.get(field, 0)
    return np.full(case.intervals, field_values(case, {}, table, field, unset)[0, index])


def _faults(update: Update, case: Case) -> list[str]:
    faults = [
        f"{label}: {name}: its {len(values)} values run past the last interval, {case.intervals}"
        for label, columns in (("forecast", update.forecast), ("actual", update.actual))
        for name, values in columns.items()
        if update.first_interval + len(values) - 1 > case.intervals
    ]
    day = forecast_day(case)
    ratings = np.maximum(day.max_mw.max(axis=0), [unit.max_mw or 0 for unit in case.generators])
    # A meter may read somewhat past a unit's rating.
    ranges = {
        "mw": {
            unit.name: (min(0, least) - 0.1 * abs(most), most + 0.1 * abs(most))
            for unit, least, most in zip(case.generators, day.min_mw.min(axis=0), ratings, strict=True)
        },
        "stored_mwh": {unit.name: (unit.min_mwh, unit.capacity_mwh) for unit in case.storage},
    }
    for field, known in ranges.items():
        for name, value in getattr(update.measured, field).items():
            if name not in known:
                kind = "generator" if field == "mw" else "storage unit"
                faults.append(f"measured: {field}: unknown {kind} {quoted(name)}{suggestion(name, known)}")
            elif not known[name][0] <= value <= known[name][1]:
                faults.append(
                    f"measured: {field}: {name}: {value:g} is outside {known[name][0]:g} to {known[name][1]:g}"
                )
    if not (update.forecast or update.actual or update.measured.mw or update.measured.stored_mwh):
        faults.append("has no forecast, actual or measured values")
    return faults
