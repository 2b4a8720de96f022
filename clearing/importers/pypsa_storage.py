"""PyPSA's storage units and stores."""

import numpy as np

from clearing import limits
from clearing.arrays import Floats
from clearing.importers.grid import Record
from clearing.importers.pypsa_elements import TOLERANCE_MW, Elements
from clearing.importers.pypsa_network import Component


def storage(elements: Elements) -> list[Record]:
    units, stores = elements.active("StorageUnit"), elements.active("Store")
    for each in (*units, *stores):
        if each.number("sign", 1) <= 0:
            elements.remarks.refuse(f"sign must be above 0: {each.kind}", each.name)
    return [*(_unit(elements, unit) for unit in units), *(_store(elements, store) for store in stores)]


def _unit(elements: Elements, unit: Component) -> Record:
    record, capacity = elements.record(unit, bus="bus"), elements.capacity(unit, "p_nom")
    inflow_mw = unit.power("inflow", 0)
    faults = {
        "p_min_pu must not be above 0": unit.values("p_min_pu") > 0,
        "inflow must not be negative": inflow_mw < 0,
        "spill_cost cannot be imported": (unit.values("spill_cost", 0) != 0) & (inflow_mw > 0),
    }
    for fault in (fault for fault, is_at_fault in faults.items() if is_at_fault.any()):
        elements.remarks.refuse(f"{fault}: StorageUnit", unit.name)
    elements.set(record, "charge_mw", -capacity * unit.values("p_min_pu"))
    elements.set(record, "discharge_mw", capacity * unit.values("p_max_pu"))
    elements.set(record, "offer_price", unit.values("marginal_cost") / unit.number("sign", 1))
    record["capacity_mwh"] = capacity * unit.number("max_hours", 1)
    if record["capacity_mwh"] > limits.MAGNITUDE:
        record["capacity_mwh"] = limits.MAGNITUDE
        elements.remarks.note(f"max_hours is cut, so that it holds {limits.MAGNITUDE:g} MWh", unit.name)
    for field, attribute in (("charge", "store"), ("discharge", "dispatch")):
        efficiency = elements.constant(unit, f"efficiency_{attribute}", 1)
        if efficiency == 0:  # how PyPSA's users write a reservoir that cannot pump
            elements.forecast.pop(f"{record['name']}.{field}_mw", None)
            record[f"{field}_mw"] = 0
        record[f"{field}_efficiency"] = efficiency or 1
    _begin(elements, unit, record, "state_of_charge", bool(unit.static.get("cyclic_state_of_charge")), inflow_mw)
    return record


def _store(elements: Elements, store: Component) -> Record:
    """It has no limit on power, so it gets one that can never bind."""
    record, capacity = elements.record(store, bus="bus"), elements.capacity(store, "e_nom")
    record["min_mwh"] = least = capacity * elements.constant(store, "e_min_pu", 0)
    record["capacity_mwh"] = most = capacity * elements.constant(store, "e_max_pu", 1)
    most_mw = min(2 * (most - min(least, 0)) / elements.time.hours, limits.MAGNITUDE)
    record |= dict.fromkeys(("charge_mw", "discharge_mw"), most_mw)
    for field in ("offer_price", "bid_price"):
        elements.set(record, field, store.values("marginal_cost") / store.number("sign", 1))
    _begin(elements, store, record, "e", bool(store.static.get("e_cyclic")), np.zeros(1))
    if least < 0 and record["self_discharge"]:
        elements.remarks.refuse("a negative e_min_pu cannot be imported beside a standing_loss: Store", store.name)
    elif least < 0:
        elements.remarks.note("Stored energy is counted from the negative e_min_pu, and not from 0", store.name)
        record |= {field: mwh - least for field, mwh in record.items() if field.endswith("_mwh")}
    return record


def _begin(elements: Elements, unit: Component, record: Record, level: str, is_cyclic: bool, inflow_mw: Floats) -> None:
    """Set its losses, its inflow, and what it holds before and after the case."""
    record["self_discharge"] = loss = elements.constant(unit, "standing_loss", 0)
    time, initial = elements.time, elements.initial_mwh(unit, f"{level}_initial")
    least, most = record.get("min_mwh", 0), record["capacity_mwh"]
    if is_cyclic:
        is_solved = elements.network.is_solved and level in unit.series
        initial = min(max(float(unit.power(level)[-1]) if is_solved else initial, least), most)
        record |= {"initial_mwh": initial, "final_mwh": initial}
        start = "where the solved network ends" if is_solved else f"at {level}_initial, which PyPSA would choose itself"
        elements.remarks.note(f"Cyclic, so it starts {start}, and ends at least as full", unit.name)
    elif not least - TOLERANCE_MW <= initial <= most + TOLERANCE_MW:
        elements.remarks.refuse(f"{level}_initial must lie within what it can hold: {unit.kind}", unit.name)
    elif not 0 <= loss < 1:
        elements.remarks.refuse(f"standing_loss must be at least 0, and below 1: {unit.kind}", unit.name)
    else:
        # PyPSA spares the initial energy the first snapshot's loss. What would not fit arrives as inflow.
        retained = (1 - loss) ** time.hours
        record["initial_mwh"] = min(max(initial / retained, least), most)
        if (lacking := initial - retained * record["initial_mwh"]) > 1e-9:
            inflow_mw = inflow_mw + np.eye(1, len(time.repeats))[0] * lacking / (time.hours * time.repeats[0])
    elements.set(record, "inflow_mw", inflow_mw)
