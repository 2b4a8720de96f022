"""A PSS/E case of versions 33 to 35, under the same DC model as a MATPOWER case."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from clearing.case.case import case_from
from clearing.files.settings import DETECT, FileSettings
from clearing.importers import Imported
from clearing.importers.grid import GridChoice, Record
from clearing.importers.load_shape import ProfileChoice, add_load_shape
from clearing.importers.psse_contingencies import read_contingencies
from clearing.importers.psse_elements import RawElements
from clearing.importers.psse_left_out import note_left_out
from clearing.importers.psse_offers import read_offers
from clearing.importers.psse_raw import read_raw
from clearing.importers.remarks import Remarks
from clearing.run import defaults

MODEL_NOTE = (
    "DC model: reactance is multiplied by the tap, loads and shunts are taken at 1 per unit voltage, and taps and "
    "phase shifts stay as they are set. A line's limit is its first rating; its emergency rating is the third, else "
    "the second."
)


@dataclass(frozen=True)
class PsseFiles:
    raw: Path
    offers: Path
    contingencies: Path | None = None
    subsystems: Path | None = None


def import_psse(
    files: PsseFiles,
    blocks: int = defaults.BLOCKS,
    profile: ProfileChoice | None = None,
    settings: FileSettings = DETECT,
    losses: bool = False,
) -> Imported:
    source, remarks = files.raw, Remarks(files.raw)
    elements = RawElements(source, read_raw(source, settings.encoding), remarks)
    document: Record = {"name": source.stem[:200], "interval_minutes": 60, "intervals": 1, **elements.tables()}
    units = elements.units()
    offers = read_offers(files.offers, [unit for unit, _ in units], blocks, settings, remarks)
    document["generators"] = elements.generators(units, offers)
    notes = [f"Imported from {source.name}, with the offers of {files.offers.name}.", elements.counts(), MODEL_NOTE]
    notes += GridChoice(losses).apply(document, says_contingencies=files.contingencies is None)
    if files.contingencies:
        document["contingencies"] = read_contingencies(
            files.contingencies, files.subsystems, elements.raw.network, elements.line_names, settings.encoding, remarks
        )
        notes.append(f"Contingencies from {files.contingencies.name}: {len(document['contingencies']):,}.")
    if profile:
        notes += add_load_shape(
            document, [load for load in document["loads"] if load["name"][0] == "D"], profile, settings
        )
    note_left_out(elements.raw.sections, remarks)
    return Imported(case_from(document, source), [*notes, *remarks.notes(), *_findings(elements.raw.findings)])


def _findings(findings: list[str]) -> list[str]:
    """powerio's, each kind once."""
    by_kind = defaultdict[str, list[str]](list)
    for finding in findings:
        by_kind[re.sub(r'"[^"]*"|\d+', "", finding)].append(finding)
    return [
        f"{first} ({len(others):,} more like it)." if others else f"{first}." for first, *others in by_kind.values()
    ]
