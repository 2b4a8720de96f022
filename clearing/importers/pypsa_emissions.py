"""PyPSA's carriers that emit CO2, as fuels, and its limits on CO2, as constraints."""

from typing import NamedTuple

import numpy as np

from clearing.importers.curves import tidy
from clearing.importers.grid import Record
from clearing.importers.pypsa_elements import Elements
from clearing.importers.pypsa_network import Component

MMBTU_PER_MWH = 3.412141633
LIMITS_OF_SENSE = {"<=": ("max",), ">=": ("min",), "==": ("min", "max")}
IS_CYCLIC = {"StorageUnit": "cyclic_state_of_charge", "Store": "e_cyclic"}


class Emitter(NamedTuple):
    term: str
    weight: float | None  # makes tonnes of the term, as PyPSA's limit counts them. None if no constant can


def add_emissions(elements: Elements, document: Record) -> None:
    """Give the generators their fuels, and the document its `fuels` and `constraints`."""
    co2 = {each.name: each.number("co2_emissions", 0) for each in elements.network.components["Carrier"]}
    emitters: dict[str, Emitter] = {}
    for (kind, name), (component, record) in elements.made.items():
        if tonnes := co2.get(component.static.get("carrier", "")):
            if kind == "Generator":
                emitters[f"{kind} {name}"] = _generator(elements, component, record, tonnes)
            elif kind in IS_CYCLIC and not component.static.get(IS_CYCLIC[kind]):
                emitters[f"{kind} {name}"] = _stock(component, record, tonnes)
    burnt = dict.fromkeys(unit["fuel"] for unit in document["generators"] if "fuel" in unit)
    document["fuels"] = [{"name": name, "co2": tidy(co2[name] / MMBTU_PER_MWH)} for name in burnt]
    limits = (_limit(elements, each, emitters) for each in elements.active("GlobalConstraint"))
    document["constraints"] = [limit for limit in limits if limit]


def _generator(elements: Elements, unit: Component, record: Record, tonnes: float) -> Emitter:
    """It emits so many `tonnes` for each MWh of fuel. One that may draw power can have no heat rate."""
    efficiency, weights = unit.values("efficiency", 1), elements.time.energy_weights
    if len(efficiency) > 1 or "efficiency" in unit.curves or not efficiency[0] > 0:
        elements.remarks.note("Its CO2 is not counted, since its efficiency is not one number above 0", unit.name)
        return Emitter("", None)
    fuel_per_mwh = 1 / (efficiency[0] * unit.number("sign", 1))
    weight = float(weights[0]) if np.allclose(weights, weights[0]) else None
    if fuel_per_mwh < 0 or (unit.values("p_min_pu") < 0).any():
        elements.remarks.note("It may draw power, so its CO2 counts in a limit but not in the results", unit.name)
        return Emitter(f"generators.{record['name']}.mw", weight and tidy(weight * tonnes * fuel_per_mwh))
    record |= {"fuel": unit.static["carrier"], "heat_rate": tidy(MMBTU_PER_MWH * fuel_per_mwh)}
    return Emitter(f"fuels.{record['fuel']}.co2", weight)


def _stock(unit: Component, record: Record, tonnes: float) -> Emitter:
    """PyPSA counts the fall in what it holds. That is what it has delivered, unless it has losses or an inflow."""
    is_lossless = not unit.given & {"standing_loss", "efficiency_store", "efficiency_dispatch", "inflow"}
    return Emitter(f"storage.{record['name']}.mw", tidy(tonnes / unit.number("sign", 1)) if is_lossless else None)


def _limit(elements: Elements, limit: Component, emitters: dict[str, Emitter]) -> Record | None:
    static, note = limit.static, elements.remarks.note
    if (static.get("type"), static.get("carrier_attribute")) != ("primary_energy", "co2_emissions"):
        note("Left out: GlobalConstraint that is no limit on CO2", limit.name)
    elif static.get("sense") not in LIMITS_OF_SENSE:
        elements.remarks.refuse("sense must be <=, >= or ==: GlobalConstraint", limit.name)
    elif not emitters or not np.isfinite(tonnes := limit.number("constant", 0)):
        note("Left out: GlobalConstraint that limits nothing", limit.name)
    elif unknown := [name for name, emitter in emitters.items() if emitter.weight is None]:
        note(f"Left out: GlobalConstraint, since the CO2 of {unknown[0]} does not follow its output", limit.name)
    else:
        terms = dict(emitters.values())
        return (
            elements.record(limit)
            | {"terms": terms, "over": "case"}
            | dict.fromkeys(LIMITS_OF_SENSE[static["sense"]], tonnes)
        )
    return None
