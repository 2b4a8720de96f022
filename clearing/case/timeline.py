"""A market's series, as each field's value in each interval."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.case.resolution import smoothed
from clearing.case.schema import CaseFields, column_name
from clearing.files.columns import ColumnPart, product, value_range
from clearing.resources.fields import Series
from clearing.resources.kind import Kind


@dataclass(frozen=True)
class Timeline:
    """The forecast or the actual values of a case, with what live updates have changed."""

    case: CaseFields
    columns: Series  # by interval or by forward period
    patches: dict[str, Floats] = field(default_factory=dict)  # by interval; NaN where no update gave a value
    outages: dict[tuple[str, str], Mask] = field(default_factory=dict)  # by table and name; (intervals,)
    holds_all: bool = False  # no series follows a curve

    @classmethod
    def forecast(cls, case: CaseFields) -> "Timeline":
        return cls(case, case.forecast)

    @classmethod
    def actual(cls, case: CaseFields) -> "Timeline":
        return cls(case, case.forecast | case.actual)

    def has(self, column: str | None) -> bool:
        return column in self.columns or column in self.patches

    def column_of(self, table: str, element: str, field: str) -> str:
        return column_name(table, element, field, self._generators)

    @cached_property
    def _generators(self) -> set[str]:
        return {unit.name for unit in self.case.generators}

    @cached_property
    def _varying_fields(self) -> set[str]:
        return {column.rpartition(".")[2] for column in (*self.columns, *self.patches)}

    def values(self, kind: Kind[Any], field: str, unset: float = np.nan) -> Floats:
        """(1, elements) if the field never varies, else (intervals, elements)."""
        table, elements = kind.table, kind.elements
        statics = [getattr(element, field) for element in elements]
        values = np.array([[unset if value is None else value for value in statics]], dtype=float)
        if field != kind.profiled and field not in self._varying_fields and not self.outages:
            return values
        varying: dict[int, Floats] = {}
        profiles: dict[tuple[str, float | None], Floats] = {}
        for index, element in enumerate(elements):
            own, static = self.column_of(table, element.name, field), values[0, index]
            profile = element.profile if field == kind.profiled and self.has(element.profile) else None
            if self.has(own):
                varying[index] = self._own_series(own, profile, static, self._rating(kind, element, field))
            elif profile:
                rating = self._rating(kind, element, field)
                key = (profile, _as_factor(rating))
                if key not in profiles:
                    profiles[key] = self._column(*key, static=1)
                varying[index] = static * profiles[key]
            if (table, element.name) in self.outages and field in kind.zero_when_out:
                varying[index] = np.where(self.outages[table, element.name], 0, varying.get(index, static))
        if varying:
            values = values.repeat(self.case.intervals, axis=0)
            values[:, list(varying)] = np.transpose(list(varying.values()))
        return values

    def _own_series(self, own: str, profile: str | None, static: float, rating: float | None) -> Floats:
        values = self._column(own, rating, static)
        if profile is None:
            return values
        values = values * self._column(profile, _as_factor(rating), static=1)
        if len(self.columns.get(own, ())) != len(self.columns[profile]):
            return values
        # The product of two curves would not keep each period's energy. The curve of the product does.
        whole = self._by_interval(product(self.columns[own], self.columns[profile]), rating)
        is_patched = np.isnan(whole)
        for column in self.patches.keys() & {own, profile}:
            is_patched |= ~np.isnan(self.patches[column])
        return np.where(is_patched, values, whole)

    def _column(self, column: str, rating: float | None, static: float) -> Floats:
        if isinstance(part := self.case.forecast.get(column), ColumnPart):
            static = part.lowest  # for an added day, wherever the update that brought its values is not yet seen
        values = np.full(self.case.intervals, static, dtype=float)
        given = self._by_interval(self.columns[column], rating) if column in self.columns else None
        for layer in (given, self.patches.get(column)):
            values = values if layer is None else np.where(np.isnan(layer), values, layer)
        return values

    def _by_interval(self, column: Sequence[float], rating: float | None) -> Floats:
        """NaN past the column's end, on the days that an update has added."""
        intervals, values = self.case.intervals, np.array(column, dtype=float)
        steps, skipped = (
            (column.steps, column.skipped) if isinstance(column, ColumnPart) else (intervals // len(values), 0)
        )
        if steps == 1 or rating is None or not len(values):
            values = values.repeat(steps)
        else:
            values = smoothed(values, steps, max(rating, value_range(column)[1]))
        values = values[skipped : skipped + intervals]
        return np.append(values, np.full(intervals - len(values), np.nan))

    def _rating(self, kind: Kind[Any], element: Any, field: str) -> float | None:
        return None if self.holds_all else kind.rating(element, field)


def _as_factor(rating: float | None) -> float | None:
    """The rating in a profile's terms."""
    return rating if rating is None or rating == np.inf else float(rating != 0)
