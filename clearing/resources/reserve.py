"""Reserves: each product's requirement, and the awards that generators and storage declare towards it."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing.arrays import Floats
from clearing.case.day import Day
from clearing.case.schema import Case, Resource

if TYPE_CHECKING:
    from clearing.model.interval import Expression, Interval, Participant

SMALLEST_REQUIREMENT_MW = 1e-6


class Reserves:
    def __init__(self, case: Case) -> None:
        self.reserves = case.reserves

    def inputs(self, day: Day, before: dict[str, Floats]) -> dict[str, Floats]:
        return {"requirement_mw": day.requirement_mw}

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        for product, reserve in enumerate(self.reserves):
            interval.require(product, given.requirement_mw[product], reserve.shortage_price)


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

    def __init__(self, case: Case, units: Sequence[Resource], ramp_up: Floats, ramp_down: Floats) -> None:
        self.case = case
        self.ramp = {"up": ramp_up, "down": ramp_down}
        index = {unit.name: position for position, unit in enumerate(units)}
        pairs = [(index[name], p) for p, r in enumerate(case.reserves) for name in r.providers if name in index]
        self.unit, self.product = np.array(pairs, dtype=int).reshape(-1, 2).T
        self.reach_mw = np.array(
            [self.ramp[case.reserves[p].direction][u] * case.reserves[p].response_minutes for u, p in pairs]
        )

    def most(self, day: Day, range_mw: Floats) -> Floats:
        is_required = day.requirement_mw[:, self.product] >= SMALLEST_REQUIREMENT_MW
        return np.where(is_required, np.minimum(self.reach_mw, range_mw[:, self.unit]), 0)

    def declare(self, own: "Participant", unit: int, most: list["Expression"]) -> tuple[list[Award], list[Award]]:
        """The unit's awards up and down."""
        held: dict[str, list[Award]] = {"up": [], "down": []}
        for pair in np.flatnonzero(self.unit == unit).tolist():
            product = int(self.product[pair])
            reserve = self.case.reserves[product]
            award = Award(own.variable(0, most[pair]), reserve.response_minutes, self.case.sustain_hours(reserve))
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
