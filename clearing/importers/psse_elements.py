"""The records of a RAW file, as a case's elements."""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from clearing.errors import InputError
from clearing.importers.curves import tidy
from clearing.importers.grid import Record
from clearing.importers.psse_contingencies import LineNames
from clearing.importers.psse_raw import Raw
from clearing.importers.remarks import Remarks

BASE_MVA = 100
ZERO_IMPEDANCE = 1e-4  # per unit: up to here, PSS/E takes a switch for a bus tie
UNSET_PT = 9999  # MW, as PSS/E has it
NOUNS = {
    "buses": "buses",
    "loads": "loads",
    "generators": "machines",
    "branches": "branches and two-winding transformers",
    "switches": "switching devices",
    "transformers_3w": "three-winding transformers",
    "hvdc": "two-terminal DC lines",
    "vsc": "VSC DC lines",
}
NO_CONDUCTANCE = "The conductance to ground of these lines and transformers is left out"


class RawElements:
    def __init__(self, source: Path, raw: Raw, remarks: Remarks) -> None:
        self.raw, self._remarks, self._names = raw, remarks, Counter[str]()
        self.line_names = LineNames()
        self._isolated = {bus["id"] for bus in raw.tables["buses"] if bus["kind"] == "ISOLATED"}
        if not (raw.tables["base_mva"] or 0) > 0:
            raise InputError(f"{source}: line 1: SBASE must be above 0")
        self._taken = Counter[str]()  # by table: the rows that are in the case
        self._to_base = BASE_MVA / raw.tables["base_mva"]

    def tables(self) -> Record:
        tables = self.raw.tables
        buses = [{"name": str(bus["id"])} for bus in tables["buses"] if bus["id"] not in self._isolated]
        self._taken["buses"] = len(buses)
        for bus in sorted(self._isolated):
            self._remarks.note("Isolated buses are left out", str(bus))
        lines = [*self._lines("branches", "branch"), *self._lines("switches", "switch")]
        for row, transformer in enumerate(tables["transformers_3w"]):
            star, legs = self._star(transformer)
            buses += [{"name": star}] if legs else []
            lines += legs
            self.line_names.of_windings[row] = {leg["from_bus"]: leg["name"] for leg in legs}
        loads = [*self._loads("loads", "D", "p"), *self._loads("shunts", "Shunt", "g")]
        return {"buses": buses, "lines": lines, "links": self._links(), "loads": loads}

    def units(self) -> list[tuple[Record, Record]]:
        """Each generator, in service or not, with its row."""
        return [
            ({"name": self._unique(f"{row['bus']}_{row['record'][0].text(1, '1')}"), "bus": str(row["bus"])}, row)
            for row in self.raw.tables["generators"]
        ]

    def generators(self, units: list[tuple[Record, Record]], offers: dict[str, Record]) -> list[Record]:
        return [self._offering(unit, row, offers) for unit, row in units if self._take("generators", row, unit)]

    def counts(self) -> str:
        """Call it last. Notes name each record that is not taken."""
        rows = {table: len(self.raw.tables[table]) for table in NOUNS}
        counts = [f"{self._taken[table]:,} of {rows[table]:,} {noun}" for table, noun in NOUNS.items() if rows[table]]
        return f"Records in service, and imported: {', '.join(counts)}."

    def _offering(self, unit: Record, row: Record, offers: dict[str, Record]) -> Record:
        if unit["name"] not in offers:
            self._remarks.note("Generators with no offer are held at their PG, at no cost", unit["name"])
            return unit | {"min_mw": row["pg"], "max_mw": row["pg"], "price": 0}
        most = row["pmax"]
        if not most and not row["record"][0].text(17 if self.raw.sections.version >= 35 else 16):
            most = UNSET_PT
            self._remarks.note(f"Generators with no PT may run from 0 to {most:,} MW", unit["name"])
        return unit | {"min_mw": row["pmin"], "max_mw": most} | offers[unit["name"]]

    def _is_in(self, row: Record, name: str) -> bool:
        if not row.get("in_service", row.get("closed")):
            self._remarks.note("Out of service or open, and left out", name)
            return False
        if self._isolated & {row.get(end) for end in ("bus", "from", "to")}:
            self._remarks.note("At an isolated bus, and left out", name)
            return False
        return True

    def _take(self, table: str, row: Record, record: Record) -> bool:
        self._taken[table] += (is_in := self._is_in(row, record["name"]))
        return is_in

    def _lines(self, table: str, kind: str) -> list[Record]:
        """`kind` is powerio's word for these in a contingency."""
        lines = []
        for number, row in enumerate(self.raw.tables[table]):
            first, *others = row["record"]
            circuit = first.text(3 if others else 2, "1")
            line = _ends(self._unique(f"{row['from']}-{row['to']}-{circuit}"), row["from"], row["to"])
            if self._take(table, row, line):
                own = _of_switch(row) if kind == "switch" else row
                lines.append(line | self._electrical(own, _correction(own, row["extras"].get("impedance_correction"))))
                self.line_names.of_branch[kind, number] = line["name"]
                if any((row.get("charging") or {}).get(end) for end in ("g_fr", "g_to")):
                    self._remarks.note(NO_CONDUCTANCE, line["name"])
        return lines

    def _star(self, transformer: Record) -> tuple[str, list[Record]]:
        """A bus inside a three-winding transformer, and a line to it from each winding that is in service."""
        windings, pairs, extras = transformer["windings"], transformer["z"], transformer.get("extras", {})
        circuit = transformer["record"][0].text(3, "1")
        star, legs = self._unique("-".join([*(str(winding["bus"]) for winding in windings), circuit])), []
        corrections = extras.get("impedance_correction", [None] * 3)
        if any(corrections) and extras.get("psse_zcod"):
            corrections = [None] * 3
            self._remarks.note("Corrections of the impedances between windings (ZCOD 1) are left out", star)
        for own, is_in_service in enumerate(extras.get("winding_in_service", [True] * 3)):
            # The impedances are those between windings 1 and 2, 2 and 3, and 3 and 1.
            row = {key: round(pairs[own][key] + pairs[own - 1][key] - pairs[own - 2][key], 12) / 2 for key in "rx"}
            row |= windings[own] | {"in_service": transformer["in_service"] and is_in_service}
            leg = _ends(f"{star} winding {own + 1}", row["bus"], star)
            if self._is_in(row, leg["name"]):
                legs.append(leg | self._electrical(row, _correction(row, corrections[own])))
        self._taken["transformers_3w"] += bool(legs)
        if legs and transformer["mag_g"]:
            self._remarks.note(NO_CONDUCTANCE, star)
        return star, legs

    def _electrical(self, row: Record, correction: complex) -> Record:
        ratings = {"limit_mw": row.get("rate_a"), "emergency_mw": row.get("rate_c") or row.get("rate_b")}
        impedance = complex(row.get("r", 0), row.get("x", 0)) * correction * self._to_base
        return {
            "reactance": tidy(impedance.imag * (row.get("tap") or 1)),
            "resistance": tidy(impedance.real),
            "shift_degrees": row.get("shift", 0),
            **{field: mw for field, mw in ratings.items() if mw},
        }

    def _loads(self, table: str, prefix: str, column: str) -> list[Record]:
        totals = defaultdict[int, float](float)
        for row in self.raw.tables[table]:
            # Most shunts have no conductance, and so no part in a DC model.
            if (row[column] or table == "loads") and self._take(table, row, {"name": f"{prefix}{row['bus']}"}):
                totals[row["bus"]] += row[column]
        return [{"name": f"{prefix}{bus}", "bus": str(bus), "mw": tidy(mw)} for bus, mw in totals.items() if mw]

    def _links(self) -> list[Record]:
        links = []
        for row in self.raw.tables["hvdc"]:
            link = _ends(self._unique(f"DC {row['from']}-{row['to']}"), row["from"], row["to"])
            if self._take("hvdc", row, link):
                loss_share = tidy(1 - row["pt"] / row["pf"]) if row["pf"] else 0
                links.append(link | {"min_mw": 0, "max_mw": row["pf"], "loss_share": loss_share})
                self._remarks.note(
                    "DC lines are dispatched from 0 to their schedule, at its share of losses", link["name"]
                )
        for row in self.raw.tables["vsc"]:
            link = _ends(self._unique(f"VSC {row['from']}-{row['to']}"), row["from"], row["to"])
            if self._take("vsc", row, link):
                links.append(link | {"max_mw": row["mw"]})
                self._remarks.note(
                    "VSC lines are dispatched either way up to their rating, with no losses", link["name"]
                )
        return links

    def _unique(self, name: str) -> str:
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name} ({self._names[name]})"


def _of_switch(row: Record) -> Record:
    """As a branch's row."""
    line = row["record"][0]
    reactance = line.value(3) if abs(line.value(3)) > ZERO_IMPEDANCE else 0
    return {"x": reactance, "rate_a": line.value(4), "rate_b": line.value(5), "rate_c": line.value(6)}


def _correction(winding: Record, table: Record | None) -> complex:
    """The factor on its impedance, at its tap or its phase shift. Past a table's ends, their factors hold."""
    if not table:
        return 1
    points, setting = table["points"], winding["shift" if table["variable"] == "angle" else "tap"]
    factors = [complex(point["factor_re"], point["factor_im"]) for point in points]
    return complex(np.interp(setting, [point["value"] for point in points], factors))


def _ends(name: str, first: object, second: object) -> Record:
    return {"name": name, "from_bus": str(first), "to_bus": str(second)}
