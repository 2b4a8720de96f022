"""Which columns of a table say when each row is, by their headers and by what they hold."""

import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import timezone
from typing import NamedTuple

from clearing.errors import InputError
from clearing.files.frames import Rows
from clearing.files.headers import INDEX, LONGEST, split_brackets
from clearing.files.numbers import is_number
from clearing.files.time_cells import SERIALS, CellKind, count_in, kind_of
from clearing.files.zones import unknown_zone, zone_named

log = logging.getLogger(__name__)

BEGINNING, ENDING = "beginning", "ending"
SAMPLE_ROWS = 60
QUIET = ("index", "period")  # our own tables have an interval's number beside its time
ROLES = {
    word: role
    for role, words in {
        "time": "time timestamp stamp datetime date dt snapshot mtu settlementdate datum zeit uhrzeit",
        "year": "year jahr",
        "month": "month monat",
        "day": "day tag",
        "hour": "hour hours hr h stunde heure hora",
        "minute": "minute minutes",
        "period": "period interval step timestep t sp slot",
    }.items()
    for word in words.split()
}
MARKS = dict.fromkeys(("beginning", "begin", "start", "starting", "from", "hb"), BEGINNING)
MARKS |= dict.fromkeys(("ending", "end", "to", "he"), ENDING)
FILLERS = {
    "delivery",
    "trading",
    "trade",
    "settlement",
    "operating",
    "opr",
    "market",
    "dispatch",
    "local",
    "prevailing",
}
FILLERS |= {"of", "the", "and", "number", "no", "id", "index"}
ZONE_HEADER = re.compile(r"(local )?(time ?zone|tz|zeitzone)( name| code| id)?|(utc|gmt|tz|time ?zone) ?offset")
REPEAT_HEADER = re.compile(r"(is )?(dst|repeated ?hour)( ?(flag|ind|indicator))?")
LABELS = ("zone", "repeat")  # they only qualify what other columns say
ZONE_LIKE = re.compile(r"[A-Z]{2,5}(/[A-Z]{2,5})?|[A-Za-z]+/[A-Za-z_/]+|(UTC|GMT).*")
FORMAT_HINT = re.compile(r"[-ymdhs:/. ]+|.*local.*|h[be]|iso.*", re.IGNORECASE)


class Role(NamedTuple):
    """What a header says."""

    name: str
    marks: str = ""  # which end of its interval
    zone: str = ""
    is_sure: bool = True  # a header such as WEST is a time's only above times


def role_of(header: str) -> Role | None:
    if len(header) > LONGEST:
        return None
    name, aside = split_brackets(header)
    if not aside and (last := re.search(r"[ _,]+(\S*[/+]\S+)$", name)) and zone_named(last[1]):
        name, aside = name[: last.start()], last[1]
    words = re.split(r"[\s_/&-]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).strip().casefold())
    if ZONE_HEADER.fullmatch(" ".join(words)) or words in (["zone"], ["offset"]):
        return Role("zone", is_sure=words not in (["zone"], ["offset"]))
    if REPEAT_HEADER.fullmatch(" ".join(words)):
        return Role("repeat")
    zones = [word for word in words if word not in ROLES and len(word) > 1 and zone_named(word)]
    marks = [MARKS[word] for word in (*words, *aside.casefold().split()) if word in MARKS]
    rest = [word for word in words if word not in MARKS and word not in FILLERS and word not in zones]
    if not all(word in ROLES for word in rest) or not (rest or marks or zones):
        return None
    roles = [ROLES[word] for word in rest] or ["hour" if {"he", "hb"} & set(words) else "time"]
    # In `time step` the last word decides, and in `hour of day` the first.
    role = roles[0] if "of" in words else roles[-1]
    is_sure = bool(rest) or role == "hour" or set(zones) <= {"utc", "gmt"}
    is_zone = zone_named(aside) or (ZONE_LIKE.fullmatch(aside) and not FORMAT_HINT.fullmatch(aside))
    return Role(role, marks[0] if marks else "", aside if is_zone else "".join(zones[:1]), is_sure)


def is_time_header(header: str) -> bool:
    return bool((role := role_of(header)) and role.is_sure)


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
            found.append((part, column, role or Role("")))
    labels = {part: column for part, column, _ in found if part in LABELS}
    found = [each for each in found if each[0] not in LABELS]
    # Of two columns for one part, one with a time's header wins; then a start; then one that names its zone.
    found.sort(key=lambda each: (not each[2].name, each[2].marks == ENDING, not each[2].zone))
    if any(role.name for _, _, role in found):
        used = {part: column for part, column, role in reversed(found) if role.name}
    else:
        used = {part: column for part, column, _ in reversed(found)}
    index, used = used.pop("index", None), _needed(used, sample)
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


def looks_like_time(header: str, cells: list[str]) -> bool:
    return _part(header, role_of(header), [cell for cell in cells if cell][:SAMPLE_ROWS]) not in (None, "index")


def _part(header: str, role: Role | None, cells: list[str]) -> str | None:
    if header == INDEX:
        return "index"
    first = next(filter(None, cells), "")
    if role and role.name in LABELS:
        return role.name if role.is_sure or _are_zones(cells) else None
    if role and not role.is_sure and kind_of(cells) in (None, CellKind.COUNT):
        return None
    is_date = bool(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", first)) and len(set(cells)) < len(cells) / 2
    if role is None and not is_date and (not first or is_number(first)):
        return _counter_with_another_header(header, cells)
    kind = kind_of(cells)
    if kind is CellKind.COUNT:
        return _counted(role.name if role else "", cells)
    if kind:
        return {CellKind.STAMP: "stamp", CellKind.DATE: "date", CellKind.CLOCK: "clock"}[kind]
    if role is None or (role.name == "day" and first.isalpha()):  # such as Monday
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


def _counter_with_another_header(header: str, cells: list[str]) -> str | None:
    """Such as `Model hour`. A profile called `peak hour` does not count up."""
    roles = {ROLES.get(word) for word in re.split(r"[\s_-]+", header.casefold())} & {"hour", "period"}
    if roles and all(cell.isdecimal() for cell in cells) and len(set(cells)) > min(len(cells) - 1, 20):
        return "hour" if "hour" in roles else "period"
    return None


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
