"""A MATPOWER case, under MATPOWER's own DC model."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from clearing.case.case import case_from
from clearing.errors import InputError
from clearing.files.settings import DETECT, FileSettings
from clearing.importers import Imported
from clearing.importers.curves import Offer, convexity_notes, tidy
from clearing.importers.grid import PLAIN_GRID, GridChoice
from clearing.importers.load_shape import ProfileChoice, add_load_shape
from clearing.importers.mfile import Matrix, read_mfile
from clearing.run import defaults
from clearing.words import counted

# The columns that are read, counted from 0. Those after the last required one count as 0 if they are absent.
COLUMNS = {
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2, "GS": 4},
    "gen": {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9, "RAMP_AGC": 16, "RAMP_10": 17, "RAMP_30": 18},
    "branch": {
        "F_BUS": 0,
        "T_BUS": 1,
        "BR_R": 2,
        "BR_X": 3,
        "RATE_A": 5,
        "RATE_B": 6,
        "RATE_C": 7,
        "TAP": 8,
        "SHIFT": 9,
        "BR_STATUS": 10,
    },
    "dcline": {"F_BUS": 0, "T_BUS": 1, "BR_STATUS": 2, "PMIN": 9, "PMAX": 10, "LOSS0": 15, "LOSS1": 16},
}
REQUIRED_COLUMNS = {"bus": 5, "gen": 10, "branch": 11, "dcline": 11}
READ = {*COLUMNS, "gencost", "baseMVA", "version", "genfuel", "gen_name", "areas", "bus_name"}
ISOLATED, PIECEWISE, POLYNOMIAL = 4, 1, 2
UNLIMITED_MW = 1e6

Record = dict[str, Any]


def import_matpower(
    source: Path,
    blocks: int = defaults.BLOCKS,
    profile: Path | None = None,
    minutes: float | None = None,
    settings: FileSettings = DETECT,
    grid: GridChoice = PLAIN_GRID,
    profile_unit: str | None = None,
) -> Imported:
    reader = _Reader(source, blocks)
    document: Record = {"name": source.stem[:200], "interval_minutes": minutes or 60, "intervals": 1, **reader.tables()}
    reader.notes += grid.apply(document)
    if profile:
        shaped = [load for load in document["loads"] if load["name"].startswith("D") and "bid_price" not in load]
        reader.notes += add_load_shape(document, shaped, ProfileChoice(profile, minutes, profile_unit), settings)
    return Imported(case_from(document, source), [f"Imported from {source.name}.", *reader.notes])


def generators_by_bus(source: Path, blocks: int) -> dict[str, list[Record]]:
    """In the file's order, whether they are in service or not."""
    by_bus: dict[str, list[Record]] = {}
    reader = _Reader(source, blocks)
    if "gencost" not in reader.fields:
        raise InputError(f"{source}: mpc.gencost: is required")
    for unit in reader.generators(reader.rows("gen"))[0]:
        by_bus.setdefault(unit["bus"], []).append(unit)
    return by_bus


class _Reader:
    def __init__(self, source: Path, blocks: int) -> None:
        self.source, self.blocks = source, blocks
        self.fields = read_mfile(source)
        self.notes: list[str] = []
        self.counts: Counter[str] = Counter()
        self.price_error, self.offers = 0.0, list[Offer]()
        if missing := [name for name in ("baseMVA", "bus", "gen", "branch") if name not in self.fields]:
            raise InputError(*(f"{source}: mpc.{name}: is required" for name in missing))
        if "version" in self.fields and self.fields["version"].rows not in ([["2"]], [[2.0]]):
            raise InputError(f"{source}: mpc.version: must be '2'; save the case again with savecase")
        self.buses = self.rows("bus")
        self.known = {bus["BUS_I"] for bus in self.buses}
        self.isolated = {bus["BUS_I"] for bus in self.buses if bus["BUS_TYPE"] == ISOLATED}

    def tables(self) -> Record:
        buses = [bus for bus in self.buses if bus["BUS_I"] not in self.isolated]
        self.counts["isolated buses are left out, with all that connects to them"] = len(self.isolated)
        self.counts["shunt conductances are fixed loads, at 1 per unit voltage"] = sum(bus["GS"] != 0 for bus in buses)
        loads = [
            {"name": f"{prefix}{_name(bus['BUS_I'])}", "bus": _name(bus["BUS_I"]), "mw": bus[column]}
            for prefix, column in (("D", "PD"), ("Shunt", "GS"))
            for bus in buses
            if bus[column]
        ]
        generators, bids = self.generators(self._in_service("gen", "GEN_STATUS", "generators", "GEN_BUS"))
        lines, (links, fixed_losses) = self._lines(), self._links()
        tables = {"buses": [{"name": _name(bus["BUS_I"])} for bus in buses], "lines": lines, "links": links}
        self._write_notes()
        return tables | {"generators": generators, "loads": loads + bids + fixed_losses}

    def _lines(self) -> list[Record]:
        base = self.fields["baseMVA"].rows
        if len(base) != 1 or not isinstance(base[0][0], float) or not 0 < base[0][0] < math.inf:
            raise InputError(f"{self.source}: mpc.baseMVA: must be one number above 0")
        return [
            {
                **_ends(f"L{row['row']}", row),
                "reactance": tidy(row["BR_X"] * (row["TAP"] or 1) * 100 / base[0][0]),
                "shift_degrees": row["SHIFT"],
                **({"limit_mw": row["RATE_A"]} if 0 != row["RATE_A"] < UNLIMITED_MW else {}),
                "resistance": tidy(row["BR_R"] * 100 / base[0][0]),
                **({"emergency_mw": emergency} if (emergency := row["RATE_C"] or row["RATE_B"]) else {}),
            }
            for row in self._in_service("branch", "BR_STATUS", "branches", "F_BUS", "T_BUS")
        ]

    def _links(self) -> tuple[list[Record], list[Record]]:
        """The DC lines, and a load for each one's fixed loss."""
        links, loads = [], []
        for row in self._in_service("dcline", "BR_STATUS", "DC lines", "F_BUS", "T_BUS"):
            link = _ends(f"DC{row['row']}", row) | {"min_mw": row["PMIN"], "max_mw": row["PMAX"]}
            links.append(link | {"loss_share": max(row["LOSS1"], 0)})
            if row["LOSS0"] > 0:
                loads.append({"name": f"Loss{link['name']}", "bus": link["to_bus"], "mw": row["LOSS0"]})
            self.counts["DC lines are dispatched between their limits, at no cost"] += 1
            self.counts["DC lines lose LOSS1 of their flow, in either direction"] += row["LOSS1"] > 0
            self.counts["DC lines have their LOSS0 as a fixed load at T_BUS"] += row["LOSS0"] > 0
            self.counts["DC lines have a negative LOSS0 or LOSS1, set to 0"] += min(row["LOSS0"], row["LOSS1"]) < 0
        return links, loads

    def generators(self, rows: list[Record]) -> tuple[list[Record], list[Record]]:
        """And the loads that bid, which MATPOWER writes as generators."""
        count = len(self.fields["gen"].rows)
        costs = self.fields.get("gencost")
        if costs and len(costs.rows) not in (count, 2 * count):
            raise InputError(
                f"{self.source}: mpc.gencost: has {counted(len(costs.rows), 'row')} for {counted(count, 'generator')}"
            )
        labels, fuels = (self._labels(name, count) for name in ("gen_name", "genfuel"))
        has_names = len({label[0] for label in labels if label and label[0]}) == count
        generators, bids = [], []
        for row in rows:
            index, least, most = row["row"] - 1, row["PMIN"], row["PMAX"]
            unit = {"name": labels[index][0] if has_names else f"G{row['row']}", "bus": _name(row["GEN_BUS"])}
            if least > most:
                raise InputError(f"{row['place']}: PMIN: {least:g} is above PMAX ({most:g})")
            offer = self._offer(costs, index, least, most) if costs else Offer([(most, 0)], 0, 0)
            if least < 0 == most:
                self.counts["dispatchable loads are loads that bid, one for each block"] += 1
                bids += _bids(unit, offer, least)
                continue
            unit |= {"min_mw": least, "max_mw": most, **offer.fields()}
            if ramp := row["RAMP_AGC"] or row["RAMP_10"] / 10 or row["RAMP_30"] / 30:
                unit |= {"ramp_up": tidy(ramp), "ramp_down": tidy(ramp)}
            if kind := [label for label in (*fuels[index], *labels[index][1:2]) if label]:
                unit["kind"] = kind[0]
            generators.append(unit)
        return generators, bids

    def _offer(self, costs: Matrix, index: int, least: float, most: float) -> Offer:
        place, cells = f"{self.source}: line {costs.lines[index]}: mpc.gencost row {index + 1}", costs.rows[index]
        row = [cell for cell in cells if isinstance(cell, float) and abs(cell) < 1e15]
        if (
            len(row) < max(len(cells), 4)
            or row[0] not in (PIECEWISE, POLYNOMIAL)
            or not row[3].is_integer()
            or row[3] < 0
        ):
            raise InputError(f"{place}: must be finite numbers: MODEL (1 or 2), STARTUP, SHUTDOWN, NCOST and the costs")
        size = int(row[3]) * (2 if row[0] == PIECEWISE else 1)
        if len(row) < 4 + size or (row[0] == PIECEWISE and not size):
            raise InputError(f"{place}: NCOST: is {row[3]:g}, but it is followed by {counted(len(row) - 4, 'value')}")
        self.counts["generators' start-up and shut-down costs are left out: every unit in service is online"] += any(
            row[1:3]
        )
        terms = row[4 : 4 + size]
        points = (
            list(zip(terms[::2], terms[1::2], strict=True))
            if row[0] == PIECEWISE
            else self._sampled(terms, least, most)
        )
        try:
            offer = Offer.through(points, most)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        self.offers.append(offer)
        return offer

    def _sampled(self, terms: list[float], least: float, most: float) -> list[tuple[float, float]]:
        curve = np.polynomial.Polynomial(terms[::-1] or [0]).trim()
        is_curved = curve.degree() > 1 and most - least > 1e-6
        mw = np.linspace(least, most if most - least > 1e-6 else least + 1, self.blocks + 1 if is_curved else 2)
        with np.errstate(all="ignore"):
            cost, marginal = curve(mw), curve.deriv()(mw)
            if is_curved:
                prices = np.diff(cost) / np.diff(mw)
                self.counts[f"polynomial costs are cut into {counted(self.blocks, 'block')} each (--blocks)"] += 1
                self.price_error = max(
                    self.price_error, abs(prices - marginal[1:]).max(), abs(prices - marginal[:-1]).max()
                )
        return list(zip(mw.tolist(), cost.tolist(), strict=True))

    def rows(self, table: str) -> list[Record]:
        matrix, records, problems = self.fields.get(table, Matrix([], [])), [], []
        for number, (line, cells) in enumerate(zip(matrix.lines, matrix.rows, strict=True), 1):
            place = f"{self.source}: line {line}: mpc.{table} row {number}"
            if len(cells) < REQUIRED_COLUMNS[table] or len(cells) != len(matrix.rows[0]):
                wanted = max(REQUIRED_COLUMNS[table], len(matrix.rows[0]))
                problems.append(f"{place}: has {counted(len(cells), 'column')}, not {wanted}")
                continue
            record: Record = {"row": number, "place": place}
            for name, column in COLUMNS[table].items():
                cell = cells[column] if column < len(cells) else 0.0
                if not isinstance(cell, float) or math.isnan(cell):
                    problems.append(f"{place}: {name}: {cell!r} is not a number")
                elif math.isinf(cell) and name.startswith(("PM", "RA")):
                    self.counts[f"infinite limits are taken as {UNLIMITED_MW:,.0f} MW"] += name.startswith("PM")
                    cell = math.copysign(UNLIMITED_MW, cell)
                record[name] = cell
            records.append(record)
        if problems:
            raise InputError(*problems)
        return records

    def _in_service(self, table: str, status: str, what: str, *ends: str) -> list[Record]:
        rows = self.rows(table)
        if unknown := [
            f"{row['place']}: {end}: unknown bus {_name(row[end])}"
            for row in rows
            for end in ends
            if row[end] not in self.known
        ]:
            raise InputError(*unknown)
        self.counts[f"{what} are out of service, and left out"] = sum(row[status] <= 0 for row in rows)
        return [row for row in rows if row[status] > 0 and not any(row[end] in self.isolated for end in ends)]

    def _labels(self, name: str, count: int) -> list[list[str]]:
        rows = self.fields[name].rows if name in self.fields else []
        return [[str(cell) for cell in row] for row in rows] if len(rows) == count else [[]] * count

    def _write_notes(self) -> None:
        self.notes.append(
            "DC model: reactance is multiplied by the tap, and voltage and angle limits are left out. "
            "A line's limit is RATE_A; its emergency rating is RATE_C, else RATE_B."
        )
        self.notes += [
            f"{what[0].upper()}{what[1:]}: {count:,} in all." for what, count in self.counts.items() if count
        ]
        if self.price_error:
            self.notes.append(f"A block's price is within {self.price_error:.4g} $/MWh of its unit's marginal cost.")
        self.notes += convexity_notes(self.offers)
        if "gencost" not in self.fields:
            self.notes.append("The file has no mpc.gencost, so every generator offers at 0.")
        if unread := sorted(self.fields.keys() - READ):
            self.notes.append(f"Left out: {', '.join(f'mpc.{name}' for name in unread)}.")


def _name(number: float) -> str:
    return f"{number:.15g}"


def _ends(name: str, row: Record) -> Record:
    return {"name": name, "from_bus": _name(row["F_BUS"]), "to_bus": _name(row["T_BUS"])}


def _bids(unit: Record, offer: Offer, least: float) -> list[Record]:
    """A block of negative output is as much load, bidding the block's price. The first has the constant cost."""
    ends = np.clip([least, *(mw for mw, _ in offer.blocks)], least, 0)
    blocks = [(tidy(mw), tidy(price)) for mw, (_, price) in zip(np.diff(ends), offer.blocks, strict=True) if mw > 0]
    bids = [
        unit | {"name": unit["name"] + (f"-{number}" if len(blocks) > 1 else ""), "mw": mw, "bid_price": price}
        for number, (mw, price) in enumerate(reversed(blocks), 1)
    ]
    if no_load_cost := offer.fields().get("no_load_cost"):
        bids[0]["no_load_cost"] = no_load_cost
    return bids
