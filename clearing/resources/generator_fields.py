"""A generator's fields, and what they must say of each other."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from clearing.files.columns import value_range
from clearing.resources.fields import (
    Amount,
    AmountOrSteps,
    Flag,
    MayFail,
    Name,
    Number,
    Provider,
    Switch,
    about,
    step_faults,
)
from clearing.resources.kind import Columns


class Generator(MayFail, Provider):
    """A unit that offers energy."""

    max_mw: Number | None = about("Availability. Required, here or as a series", None, "MW", True)
    min_mw: Number = about("Least output while online", 0, "MW", True)
    price: Number | None = about("One price for all output. Unset: 0", None, "$/MWh", True)
    offer: Annotated[list[tuple[Number, Number]], Field(min_length=1)] | None = about(
        "In place of `price`: `[up_to_mw, price]` blocks, prices not falling. Output stops at the last block", None
    )
    offer_adder: Number = about("Added to every offer price", 0, "$/MWh", True)
    ramp_up: Amount | None = about("Unset: no limit", None, "MW/minute")
    ramp_down: Amount | None = about("Unset: no limit", None, "MW/minute")
    initial_mw: Number | None = about(
        "Output before the case, which may be above `max_mw`. Unset: no ramp into the first interval", None, "MW"
    )
    energy_limit_mwh: Amount | None = about("For the whole case. Unset: no limit", None, "MWh")
    online: Flag = about("0 or 1: whether it runs or, if it is `committable`, whether it is in service", 1, varies=True)
    no_load_cost: Number = about("Cost of being online", 0, "$/hour")
    profile: Name | None = about("A series that multiplies `max_mw`", None)
    kind: Name | None = about("A label for charts", None)
    between_periods: Literal["hold", "smooth"] | None = about(
        "`hold` or `smooth` limits that are given per forward period. Unset: [by its other fields](#hourly-series)",
        None,
    )
    committable: Switch = about("Whether [the market decides](commitment.md) when it runs", False)
    must_run: Flag = about("1 keeps it on", 0, varies=True)
    start_cost: AmountOrSteps = about(
        "One cost, or `[hours_offline, $]` steps that each apply from that long offline", 0, "$"
    )
    stop_cost: Amount = about("Cost of each stop", 0, "$")
    min_up_hours: Amount = about("Shortest run of a `committable` unit", 0, "hours")
    min_down_hours: Amount = about("Shortest time that a `committable` unit stays off", 0, "hours")
    start_mw: Amount | None = about(
        "Most output in the first interval online. Unset: the larger of an interval's ramp and `min_mw`", None, "MW"
    )
    stop_mw: Amount | None = about("Likewise, in the last interval online", None, "MW")
    initial_hours: Number | None = about(
        "Time online (+) or offline (−) before the case. Unset: long, and online if `initial_mw` is above 0",
        None,
        "hours",
    )
    start_minutes: Amount | None = about("Notice that a start needs. Unset: real time cannot start it", None, "minutes")
    fuel: Name | None = about("The one of the `fuels` that it burns. In a case with none, only a label", None)
    heat_rate: AmountOrSteps | None = about(
        "Fuel for each MWh, or `[up_to_mw, rate]` blocks that do not fall. The last rate goes on", None, "MMBtu/MWh"
    )
    no_load_heat: Amount = about("Fuel for being online", 0, "MMBtu/hour")

    @property
    def burns(self) -> bool:
        return self.heat_rate is not None

    @property
    def heat_blocks(self) -> list[tuple[float, float]]:
        return self.heat_rate if isinstance(self.heat_rate, list) else [(math.inf, self.heat_rate or 0)]

    @property
    def start_steps(self) -> list[tuple[float, float]]:
        return self.start_cost if isinstance(self.start_cost, list) else [(0, self.start_cost)]


def generator_faults(unit: Generator, forecast: Columns, actual: Columns) -> Iterator[str]:
    name, offer, initial_mw = unit.name, unit.offer, unit.initial_mw
    if offer:
        if unit.price is not None or f"{name}.price" in forecast.names or f"{name}.price" in actual.names:
            yield "price: cannot be given with offer; offer_adder moves the blocks' prices"
        if any(later[1] < earlier[1] for earlier, later in pairwise(offer)):
            yield "offer: prices must not fall from one block to the next"
        if any(later[0] <= earlier[0] for earlier, later in pairwise(offer)):
            yield "offer: up_to_mw must rise from one block to the next; it is where a block ends, not its width"

    def extremes(column: str | None) -> Sequence[float]:
        return value_range(forecast.values[column]) if column in forecast.values else ()

    least = min([unit.min_mw, *extremes(f"{name}.min_mw")])
    if initial_mw and initial_mw < least:
        yield f"initial_mw: {initial_mw:g} is neither 0 nor at least min_mw ({least:g})"
    yield from _initial_state_faults(unit, least)
    if any(later[0] <= earlier[0] for earlier, later in pairwise(unit.start_steps)):
        yield "start_cost: hours_offline must rise from one step to the next"
    elif any(later[1] < earlier[1] for earlier, later in pairwise(unit.start_steps)):
        yield "start_cost: must not fall as the time offline grows"
    yield from unit.outage_faults()
    yield from step_faults("heat_rate", unit.heat_rate, "up_to_mw", "rate")
    if unit.burns and unit.fuel is None:
        yield "fuel: is required with a heat_rate"
    if unit.no_load_heat and not unit.burns:
        yield "heat_rate: is required with a no_load_heat"


def _initial_state_faults(unit: Generator, least_mw: float) -> Iterator[str]:
    hours = unit.initial_hours
    if hours == 0:
        yield "initial_hours: 0 says neither online (positive) nor offline (negative)"
    elif hours is not None and hours < 0 and unit.initial_mw:
        yield f"initial_hours: {hours:g} says offline, but initial_mw is {unit.initial_mw:g}"
    elif hours is not None and hours > 0 and unit.initial_mw == 0 and least_mw > 0:
        yield f"initial_hours: {hours:g} says online, but initial_mw is 0, below min_mw ({least_mw:g})"
