"""A unit's `reserves`, which name from its side what a product's `providers` name from theirs."""

import logging
from collections import defaultdict
from collections.abc import Iterator

from clearing.case.records import Table
from clearing.errors import quoted, suggestion

log = logging.getLogger(__name__)


def move_to_providers(tables: dict[str, Table]) -> Iterator[str]:
    """Moves each unit's products among their providers, so that a case says it once. Yields the faults."""
    products, joining = tables["reserves"], defaultdict[str, list[str]](list)
    for units in (tables["generators"], tables["storage"]):
        for index, (unit, place) in enumerate(zip(units.elements, units.places, strict=True)):
            for name in unit.reserves:
                joining[name].append(unit.name)
                if not products.names and products.readable:  # before this field came, such a column was notes
                    log.warning("%s: reserves: the case has no reserves, so %s has no effect", place, quoted(name))
                elif name not in products.names and products.readable:
                    yield f"{place}: reserves: unknown reserve {quoted(name)}{suggestion(name, products.names)}"
            if unit.reserves:
                units.elements[index] = unit.model_copy(update={"reserves": []})
    for index, product in enumerate(products.elements):
        if new := [name for name in dict.fromkeys(joining[product.name]) if name not in product.providers]:
            products.elements[index] = product.model_copy(update={"providers": [*product.providers, *new]})
