"""A RAW file written out again, without the forms that powerio misreads or refuses."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from clearing.importers import psse_sections as part
from clearing.importers.psse_sections import NUMBER, Line, RawRecord, Section, Sections

# powerio takes a section for what the comment above it says, so it gets our comments.
PARSED = (
    *(part.BUSES, part.LOADS, part.SHUNTS, part.MACHINES, part.BRANCHES, part.SWITCHES, part.TRANSFORMERS),
    *(part.DC_LINES, part.CORRECTIONS, part.SWITCHED_SHUNTS),
)
# From version 34 on: its buses, circuit, impedance and name, twelve ratings, four shunts, and its status.
BRANCH_DEFAULTS = ["", "", "'1'", "0", "", "0", "''", *["0"] * 16, "1"]
NAME, IN_KV = 6, 2  # a branch's field, and a transformer's CW
NODE, TAPS = 17, 21  # a winding's fields


def plain_text(sections: Sections) -> str:
    lines = list(sections.heading)
    for section, following in zip_longest(PARSED, PARSED[1:]):
        lines += [",".join(fields) for fields in _lines_of(section, sections)]
        lines.append(f"0 / END OF {section.name} DATA" + (f", BEGIN {following.name} DATA" if following else ""))
    return "\n".join([*lines, "Q", ""])


def _lines_of(section: Section, sections: Sections) -> Iterator[list[str]]:
    version, records = sections.version, sections.records[section]
    if section is part.CORRECTIONS:
        yield from _corrections(sections.first_lines(section), has_triples=version >= 34)
    elif section is part.TRANSFORMERS:
        base_kv = {bus.value(0): bus.text(2, "0") for bus in sections.first_lines(part.BUSES)}
        yield from (fields for record in records for fields in _transformer(record, version, base_kv))
    elif section is part.BRANCHES:
        yield from (_branch(record[0], version) for record in records)
    else:
        yield from (_fields(line) for record in records for line in record)


def _fields(line: Line) -> list[str]:
    return [re.sub("[dD]", "E", each) if "." in each and NUMBER.fullmatch(each) else each for each in line.fields]


def _branch(line: Line, version: float) -> list[str]:
    """powerio takes a short record for one of version 33."""
    fields = _fields(line)
    fields[1] = fields[1].removeprefix("-")  # the sign only marks the metered end
    if version >= 34 and line.shape[NAME : NAME + 1] != "n":
        fields += [""] * (len(BRANCH_DEFAULTS) - len(fields))
        fields[: len(BRANCH_DEFAULTS)] = [own or default for own, default in zip(fields, BRANCH_DEFAULTS, strict=False)]
    return fields


def _transformer(record: RawRecord, version: float, base_kv: dict[float, str]) -> Iterator[list[str]]:
    first, impedances, *windings = record
    yield _fields(first)
    yield [_fields(impedances)[0] or "0", *_fields(impedances)[1:]]
    for end, winding in enumerate(windings):
        fields = _fields(winding)
        fields[0] = fields[0] or (base_kv.get(first.value(end), "0") if first.value(4) == IN_KV else "1")
        # Some programs write version 34 with the node where 35 has it. A voltage then stands where the taps should.
        if version == 34 and winding.value(TAPS) % 1:
            fields.append(fields.pop(NODE))
        yield fields


def _corrections(lines: list[Line], has_triples: bool) -> Iterator[list[str]]:
    """A table may go on in further lines, and ends with three zeros. Its first line also has its number."""
    for line, following in zip(lines, [*lines[1:], None], strict=False):
        fields = _fields(line)
        fields[0] = "0.0" if line.is_end else fields[0]
        is_last = following is None or len(following.fields) % 3 == 1
        if has_triples and is_last and len(fields) % 3 < 2 and any(map(line.value, range(len(fields))[-3:])):
            fields += ["0", "0", "0"]
        yield fields
