"""Time zones as headers and cells name them."""

import re
from collections.abc import Sequence
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from math import isnan
from zoneinfo import ZoneInfo, available_timezones

from clearing.errors import quoted

# Hours ahead of UTC. Abbreviations with several meanings, such as IST, are left out.
FIXED = {
    **{"utc": 0, "gmt": 0, "z": 0, "bst": 1, "west": 1, "cest": 2, "mesz": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "jst": 9},
}
# CET may mean the clock of central Europe all year, or that clock in winter.
WINTER = {"wet": 0, "cet": 1, "mez": 1, "eet": 2}
SUMMER = {"west", "cest", "mesz", "eest"}
LOCAL = {
    name: place
    for place, names in {
        "Europe/Lisbon": ("wet", "wet/west"),
        "Europe/London": ("gmt/bst",),
        "Europe/Brussels": ("cet", "cet/cest", "mez", "mez/mesz"),
        "Europe/Athens": ("eet", "eet/eest"),
        "America/New_York": ("et", "ept", "est/edt", "edt/est"),
        "America/Chicago": ("ct", "cpt", "cst/cdt"),
        "America/Denver": ("mt", "mpt", "mst/mdt"),
        "America/Los_Angeles": ("pt", "ppt", "pst/pdt"),
    }.items()
    for name in names
}


def zone_named(text: str) -> tzinfo | None:
    """Of a whole column. None if it is not known."""
    name = re.sub(r"\s", "", text).casefold()
    if name in LOCAL:
        return ZoneInfo(LOCAL[name])
    if name in FIXED:
        return timezone(timedelta(hours=FIXED[name]))
    if offset := re.fullmatch(r"(?:utc|gmt)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-ahead if offset[1] == "-" else ahead) if ahead else UTC
    return ZoneInfo(_places()[name]) if "/" in name and name in _places() else None


def zone_in_column(cell: str) -> str:
    """The name in a column of zones, where `1` means UTC+1. Raises ValueError, with a message for the user."""
    name = cell.removesuffix(".0")
    name = f"+{name}" if name[:1].isdigit() else name
    if zone_named(name) is None:
        raise ValueError(unknown_zone(cell) if cell else "its zone is empty")
    return name


def unknown_zone(name: str) -> str:
    return f"the zone {quoted(name)} is not known; name it like Asia/Kolkata or UTC+5:30"


def offset_named(name: str) -> float:
    """Minutes ahead of UTC, where CET is winter time. NaN for no name, and for a clock that follows summer time."""
    if name.casefold() in WINTER:
        return 60 * WINTER[name.casefold()]
    zone = zone_named(name)
    return zone.utcoffset(None) / timedelta(minutes=1) if isinstance(zone, timezone) else float("nan")


def offsets_and_clock(names: Sequence[str], winter_is_clock: bool) -> tuple[list[float], tzinfo | None]:
    """Each name's offset, and the one clock that those without an offset name.

    CET is winter time wherever a table also has CEST. Raises ValueError, with a message for the user.
    """
    keys = [name.casefold() for name in names]
    as_clocks = WINTER if winter_is_clock and SUMMER.isdisjoint(keys) else ()
    offsets = [float("nan") if key in as_clocks else offset_named(key) for key in keys]
    clocks = {zone_named(name): name for name, offset in zip(names, offsets, strict=True) if name and isnan(offset)}
    if len(clocks) > 1:
        raise ValueError(f"its rows are in several zones, {' and '.join(map(quoted, list(clocks.values())[:2]))}")
    return offsets, next(iter(clocks), None)


@cache
def _places() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
