"""Warnings about elements that are valid, but probably not what was meant."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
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
PRICES = {"generators": ("price",), "storage": ("offer_price", "bid_price"), "links": ("price",)}


def warn_of_doubts(case: CaseFields, places: Mapping[str, Sequence[str]], from_files: Collection[str]) -> None:
    """`places` are the elements', by table. A cell left empty by mistake is a risk only in the tables `from_files`."""
    kinds = [_units_in_names(case), _widths(case, places["generators"])]
    kinds += [_empty_prices(case, table, places[table]) for table in PRICES if table in from_files]
    for doubts in kinds:
        for doubt in islice(doubts, SHOWN):
            log.warning("%s", doubt)
        if more := sum(1 for _ in doubts):
            log.warning("the same goes for %s", counted(more, "more element"))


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


def _empty_prices(case: CaseFields, table: str, places: Sequence[str]) -> Iterator[str]:
    """A generator may have an offer in place of its price."""
    elements, offered = case.elements(table), {block.name for block in case.offers if table == "generators"}
    for field in PRICES[table]:
        is_given = [not {field, "offer"}.isdisjoint(each.model_fields_set) for each in elements]
        for element, place, has_one in zip(elements, places, is_given, strict=True) if any(is_given) else ():
            if not (has_one or element.name in offered or f"{element.name}.{field}" in case.forecast):
                yield f"{place}: {field}: is empty, so {quoted(element.name)} offers at 0; write 0 if that is meant"
