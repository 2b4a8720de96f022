"""What the fields of a case must say of each other."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from clearing.arrays import Mask
from clearing.case.records import Table
from clearing.case.schema import SINGLE_BUS, VARYING, Case, Generator, Storage
from clearing.case.series import Columns, unknown_column
from clearing.case.timeline import Timeline
from clearing.errors import quoted, suggestion

log = logging.getLogger(__name__)

NAMESPACES = (("buses",), ("lines", "links", "interfaces"), ("generators", "storage", "loads"), ("reserves",))
REQUIRED = {
    "generators": ["max_mw"],
    "storage": ["charge_mw", "discharge_mw"],
    "loads": ["mw"],
    "links": ["max_mw"],
    "reserves": ["requirement_mw"],
}
NEVER_NEGATIVE = [
    ("lines", "limit_mw"),
    ("storage", "charge_mw"),
    ("storage", "discharge_mw"),
    ("reserves", "requirement_mw"),
]


def element_problems(tables: dict[str, Table], forecast: Columns, actual: Columns) -> Iterator[str]:
    for namespace in NAMESPACES:
        first: dict[str, str] = {}
        for table in namespace:
            for element, place in zip(tables[table].elements, tables[table].places, strict=True):
                if first.setdefault(element.name, place) != place:
                    yield f"{place}: name: duplicate of {first[element.name]}"
    for table, content in tables.items():
        for element, place in zip(content.elements, content.places, strict=True):
            faults = list(_references(element, tables))
            if forecast.readable:
                faults += _without_values(table, element, forecast)
            if isinstance(element, Generator):
                faults += _generator(element, forecast, actual)
            if isinstance(element, Storage):
                faults += _storage(element)
            if table == "loads" and element.bid_price is None:
                column = f"{element.name}.bid_price"
                if column in actual.names and column not in forecast.names:
                    faults.append("bid_price: is set in actual only, but a load bids in both markets or in neither")
            yield from (f"{place}: {fault}" for fault in faults)


def column_problems(case: Case, columns: Columns, known: set[str]) -> Iterator[str]:
    for name in sorted(columns.names - known):
        if "." in name or suggestion(name, known):
            yield f"{columns.source}: {name}: {unknown_column(name, known)}"
        else:
            log.warning("%s: %s: no element names this profile, so it has no effect", columns.source, name)
    seen: set[str] = set()
    for table, keys in VARYING.items():
        own = {f"{element.name}.{key}" for element in getattr(case, table) for key in keys} & columns.names
        yield from (f"{columns.source}: {name}: fits two elements; rename one" for name in sorted(own & seen))
        seen |= own


def value_problems(timeline: Timeline, source: str, places: dict[str, list[str]] | None = None) -> Iterator[str]:
    """Faults in the values over time. `places`, by table, is where to blame a fault that no series causes."""
    # Values by period are held, since two series that fit may cross once they follow curves.
    case, of = timeline.case, replace(timeline, holds_all=True, outages={}).values

    def report(table: str, field: str, wrong: Mask, message: str) -> Iterator[str]:
        for index in np.flatnonzero(wrong.any(axis=0)):
            element = getattr(case, table)[index]
            columns = [vars(element).get("profile"), *(f"{element.name}.{key}" for key in VARYING[table])]
            if any(map(timeline.has, columns)):
                yield f"{source}: {element.name}.{field}: interval {wrong[:, index].argmax() + 1}: {message}"
            elif places:
                yield f"{places[table][index]}: {field}: {message}"

    for table, field in NEVER_NEGATIVE:
        yield from report(table, field, of(table, field) < 0, "must not be negative")
    crossed = of("interfaces", "min_mw") > of("interfaces", "max_mw")
    yield from report("interfaces", "min_mw", crossed, "is above max_mw")
    online, least, most = (of("generators", field) for field in ("online", "min_mw", "max_mw"))
    yield from report("generators", "online", (online != 0) & (online != 1), "must be 0 or 1")
    yield from report("generators", "max_mw", (most < 0) & (least >= 0), "must not be negative")
    # In the forecast a minimum must fit. In real time a unit or a link may trip below it.
    if places:
        most_flow = of("links", "max_mw")
        is_outage = (most_flow == 0) & (most_flow.max(axis=0) > 0)
        yield from report("links", "min_mw", (of("links", "min_mw") > most_flow) & ~is_outage, "is above max_mw")
        above = (least > most + 1e-9) & (online == 1) & ((most > 0) | (most.max(axis=0) <= 0)) & ~(most < 0)
        yield from report("generators", "min_mw", above | ((least > most) & (least < 0)), "is above max_mw")
        offered = np.array([unit.offer[-1][0] if unit.offer else np.inf for unit in case.generators])
        yield from report("generators", "min_mw", least > offered, "is above the last offer block")
    has_budget = np.array([unit.energy_limit_mwh is not None for unit in case.generators], dtype=bool)
    yield from report("generators", "min_mw", (least < 0) & has_budget, "must not be negative with an energy_limit_mwh")
    bidding = np.array([case.bids(load) for load in case.loads], dtype=bool)
    yield from report("loads", "mw", (of("loads", "mw") < 0) & bidding, "must not be negative for a load that bids")


def _references(element: Any, tables: dict[str, Table]) -> Iterator[str]:
    def missing(field: str, name: str, what: str, *among: str) -> Iterator[str]:
        if all(tables[table].readable and name not in tables[table].names for table in among):
            names = [known for table in among for known in tables[table].names]
            yield f"{field}: unknown {what} {quoted(name)}{suggestion(name, names[:5000])}"

    fields = vars(element)
    for field in ("bus", "from_bus", "to_bus"):
        bus = fields.get(field)
        if bus is None or (bus == SINGLE_BUS and not tables["buses"].names):
            continue
        if field in element.model_fields_set:
            yield from missing(field, bus, "bus", "buses")
        elif SINGLE_BUS not in tables["buses"].names:
            yield "bus: is required when the case has buses"
    if "from_bus" in fields and element.from_bus == element.to_bus:
        yield "to_bus: is the same as from_bus"
    for line in fields.get("lines", ()):
        yield from missing("lines", line, "line", "lines")
    if "providers" in fields:
        for provider in element.providers:
            yield from missing("providers", provider, "generator or storage", "generators", "storage")
        if len(set(element.providers)) < len(element.providers):
            yield "providers: names a provider twice"
        if element.name == "energy":
            yield "name: 'energy' is the ledger's word for energy itself"


def _without_values(table: str, element: Any, forecast: Columns) -> Iterator[str]:
    for field in REQUIRED.get(table, ()):
        if getattr(element, field) is None and f"{element.name}.{field}" not in forecast.names:
            yield f"{field}: is required, here or as the forecast column {quoted(f'{element.name}.{field}')}"
    profile = vars(element).get("profile")
    if profile is not None and profile not in forecast.names:
        yield f"profile: the forecast has no column {quoted(profile)}{suggestion(profile, forecast.names)}"


def _generator(unit: Generator, forecast: Columns, actual: Columns) -> Iterator[str]:
    if unit.offer:
        if unit.price is not None or f"{unit.name}.price" in forecast.names or f"{unit.name}.price" in actual.names:
            yield "price: cannot be given with offer; offer_adder moves the blocks' prices"
        if any(later[1] < earlier[1] for earlier, later in pairwise(unit.offer)):
            yield "offer: prices must not fall from one block to the next"
        if any(later[0] <= earlier[0] for earlier, later in pairwise(unit.offer)):
            yield "offer: up_to_mw must rise from one block to the next"
    if unit.initial_mw:
        highs = [*forecast.values.get(f"{unit.name}.max_mw", []), *([] if unit.max_mw is None else [unit.max_mw])]
        most = max(highs, default=np.inf) * max([1, *forecast.values.get(unit.profile or "", [])])
        least = min([unit.min_mw, *forecast.values.get(f"{unit.name}.min_mw", [])])
        if not least <= unit.initial_mw <= most:
            yield f"initial_mw: {unit.initial_mw:g} is neither 0 nor within min_mw and max_mw ({least:g} to {most:g})"


def _storage(unit: Storage) -> Iterator[str]:
    if unit.min_mwh > unit.capacity_mwh:
        yield f"min_mwh: {unit.min_mwh:g} is above capacity_mwh ({unit.capacity_mwh:g})"
    elif not unit.min_mwh <= unit.initial_mwh <= unit.capacity_mwh:
        limits = f"{unit.min_mwh:g} to {unit.capacity_mwh:g}"
        yield f"initial_mwh: {unit.initial_mwh:g} is outside min_mwh and capacity_mwh ({limits})"
    if unit.final_mwh is not None and unit.final_mwh > unit.capacity_mwh:
        yield f"final_mwh: {unit.final_mwh:g} is above capacity_mwh ({unit.capacity_mwh:g})"
