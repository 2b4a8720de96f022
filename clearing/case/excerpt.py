"""Some intervals of a long case as a case of their own. It is all that a job, a check or a chart ever holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.case.calendar import Calendar
from clearing.case.clock import clock_of
from clearing.case.marks import Place
from clearing.case.schema import OFFER_TABLES, CaseFields
from clearing.codec import stored
from clearing.files.columns import ColumnPart, value_range
from clearing.resources.blocks import OfferBlock
from clearing.resources.generator_fields import Generator
from clearing.resources.hindsight import Surprises
from clearing.resources.storage import Storage

INTERVALS_AT_ONCE = 1000

AnyCase = TypeVar("AnyCase", bound=CaseFields)


@stored
@dataclass(frozen=True)
class Carried:
    """The state that crosses midnight. Each array but `stored_mwh` is by generator."""

    mw: Floats
    min_mw: Floats
    hours: Floats  # online (positive) or offline (negative) for so long
    fuel_mwh: Floats  # NaN where there is no limit
    stored_mwh: Floats
    start_cost: Floats | None = None  # of its latest start; format 2 kept none of these three
    has_failed: Mask | None = None  # whether its latest run ended in a trip
    surprises: Surprises | None = None  # under perfect information
    by_label: dict[str, float] | None = None  # the states that have no field of a resource to cross in


@dataclass(frozen=True)
class Excerpt:
    """Intervals `first` to `stop`, from 0, of a case that ends at `end`. A live market may have moved that end."""

    first: int
    stop: int
    end: int
    carried: Carried | None = None  # None: the case's own initial state
    tail: int = 0  # how many of its last intervals lie past the look-ahead; see tail.py

    @classmethod
    def whole(cls, case: CaseFields) -> "Excerpt":
        return cls(0, case.intervals, case.intervals)

    @cached_property
    def intervals(self) -> int:
        return self.stop - self.first

    def of(self, case: AnyCase) -> AnyCase:
        if not case.is_chained:
            return case
        clock = clock_of(case)
        fields: dict[str, object] = {
            "intervals": self.intervals,
            "start": clock.label(self.first * case.interval_minutes) if clock else None,
            "forward_hours": None,
            "generators": [self._generator(case, g, unit) for g, unit in enumerate(case.generators)],
            "storage": [self._storage(s, unit) for s, unit in enumerate(case.storage)],
        }
        for label in ("forecast", "actual"):
            fields[label] = {name: self._column(case, values) for name, values in getattr(case, label).items()}
        fields |= {table: self._offers(case.elements(table)) for table in OFFER_TABLES}
        return case.model_copy(update=fields).placed(self._place(case))

    def _place(self, case: CaseFields) -> Place:
        calendar = Calendar(case)
        firsts = map(calendar.first, range(calendar.number_at(self.first), calendar.number_at(self.stop) + 1))
        return Place(tuple(interval - self.first for interval in (*firsts, self.end)), self.end - self.stop)

    def _column(self, case: CaseFields, values: Sequence[float]) -> ColumnPart:
        steps, (first, stop) = case.intervals // len(values), with_margins(case, self.first, self.stop)
        return ColumnPart(values[first // steps : stop // steps], steps, self.first - first, value_range(values))

    def _offers(self, blocks: list[OfferBlock]) -> list[OfferBlock]:
        """The curves that are in force in the first interval, and those that begin later."""
        in_force: dict[str, int] = {}
        for block in (block for block in blocks if block.interval <= self.first + 1):
            in_force[block.name] = max(block.interval, in_force.get(block.name, 0))
        return [
            block.model_copy(update={"interval": max(block.interval - self.first, 1)})
            for block in blocks
            if in_force.get(block.name, 0) <= block.interval <= self.stop
        ]

    def _generator(self, case: CaseFields, g: int, unit: Generator) -> Generator:
        if (carried := self.carried) is None:
            return unit
        state = {"initial_mw": float(carried.mw[g]), "initial_hours": float(carried.hours[g])}
        if not np.isnan(carried.fuel_mwh[g]):
            state["energy_limit_mwh"] = float(carried.fuel_mwh[g])
        if f"{unit.name}.min_mw" in case.forecast:  # then the field only says from where a first step may stop
            state["min_mw"] = float(carried.min_mw[g])
        return unit.model_copy(update=state)

    def _storage(self, s: int, unit: Storage) -> Storage:
        initial = unit.initial_mwh if self.carried is None else float(self.carried.stored_mwh[s])
        return unit.model_copy(
            update={"initial_mwh": initial, "final_mwh": unit.final_mwh if self.stop == self.end else None}
        )


def with_margins(case: CaseFields, first: int, stop: int) -> tuple[int, int]:
    """The intervals whose series an excerpt reads: whole periods, and one more on each side for the curves."""
    period = case.intervals_per_period
    return max(first // period - 1, 0) * period, (-(-stop // period) + 1) * period


def stretches_of(case: AnyCase) -> Iterator[tuple[int, AnyCase]]:
    """The whole case in as many excerpts as keep each small, but not below a day; each after its first interval."""
    step = max(INTERVALS_AT_ONCE, Calendar(case).usual_length)
    for first in range(0, case.intervals, step):
        yield first, Excerpt(first, min(first + step, case.intervals), case.intervals).of(case)
