"""A RAW file's records, by section. A section is known by its place, since the comment after its `0` is only one."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from clearing.errors import InputError, quoted

FEWEST_SECTIONS = 16  # in a file that does not end with Q
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
_TOKEN = re.compile(r"""\s*(?:(/.*)|(,)|('.*?'(?=[\s,/]|$)|".*?"|[^\s,/]+))""")


class Line(NamedTuple):
    number: int
    fields: list[str]  # with their quotation marks
    comment: str
    shape: str  # a letter for each field: `n` for a number, `t` for text, and `_` for one that is left out

    def text(self, place: int, default: str = "") -> str:
        return (self.fields[place].strip("'\"").strip() if place < len(self.fields) else "") or default

    def value(self, place: int, default: float = 0) -> float:
        """The default also stands for a field that is no number, of which powerio then tells."""
        text = self.text(place)
        return float(re.sub("[dD]", "e", text)) if NUMBER.fullmatch(text) else default

    @property
    def is_end(self) -> bool:
        return self.fields[:1] == ["0"]


RawRecord = list[Line]


class Section(NamedTuple):
    name: str  # as PSS/E's comments have it
    shape: str  # of a record's first line. It is lax, and only shows a record that is in the wrong section
    # How many lines a record has. With None it has one, which may begin with 0 and more numbers.
    lines: Callable[[Line], float] | None = lambda first: 1


BUSES = Section("BUS", "n.*")
LOADS = Section("LOAD", "n.*")
SHUNTS = Section("FIXED SHUNT", "n.{0,5}")
MACHINES = Section("GENERATOR", "n.*")
BRANCHES = Section("BRANCH", "nn.{3,}[n_]|nn.{3,5}")
SWITCHES = Section("SYSTEM SWITCHING DEVICE", "nn.[n_]+t?")
TRANSFORMERS = Section("TRANSFORMER", "nn([n_].*)?", lambda first: 5 if first.value(2) else 4)
AREAS = Section("AREA", "n[n_]{0,3}.?")
DC_LINES = Section("TWO-TERMINAL DC", ".[n_].*", lambda first: 3)
VSC_LINES = Section("VSC DC LINE", ".([n_].*)?", lambda first: 3)
CORRECTIONS = Section("IMPEDANCE CORRECTION", "[n_]+", None)
DC_GRIDS = Section("MULTI-TERMINAL DC", ".nnn.*", lambda first: 1 + sum(abs(first.value(n)) for n in (1, 2, 3)))
GROUPINGS = Section("MULTI-SECTION LINE", "nn.+")
ZONES = Section("ZONE", "n.?")
TRANSFERS = Section("INTER-AREA TRANSFER", "nn.{0,2}")
OWNERS = Section("OWNER", "n.?")
FACTS = Section("FACTS DEVICE", ".n.*")
SWITCHED_SHUNTS = Section("SWITCHED SHUNT", "n.*")
GNE_DEVICES = Section("GNE", ".*", None)
MOTORS = Section("INDUCTION MACHINE", "n.*")
IN_ORDER = (
    *(BUSES, LOADS, SHUNTS, MACHINES, BRANCHES, SWITCHES, TRANSFORMERS, AREAS, DC_LINES, VSC_LINES, CORRECTIONS),
    *(DC_GRIDS, GROUPINGS, ZONES, TRANSFERS, OWNERS, FACTS, SWITCHED_SHUNTS, GNE_DEVICES, MOTORS),
)


@dataclass
class Sections:
    """One way to divide a file."""

    heading: list[str]  # the case's identification, and its two titles
    records: dict[Section, list[RawRecord]] = field(default_factory=lambda: {each: [] for each in IN_ORDER})
    ends: dict[Section, Line] = field(default_factory=dict)
    substations: list[Line] = field(default_factory=list)  # the last section, which has sections of its own
    faults: list[str] = field(default_factory=list)

    @property
    def version(self) -> float:
        return _line(1, self.heading[0]).value(2, 33)

    def first_lines(self, section: Section) -> list[Line]:
        return [record[0] for record in self.records[section]]

    @property
    def doubts(self) -> tuple[int, int]:
        """Comments count only between two ways that fit the records equally well."""
        agreeing = (f"END OF {section.name}" in end.comment.upper() for section, end in self.ends.items())
        return len(self.faults), -sum(agreeing)


def sections_of(text: str, source: Path) -> Sections:
    numbered = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("@!")]
    heading = [line for _, line in numbered[:3]]
    if heading and _line(1, heading[0]).value(0) == 1:
        raise InputError(f"{source}: line 1: IC is 1, so it holds changes to another case; save the whole case")
    lines = [line for line in (_line(*each) for each in numbered[3:]) if line.fields]
    last = next((at for at, line in enumerate(lines) if line.fields in (["Q"], ["q"])), None)
    lines = lines[:last]
    if last is None and sum(line.is_end for line in lines) < FEWEST_SECTIONS:
        raise InputError(f"{source}: ends before its last section, and has no line Q; is the file cut short?")
    # Settings for PSS/E's solver may come first, and they begin with words.
    settings = next((at for at, line in enumerate(lines) if not line.shape.startswith("t")), 0)
    lines = lines[settings + 1 :] if lines and lines[settings].is_end else lines
    # Switching devices came with version 34, but not every program writes their section.
    orders = [IN_ORDER, [section for section in IN_ORDER if section is not SWITCHES]]
    ways = [_divided(heading, lines, order) for order in (orders if Sections(heading).version >= 34 else orders[1:])]
    best = min(ways, key=lambda way: way.doubts)
    if best.faults:
        raise InputError(f"{source}: {best.faults[0]}")
    return best


def _divided(heading: list[str], lines: list[Line], order: Sequence[Section]) -> Sections:
    found, at = Sections(heading), 0
    for section in order:
        while at < len(lines) and not (lines[at].is_end and (section.lines or not lines[at].shape.startswith("nn"))):
            first = lines[at]
            record = lines[at : at + (int(min(section.lines(first), len(lines))) if section.lines else 1)]
            name = section.name.lower()
            if not re.fullmatch(section.shape, first.shape):
                found.faults.append(
                    f"line {first.number}: {quoted(','.join(first.fields))} is no record of {name} data, which is the "
                    "section in that place; is there a 0 too many or too few above it?"
                )
            elif section.lines and (len(record) < section.lines(first) or any(each.fields == ["0"] for each in record)):
                found.faults.append(f"line {first.number}: this record of {name} data lacks some of its lines")
            found.records[section].append(record)
            at += len(record)
        if at < len(lines):
            found.ends[section], at = lines[at], at + 1
    found.substations = lines[at:]
    return found


def _line(number: int, text: str) -> Line:
    """Commas or spaces separate the fields. Where commas do, a name with spaces may lack its quotation marks."""
    fields, comment, is_open = list[str](), "", True
    for remark, comma, token in _TOKEN.findall(text.strip()):
        if remark:
            comment = remark
        elif comma:
            fields += [""] if is_open else []
            is_open = True
        elif not is_open and "," in text and fields[-1][0].isalpha() and token[0] not in "'\"":
            fields[-1] += f" {token}"
        else:
            fields.append(token)
            is_open = False
    shape = "".join("n" if NUMBER.fullmatch(each) else "t" if each else "_" for each in fields)
    return Line(number, fields, comment, shape.rstrip("_"))
