"""What the elements made from a PyPSA network have in common: names, capacities, and values that may vary."""

from functools import cached_property
from pathlib import Path

import numpy as np

from clearing import limits
from clearing.arrays import Floats
from clearing.importers.grid import Record
from clearing.importers.pypsa_attributes import Fate, fate_of
from clearing.importers.pypsa_network import Component, Network
from clearing.importers.pypsa_time import intervals_of
from clearing.importers.remarks import Remarks
from clearing.resources.fields import Series

LEAST_UNLIMITED_MW, UNLIMITED_PER_LOAD = 1e6, 1000
TOLERANCE_MW = 1e-9


class Elements:
    def __init__(self, network: Network, source: Path) -> None:
        self.network, self.time, self.remarks = network, intervals_of(network, source), Remarks(source)
        self.forecast: Series = {}
        self.price_errors: dict[str, float] = {}  # by generator, in $/MWh
        self.made: dict[tuple[str, str], tuple[Component, Record]] = {}  # by kind and name
        self._names: set[str] = set()
        load_mw = float(np.max(sum(abs(load.power("p_set", 0)) for load in network.components["Load"])))
        self._unlimited_mw = min(max(LEAST_UNLIMITED_MW, UNLIMITED_PER_LOAD * load_mw), limits.MAGNITUDE)
        self._unlimited_mwh = min(self._unlimited_mw * self.time.hours * self.time.count, limits.MAGNITUDE / 2)

    @cached_property
    def most_drawn_mw(self) -> float:
        """What loads, storage and the losses of links can take at once. No generator can give more."""
        links = [link for link in self.network.components["Link"] if (link.values("efficiency", 1) != 1).any()]
        return self._most_mw(direction=-1) + sum(self.capacity(link, "p_nom") for link in links)

    @cached_property
    def most_supplied_mw(self) -> float:
        return self._most_mw(direction=1)

    def _most_mw(self, direction: int) -> float:
        components = self.network.components
        parts = [direction * load.power("p_set", 0) for load in components["Load"]]
        for unit in (*components["Generator"], *components["StorageUnit"]):
            size = direction * self.capacity(unit, "p_nom") * np.sign(unit.number("sign", 1))
            parts.append(np.maximum(size * unit.values("p_min_pu"), size * unit.values("p_max_pu")))
        parts += [np.array([self.capacity(store, "e_nom") / self.time.hours]) for store in components["Store"]]
        return float(np.max(sum(np.maximum(part, 0) for part in parts)))

    def active(self, kind: str) -> list[Component]:
        """Any input that is set, and that cannot be imported, is refused or named."""
        active: list[Component] = []
        for each in self.network.components[kind]:
            if not each.static.get("active", True):
                self.remarks.note(f"Left out, as not active: {kind}", each.name)
                continue
            active.append(each)
            for attribute in sorted(each.given):
                if (fate := fate_of(kind, attribute)) is Fate.REFUSED:
                    self.remarks.refuse(f"{attribute} cannot be imported: {kind}", each.name)
                elif fate is Fate.IMPORTED and kind != "Load" and _has_gaps(each, attribute):
                    self.remarks.refuse(f"{attribute} is empty in some snapshots: {kind}", each.name)
                elif fate is Fate.NAMED:
                    self.remarks.note(f"Left out: {attribute} of {kind}", each.name)
        return active

    def record(self, component: Component, **buses: str) -> Record:
        """`buses` gives the attribute for each field. PyPSA's names are unique only within a kind."""
        name = component.name
        while name in self._names:
            name = f"{component.kind} {name}"
        if name != component.name:
            self.remarks.note(f"Renamed to {component.kind} NAME, as another kind has the name", component.name)
        self._names.add(name)
        record: Record = {"name": name} | {field: str(component.static[key]) for field, key in buses.items()}
        self.made[component.kind, component.name] = component, record
        return record

    def nominal(self, component: Component, attribute: str) -> float:
        """In MW or MWh, whatever unit its `sign` gives it. It may be infinite."""
        if component.static.get(f"{attribute}_extendable"):
            if not np.isnan(component.number(f"{attribute}_set")):
                attribute, what = f"{attribute}_set", "Extendable, and taken at its set capacity"
            elif self.network.is_solved:
                attribute, what = f"{attribute}_opt", "Extendable, and taken at its optimised capacity"
            else:
                what = "Extendable, but the network is not solved, so it keeps the capacity that it has"
            self.remarks.note(f"{what}: {component.kind}", component.name)
        return abs(component.number("sign", 1)) * component.number(attribute, 0)

    def initial_mwh(self, unit: Component, attribute: str) -> float:
        """Where a store's size is cut, so is its stock, which is then still more than the case could use."""
        initial = float(unit.power(attribute, 0)[0])
        if unit.kind != "Store" or self.nominal(unit, "e_nom") <= limits.MAGNITUDE:
            return initial
        if unit.given & {"e_min_pu", "e_max_pu", "standing_loss"} and initial > self._unlimited_mwh:
            self.remarks.refuse(f"e_nom above {limits.MAGNITUDE:g} cannot be imported with such a stock", unit.name)
        return min(initial, self._unlimited_mwh)

    def capacity(self, component: Component, attribute: str) -> float:
        """The same, as a number that a case can hold."""
        if (nominal := self.nominal(component, attribute)) <= limits.MAGNITUDE:
            return nominal
        most = self._unlimited_mw
        if attribute == "e_nom":
            initial = component.power("e_initial", 0)[0]
            most = min(initial, self._unlimited_mwh) + min(nominal - initial, self._unlimited_mwh)
        self.remarks.note(
            f"{attribute} is infinite or above {limits.MAGNITUDE:g}, and is taken as {most:,.0f}", component.name
        )
        return float(most)

    def constant(self, component: Component, attribute: str, default: float = np.nan) -> float:
        values = component.values(attribute, default)
        if len(values) > 1:
            self.remarks.refuse(f"{attribute} cannot vary in time here: {component.kind}", component.name)
        return float(values[0])

    def set(self, record: Record, field: str, values: Floats, static: float | None = None) -> None:
        """As a field, or as a series if they vary. A `static` value then stands beside the series."""
        if (values == values[0]).all():
            record[field] = float(values[0]) + 0.0
            return
        self.forecast[f"{record['name']}.{field}"] = self.time.spread(values + 0.0)
        record |= {} if static is None else {field: static}

    def within_set_point(self, component: Component, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """Where p_set is given, both limits are that. A committable unit may also be set to 0."""
        fixed = component.power("p_set")
        is_off = (fixed == 0) & bool(component.static.get("committable"))
        if (((fixed < least - TOLERANCE_MW) | (fixed > most + TOLERANCE_MW)) & ~is_off).any():
            self.remarks.refuse(f"p_set lies outside p_min_pu and p_max_pu: {component.kind}", component.name)
        least, most, fixed = np.broadcast_arrays(least, most, fixed)
        return np.where(np.isnan(fixed), least, fixed), np.where(np.isnan(fixed), most, fixed)


def _has_gaps(component: Component, attribute: str) -> bool:
    """A set point may have them. So may a generator's efficiency, which bears only on its CO2."""
    may_have = attribute == "p_set" or (component.kind, attribute) == ("Generator", "efficiency")
    return not may_have and bool(np.isnan(component.series.get(attribute, 0)).any())
