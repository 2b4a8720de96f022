"""What may stand beside a time: a zone, and a mark that tells apart the two hours that the clocks repeat."""

import re
from enum import IntEnum
from typing import NamedTuple

from clearing.files.zones import zone_named


class Repeat(IntEnum):
    NONE = 0
    FIRST = 1
    SECOND = 2
    DST = 3  # ERCOT marks the second hour so, and others mark all of summer time


class Labelled(NamedTuple):
    text: str
    zone: str = ""
    repeat: Repeat = Repeat.NONE


REPEATS = {"a": Repeat.FIRST, "b": Repeat.SECOND, "x": Repeat.SECOND, "*": Repeat.SECOND, "dst": Repeat.DST}
LONGEST = 120

_IN_BRACKETS = re.compile(r"(.*\S) *[(\[] *([^()\[\]]+?) *[)\]]")
_LAST_WORD = re.compile(r"(.*\S) +([A-Za-z][\w/+:-]*)")
_MARK_AT_END = re.compile(r"(.*\d) ?([x*]|dst)", re.IGNORECASE)
_MARK_IN_HOUR = re.compile(r"(.*\d)([ab])(:\d\d.*)", re.IGNORECASE)  # as in 2A:15


def labelled(cell: str) -> Labelled:
    """Only what is understood is taken off the text, so anything else makes it unreadable as a time."""
    text, zone, repeat = " ".join(cell.split()), "", Repeat.NONE
    while len(text) <= LONGEST:
        last = _IN_BRACKETS.fullmatch(text) or _LAST_WORD.fullmatch(text)
        if last and not zone and zone_named(last[2]):
            text, zone = last[1], last[2]
        elif repeat:
            break
        elif (mark := _MARK_AT_END.fullmatch(text)) or (last and last[2].casefold() == "dst" and (mark := last)):
            text, repeat = mark[1], REPEATS[mark[2].casefold()]
        elif mark := _MARK_IN_HOUR.fullmatch(text):
            text, repeat = mark[1] + mark[3], REPEATS[mark[2].casefold()]
        else:
            break
    return Labelled(text, zone, repeat)
