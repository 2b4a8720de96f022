"""Compare runs with one another."""

import logging
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from clearing.api import Results, load_results, source_of
from clearing.case.case import draw_order
from clearing.errors import InputError, quoted
from clearing.files.destination import as_path, claim
from clearing.files.document import read_document
from clearing.report.sheets import comparison_sheets
from clearing.report.variants import comparison_page
from clearing.report.workbook import write_workbook
from clearing.results.names import COMPARISON, COMPARISON_FILES, COMPARISON_NOTES, REPORT, WORKBOOK
from clearing.results.paired import of_variants, read_comparison, write_comparison
from clearing.results.paired_text import Paired
from clearing.results.reading import DAMAGE
from clearing.results.request_files import write_json
from clearing.results.samples import samples_of
from clearing.run import defaults
from clearing.run.draws import draws_in_turns
from clearing.run.request import RunRequest

log = logging.getLogger(__name__)

COMPARISON_FORMAT = 1
DRAW_OPTIONS = ("seed", "load_error", "renewable_error", "renewable_kind", "outages")


class Comparison:
    """`table` is what `comparison.csv` holds, and `results` maps each variant's name to its `Results`."""

    def __init__(self, table: pl.DataFrame, results: dict[str, Results]) -> None:
        self.table, self.results = table, results

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.results)}>"


def compare(
    results: Mapping[str, Results | str | os.PathLike[str]],
    *,
    out: str | os.PathLike[str] | None = None,
    report: bool = defaults.REPORT,
    xlsx: bool = False,
    overwrite: bool = False,
) -> Comparison:
    """Each of these named results or result folders against the first, as `clearing compare` does.

    With `out`, it writes a folder. If any run has only a forward market, the forward markets are compared.
    """
    if not isinstance(results, Mapping) or not results:
        raise InputError('results: must map names to results, as in {"base": first, "dearer": second}')
    if xlsx and out is None:
        raise InputError("xlsx: needs out, the folder to write")
    opened = {str(name): each if isinstance(each, Results) else load_results(each) for name, each in results.items()}
    requests = {name: source_of(each).request for name, each in opened.items()}
    forward_only, samples = any(each.options.forward_only for each in requests.values()), {}
    for name, each in opened.items():
        try:
            samples[name] = samples_of(source_of(each), forward_only)
        except DAMAGE:
            raise InputError(f"{name}: a table or the summary is damaged; `clearing verify` says where") from None
        if not samples[name]:
            raise InputError(f"{name}: has no result that ran to the end of its case")
    reference, first = next(iter(requests.items()))
    notes = [note for name, own in requests.items() for note in doubts(name, own, reference, first)]
    for note in notes:
        log.warning("%s", note)
    comparison = Comparison(of_variants(samples), opened)
    if out is not None:
        with claim(as_path(out, "out"), overwrite, COMPARISON_NOTES, COMPARISON_FILES) as destination:
            if (destination.path / "summary.json").exists():
                raise InputError(f"{out}: is a result folder, whose report this would replace; choose another folder")
            staging = destination.staging()
            write_comparison_files(comparison.table, first.case.name, notes, staging, report, xlsx)
            destination.publish(staging, COMPARISON_NOTES, COMPARISON_FILES)
    return comparison


def write_comparison_files(
    table: pl.DataFrame, title: str, notes: list[str], folder: Path, report: bool, xlsx: bool, **more: Any
) -> None:
    write_comparison(table, folder / COMPARISON)
    write_json(folder / COMPARISON_NOTES, {"format": COMPARISON_FORMAT, "title": title, "notes": notes, **more})
    write_comparison_reports(folder, report, xlsx)


def write_comparison_reports(folder: Path, report: bool, xlsx: bool) -> list[Path]:
    """From the two files that a comparison's folder always has."""
    about, paired, paths = read_notes(folder), Paired(read_comparison(folder / COMPARISON)), []
    if report:
        paths.append(comparison_page(paired, about["title"], about["notes"]).write(folder / REPORT))
    if xlsx:
        paths.append(write_workbook(folder / WORKBOOK, comparison_sheets(paired)))
    return paths


def read_notes(folder: Path) -> dict[str, Any]:
    about = read_document(path := folder / COMPARISON_NOTES)
    if about.get("format") != COMPARISON_FORMAT:
        raise InputError(f"{path}: format: {quoted(about.get('format'))} is not one that this Clearing reads")
    return about


def doubts(name: str, own: RunRequest, reference: str, first: RunRequest) -> Iterator[str]:
    """Why two runs may differ for more than their cases."""
    hours, theirs = (each.chain.end * each.case.interval_minutes / 60 for each in (own, first))
    if hours != theirs:
        yield f"{name} lasts {hours:g} hours and {reference} {theirs:g}, so their totals differ for that too"
    other_draws = f"{name} has other draws than {reference}, so chance is a part of their differences"
    if own.options.forward_only != first.options.forward_only:
        yield f"one of {name} and {reference} has no real time, so only the forward markets are compared"
    elif any(getattr(own.options, option) != getattr(first.options, option) for option in DRAW_OPTIONS):
        yield other_draws
    elif draws_in_turns(own.options) and draw_order(own.case) != draw_order(first.case):
        yield f"{other_draws}; give its case a base, or give --renewable-error a correlation, which may be 0"
