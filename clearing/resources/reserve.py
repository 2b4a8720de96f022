"""Reserves: each product's requirement, and the awards that generators and storage declare towards it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, Literal

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.errors import quoted, suggestion
from clearing.resources.fields import (
    Amount,
    AmountOrSteps,
    Element,
    Minutes,
    Name,
    Resource,
    Switch,
    about,
    step_faults,
)
from clearing.resources.kind import CaseView, Columns, FieldValues, Kind, Reference, States, ValueFault, never_negative
from clearing.resources.terms import Terms
from clearing.resources.time_series import TimeSeries

if TYPE_CHECKING:
    from clearing.resources.declared import Expression
    from clearing.resources.interval import Interval, Participant

SMALLEST_REQUIREMENT_MW = 1e-6
REQUIREMENT, AWARD, OFFLINE_AWARD, RISK = "reserve_requirement", "award", "offline_award", "reserve_risk"  # families
NEED_PRICE = 5e-7  # $/MWh, and in no one's cost. It keeps a need at the largest risk where more would cost nothing


class Reserve(Element):
    """A reserve product, co-optimised with energy."""

    direction: Literal["up", "down"] = about("`up` or `down`")
    requirement_mw: Amount | None = about("Required, here or as a series, unless it has `covers`", None, "MW", True)
    response_minutes: Minutes = about("A provider's ramp over this time limits its award", unit="minutes")
    sustain_minutes: Minutes | None = about(
        "How long stored energy or fuel must last for an award. Unset: the response time, at least one interval",
        None,
        "minutes",
    )
    providers: list[Name] = about("Names of generators and storage, besides those that list it as their `reserves`", [])
    shortage_price: AmountOrSteps = about(
        "Cost of each MW short, or `[up_to_mw_short, price]` steps that do not fall. The last price goes on",
        unit="$/MWh",
    )
    counts_toward: list[Name] = about("Products that an award also satisfies. Its price then includes theirs", [])
    offline: Switch = about("Whether a unit that is off may provide it, if its `start_minutes` allow", False)
    shares_ramp: Switch = about("Whether the step in energy and the award must fit in one interval's ramp", False)
    offers: dict[Name, Amount] = about("By provider, its price. Any other asks 0", {}, "$/MWh")
    covers: list[Name] = about("Generators and links. The other providers' awards must replace any one of them", [])

    @property
    def shortage_steps(self) -> list[tuple[float, float]]:
        return self.shortage_price if isinstance(self.shortage_price, list) else [(np.inf, self.shortage_price)]

    def penalty_at(self, short_mw: float) -> float:
        """The price of the last MW of that shortage."""
        steps = self.shortage_steps
        return next((price for up_to_mw, price in steps if short_mw <= up_to_mw + 1e-6), steps[-1][1])

    @property
    def risks(self) -> dict[str, str]:
        """By what it covers: the name of that constraint in the results."""
        return {name: f"{self.name} covers {name}" for name in self.covers}


class Reserves(Kind[Reserve]):
    table, model, namespace = "reserves", Reserve, "products"
    required = ("requirement_mw",)

    @classmethod
    def required_of(cls, element: Reserve) -> tuple[str, ...]:
        return () if element.covers else cls.required

    @classmethod
    def faults(cls, element: Reserve, forecast: Columns, actual: Columns) -> Iterator[str]:
        if len(set(element.providers)) < len(element.providers):
            yield "providers: names a provider twice"
        if element.name == "energy":
            yield "name: 'energy' is the ledger's word for energy itself"
        if element.name in element.counts_toward:
            yield "counts_toward: names the product itself"
        if element.offline and element.direction == "down":
            yield "offline: a unit that is off has nothing to lower"
        if len(set(element.covers)) < len(element.covers):
            yield "covers: names an element twice"
        if element.covers and element.direction == "down":
            yield "covers: only an up product can replace what is lost"
        yield from step_faults("shortage_price", element.shortage_price, "up_to_mw_short", "price")
        for name in (name for name in element.offers if name not in element.providers):
            yield f"offers: {quoted(name)} is not among the providers{suggestion(name, element.providers)}"

    @classmethod
    def references(cls, element: Reserve) -> Iterator[Reference]:
        for name in element.providers:
            yield "providers", name, "generator or storage", ("generators", "storage")
        for name in element.counts_toward:
            yield "counts_toward", name, "reserve", ("reserves",)
        for name in element.covers:
            yield "covers", name, "generator or link", ("generators", "links")

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        yield from never_negative(of, "requirement_mw")
        is_up = np.array([reserve.direction == "up" for reserve in self.elements], dtype=bool)
        is_crossed = (satisfied_by(self.elements) & (is_up[:, None] != is_up)).any(axis=1)
        yield "counts_toward", is_crossed[None], "names a product of the other direction"

    def series(self, of: FieldValues, forecast: TimeSeries | None) -> dict[str, Floats]:
        return {"requirement_mw": of("requirement_mw", 0)}

    def inputs(self, series: TimeSeries, before: States) -> dict[str, Floats]:
        """Where none is needed, a product has no awards and no row, and so no price."""
        return {
            "requirement_mw": series.requirement_mw,
            "unless_needed": np.where(_is_needed(self.elements, series), 0, np.inf),
        }

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        satisfies = satisfied_by(self.elements)
        in_constraints = Terms(self.case).reserves_in(self.case.elements("constraints"))
        for product, reserve in enumerate(self.elements):
            # Awards that serve several products, or a constraint, may pass the requirement of one.
            may_pass = satisfies[product].sum() + satisfies[:, product].sum() > 2 or reserve.name in in_constraints
            mw, products = given.requirement_mw[product], np.flatnonzero(satisfies[:, product]).tolist()
            awarded, slack = interval.awarded(products), given.unless_needed[product]
            if reserve.covers:
                awarded, mw = awarded - self._need(interval, reserve, products, mw), 0
            most = np.inf if may_pass else mw + slack
            interval.system_row(
                REQUIREMENT, reserve.name, mw - slack, awarded, most, under_price=reserve.shortage_steps
            )

    def _need(self, interval: "Interval", reserve: Reserve, products: list[int], floor: "Expression") -> "Expression":
        """At least the largest risk. A unit that is lost takes its own awards with it."""
        need = interval.operator(reserve.name).variable("reserve_need", floor, np.inf, NEED_PRICE)
        generators = {unit.name for unit in self.case.elements("generators")}
        for name, risk in reserve.risks.items():
            if name in generators:
                mw = interval.participants[name].mw + interval.participants[name].awarded(products)
            else:
                mw = interval.column("flow_out", name) + interval.column("flow_back", name)
            interval.system_row(RISK, risk, -np.inf, mw, 0, less=need)
        return need


def _is_needed(reserves: Sequence[Reserve], series: TimeSeries) -> Mask:
    """(intervals, products)"""
    has_risks = np.array([bool(reserve.covers) for reserve in reserves], dtype=bool)
    return np.asarray((series.requirement_mw >= SMALLEST_REQUIREMENT_MW) | has_risks)


def sustain_hours(case: CaseView, reserve: Reserve) -> float:
    return (reserve.sustain_minutes or max(reserve.response_minutes, case.interval_minutes)) / 60


def satisfied_by(reserves: Sequence[Reserve]) -> Mask:
    """(products, products): whether an award of the first counts toward the second, directly or through others."""
    counts = np.array([[other.name in (own.name, *own.counts_toward) for other in reserves] for own in reserves])
    counts = counts.reshape(len(reserves), len(reserves)).astype(bool)
    for through in range(len(reserves)):
        counts |= counts[:, [through]] & counts[through]
    return counts


@dataclass(frozen=True)
class Award:
    mw: "Expression"
    online_mw: "Expression"  # the part that the unit holds while it runs
    response_minutes: float
    sustain_hours: float
    shares_ramp: bool


def total(awards: list[Award]) -> "Expression":
    return sum(award.mw for award in awards)


def spinning(awards: list[Award]) -> "Expression":
    return sum(award.online_mw for award in awards)


def shared(awards: list[Award]) -> "Expression":
    return spinning([award for award in awards if award.shares_ramp])


def energy(awards: list[Award]) -> "Expression":
    return sum(award.sustain_hours * award.mw for award in awards)


class Awards:
    """The awards of one table's units, and the limits that their ramps put on them."""

    def __init__(
        self, case: CaseView, units: Sequence[Resource], ramp_up: Floats, ramp_down: Floats, notice_minutes: Floats
    ) -> None:
        self.case, self.reserves = case, Reserves(case).elements
        self.ramp = {"up": ramp_up, "down": ramp_down}
        index = {unit.name: position for position, unit in enumerate(units)}
        pairs = [(index[name], p) for p, r in enumerate(self.reserves) for name in r.providers if name in index]
        self.unit, self.product = np.array(pairs, dtype=int).reshape(-1, 2).T
        held = [(u, self.reserves[p]) for u, p in pairs]
        self.reach_mw = np.array([self.ramp[r.direction][u] * r.response_minutes for u, r in held])
        self.offline = np.flatnonzero([r.offline and notice_minutes[u] <= r.response_minutes for u, r in held])
        self._satisfies = satisfied_by(self.reserves)

    def sharing(self, direction: str) -> Ints:
        """The units that may hold an award that shares their ramp."""
        shares = np.array([r.shares_ramp and r.direction == direction for r in self.reserves], dtype=bool)
        return np.unique(self.unit[shares[self.product]])

    def most(self, series: TimeSeries, range_mw: Floats) -> Floats:
        """Of each award's part online. Where it has a part offline too, each has its share of a period's ramp."""
        most = self._most(series, range_mw)
        if len(self.offline):
            most[:, self.offline] = np.minimum(most[:, self.offline], self._share_of_reach(series.online))
        return most

    def _share_of_reach(self, share: Floats) -> Floats:
        """(intervals, units) → (intervals, `offline` awards)"""
        return np.asarray(np.minimum(self.reach_mw[self.offline], 1e12) * share[:, self.unit[self.offline]])

    def _most(self, series: TimeSeries, range_mw: Floats) -> Floats:
        is_required = (_is_needed(self.reserves, series) @ self._satisfies.T)[:, self.product]
        return np.where(is_required, np.minimum(self.reach_mw, range_mw[:, self.unit]), 0)

    def most_offline(self, series: TimeSeries) -> Floats:
        """For each of the `offline` awards, its own limit; and then, for each, its unit's capacity."""
        if not len(self.offline):
            return np.zeros((len(series), 0))
        most = np.minimum(self._most(series, series.idle_mw)[:, self.offline], self._share_of_reach(1 - series.online))
        return np.hstack([most, series.idle_mw[:, self.unit[self.offline]]])

    def declare(
        self, own: "Participant", unit: int, most: list["Expression"], most_offline: Sequence["Expression"] = ()
    ) -> tuple[list[Award], list[Award]]:
        """The unit's awards up and down."""
        held: dict[str, list[Award]] = {"up": [], "down": []}
        offline: dict[int, Expression] = {}
        for pair in np.flatnonzero(self.unit == unit).tolist():
            product = int(self.product[pair])
            reserve = self.reserves[product]
            price = reserve.offers.get(own.name, 0)
            mw = online_mw = own.variable(AWARD, 0, most[pair], price, reserve.name)
            for place in np.flatnonzero(self.offline == pair).tolist():
                offline[place] = own.variable(OFFLINE_AWARD, 0, most_offline[place], price, reserve.name)
                mw = online_mw + offline[place]
            own.trade(mw, product)
            held[reserve.direction].append(
                Award(mw, online_mw, reserve.response_minutes, sustain_hours(self.case, reserve), reserve.shares_ramp)
            )
        if len(offline) > 1:
            own.limit(
                "offline_capacity", -np.inf, sum(offline.values()), most_offline[len(self.offline) + min(offline)]
            )
        for direction, awards in held.items():
            ramp = float(self.ramp[direction][unit])
            # Products share the ramp: all that are due within a time must fit in that time.
            for minutes in sorted({award.response_minutes for award in awards}):
                due = [award for award in awards if award.response_minutes <= minutes]
                if len(due) > 1 and ramp < np.inf:
                    own.limit("award_ramp", -np.inf, total(due), ramp * minutes, f"{direction} in {minutes:g}")
        return held["up"], held["down"]
