"""The `--profile` file that makes a day of a single-hour case."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from clearing.case.records import TIME_KEYS
from clearing.case.series import INDEX_KEYS
from clearing.errors import InputError
from clearing.files.settings import FileSettings
from clearing.files.sheet import Sheet, header_key, read_sheet
from clearing.files.stamps import detect_order, joined_stamp, parse_stamp

PROFILE = "load"
LARGEST_FACTOR = 10
COUNTERS = ("interval", "hour", "period")


@dataclass(frozen=True)
class LoadShape:
    fields: dict[str, Any]  # of the case's top level
    note: str


def read_load_shape(path: Path, total_mw: float, minutes: float | None, settings: FileSettings) -> LoadShape:
    sheet = read_sheet(
        path, {PROFILE, "demand", "profile", "factor", "forecast", "actual", *COUNTERS, *INDEX_KEYS}, settings
    )
    if len(sheet.header) == 1 and sheet.header[0][:1] in "0123456789.":  # a bare list of numbers
        sheet = Sheet(path, [PROFILE], [(1, sheet.header), *sheet.rows], sheet.delimiter, settings)
    keys = [header_key(cell) for cell in sheet.header]
    data = [index for index, key in enumerate(keys) if key not in (*COUNTERS, *TIME_KEYS)]
    forecast = [index for index in data if keys[index] != "actual"]
    if len(forecast) != 1 or len(data) > 2 or not sheet.rows:
        raise InputError(
            f"{path}: needs a header and one column of load factors; `actual` and `time` may stand beside it"
        )
    style = sheet.number_style(data)
    series: dict[str, list[float]] = {}
    for index in data:
        values = series["forecast" if index in forecast else "actual"] = []
        for number, cells in sheet.rows:
            try:
                values.append(style.parse(cells[index]))
            except ValueError as error:
                raise InputError(f"{path}: row {number}: {sheet.header[index]}: {error}") from None
    for index in (index for index, key in enumerate(keys) if key in COUNTERS):
        counts = [cells[index].removesuffix(".0").lstrip("0") or "0" for _, cells in sheet.rows]
        if not any(counts == [str(base + row) for row in range(len(counts))] for base in (0, 1)):
            raise InputError(f"{path}: {sheet.header[index]}: must count up from 0 or 1, with no gap")

    rows, is_mw = len(sheet.rows), max(series["forecast"]) > LARGEST_FACTOR and total_mw > 0
    fields: dict[str, Any] = {
        "intervals": rows,
        "interval_minutes": minutes or (1440 / rows if rows > 24 and 1440 % rows == 0 else 60),
    }
    fields |= _clock(sheet, [keys.index(key) for key in TIME_KEYS if key in keys], minutes)
    fields |= {
        label: {PROFILE: [value / total_mw if is_mw else value for value in values]} for label, values in series.items()
    }
    meaning = "the total load in MW" if is_mw else "factors on every load"
    return LoadShape(
        fields, f"{path.name} is read as {meaning}, for {rows} intervals of {fields['interval_minutes']:g} minutes."
    )


def _clock(sheet: Sheet, columns: list[int], minutes: float | None) -> dict[str, Any]:
    if not columns:
        return {}
    texts = [joined_stamp([cells[index] for index in columns]) for _, cells in sheet.rows]
    order, stamps = sheet.settings.date_order or detect_order(texts), []
    for (number, _), text in zip(sheet.rows, texts, strict=True):
        try:
            stamps.append(parse_stamp(text, order))
        except ValueError as error:
            raise InputError(f"{sheet.path}: row {number}: time: {error}") from None
    if len({stamp.tzinfo is None for stamp in stamps}) > 1:
        raise InputError(f"{sheet.path}: time: some stamps have a UTC offset and some have none")
    steps = [(later - earlier).total_seconds() / 60 for earlier, later in pairwise(stamps)]
    step = minutes or (steps[0] if steps else 60)
    for (number, _), gap in zip(sheet.rows[1:], steps, strict=True):
        if gap != step or gap <= 0:
            raise InputError(
                f"{sheet.path}: row {number}: time: is {gap:g} minutes after the row before; all must be {abs(step):g}"
            )
    return {"start": stamps[0].isoformat(), "interval_minutes": step}
