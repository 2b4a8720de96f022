"""Reserves: each product's requirement, and the awards that generators and storage declare towards it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, Literal

import numpy as np

from clearing.arrays import Floats
from clearing.resources.day import Day
from clearing.resources.fields import Amount, Element, Minutes, Name, Resource, about
from clearing.resources.kind import CaseView, Columns, FieldValues, Kind, Reference, States, ValueFault, never_negative

if TYPE_CHECKING:
    from clearing.resources.interval import Expression, Interval, Participant

SMALLEST_REQUIREMENT_MW = 1e-6


class Reserve(Element):
    """A reserve product, co-optimised with energy."""

    direction: Literal["up", "down"] = about("`up` or `down`")
    requirement_mw: Amount | None = about("Required, here or as a series", None, "MW", True)
    response_minutes: Minutes = about("A provider's ramp over this time limits its award", unit="minutes")
    sustain_minutes: Minutes | None = about(
        "How long stored energy or fuel must last for an award. Unset: the response time, at least one interval",
        None,
        "minutes",
    )
    providers: list[Name] = about("Names of generators and storage")
    shortage_price: Amount = about("Cost of each MW short", unit="$/MWh")


class Reserves(Kind[Reserve]):
    table, model, namespace = "reserves", Reserve, "reserves"
    required = ("requirement_mw",)

    @classmethod
    def faults(cls, element: Reserve, forecast: Columns, actual: Columns) -> Iterator[str]:
        if len(set(element.providers)) < len(element.providers):
            yield "providers: names a provider twice"
        if element.name == "energy":
            yield "name: 'energy' is the ledger's word for energy itself"

    @classmethod
    def references(cls, element: Reserve) -> Iterator[Reference]:
        return (("providers", name, "generator or storage", ("generators", "storage")) for name in element.providers)

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        yield from never_negative(of, "requirement_mw")

    def series(self, of: FieldValues, forecast: Day | None) -> dict[str, Floats]:
        return {"requirement_mw": of("requirement_mw")}

    def inputs(self, day: Day, before: States) -> dict[str, Floats]:
        return {"requirement_mw": day.requirement_mw}

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        for product, reserve in enumerate(self.elements):
            interval.require(product, given.requirement_mw[product], reserve.shortage_price)


def sustain_hours(case: CaseView, reserve: Reserve) -> float:
    return (reserve.sustain_minutes or max(reserve.response_minutes, case.interval_minutes)) / 60


@dataclass(frozen=True)
class Award:
    mw: "Expression"
    response_minutes: float
    sustain_hours: float


def total(awards: list[Award]) -> "Expression":
    return sum(award.mw for award in awards)


def energy(awards: list[Award]) -> "Expression":
    return sum(award.sustain_hours * award.mw for award in awards)


class Awards:
    """The awards of one table's units, and the limits that their ramps put on them."""

    def __init__(self, case: CaseView, units: Sequence[Resource], ramp_up: Floats, ramp_down: Floats) -> None:
        self.case, self.reserves = case, Reserves(case).elements
        self.ramp = {"up": ramp_up, "down": ramp_down}
        index = {unit.name: position for position, unit in enumerate(units)}
        pairs = [(index[name], p) for p, r in enumerate(self.reserves) for name in r.providers if name in index]
        self.unit, self.product = np.array(pairs, dtype=int).reshape(-1, 2).T
        self.reach_mw = np.array(
            [self.ramp[self.reserves[p].direction][u] * self.reserves[p].response_minutes for u, p in pairs]
        )

    def most(self, day: Day, range_mw: Floats) -> Floats:
        is_required = day.requirement_mw[:, self.product] >= SMALLEST_REQUIREMENT_MW
        return np.where(is_required, np.minimum(self.reach_mw, range_mw[:, self.unit]), 0)

    def declare(self, own: "Participant", unit: int, most: list["Expression"]) -> tuple[list[Award], list[Award]]:
        """The unit's awards up and down."""
        held: dict[str, list[Award]] = {"up": [], "down": []}
        for pair in np.flatnonzero(self.unit == unit).tolist():
            product = int(self.product[pair])
            reserve = self.reserves[product]
            award = Award(own.variable(0, most[pair]), reserve.response_minutes, sustain_hours(self.case, reserve))
            own.trade(award.mw, product)
            held[reserve.direction].append(award)
        for direction, awards in held.items():
            ramp = float(self.ramp[direction][unit])
            # Products share the ramp: all that are due within a time must fit in that time.
            for minutes in sorted({award.response_minutes for award in awards}):
                due = [award for award in awards if award.response_minutes <= minutes]
                if len(due) > 1 and ramp < np.inf:
                    own.limit(-np.inf, total(due), ramp * minutes)
        return held["up"], held["down"]
