"""A PyPSA network, under the model of its `optimize()`, with capacities fixed."""

import re
from pathlib import Path

import numpy as np

from clearing import limits
from clearing.case.case import case_from
from clearing.importers import Imported
from clearing.importers.grid import PLAIN_GRID, GridChoice, Record, placed
from clearing.importers.pypsa_attributes import FATES, Fate, listed_fate
from clearing.importers.pypsa_costs import error_notes
from clearing.importers.pypsa_elements import Elements
from clearing.importers.pypsa_emissions import add_emissions
from clearing.importers.pypsa_generators import generators
from clearing.importers.pypsa_network import Component, read_network
from clearing.importers.pypsa_storage import storage
from clearing.run import defaults

BASE_MVA = 100  # PyPSA's is 1
PENALTIES = ("value_of_lost_load", "overload_penalty", "surplus_penalty", "target_penalty")
LEAST_PENALTY, PENALTY_PER_PRICE = 100_000, 100
PRICES = ("price", "offer_adder", "offer_price")
STORAGE_NOTE = "Storage cannot charge and discharge in full at once, as PyPSA's may at a negative price."


def import_pypsa(source: Path, blocks: int = defaults.BLOCKS, grid: GridChoice = PLAIN_GRID) -> Imported:
    elements = Elements(read_network(source), source)
    components = elements.network.components
    document: Record = {"name": source.resolve().stem[:200] or "network", **elements.time.fields}
    with np.errstate(all="ignore"):  # what is not finite is then refused as part of the case
        document["buses"] = _buses(elements)
        document["generators"], document["storage"] = generators(elements, blocks), storage(elements)
        document["loads"] = [_load(elements, load) for load in elements.active("Load")]
        document["lines"] = _lines(elements)
        document["links"] = [_link(elements, link) for link in elements.active("Link")]
        add_emissions(elements, document)
    for kind in sorted(components.keys() - FATES.keys()):
        for each in (each for each in components[kind] if each.static.get("active", True)):
            if listed_fate(kind, "name") is Fate.NAMED:
                elements.remarks.note(f"Left out: {kind}", each.name)
            else:
                elements.remarks.refuse(f"a {kind} cannot be represented", each.name)

    penalty = min(max(LEAST_PENALTY, PENALTY_PER_PRICE * _highest_price(document, elements)), limits.MAGNITUDE)
    document |= {"forecast": elements.forecast, **dict.fromkeys(PENALTIES, penalty)}
    notes = [
        f"Imported from {source.name}. There are no actuals, so real time equals the forecast.",
        f"PyPSA's limits are hard, so every penalty is {penalty:,.0f} $/MWh.",
        *([STORAGE_NOTE] if document["storage"] else []),
        *error_notes(elements, blocks),
        *elements.time.notes,
        *elements.remarks.notes(),
        *grid.apply(document),
    ]
    return Imported(case_from(document, source), notes)


def _highest_price(document: Record, elements: Elements) -> float:
    records = [*document["generators"], *document["storage"], *document["links"]]
    prices = [record.get(field, 0) for record in records for field in PRICES]
    prices += [price for record in records for _, price in record.get("offer", ())]
    prices += [max(values, key=abs) for name, values in elements.forecast.items() if name.rpartition(".")[2] in PRICES]
    return float(max(map(abs, prices), default=0))


def _buses(elements: Elements) -> list[Record]:
    """PyPSA puts a bus that has no coordinates at (0, 0)."""
    records = []
    for bus in elements.active("Bus"):
        x, y = bus.number("x", 0), bus.number("y", 0)
        records.append({"name": bus.name, **(placed(x, y) if x or y else {})})
        if (x or y) and "longitude" not in records[-1]:
            elements.remarks.note("Coordinates that are not degrees are left out", bus.name)
    return records


def _load(elements: Elements, load: Component) -> Record:
    record = elements.record(load, bus="bus")
    elements.set(record, "mw", -load.power("p_set", 0))
    return record


def _lines(elements: Elements) -> list[Record]:
    """Between buses of another carrier than AC, flows divide by resistance."""
    direct = {bus.name for bus in elements.network.components["Bus"] if bus.static.get("carrier") not in ("AC", "")}
    lines = []
    for branch in (each for kind in ("Line", "Transformer") for each in elements.active(kind)):
        record = elements.record(branch, from_bus="bus0", to_bus="bus1")
        record["reactance"] = BASE_MVA * branch.number("r_pu_eff" if record["from_bus"] in direct else "x_pu_eff")
        record["resistance"] = BASE_MVA * branch.number("r_pu_eff", 0)
        record["shift_degrees"] = elements.constant(branch, "phase_shift", 0)
        if (capacity := elements.nominal(branch, "s_nom")) <= limits.MAGNITUDE:
            elements.set(record, "limit_mw", capacity * branch.values("s_max_pu", 1))
        lines.append(record)
    return lines


def _link(elements: Elements, link: Component) -> Record:
    record, remarks = elements.record(link, from_bus="bus0", to_bus="bus1"), elements.remarks
    capacity = elements.capacity(link, "p_nom")
    least, most = elements.within_set_point(link, *(capacity * link.values(name) for name in ("p_min_pu", "p_max_pu")))
    efficiency, price = elements.constant(link, "efficiency", 1), link.values("marginal_cost", 0)
    if any(value for key, value in link.static.items() if re.fullmatch(r"bus([2-9]|\d\d+)", key)):
        remarks.refuse("a Link with more than two buses cannot be represented", link.name)
    if not 0.01 <= efficiency <= 1:
        remarks.refuse("efficiency must be from 0.01 to 1: Link", link.name)
    if (price < 0).any() and (most > 0).any():
        remarks.refuse("marginal_cost must not be negative: Link", link.name)
    if (least < 0).any() and efficiency < 1:
        remarks.note("In reverse, PyPSA's Link gains energy where the case's loses it", link.name)
    if (least < 0).any() and (price > 0).any():
        remarks.note("In reverse, PyPSA's Link earns its marginal_cost where the case's pays it", link.name)
    record["loss_share"] = 1 - efficiency
    for field, values in (("min_mw", least), ("max_mw", most), ("price", abs(price))):
        elements.set(record, field, values)
    return record
