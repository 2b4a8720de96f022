"""Warnings about elements that are valid, but probably not what was meant."""

import logging
from collections.abc import Iterator, Sequence
from itertools import islice
from math import isclose

from clearing.case.schema import CaseFields
from clearing.errors import quoted
from clearing.files.headers import names_and_units
from clearing.files.units import ENERGY, POWER, per_hour, unit_of
from clearing.resources.blocks import Offer, curves_of
from clearing.resources.generator_fields import Generator
from clearing.words import counted

log = logging.getLogger(__name__)

SHOWN = 3  # of each kind


def warn_of_doubts(case: CaseFields, places: Sequence[str], is_from_file: bool) -> None:
    """`places` are the generators'. A cell left empty by mistake is a risk only in a file."""
    for doubt in islice(_units_in_names(case), SHOWN):
        log.warning("%s", doubt)
    for doubts in (_widths(case, places), _empty_prices(case, places) if is_from_file else iter(())):
        for doubt in islice(doubts, SHOWN):
            log.warning("%s", doubt)
        if more := sum(1 for _ in doubts):
            log.warning("the same goes for %s", counted(more, "more generator"))


def _units_in_names(case: CaseFields) -> Iterator[str]:
    """With any other size than 1, its user has converted it."""
    sizes = [*((unit.profile, unit.max_mw) for unit in case.generators), *((e.profile, e.mw) for e in case.loads)]
    for profile in dict.fromkeys(profile for profile, mw in sizes if profile and mw == 1):
        unit = next((unit for _, unit in names_and_units(profile)), "")
        known = unit_of(per_hour(unit) if case.interval_minutes == 60 else unit)
        if known and known.kind in (POWER, ENERGY) and known != unit_of("MW"):
            yield f"the profile {quoted(profile)} is read as MW, since {unit} is part of its name; scale its element"


def _widths(case: CaseFields, places: Sequence[str]) -> Iterator[str]:
    curves = [curves_of(case.offers), curves_of(case.actual_offers)]
    for unit, place in zip(case.generators, places, strict=True):
        own = [unit.offer or [], *(offer for table in curves for offer in table.get(unit.name, {}).values())]
        if offer := next((offer for offer in own if _adds_up_as_widths(unit, offer)), None):
            yield (
                f"{place}: offer: ends at {offer[-1][0]:g} MW, below max_mw ({unit.max_mw:g}), so the rest is not "
                "offered; each block's MW is where it ends, not its width"
            )


def _adds_up_as_widths(unit: Generator, offer: Offer) -> bool:
    if len(offer) < 2 or unit.max_mw is None or offer[-1][0] >= 0.99 * unit.max_mw:
        return False
    total = sum(mw for mw, _ in offer)
    return total < unit.max_mw or isclose(total, unit.max_mw, rel_tol=0.05)


def _empty_prices(case: CaseFields, places: Sequence[str]) -> Iterator[str]:
    offered = {block.name for block in case.offers}
    if any(unit.price is not None or unit.offer for unit in case.generators):
        for unit, place in zip(case.generators, places, strict=True):
            if unit.price is None and not (unit.offer or unit.name in offered or f"{unit.name}.price" in case.forecast):
                yield f"{place}: price: is empty, so {quoted(unit.name)} offers at 0; write 0 if that is meant"
