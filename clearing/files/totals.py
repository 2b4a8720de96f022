"""Rows of totals, which would otherwise become elements or intervals."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from clearing.arrays import Floats
from clearing.errors import InputError, quoted
from clearing.files.frames import Rows
from clearing.files.numbers import NumberStyle, split_number
from clearing.files.sheet import Sheet

log = logging.getLogger(__name__)

WORDS = r"(?:grand |sub-? ?)?totals?|sum|summe|gesamt(?:summe)?|insgesamt|totale|totaal|somme|suma|σ"
ONLY_TOTAL = re.compile(rf"(?:{WORDS})\W*(?:mw\W*)?", re.IGNORECASE)
SOME_TOTAL = re.compile(rf"(?:.*[\W_])?(?:{WORDS})(?:[\W_].*)?|all\b.*|system|", re.IGNORECASE)
STATISTIC = re.compile(r"(?:daily )?(?:average|avg|mean|max(?:imum)?|min(?:imum)?|peak)\W*", re.IGNORECASE)
ROW_COUNT = re.compile(r"\d+ (?:lines|rows|records)", re.IGNORECASE)
ROUNDING, STALE = 1e-3, 0.5  # shares by which a total may differ from its sum
FEWEST_SUMMED = 4  # for a row with no label to count as a total


def is_summary_label(cell: str) -> bool:
    """Of a cell where a time should be."""
    return bool(cell and (SOME_TOTAL.fullmatch(cell) or STATISTIC.fullmatch(cell) or ROW_COUNT.fullmatch(cell)))


def may_be_total(name: str, rows: int) -> bool:
    """Whether `without_totals` could skip or refuse a row of this name, in a table of so many."""
    return is_summary_label(name) and rows > (1 if ONLY_TOTAL.fullmatch(name) else 2)


def ends_with_sum(values: Sequence[float]) -> bool:
    above = np.array(values[:-1])
    return bool(np.count_nonzero(above) >= FEWEST_SUMMED and np.isclose(values[-1], above.sum(), ROUNDING, 0))


def without_totals(sheet: Sheet, label: int, numbers: Sequence[int], style: NumberStyle) -> Rows:
    """A row that is named like a total and adds up is skipped. One that only might be a total is an error."""
    names = sheet.cells(label)
    suspects = [at for at, name in enumerate(names) if SOME_TOTAL.fullmatch(name) or STATISTIC.fullmatch(name)]
    if sheet.settings.every_row or not suspects or len(suspects) == len(names):
        return sheet.rows
    values = np.array([[_value(cells[column], style) for column in numbers] for _, cells in sheet.rows])
    is_data, group = np.ones(len(names), dtype=bool), 0
    for at in suspects[:1000]:
        is_data[at], place = False, f"{sheet.path}: row {sheet.rows[at][0]} ({quoted(names[at])})"
        # A subtotal adds up the rows since the last one, and a total all rows above it, or all below.
        parts = [values[group:at], values[:at][is_data[:at]], values[is_data]]
        if any(_adds_up(values[at], part, names[at]) for part in parts):
            log.warning("%s adds up other rows, and is skipped; set files.every_row = true to read it", place)
            group = at + 1
        elif ONLY_TOTAL.fullmatch(names[at]) and _may_add_up(values[at], parts):
            raise InputError(
                f"{place}: looks like a total, but is not the sum of the other rows; delete it, or set "
                "files.every_row = true if it is an element"
            )
        else:
            is_data[at] = True
    return [row for row, is_kept in zip(sheet.rows, is_data, strict=True) if is_kept]


def _adds_up(row: Floats, others: Floats, name: str) -> bool:
    """A unit called `Total Energies` may by chance be as large as one other, so it takes two to make it a sum."""
    given = ~np.isnan(others)
    sums, counts = np.where(given, others, 0).sum(axis=0), (given & (others != 0)).sum(axis=0)
    if STATISTIC.fullmatch(name):
        is_mean = np.isclose(row, sums / np.maximum(given.sum(axis=0), 1), ROUNDING, 0) & (counts > 1)
        return name.casefold().startswith(("av", "mean")) and bool(is_mean.any())
    return bool((np.isclose(row, sums, ROUNDING, 0) & (counts >= (1 if ONLY_TOTAL.fullmatch(name) else 2))).any())


def _may_add_up(row: Floats, parts: list[Floats]) -> bool:
    """It lacks a value that all others have, or is larger than each of them and near their sum."""
    for others in (part for part in parts if len(part)):
        is_near = np.isclose(row, np.nansum(others, axis=0), STALE, 0) & ~(others >= row).any(axis=0)
        if (is_near | (np.isnan(row) & ~np.isnan(others).any(axis=0))).any():
            return True
    return False


def _value(cell: str, style: NumberStyle) -> float:
    with suppress(ValueError):
        return style.of(cell).parse(split_number(cell)[0])
    return np.nan
