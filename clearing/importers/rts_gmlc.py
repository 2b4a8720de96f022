"""One day or many of RTS-GMLC, or of any system in its format, which is also Prescient's."""

import math
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from clearing.case.case import case_from
from clearing.errors import InputError
from clearing.files.settings import DETECT, FileSettings
from clearing.files.units import FLAG
from clearing.grid.topology import BASE_MVA
from clearing.importers import Imported
from clearing.importers.curves import convexity_notes, tidy
from clearing.importers.grid import PLAIN_GRID, GridChoice, placed
from clearing.importers.rts_commitment import COMMITMENT_NOTE, commitment_fields, initial_states
from clearing.importers.rts_costs import Fuels, offer
from clearing.importers.rts_files import Row, find, read_rows
from clearing.importers.rts_series import Pointers
from clearing.words import counted

SHORTAGE_PRICE = 1000
RESPONSE_SECONDS = 600
LOOK_AHEAD_HOURS = 24
HOURS_A_YEAR = 8760

Record = dict[str, Any]


def import_rts_gmlc(
    source: Path,
    day: date | None = None,
    commitment: Path | None = None,
    settings: FileSettings = DETECT,
    grid: GridChoice = PLAIN_GRID,
    commit: bool = False,
    days: int | None = None,
    look_ahead_hours: float | None = None,
    fuels: bool = False,
) -> Imported:
    """With `days`, each is a market day of the case."""
    if look_ahead_hours is not None and days is None:
        raise InputError("--look-ahead-hours: needs --days")
    if commit and commitment:
        raise InputError("--commit: cannot be combined with --commitment, which says which units run")
    candidates = (find(source, f"{part}/bus.csv") for part in (".", "SourceData", "RTS_Data/SourceData"))
    folder = next((path.parent for path in candidates if path), None)
    if folder is None:
        raise InputError(f"{source}: must be a folder with bus.csv in it, or in its SourceData")
    reader = _Reader(folder, Pointers(folder, day, days or 1, settings), commitment, commit)
    document = reader.document(fuels)
    reader.notes += grid.apply(document)
    if days:
        ahead = LOOK_AHEAD_HOURS if look_ahead_hours is None else look_ahead_hours
        document |= {"forward_hours": 24, "look_ahead_hours": ahead}
        reader.notes.append(
            f"Each day's forward market looks {counted(ahead, 'hour')} further, but not past the case's end."
        )
    name = f"{source.resolve().name[:170]}-{reader.series.day or 'day'}"
    if days and days > 1:
        name += f"-{days}-days"
    return Imported(case_from({"name": name, **document}, source), [f"Imported as {name}.", *reader.notes])


class _Reader:
    def __init__(self, folder: Path, series: Pointers, commitment: Path | None, commit: bool) -> None:
        self.series, self.commitment, self.commit = series, commitment, commit
        self.has_minimums = commit or commitment is not None
        self.read = partial(read_rows, folder, settings=series.settings)
        self.buses = self.read("bus.csv", ["Bus ID", "MW Load"])
        self.units = self.read("gen.csv", ["GEN UID", "Bus ID", "PMax MW"])
        names = [row.text("GEN UID") for row in self.units]
        self.initial = initial_states(folder, names, series.settings) if commit else {}
        heads = [
            row
            for row in self.read("storage.csv", ["GEN UID", "Storage"], optional=True)
            if row.text("position", "head") == "head"
        ]
        self.reservoirs = {row.text("GEN UID"): row for row in heads}
        self.notes = [
            "DC model: reactance is multiplied by the tap. A line's limit is its continuous rating; its emergency "
            "rating is its STE Rating, else its LTE Rating."
        ]
        if find(folder, "initial_status.csv") and not commit:
            self.notes.append("initial_status.csv is left out, so no ramp leads into the first interval.")

    def document(self, has_fuels: bool) -> Record:
        series, loads = self.series, self._loads()
        active = [row for row in self.units if row.number("PMax MW") > 0]
        storage = [row for row in active if row.text("Unit Type", "").upper() == "STORAGE"]
        fed = [row for row in active if row not in storage and self._has_fed_store(row)]
        producers = [row for row in active if row not in storage + fed]
        fuels = Fuels(producers if has_fuels else [])
        generators = [self._generator(row, fuels) for row in producers]
        tables = {
            "buses": [_bus(row) for row in self.buses],
            "lines": [
                _line(row)
                for row in self.read("branch.csv", ["UID", "From Bus", "To Bus", "X"], optional=len(self.buses) == 1)
            ],
            "links": [
                _link(row)
                for row in self.read("dc_branch.csv", ["UID", "From Bus", "To Bus", "MW Load"], optional=True)
            ],
            "generators": generators,
            "storage": [*map(self._storage, storage), *map(self._fed_store, fed)],
            "loads": loads,
            "reserves": [
                self._reserve(row, active) for row in self.read("reserves.csv", ["Reserve Product"], optional=True)
            ],
            "fuels": fuels.records,
        }
        self._write_notes(tables, len(self.units) - len(active))
        self.notes += fuels.notes() + convexity_notes(offer(row) for row in active if row not in storage)
        clock = {"interval_minutes": series.minutes["REAL_TIME"], "intervals": series.periods("REAL_TIME")}
        start = {"start": f"{series.day}T00:00"} if series.day else {}
        return {
            **clock,
            **start,
            "forward_minutes": series.minutes["DAY_AHEAD"],
            **tables,
            "forecast": series.forecast,
            "actual": series.actual,
        }

    def _loads(self) -> list[Record]:
        """A region's series is shared among its buses as their `MW Load` is."""
        rows = [row for row in self.buses if row.number("MW Load")]
        loads = [
            {"name": f"D{row.bus('Bus ID')}", "bus": row.bus("Bus ID"), "mw": row.number("MW Load")} for row in rows
        ]
        for category in ("area", "zone"):
            regions = [row.bus(category) for row in rows]
            for region in dict.fromkeys(regions):
                members: list[Record] = [
                    load for load, own in zip(loads, regions, strict=True) if own == region and "profile" not in load
                ]
                total = sum(load["mw"] for load in members)
                if total and self.series.has(category, region, "mw load"):
                    self.series.take(f"{category}_{region}", category, region, "mw load", total.__rtruediv__)
                    for load in members:
                        load["profile"] = f"{category}_{region}"
        return loads

    def _generator(self, row: Row, fuels: Fuels) -> Record:
        name, most, series = row.text("GEN UID"), row.number("PMax MW"), self.series
        unit: Record = {"name": name, "bus": row.bus("Bus ID"), "max_mw": most}
        unit |= _outage_fields(row.number("FOR", 0), row.number("MTTR Hr", 0))
        if kind := row.text("Category", "") or row.text("Unit Type", ""):
            unit["kind"] = kind
        if series.has("generator", name, "pmax mw"):
            series.take(f"{name}.max_mw", "generator", name, "pmax mw")
            if self.has_minimums and series.has("generator", name, "pmin mw"):
                series.take(f"{name}.min_mw", "generator", name, "pmin mw")
            series.skip("generator", name, "pmin mw")
            return unit | fuels.cost_fields(row, with_no_load=False)
        if series.has("generator", name, "natural_inflow"):
            series.take(f"{name}.max_mw", "generator", name, "natural_inflow", partial(min, most))
            self.notes.append(f"{name} may produce up to its inflow in each interval; storage.csv has no store for it.")
            return unit | fuels.cost_fields(row, with_no_load=False)
        if ramp := row.number("Ramp Rate MW/Min", 0):
            unit |= {"ramp_up": ramp, "ramp_down": ramp}
        if self.has_minimums:
            unit["min_mw"] = row.number("PMin MW", 0)
        if self.commit:
            unit |= commitment_fields(row) | self.initial.get(name, {})
        if self.commitment:
            periods = series.periods("DAY_AHEAD")
            series.forecast[f"{name}.online"] = series.file(self.commitment).values(name, periods, FLAG)
        return unit | fuels.cost_fields(row, with_no_load=self.has_minimums)

    def _storage(self, row: Row) -> Record:
        name = row.text("GEN UID")
        if name not in self.reservoirs:
            raise InputError(f"{row.place}: GEN UID: storage.csv has no head storage for {name!r}")
        store, round_trip = self.reservoirs[name], row.number("Storage Roundtrip Efficiency", 100)
        if not 0 < round_trip <= 100:
            raise InputError(
                f"{row.place}: Storage Roundtrip Efficiency: must be a percentage above 0 (got {round_trip:g})"
            )
        one_way, initial = tidy(math.sqrt(round_trip / 100)), tidy(1000 * store.number("Initial Volume GWh", 0))
        return {
            "name": name,
            "bus": row.bus("Bus ID"),
            "charge_mw": row.number("Pump Load MW", row.number("PMax MW")),
            "discharge_mw": row.number("PMax MW"),
            "capacity_mwh": tidy(1000 * store.number("Max Volume GWh")),
            **dict.fromkeys(("initial_mwh", "final_mwh"), initial),
            **dict.fromkeys(("charge_efficiency", "discharge_efficiency"), one_way),
        }

    def _has_fed_store(self, row: Row) -> bool:
        name = row.text("GEN UID")
        return (
            name in self.reservoirs and not self.series.has("generator", name, "pmax mw") and bool(self._inflow(name))
        )

    def _inflow(self, name: str) -> str | None:
        """The object that a unit's inflow is given for: its store, or the unit itself."""
        objects = (self.reservoirs[name].text("Storage"), name)
        return next((each for each in objects if self.series.has("generator", each, "natural_inflow")), None)

    def _fed_store(self, row: Row) -> Record:
        """A plant, such as a solar-thermal one, whose store is filled by an inflow and never from the grid."""
        name = row.text("GEN UID")
        store = self.reservoirs[name]
        self.series.take(f"{name}.inflow_mw", "generator", self._inflow(name) or name, "natural_inflow", header=name)
        self.notes.append(f"{name} is storage that its inflow fills; its minimum, ramp and start energy are left out.")
        return {
            "name": name,
            "bus": row.bus("Bus ID"),
            "charge_mw": 0,
            "discharge_mw": row.number("PMax MW"),
            "capacity_mwh": tidy(1000 * store.number("Max Volume GWh")),
            "initial_mwh": tidy(1000 * store.number("Initial Volume GWh", 0)),
            "offer_price": tidy(offer(row).blocks[0][1]),
        }

    def _reserve(self, row: Row, units: list[Row]) -> Record:
        name, regions, kinds = (
            row.text("Reserve Product"),
            row.items("Eligible Regions"),
            row.items("Eligible Device SubCategories"),
        )
        area = {bus.bus("Bus ID"): bus.bus("Area") for bus in self.buses}
        if self.series.has("reserve", name, "requirement"):
            self.series.take(f"{name}.requirement_mw", "reserve", name, "requirement")
        return {
            "name": name,
            "direction": row.text("Direction", "down" if "down" in name.lower() else "up").lower(),
            "requirement_mw": row.number("Requirement (MW)", 0),
            "response_minutes": row.number("Timeframe (sec)", RESPONSE_SECONDS) / 60,
            "shortage_price": SHORTAGE_PRICE,
            "providers": [
                unit.text("GEN UID")
                for unit in units
                if (not regions or area.get(unit.bus("Bus ID")) in regions)
                and (not kinds or unit.text("Category", "") in kinds)
            ],
        }

    def _write_notes(self, tables: dict[str, list[Record]], idle: int) -> None:
        series = self.series
        unused = sorted({f"{name} ({parameter})" for _, _, name, parameter in series.unused})
        file = self.commitment and self.commitment.name
        commitment = f"Thermal units follow {file}, with their minimum outputs and no-load costs."
        no_commitment = (
            "There is no commitment (--commit or --commitment), so all minimum outputs and no-load costs are "
            "dropped: every unit offers from 0 MW at its first incremental price."
        )
        optional = {
            commitment: self.commitment,
            no_commitment: not self.has_minimums,
            "Start-up costs and minimum up and down times are left out.": not self.commit,
            COMMITMENT_NOTE: self.commit,
            "A unit with no initial_status.csv entry has long been on if its MW Inj is above 0, and else off.": any(
                unit.get("committable") and "initial_hours" not in self.initial.get(unit["name"], {})
                for unit in tables["generators"]
            ),
            "Hydro reservoirs are left out.": True,
            "Series are taken as MW, unscaled.": True,
            f"Units with no active power are left out: {idle}.": idle,
            "A battery must end the case as it began; its round-trip loss is split evenly between the two ways.": any(
                unit["charge_mw"] for unit in tables["storage"]
            ),
            "DC lines carry up to their MW Load either way; their resistance is R Line at V Mag kV.": tables["links"],
            f"Every reserve is held in real time too, and a shortage costs {SHORTAGE_PRICE} $/MWh.": tables["reserves"],
            f"Missing, so day-ahead stands in for real time: {', '.join(series.missing)}.": series.missing,
            f"Series left out: {', '.join(unused)}.": unused,
        }
        self.notes += [note for note, applies in optional.items() if applies]


def _ends(row: Row) -> Record:
    return {"name": row.text("UID"), "from_bus": row.bus("From Bus"), "to_bus": row.bus("To Bus")}


def _bus(row: Row) -> Record:
    is_placed = row.has("lng") and row.has("lat")
    bus = {"name": row.bus("Bus ID"), **(placed(row.number("lng"), row.number("lat")) if is_placed else {})}
    return bus | next(({"zone": row.bus(column)} for column in ("Area", "Zone") if row.has(column)), {})


def _outage_fields(rate: float, repair_hours: float) -> Record:
    return {"forced_outage_rate": tidy(rate), "repair_hours": repair_hours} if rate and repair_hours else {}


def _line(row: Row) -> Record:
    line = _ends(row) | {
        "reactance": tidy(row.number("X") * (row.number("Tr Ratio", 0) or 1)),
        "resistance": row.number("R", 0),
    }
    ratings = {
        "limit_mw": row.number("Cont Rating", 0),
        "emergency_mw": row.number("STE Rating", 0) or row.number("LTE Rating", 0),
    }
    return line | {field: mw for field, mw in ratings.items() if mw}


def _link(row: Row) -> Record:
    most, ohms, kilovolts = abs(row.number("MW Load")), row.number("R Line", 0), row.number("V Mag kV", 0)
    resistance = tidy(ohms * BASE_MVA / kilovolts**2) if kilovolts else 0
    repair_hours = row.number("MTTR Line Hours", 0)
    outages = _outage_fields(row.number("Line FOR Perm", 0) * repair_hours / HOURS_A_YEAR, repair_hours)  # in a year
    return _ends(row) | {"min_mw": -most, "max_mw": most, "resistance": resistance} | outages
