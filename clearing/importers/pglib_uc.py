"""A PGLib-UC instance: hourly, on one bus."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from clearing.case.case import case_from
from clearing.case.records import describe
from clearing.errors import InputError
from clearing.files.document import read_document
from clearing.importers import Imported
from clearing.importers.curves import Offer, convexity_notes, tidy
from clearing.resources.fields import Amount, Number

SHORTAGE_PRICE = 1000


class CostPoint(BaseModel):
    mw: Number
    cost: Number


class Thermal(BaseModel):
    must_run: bool = False
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount  # MW per hour
    ramp_down_limit: Amount
    power_output_t0: Amount = 0
    unit_on_t0: bool = False
    piecewise_production: Annotated[list[CostPoint], Field(min_length=1)]


class Renewable(BaseModel):
    power_output_minimum: list[Amount]
    power_output_maximum: list[Amount]


class Instance(BaseModel):
    time_periods: int
    demand: list[Number]
    reserves: list[Amount] = []
    thermal_generators: dict[str, Thermal]
    renewable_generators: dict[str, Renewable] = {}


def import_pglib_uc(source: Path) -> Imported:
    try:
        instance = Instance.model_validate(read_document(source))
    except ValidationError as error:
        raise InputError(*(f"{source}: {line}" for line in describe(error))) from None
    offers = {name: _offer(source, name, unit) for name, unit in instance.thermal_generators.items()}
    generators = [_thermal(name, unit, offers[name]) for name, unit in instance.thermal_generators.items()]
    forecast = {"Demand.mw": instance.demand}
    for name, unit in instance.renewable_generators.items():
        generators.append({"name": name, "max_mw": max(unit.power_output_maximum, default=0), "kind": "renewable"})
        forecast[f"{name}.max_mw"] = unit.power_output_maximum
        if any(unit.power_output_minimum):
            forecast[f"{name}.min_mw"] = unit.power_output_minimum
    document: dict[str, Any] = {"name": source.stem[:200], "interval_minutes": 60, "intervals": instance.time_periods}
    document |= {"generators": generators, "loads": [{"name": "Demand"}], "forecast": forecast}
    must_run = sum(unit.must_run for unit in instance.thermal_generators.values())
    notes = [
        f"Imported from {source.name}.",
        f"There is no commitment: {len(instance.thermal_generators) - must_run} thermal units lose their minimum "
        f"output and no-load cost, and offer from 0 MW at their first incremental price. "
        f"{must_run} must-run units keep both.",
        "Start-up costs and ramps, and minimum up and down times, are left out.",
        "A unit that is off at first has no ramp into the first hour.",
        "There are no actuals, so real time equals the forecast.",
        *convexity_notes(offers.values()),
    ]
    if any(instance.reserves):
        forecast["Spinning.requirement_mw"] = instance.reserves
        product = {"name": "Spinning", "direction": "up", "response_minutes": 60, "shortage_price": SHORTAGE_PRICE}
        document["reserves"] = [product | {"providers": list(instance.thermal_generators)}]
        notes.append(f"Reserve is limited by an hour's ramp, and a shortage costs {SHORTAGE_PRICE} $/MWh.")
    return Imported(case_from(document, source), notes)


def _offer(source: Path, name: str, unit: Thermal) -> Offer:
    try:
        return Offer.through([(point.mw, point.cost) for point in unit.piecewise_production], unit.power_output_maximum)
    except ValueError as error:
        raise InputError(f"{source}: thermal_generators {name} piecewise_production: {error}") from None


def _thermal(name: str, unit: Thermal, offer: Offer) -> dict[str, Any]:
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
