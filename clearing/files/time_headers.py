"""What a header says of time: which part of it, which end of the interval, and which zone."""

import re
from enum import IntEnum
from typing import NamedTuple

from clearing.files.headers import LONGEST, split_brackets
from clearing.files.zones import zone_named

BEGINNING, ENDING = "beginning", "ending"
LABELS = ("zone", "repeat")  # they only qualify what other columns say
ROLES = {
    word: role
    for role, words in {
        "time": "time timestamp stamp datetime date dt snapshot mtu datum zeit uhrzeit",
        "year": "year jahr",
        "month": "month monat",
        "day": "day tag",
        "hour": "hour hours hr h stunde heure hora",
        "minute": "minute minutes",
        "period": "period interval step timestep t sp slot",
    }.items()
    for word in words.split()
}
MARKS = dict.fromkeys(("beginning", "begin", "start", "starting", "from", "hb", "anfang", "beginn", "von"), BEGINNING)
MARKS |= dict.fromkeys(("ending", "end", "to", "he", "ende", "bis"), ENDING)
FILLERS = {"delivery", "trading", "trade", "settlement", "operating", "opr", "oper", "market", "mkt", "dispatch"}
FILLERS |= {"local", "prevailing", "of", "the", "and", "number", "no", "id", "index"}
UNIVERSAL = {"utc", "gmt"}
AEMO_END = "SETTLEMENTDATE"

ZONE_HEADER = re.compile(r"(local )?(time ?zone|tz|zeitzone)( name| code| id)?|(utc|gmt|tz|time ?zone) ?offset")
REPEAT_HEADER = re.compile(r"(is )?(dst|repeated ?hour)( ?(flag|ind|indicator))?")
OF_THE_FILE = re.compile(r"publi|issue|creat|updat|evaluat|modif|chang|version|\brun\b", re.IGNORECASE)
ZONE_LIKE = re.compile(r"[A-Z]{2,5}(/[A-Z]{2,5})?|[A-Za-z]+/[A-Za-z_/]+|(UTC|GMT).*")
FORMAT_HINT = re.compile(r"[-ymdhs:/. ]+|.*local.*|h[be]|iso.*", re.IGNORECASE)
_KNOWN = {*ROLES, *MARKS, *FILLERS, *UNIVERSAL}
_JOINED = "|".join(sorted((word for word in _KNOWN if len(word) > 2), key=lambda word: (-len(word), word)))
_FIRST, _LAST = re.compile(f"({_JOINED})(.+)"), re.compile(f"(.+?)({_JOINED})")


class Trust(IntEnum):
    """Of two columns for one part of a time, the lower wins."""

    SURE = 0
    LIKELY = 1  # a header such as `Valid Time` or `WEST` is a time's only above times
    UNKNOWN = 2  # it says nothing of time
    DOUBTFUL = 3  # it says when the row was written


class Role(NamedTuple):
    name: str = ""
    marks: str = ""  # which end of its interval
    zone: str = ""
    trust: Trust = Trust.UNKNOWN


def is_time_header(header: str) -> bool:
    return role_of(header).trust is Trust.SURE


def role_of(header: str) -> Role:
    if len(header) > LONGEST:
        return Role()
    name, aside = split_brackets(header)
    if not aside and (last := re.search(r"[ _,]+(\S*[/+]\S+)$", name)) and zone_named(last[1]):
        name, aside = name[: last.start()], last[1]
    words = _words(name)
    if ZONE_HEADER.fullmatch(phrase := " ".join(words)) or phrase in ("zone", "offset"):
        return Role("zone", trust=Trust.LIKELY if phrase in ("zone", "offset") else Trust.SURE)
    if REPEAT_HEADER.fullmatch(phrase):
        return Role("repeat", trust=Trust.SURE)
    zones = [word for word in words if word not in ROLES and len(word) > 1 and zone_named(word)]
    marks = [MARKS[word] for word in (*words, *aside.casefold().split()) if word in MARKS]
    marks += [ENDING] if name == AEMO_END else []
    roles = [ROLES[word] for word in words if word in ROLES] or (["hour"] if {"he", "hb"} & set(words) else [])
    if all(word in _KNOWN or word in zones for word in words) and (roles or marks or zones):
        trust = Trust.SURE if roles or UNIVERSAL.issuperset(zones) else Trust.LIKELY
    else:
        if OF_THE_FILE.search(name):
            trust = Trust.DOUBTFUL
        elif roles or marks:
            trust = Trust.LIKELY
        else:
            trust = Trust.UNKNOWN
        zones = [zone for zone in zones if len(zone) > 2 and zone != "west"]
    is_like_a_zone = trust is Trust.SURE and ZONE_LIKE.fullmatch(aside) and not FORMAT_HINT.fullmatch(aside)
    zone = aside if zone_named(aside) or is_like_a_zone else "".join(zones[:1])
    # In `time step` the last word decides, and in `hour of day` the first.
    role = (roles or ["time"])[0 if "of" in words else -1]
    return Role(role, marks[0] if marks else "", zone, trust)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).strip().casefold()
    return [word for joined in re.split(r"[\s_/&-]+", spaced) for word in _parts(joined)]


def _parts(word: str) -> list[str]:
    """Of words that are run together, as in HOURENDING and DateUTC."""
    if word in _KNOWN or word == "weekend":
        return [word]
    if last := _LAST.fullmatch(word):
        return [*_parts(last[1]), last[2]]
    return [first[1], *_parts(first[2])] if (first := _FIRST.fullmatch(word)) else [word]
