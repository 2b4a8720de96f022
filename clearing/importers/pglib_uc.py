"""A PGLib-UC instance: hourly, on one bus."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from clearing import limits
from clearing.case.case import case_from
from clearing.case.records import describe
from clearing.errors import InputError
from clearing.files.document import read_document
from clearing.importers import Imported
from clearing.importers.curves import Offer, convexity_notes, start_cost, tidy
from clearing.resources.fields import Amount, Number
from clearing.words import counted

SHORTAGE_PRICE = 1000
HARD_PRICE = 1e6  # $/MWh, for what PGLib-UC's model does not allow
ANY_TIME_MINUTES = 10_080  # its reserve has no response time
JUST_NOW_HOURS = 1e-6

Record = dict[str, Any]


class CostPoint(BaseModel):
    mw: Number
    cost: Number


class Startup(BaseModel):
    lag: Amount  # hours offline
    cost: Amount


class Thermal(BaseModel):
    must_run: bool = False
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount  # MW per hour
    ramp_down_limit: Amount
    power_output_t0: Amount = 0
    unit_on_t0: bool = False
    piecewise_production: Annotated[list[CostPoint], Field(min_length=1)]
    ramp_startup_limit: Amount = limits.MAGNITUDE
    ramp_shutdown_limit: Amount = limits.MAGNITUDE
    time_up_minimum: Amount = 0
    time_down_minimum: Amount = 0
    time_up_t0: Amount = 0
    time_down_t0: Amount = 0
    startup: list[Startup] = []


class Renewable(BaseModel):
    power_output_minimum: list[Amount]
    power_output_maximum: list[Amount]


class Instance(BaseModel):
    time_periods: int
    demand: list[Number]
    reserves: list[Amount] = []
    thermal_generators: dict[str, Thermal]
    renewable_generators: dict[str, Renewable] = {}


def import_pglib_uc(source: Path, commit: bool = False) -> Imported:
    try:
        instance = Instance.model_validate(read_document(source))
    except ValidationError as error:
        raise InputError(*(f"{source}: {line}" for line in describe(error))) from None
    thermal = instance.thermal_generators
    offers = {name: _offer(source, name, unit) for name, unit in thermal.items()}
    generators = [(_committable if commit else _thermal)(name, unit, offers[name]) for name, unit in thermal.items()]
    forecast = {"Demand.mw": instance.demand}
    for name, unit in instance.renewable_generators.items():
        max_mw = max(unit.power_output_maximum, default=0)
        generators.append({"name": name, "max_mw": max_mw, "price": 0, "kind": "renewable"})
        forecast[f"{name}.max_mw"] = unit.power_output_maximum
        if any(unit.power_output_minimum):
            forecast[f"{name}.min_mw"] = unit.power_output_minimum
    document: Record = {"name": source.stem[:200], "interval_minutes": 60, "intervals": instance.time_periods}
    document |= {"generators": generators, "loads": [{"name": "Demand"}], "forecast": forecast}
    if commit:
        document |= dict.fromkeys(("value_of_lost_load", "surplus_penalty"), HARD_PRICE)
    if any(instance.reserves):
        forecast["Spinning.requirement_mw"] = instance.reserves
        product: Record = {"response_minutes": 60, "shortage_price": SHORTAGE_PRICE}
        if commit:
            product = {"response_minutes": ANY_TIME_MINUTES, "shortage_price": HARD_PRICE, "shares_ramp": True}
        document["reserves"] = [{"name": "Spinning", "direction": "up", "providers": list(thermal), **product}]
    notes = [
        f"Imported from {source.name}.",
        *(_notes_with_commitment if commit else _notes_without_commitment)(instance),
        "There are no actuals, so real time equals the forecast.",
        *convexity_notes(offers.values()),
    ]
    return Imported(case_from(document, source), notes)


def _notes_without_commitment(instance: Instance) -> Iterator[str]:
    must_run = sum(unit.must_run for unit in instance.thermal_generators.values())
    yield (
        f"There is no commitment (--commit): {len(instance.thermal_generators) - must_run} thermal units lose their "
        "minimum output and no-load cost, and offer from 0 MW at their first incremental price. "
        f"{must_run} must-run units keep both."
    )
    yield "Start-up costs and ramps, and minimum up and down times, are left out."
    yield "A unit that is off at first has no ramp into the first hour."
    if any(instance.reserves):
        yield f"Reserve is limited by an hour's ramp, and a shortage costs {SHORTAGE_PRICE} $/MWh."


def _notes_with_commitment(instance: Instance) -> Iterator[str]:
    yield f"This is PGLib-UC's model. Its demand and its reserve may be missed only at {HARD_PRICE:,.0f} $/MWh."
    held = sum(
        min(unit.ramp_shutdown_limit, unit.power_output_maximum) > _stop_mw(unit) + 1e-9
        for unit in instance.thermal_generators.values()
    )
    if held and any(instance.reserves):
        yield f"In the last hour of {counted(held, 'unit')}, output and reserve together are held to the ramp."


def _offer(source: Path, name: str, unit: Thermal) -> Offer:
    try:
        return Offer.through([(point.mw, point.cost) for point in unit.piecewise_production], unit.power_output_maximum)
    except ValueError as error:
        raise InputError(f"{source}: thermal_generators {name} piecewise_production: {error}") from None


def _thermal(name: str, unit: Thermal, offer: Offer) -> Record:
    return {
        "name": name,
        "kind": "thermal",
        "max_mw": unit.power_output_maximum,
        "min_mw": unit.power_output_minimum if unit.must_run else 0,
        "ramp_up": tidy(unit.ramp_up_limit / 60),
        "ramp_down": tidy(unit.ramp_down_limit / 60),
        **({"initial_mw": unit.power_output_t0} if unit.unit_on_t0 else {}),
        **offer.fields(with_no_load=unit.must_run),
    }


def _committable(name: str, unit: Thermal, offer: Offer) -> Record:
    """PGLib-UC's ramps count from the minimum output, so they also limit a start and a stop."""
    hours = unit.time_up_t0 if unit.unit_on_t0 else -unit.time_down_t0
    return {
        **_thermal(name, unit, offer),
        **offer.fields(),
        "min_mw": unit.power_output_minimum,
        "committable": True,
        "must_run": int(unit.must_run),
        "start_cost": start_cost([(step.lag, step.cost) for step in unit.startup]),
        "min_up_hours": unit.time_up_minimum,
        "min_down_hours": unit.time_down_minimum,
        "start_mw": tidy(min(unit.ramp_startup_limit, unit.power_output_minimum + unit.ramp_up_limit)),
        "stop_mw": tidy(_stop_mw(unit)),
        "initial_hours": hours or (JUST_NOW_HOURS if unit.unit_on_t0 else -JUST_NOW_HOURS),
    }


def _stop_mw(unit: Thermal) -> float:
    return min(unit.ramp_shutdown_limit, unit.power_output_minimum + unit.ramp_down_limit)
