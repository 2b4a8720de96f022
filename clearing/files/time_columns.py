"""Which columns of a table say when each row is, by their headers and by what they hold."""

import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import timezone

from clearing.errors import InputError
from clearing.files.frames import Rows
from clearing.files.headers import INDEX
from clearing.files.numbers import is_number
from clearing.files.time_cells import SERIALS, CellKind, count_in, kind_of
from clearing.files.time_headers import ENDING, LABELS, Role, Trust, role_of
from clearing.files.zones import unknown_zone, zone_named

log = logging.getLogger(__name__)

SAMPLE_ROWS = 60
QUIET = ("index", "period")  # our own tables have an interval's number beside its time


@dataclass
class TimeColumns:
    """`used` gives each part of a row's time its column.

    The parts are stamp, date, year, month, day, clock, hour, minute and period, and the labels zone and repeat.
    """

    used: dict[str, int] = field(default_factory=dict)
    every: set[int] = field(default_factory=set)  # with those that only repeat what the others say
    marks: str = ""
    zone: str = ""  # as a header names it
    index: int | None = None  # a frame's row numbers


def time_columns(source: str, header: Sequence[str], rows: Rows, data: Collection[int] = ()) -> TimeColumns:
    """Among the columns that are not known to hold `data`."""
    sample = rows[:SAMPLE_ROWS]
    found: list[tuple[str, int, Role]] = []
    for column in (column for column in range(len(header)) if column not in data):
        cells, role = [row[column] for _, row in sample], role_of(header[column])
        if part := _part(header[column], role, cells):
            found.append((part, column, role))
    labels = {part: column for part, column, _ in found if part in LABELS}
    found = [each for each in found if each[0] not in LABELS]
    # Of two columns for one part, one with a time's header wins; then a start; then one that names its zone.
    found.sort(key=lambda each: (each[2].trust, each[2].marks == ENDING, not each[2].zone))
    index = next((column for part, column, _ in found if part == "index"), None)
    used = _needed(_chosen([each for each in found if each[0] != "index"]), sample)
    roles = [role for _, column, role in found if column in used.values()]
    if unused := [header[column] for part, column, _ in found if column not in used.values() and part not in QUIET]:
        placing = " and ".join(header[column] for column in sorted(used.values()))
        log.warning("%s: rows are placed by %s, and not by %s", source, placing, " or ".join(unused))
    marks = next((role.marks for role in roles if role.marks), "")
    zone = next((role.zone for role in roles if role.zone), "")
    if zone and zone_named(zone) is None:
        raise InputError(f"{source}: header: {unknown_zone(zone)}")
    every = {column for _, column, _ in found}
    # Beside times in UTC, the labels are those of some other column.
    if used and not isinstance(zone_named(zone), timezone):
        used |= labels
    return TimeColumns(used, every | set(labels.values()) if used else every, marks, zone, index)


def _chosen(found: list[tuple[str, int, Role]]) -> dict[str, int]:
    """The columns with the most trusted headers. Others may supply a date or a time of day that those lack."""
    used = {part: column for part, column, role in reversed(found) if role.trust == found[0][2].trust}
    for part, column, role in found:
        has_date = bool(used.keys() & {"stamp", "date", "day"})
        has_time = bool(used.keys() & {"stamp", "clock", "hour", "period"})
        is_lacking, least_trust = (not has_date, Trust.UNKNOWN) if part == "date" else (not has_time, Trust.LIKELY)
        if is_lacking and role.trust <= least_trust:
            used[part] = column
    return used


def looks_like_time(header: str, cells: list[str]) -> bool:
    return _part(header, role_of(header), [cell for cell in cells if cell][:SAMPLE_ROWS]) not in (None, "index")


def _part(header: str, role: Role, cells: list[str]) -> str | None:
    if header == INDEX:
        return "index"
    first, is_sure = next(filter(None, cells), ""), role.trust is Trust.SURE
    if role.name in LABELS:
        return role.name if is_sure or _are_zones(cells) else None
    is_date = bool(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", first)) and len(set(cells)) < len(cells) / 2
    if not is_sure and not is_date and (not first or is_number(first)):
        return role.name if role.name in ("hour", "period") and _counts_up(cells) else None
    kind = kind_of(cells)
    if kind is CellKind.COUNT:
        return _counted(role.name if is_sure else "", cells)
    if kind:
        return {CellKind.STAMP: "stamp", CellKind.DATE: "date", CellKind.CLOCK: "clock"}[kind]
    # Under `Day` may stand Monday, and ISO New England heads a column of D with H.
    if not is_sure or (first.isalpha() and (role.name == "day" or len(header) == len(first) == 1)):
        return None
    return "stamp" if role.name == "time" else role.name


def _are_zones(cells: list[str]) -> bool:
    """Under `Zone`, cells such as WEST and PT are places."""
    is_place = re.compile(r"(?i:west|[a-z]{1,2})|[+-]?\d+").fullmatch
    return all(map(zone_named, cells)) and not all(map(is_place, cells))


def _counted(role: str, cells: list[str]) -> str | None:
    counts = [count for cell in cells if (count := count_in(cell))]
    numbers = [count.number for count in counts]
    if any(count.marks for count in counts) and role in ("", "time", "hour", "period"):
        return "hour"
    if role in ("time", "hour") and _are_clock_times(numbers):
        return "clock"
    if role in ("time", "day") and SERIALS[0] <= min(numbers) < SERIALS[1]:
        return "date" if all(number.is_integer() for number in numbers) else "stamp"
    if role == "time":
        if all(number.is_integer() for number in numbers):
            return "hour"
        return "clock" if max(numbers) <= 1 or all(re.fullmatch(r"\d\d?\.\d\d", cell) for cell in cells) else "hour"
    return role or None


def _are_clock_times(numbers: list[float]) -> bool:
    """As in 0100 and 1430, which a spreadsheet may have saved as 100 and 1430."""
    return 100 <= max(numbers) <= 2400 and all(number % 5 == 0 and number % 100 < 60 for number in numbers)


def _counts_up(cells: list[str]) -> bool:
    """As `Model hour` does, and a profile called `peak hour` does not."""
    return all(cell.isdecimal() for cell in cells) and len(set(cells)) > min(len(cells) - 1, 20)


def _needed(used: dict[str, int], sample: Rows) -> dict[str, int]:
    """Without the parts that others make needless."""
    outranked = {
        "stamp": ("date", "year", "month", "day", "clock", "hour", "minute"),
        "date": ("year", "month", "day"),
        "clock": ("hour", "minute"),
        "minute": ("period",),
    }
    for part, others in outranked.items():
        used = {key: column for key, column in used.items() if part not in used or key not in others}
    coarse = [column for part, column in used.items() if part != "period"]
    if used.keys() & {"stamp", "clock", "hour"}:
        times = [tuple(cells[column] for column in coarse) for _, cells in sample]
        if len(set(times)) > len(times) * 3 // 4:  # else periods divide each hour
            used.pop("period", None)
    return used
