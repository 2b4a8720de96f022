"""A PSS/E RAW file as plain records. The library powerio parses it, and puts impedances on the system's base."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from clearing.errors import InputError
from clearing.files.text import read_text
from clearing.importers import psse_sections as part
from clearing.importers.extras import library_of_extra
from clearing.importers.grid import Record
from clearing.importers.psse_plain import plain_text
from clearing.importers.psse_sections import RawRecord, Sections, sections_of

ONLY_KEPT = re.compile(r"retained (only )?in")  # powerio's remarks on fields that it keeps, and that we do not need
SETS_POWER = 2  # a converter's TYPE


@dataclass(frozen=True)
class Raw:
    network: Any  # powerio's own, which resolves contingencies
    tables: Record  # powerio's, whose rows get the `record` that they were read from, and our own `vsc`
    sections: Sections
    findings: list[str]


def read_raw(source: Path, encoding: str | None) -> Raw:
    powerio = library_of_extra("powerio", "psse")
    sections = sections_of(text := psse_text(source, encoding), source)
    with parse_errors(powerio, source, text):
        module = powerio.parse(plain_text(sections).encode(), format="psse", name=source.name)
        tables = json.loads(powerio.serialize(module).text)["value"]["data"]
    tables["transformers_3w"] = [row.get("value", row) for row in tables["transformers_3w"]]
    for table, records in _records_by_table(sections).items():
        if len(records) != len(tables[table]):
            raise InputError(f"{source}: has {len(records):,} records of {table}, but {len(tables[table]):,} were read")
        for row, record in zip(tables[table], records, strict=True):
            row["record"] = record
    findings = [each.message for each in module.diagnostics if not ONLY_KEPT.search(each.message)]
    tables["vsc"] = [_converter_line(source, record) for record in sections.records[part.VSC_LINES]]
    return Raw(module.value, tables, sections, findings)


def psse_text(path: Path, encoding: str | None) -> str:
    return read_text(path, encoding).replace("\u00a0", " ")


@contextmanager
def parse_errors(powerio: ModuleType, source: Path, text: str) -> Iterator[None]:
    """powerio quotes a bad value but gives no line, so the value is looked for."""
    try:
        yield
    except powerio.PowerIOError as error:
        cause = re.sub(r"^[A-Z_.]+: (.*read error: )?", "", " ".join(str(error).split()))[:300]
        value = re.search(r'"([^"]+)"', cause)
        at = text.find(value[1]) if value and text.count(value[1]) == 1 else -1
        line = f"line {text.count(chr(10), 0, at) + 1}: " if at >= 0 else ""
        raise InputError(f"{source}: {line}{cause}") from None


def _records_by_table(sections: Sections) -> dict[str, list[RawRecord]]:
    """In the order of powerio's rows."""
    records = sections.records
    two, three = ([record for record in records[part.TRANSFORMERS] if len(record) == lines] for lines in (4, 5))
    return {
        "buses": records[part.BUSES],
        "loads": records[part.LOADS],
        "shunts": records[part.SHUNTS] + records[part.SWITCHED_SHUNTS],
        "generators": records[part.MACHINES],
        "branches": records[part.BRANCHES] + two,
        "switches": records[part.SWITCHES],
        "transformers_3w": three,
        "hvdc": records[part.DC_LINES],
    }


def _converter_line(source: Path, record: RawRecord) -> Record:
    head, *ends = record
    if not all(re.fullmatch(r"nn[n_]*", end.shape[:9]) and abs(end.value(0)) < 1e9 for end in ends):
        raise InputError(f"{source}: line {head.number}: a VSC DC line needs a line of numbers for each of its ends")
    ratings = [end.value(8) for end in ends if end.value(8)]
    scheduled = [abs(end.value(3)) for end in ends if end.value(1) == SETS_POWER]
    return {
        "from": int(ends[0].value(0)),
        "to": int(ends[1].value(0)),
        "in_service": bool(head.value(1, 1)) and all(end.value(1) for end in ends),
        "mw": min(ratings or scheduled or [0]),
    }
