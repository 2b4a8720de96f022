"""Headers as people type them: in any letter case, and with a unit in or after the name."""

import re
import unicodedata
from collections.abc import Collection, Iterator

from clearing.files.units import ENERGY, POWER, TIME, Kind, unit_of

INDEX = "(index)"  # the header given to a data frame's row numbers
LONGEST = 250
BRACKETS = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^][]*)\])")
# What the name of a field may add to a header that gives its unit apart: `Max (kW)` is max_mw.
ENDINGS = {POWER: ("_mw", ".mw"), ENERGY: ("_mwh",), TIME: ("_hours", "_minutes"), Kind(angle=1): ("_degrees",)}


def header_key(text: str) -> str:
    """What is left of a header once letter case and spacing are set aside."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFC", text).strip().casefold())


def split_brackets(header: str) -> tuple[str, str]:
    """Its name, and what stands in brackets after that."""
    found = BRACKETS.fullmatch(header.replace("（", "(").replace("）", ")")) if len(header) <= LONGEST else None
    return (found[1], (found[2] or found[3] or "").strip()) if found and found[1] else (header, "")


def key_and_unit(header: str, keys: Collection[str]) -> tuple[str, str] | None:
    """Which of these header keys it means, and the unit that it states."""
    if (key := header_key(header)) in keys:
        return key, ""
    for name, unit in names_and_units(header):
        kind = known.kind if (known := unit_of(unit)) else None
        for ending in ("", *(ENDINGS.get(kind, ()) if kind else ())):
            if (key := header_key(name) + ending) in keys:
                return key, unit
    return None


def names_and_units(header: str) -> Iterator[tuple[str, str]]:
    """Each way to split it. Only in its last brackets may a unit be one that is not known."""
    name, unit = split_brackets(header)
    if unit:
        yield name, unit
    elif len(header) <= LONGEST:
        for inner in re.finditer(r"\(([^()]+)\)|\[([^][]+)\]", header):
            if (known := unit_of(unit := inner[1] or inner[2])) and known.kind in (POWER, ENERGY):
                yield header[: inner.start()] + header[inner.end() :], unit
        for gap in re.finditer(r",?[ _]in[ _]|[\s_,.]+|(?=[%$€£])", header):
            if gap.start() and header[gap.end() :] not in ("", "1", "-") and unit_of(header[gap.end() :]):
                yield header[: gap.start()], header[gap.end() :]
