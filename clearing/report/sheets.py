"""What the workbook of a run, or of a comparison, has."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from clearing.report.workbook import Cell, Sheet
from clearing.results.measures import MEASURES, OF_THE_SYSTEM
from clearing.results.names import COMPARISON, KEY
from clearing.results.paired import of_methods
from clearing.results.paired_text import Line, Paired
from clearing.results.reading import WHOLE, ResultFolder
from clearing.results.samples import samples_of


class Wide(NamedTuple):
    """A table by interval, with a column for each element."""

    table: str
    element: str
    value: str
    unit: str
    note: str


WIDE = {
    "Prices": Wide("prices", "bus", "lmp", "$/MWh", "The price at each bus"),
    "Zone prices": Wide("zone_prices", "zone", "lmp", "$/MWh", "Each zone's price, weighted by forecast load"),
    "Dispatch": Wide("dispatch", "resource", "mw", "MW", "What each resource injects, so that loads are negative"),
    "Stored energy": Wide("dispatch", "resource", "stored_mwh", "MWh", "What storage holds at each interval's end"),
    "Reserve prices": Wide("reserves", "product", "price", "$/MWh", "Each product's price"),
    "Flows": Wide("flows", "line", "mw", "MW", "Each link's flow, and each line's where it is listed"),
    "Line prices": Wide("flows", "line", "shadow_price", "$/MWh", "The shadow price of each limit that is listed"),
    "Constraint prices": Wide("constraints", "constraint", "shadow_price", "$", "The shadow price of each unit"),
    "Commitment": Wide("commitment", "resource", "online", "count", "1 where a committable unit runs"),
}
LONG = {
    "Settlement": ("settlement", "What each received, what it cost, and its profit. A minus means that it paid."),
    "Bills": ("bills", "What each received. Loads carry the cost of reserves and make-whole, by their MWh."),
    "Violations": ("violations", "Each limit that was passed."),
}
LABELS = {"mwh": "net output", "fuel_mmbtu": "fuel", "co2_t": "CO2", "loc": "lost opportunity cost"}
UNITS = {"mwh": "MWh", "fuel_mmbtu": "MMBtu", "co2_t": "t"}  # any other figure of an account is in $


def run_sheets(folder: ResultFolder) -> list[Sheet]:
    sheets, has = [_summary(folder)], folder.summary["control_totals"]
    if len(folder.summary["comparison"]) > 1:
        sheets.append(_by_line("Methods", Paired(of_methods(folder, False), of_methods=True), "difference"))
    for prefix, market in (("", "Real time"), ("forward_", "The forward market")):
        for name, (table, note) in LONG.items():
            if prefix + table in has:
                sheets.append(_long(folder, _name(prefix, name), prefix + table, f"{market}. {note}"))
        for name, wide in WIDE.items():
            if prefix + wide.table in has:
                sheets.append(_wide(folder, _name(prefix, name), prefix + wide.table, wide, market))
    return [sheets[0], *(sheet for sheet in sheets[1:] if sheet.length)]


def comparison_sheets(paired: Paired) -> list[Sheet]:
    sheets = [_by_line("Summary", paired, "mean"), _by_line("Differences", paired, "difference")]
    if paired.table["standard_error"].is_not_null().any():
        sheets.append(_by_line("Standard errors", paired, "standard_error"))
    names = {"mean_price": "Zone prices", "output_mwh": "Output by kind", "group_profit": "Groups"}
    names |= {"owner_profit": "Owners", "profit": "Profits", "bill": "Bills"}
    sheets += [_by_element(name, paired, measure) for measure, name in names.items() if paired.elements(measure)]
    table = paired.table
    units = ["count" if column in ("window", "scenarios") else "" for column in table.columns]
    note = "Every figure, in the unit of its measure."
    return [*sheets, Sheet("All", note, table.columns, units, len(table), table.iter_rows, 5, COMPARISON)]


def _summary(folder: ResultFolder) -> Sheet:
    designs = [*samples_of(folder, forward_only=True, with_elements=False), *samples_of(folder, with_elements=False)]
    means = [dict(zip(own.keys, own.values.mean(axis=0).tolist(), strict=True)) for own in designs]
    rows: list[list[Cell]] = [
        [MEASURES[name].label + (f" in zone {zone}" if zone else ""), MEASURES[name].unit]
        + [own.get((name, zone)) for own in means]
        for name, zone in dict.fromkeys(key for own in means for key in own if not key[0].startswith("forward_"))
    ]
    header = ["", "unit", *(f"{own.method}, window {own.window}" if own.method else "forward" for own in designs)]
    scenarios = max((len(own.scenarios) for own in designs), default=0)
    note = folder.request.case.name + (f": means over {scenarios:,} scenarios." if scenarios > 1 else "")
    note += "" if folder.summary["complete"] else " The run is not complete, and only whole results count here."
    return Sheet("Summary", note, header, [""] * len(header), len(rows), lambda: rows, source="summary.json")


def _long(folder: ResultFolder, name: str, table: str, note: str) -> Sheet:
    rows = _without_idle_keys(folder, table)
    schema, is_money = rows.collect_schema(), not table.endswith("violations")
    figures = [column for column, kind in schema.items() if kind == pl.Float64 and is_money]
    units = ["count" if column in WHOLE else UNITS.get(column, "$") if column in figures else "" for column in schema]
    header = [
        LABELS.get(column, column.replace("_", " ")) + (f", {unit}" if column in figures else "")
        for column, unit in zip(schema, units, strict=True)
    ]
    labels = list(schema).index("resource") + 1 if is_money else 1
    return Sheet(name, note, header, units, _count(rows), lambda: _cells(rows.collect()), labels, _file(folder, table))


def _wide(folder: ResultFolder, name: str, table: str, wide: Wide, market: str) -> Sheet:
    rows = _without_idle_keys(folder, table).drop_nulls(wide.value)
    index = [column for column in (*KEY, "interval", "time") if column in rows.collect_schema()]
    steps = rows.select(index).unique(maintain_order=True)
    elements = rows.select(pl.col(wide.element).unique(maintain_order=True)).collect().to_series().to_list()

    def cells() -> Iterator[Sequence[Cell]]:
        labels, column = steps.collect(), pl.col(wide.element).cast(pl.Enum(elements)).to_physical()
        placed = rows.join(labels.with_row_index("row").lazy(), on=index).select("row", column, wide.value).collect()
        values = np.full((len(labels), len(elements)), -np.inf)  # TLMP gives each provider a price of its own
        np.maximum.at(
            values, (placed["row"].to_numpy(), placed[wide.element].to_numpy()), placed[wide.value].to_numpy()
        )
        for own, numbers in zip(_cells(labels), values, strict=True):
            yield [*own, *numbers.tolist()]

    units = ["count"] * len(index) + [wide.unit] * len(elements)
    note = f"{market}. {wide.note}" + ("." if wide.unit == "count" else f", in {wide.unit}.")
    return Sheet(name, note, [*index, *elements], units, _count(steps), cells, len(index), _file(folder, table))


def _by_line(name: str, paired: Paired, column: str) -> Sheet:
    measures = paired.shown(OF_THE_SYSTEM)
    notes = {
        "mean": "Each variant's own figures, as means over its scenarios.",
        "difference": f"Each one's difference from {paired.lines[0].label}, paired by scenario.",
        "standard_error": "The standard error of each paired difference.",
    }
    header, units = [MEASURES[each].heading for each in measures], [MEASURES[each].unit for each in measures]
    has_gaps = column == "difference" and paired.table["within_gap"].is_not_null().any()

    def row(line: Line) -> list[Cell]:
        cells: list[Cell] = [line.label, *(line.get(column, each) for each in measures)]
        return [*cells, line.get("within_gap", "cost")] if has_gaps else cells

    if has_gaps:
        header, units = [*header, "cost within the commitments' gaps"], [*units, ""]
    lines = paired.lines
    return Sheet(name, notes[column], ["", *header], ["", *units], len(lines), lambda: map(row, lines), 1, COMPARISON)


def _by_element(name: str, paired: Paired, measure: str) -> Sheet:
    elements, about = paired.elements(measure), MEASURES[measure]

    def row(element: str) -> list[Cell]:
        return [element, *(line.get("mean", measure, element) for line in paired.lines)]

    header, units = ["", *(line.label for line in paired.lines)], ["", *[about.unit] * len(paired.lines)]
    note = f"Each one's {about.label} in each variant, in {about.unit}."
    return Sheet(name, note, header, units, len(elements), lambda: map(row, elements), 1, COMPARISON)


def _without_idle_keys(folder: ResultFolder, table: str) -> pl.LazyFrame:
    rows = folder.scan(table)
    return rows if len(folder.summary["results"]) > 1 else rows.drop(KEY, strict=False)


def _cells(frame: pl.DataFrame) -> Iterator[Sequence[Cell]]:
    """A time is that on the wall, since Excel knows no zones."""
    if "time" in frame:
        frame = frame.with_columns(pl.col("time").str.head(19).str.to_datetime("%Y-%m-%dT%H:%M:%S"))
    return frame.iter_rows()


def _count(rows: pl.LazyFrame) -> int:
    return int(rows.select(pl.len()).collect(engine="streaming").item())


def _name(prefix: str, name: str) -> str:
    return f"Forward {name.lower()}" if prefix else name


def _file(folder: ResultFolder, table: str) -> str:
    path = folder.file(table)
    return path.name if path else table
