"""A file or a frame of a case's table, as records."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from clearing.case.placing import intervals_of
from clearing.case.ranges import require_no_gaps
from clearing.case.schema import Settings, unit_of_field
from clearing.case.wide_offers import BLOCK_UNITS, BlockColumn, block_column, offer_of
from clearing.errors import MOST_PROBLEMS, InputError, nearest, quoted, suggestion
from clearing.files.document import parse_json
from clearing.files.frames import NamedFrame, Rows
from clearing.files.headers import INDEX, header_key, key_and_unit, names_and_units, split_brackets
from clearing.files.labels import unprotect
from clearing.files.moments import read_moments
from clearing.files.notes import is_notes_header, is_text, warn_of_skipped
from clearing.files.numbers import NumberStyle, split_number
from clearing.files.settings import FileSettings
from clearing.files.sheet import Sheet, read_sheet
from clearing.files.time_columns import looks_like_time, time_columns
from clearing.files.time_headers import LABELS, is_time_header, role_of
from clearing.files.totals import without_totals
from clearing.files.units import NUMBER, SHARES_AS_PERCENT, Measure, currency_of, unit_of

TEXT_FIELDS = {"name", "bus", "from_bus", "to_bus", "profile", "kind", "direction", "between_periods", "id"}
TEXT_FIELDS |= {"fuel", "owner", "over", "constraint", "term", "zone"}
NAME_LISTS = {"lines", "providers", "counts_toward", "covers", "reserves"}
NESTED_FIELDS = {"offer", "offers", "terms", "loss_curve", *NAME_LISTS}
STEPPED_FIELDS = {"start_cost", "heat_rate", "shortage_price"}  # one number, or steps
# A released case may have a column of notes that looks like one of these fields, which came later. It must still open.
LATER_FIELDS = {"one_way", "end_value", "fuel", "heat_rate", "no_load_heat", "covers", "loss_curve"}
LATER_FIELDS |= {"zone", "owner", "reserves", "forced_outage_rate", "repair_hours"}
# Other tools' words for our fields. A column of numbers with one of them is never taken for notes.
TRADE_WORDS = {
    *("pmax", "pmin", "p", "nom", "capacity", "rating", "rate", "size", "output", "demand", "load", "power", "energy"),
    *("cost", "costs", "mc", "srmc", "vom", "fuel", "heat", "bid", "eff", "soc", "x", "r", "impedance", "susceptance"),
    *("status", "service", "available", "availability", "active", "enabled", "on", "off", "quantity", "qty"),
}
# What such a header most likely means. The field that is spelt most like it may be another.
MEANINGS = {
    r"marginal_(cost|price)|srmc|mc|vom|variable_cost": ("price",),
    r".*rating|rate_?a": ("limit_mw", "max_mw"),
    r"p_?max|p_nom|capacity": ("max_mw",),
    r"p_?min": ("min_mw",),
    r"in_service|status|active|enabled": ("online",),
    r"x|impedance": ("reactance",),
}
ABBREVIATIONS = {"lat": "latitude", "lon": "longitude", "lng": "longitude", "long": "longitude"}
BUS_WORDS = {"node": "bus", "from": "from_bus", "to": "to_bus"}
LIKENESS_OF_NUMBERS, LIKENESS_OF_TEXT = 0.6, 0.75


class Record(NamedTuple):
    place: str
    fields: dict[str, Any]
    is_whole: bool = True  # whether all of its cells could be read


def file_records(
    table: str,
    model: type[BaseModel],
    path: Path | NamedFrame,
    settings: FileSettings,
    problems: list[str],
    timed_by: Settings | None = None,
    may_be_partial: bool = False,
) -> list[Record]:
    """In a table that is `timed_by` a case, each row's time becomes its `interval`."""
    sheet = read_sheet(path, model.model_fields, settings, table)
    intervals, time_places = _intervals(sheet, model, timed_by) if timed_by else ({}, set[int]())
    columns = _Columns(sheet, model, time_places, problems)
    required = [key for key, field in model.model_fields.items() if field.is_required()]
    columns.require(["name"] if may_be_partial else required)
    numbers = list(columns.measures)
    style, records = sheet.number_style(numbers), []
    problems += columns.mixed_currencies()
    for number, cells in without_totals(sheet, columns.name, numbers, style) if sheet.rows else ():
        fields, faults = columns.fields(cells, style)
        name = f" ({quoted(fields['name'])})" if "name" in fields else ""
        problems += [f"{path}: row {number}{name}: {fault}" for fault in faults]
        fields |= {"interval": intervals[number]} if number in intervals else {}
        for own in columns.one_for_each_block(fields):
            records.append(Record(f"{path}: row {number}", own, not faults))
        if len(problems) > MOST_PROBLEMS:
            raise InputError()
    return records


def _intervals(sheet: Sheet, model: type[BaseModel], case: Settings) -> tuple[dict[int, int], set[int]]:
    """By row number, for the rows that have a time; and the columns that give it."""
    keys = model.model_fields.keys() - {"interval"}
    others = [place for place, cell in enumerate(sheet.header) if not key_and_unit(cell, keys)]
    places = [place for place in others if looks_like_time(sheet.header[place], sheet.cells(place))]
    # Many blocks share each time. A table may also give one generator's by time, and another's by number.
    distinct: dict[tuple[bool, ...], dict[tuple[str, ...], list[Any]]] = {}
    found: dict[int, int] = {}
    for number, cells in sheet.rows:
        if any(when := tuple(cells[place] for place in places)):
            distinct.setdefault(tuple(map(bool, when)), {}).setdefault(when, []).append(number)
    for is_given, times in distinct.items():
        rows: Rows = [(numbers[0], list(when)) for when, numbers in times.items()]
        absent = [place for place, given in enumerate(is_given) if not given]
        own = replace(sheet, header=[sheet.header[place] for place in places], rows=rows)
        moments = read_moments(own, time_columns(str(sheet.path), own.header, rows, absent))
        by_place, intervals = list(times.values()), intervals_of(case, moments)
        require_no_gaps(case, moments, intervals - 1)
        for place, interval in zip(moments.place, intervals.tolist(), strict=True):
            found |= dict.fromkeys(by_place[place], interval)
    return found, set(places)


class _Columns:
    """What each column of a sheet is."""

    def __init__(self, sheet: Sheet, model: type[BaseModel], ignored: set[int], problems: list[str]) -> None:
        self._sheet, self._known = sheet, model.model_fields
        self._keys: dict[int, str] = {}
        self._blocks: dict[int, BlockColumn] = {}
        self.measures: dict[int, Measure] = {}
        faults, notes = list[str](), list[str]()
        for column, header in enumerate(sheet.header):
            try:
                if column not in ignored and header != INDEX and not self._take(column, header, model):
                    _refuse_unless_notes(header, sheet.cells(column), self._known.keys() - LATER_FIELDS)
                    notes.append(header)
            except ValueError as error:
                faults.append(f"{header}: {error}")
                if len(faults) > MOST_PROBLEMS:
                    break
        problems += [f"{sheet.path}: header: {fault}" for fault in faults]
        given = Counter([*self._keys.values(), *(f"{part} {rank}" for rank, part in self._blocks.values())])
        if repeated := [key for key, count in given.items() if count > 1]:
            raise InputError(*(f"{sheet.path}: header: {key}: is given twice" for key in repeated))
        self._notes, self.name = notes, next((column for column, key in self._keys.items() if key == "name"), 0)

    def require(self, keys: list[str]) -> None:
        """Only a header that has them all is worth a warning about its other columns."""
        given = {*self._keys.values(), *(("up_to_mw", "price") if self._blocks else ())}
        if self._sheet.header and (missing := [key for key in keys if key not in given]):
            raise InputError(*(f"{self._sheet.path}: header: {key}: is required" for key in missing))
        warn_of_skipped(str(self._sheet.path), self._notes)

    def _take(self, column: int, header: str, model: type[BaseModel]) -> bool:
        if found := key_and_unit(ABBREVIATIONS.get(header_key(header), header), self._known):
            key, unit = found
            if key not in TEXT_FIELDS | NESTED_FIELDS:
                self.measures[column] = Measure(unit_of_field(model, key), unit)
            elif key in ("offer", "offers") and unit and unit_of(unit) != unit_of("$/MWh"):
                raise ValueError(f"{quoted(unit)} cannot be converted here; give MW and $/MWh")
            self._keys[column] = key
        elif self._known.keys() & {"offer", "up_to_mw"} and (block := block_column(header)):
            self._blocks[column], self.measures[column] = block[0], Measure(BLOCK_UNITS[block[0].part], block[1])
        return column in self._keys or column in self._blocks

    def fields(self, cells: list[str], style: NumberStyle) -> tuple[dict[str, Any], list[str]]:
        """And the faults of the cells that cannot be read."""
        fields, blocks, faults = dict[str, Any](), dict[BlockColumn, float](), list[str]()
        for column in (each for each in (*self._keys, *self._blocks) if cells[each]):
            try:
                if column in self._blocks:
                    blocks[self._blocks[column]] = self.measures[column].value(cells[column], style)
                else:
                    fields[self._keys[column]] = self._value(column, cells[column], style)
            except ValueError as error:
                faults.append(f"{self._keys.get(column, self._sheet.header[column])}: {error}")
        try:
            if blocks and not faults and fields.keys() & {"offer", "up_to_mw"}:
                raise ValueError("is given both in numbered columns and in a column of its own")
            fields |= {"offer": offer_of(blocks)} if blocks and not faults else {}
        except ValueError as error:
            faults.append(f"offer: {error}")
        return fields, faults

    def one_for_each_block(self, fields: dict[str, Any]) -> list[dict[str, Any]]:
        """In a table of offers. In any other, the one record."""
        if "offer" in self._known or "offer" not in fields:
            return [fields]
        offer = fields.pop("offer")
        return [fields | {"up_to_mw": up_to_mw, "price": price} for up_to_mw, price in offer]

    def mixed_currencies(self) -> list[str]:
        sheet, money = self._sheet, [column for column, measure in self.measures.items() if "$" in measure.wanted]
        units = {self.measures[column].stated for column in money}
        units |= {split_number(cell)[1] for column in money for cell in set(sheet.cells(column))}
        found = sorted(set(filter(None, map(currency_of, units))))
        if len(found) > 1:
            return [f"{sheet.path}: has amounts in {' and '.join(found)}; give all in one currency"]
        return []

    def _value(self, column: int, cell: str, style: NumberStyle) -> Any:
        key = self._keys[column]
        if key in TEXT_FIELDS:
            return cell.lower() if key in ("direction", "between_periods", "over") else str(unprotect(cell))
        if key in NAME_LISTS and not cell.startswith(("[", "{")):
            return [name for name in re.split(r"[;,|]", cell) if name.strip()]
        if key in NESTED_FIELDS or (key in STEPPED_FIELDS and cell.startswith("[")):
            if key in STEPPED_FIELDS and self.measures[column].value("1", style) != 1:
                raise ValueError(f"steps are in {self.measures[column].wanted}, and cannot take the header's unit")
            if key == "terms" and not cell.startswith("{"):
                raise ValueError('write {"A.mw": 1, "B.mw": 0.5}, or give each term a row in constraint_terms')
            if key == "offer" and not cell.startswith("["):
                raise ValueError("write [[50, 10], [200, 20]] for MW and $/MWh, or use columns mw1, price1 and so on")
            return parse_json(cell)
        measure = self.measures[column]
        value = measure.value(cell, style)
        if key.endswith("efficiency") and measure.is_percent and value <= 0.01:
            raise ValueError(SHARES_AS_PERCENT)
        return value


def _refuse_unless_notes(header: str, cells: list[str], known: Collection[str]) -> None:
    """Raises ValueError if it may be meant as a field."""
    if is_notes_header(header):
        return
    key, skip = header_key(split_brackets(header)[0]), "if it is not meant to be read, list it in files.skip_columns"
    if is_time_header(header) and role_of(header).name not in ("year", *LABELS) and key not in BUS_WORDS and any(cells):
        raise ValueError(f"looks like time, but values that vary in time go under forecast, as NAME.FIELD; {skip}")
    has_values = not is_text(cells)
    if has_values and "charge_efficiency" in known and re.fullmatch(r"(round_?trip_)?efficiency|rte", key):
        raise ValueError("give charge_efficiency and discharge_efficiency; each is the square root of a round trip's")
    meant = [field for words, own in MEANINGS.items() if re.fullmatch(words, key) for field in own if field in known]
    if meant and has_values:
        raise ValueError(f"unknown field; did you mean {quoted(meant[0])}? Or, {skip}")
    is_near = nearest(key, known, LIKENESS_OF_NUMBERS if has_values else LIKENESS_OF_TEXT) is not None
    words = {word for field in known for word in field.split("_")} | TRADE_WORDS
    units = filter(None, (unit_of(text) for _, text in names_and_units(header)))
    has_unit = any(unit.kind != NUMBER and not (unit.kind.heat or unit.kind.mass) for unit in units)  # see LATER_FIELDS
    if is_near or BUS_WORDS.get(key) in known or (has_values and (has_unit or words & set(re.findall("[a-z]+", key)))):
        hint = suggestion(BUS_WORDS.get(key, key), known)
        raise ValueError(f"unknown field{hint or f'; {skip}'}")
