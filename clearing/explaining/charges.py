"""Which constraints bear on a resource, and what each charges it."""

from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.explaining.margins import PRICE
from clearing.explaining.phrases import Facts
from clearing.verify import terms
from clearing.verify.tables import MarketTables


class Charges:
    def __init__(self, tables: MarketTables) -> None:
        self._tables, self._weights = tables, tables.weights

    def of_a_mw(self, index: int, t: int, heat_rate: float) -> list[Facts]:
        """What one more MW of a resource adds to each constraint that has a price, and so pays. The largest first."""
        weights, prices = self._column(terms.MW, index) + heat_rate * self._column(terms.FUEL, index), self._prices[t]
        amounts = weights * prices
        return [
            {"constraint": self._weights.names[c], "weight": float(weights[c])}
            | {"shadow_price": float(prices[c]), "amount": float(amounts[c])}
            for c in np.argsort(-abs(amounts), kind="stable").tolist()
            if abs(amounts[c]) > PRICE
        ]

    def priced_on(self, index: int, during: Mask) -> list[str]:
        """The constraints that have a resource among their terms, and a price in some of those intervals."""
        is_in = np.zeros(len(self._weights.names), dtype=bool)
        for quantity in (quantity for quantity in self._weights.of if quantity not in terms.OF_BRANCHES):
            is_in |= self._column(quantity, index) != 0
        is_priced = (abs(self._prices[during]) > PRICE).any(axis=0)
        return [self._weights.names[c] for c in np.flatnonzero(is_in & is_priced)]

    def near(self, is_near: Mask) -> Mask:
        """By constraint: whether it has a term at one of these buses, or shares a variable with one that has."""
        case, weights = self._tables.case, self._weights
        near = {name for name, is_in in zip(case.bus_names, is_near, strict=True) if is_in}
        lines, links = ([bool(near & {e.from_bus, e.to_bus}) for e in table] for table in (case.lines, case.links))
        accounts = np.pad(is_near[self._tables.resource_bus], (0, len(case.accounts) - len(case.resources)))
        places: dict[terms.Quantity, list[bool]] = {terms.LINE: lines, terms.LINK: links, terms.EITHER_WAY: links}
        found = np.zeros(len(weights.names), dtype=bool)
        for quantity, own in weights.of.items():
            found |= abs(own) @ np.array(places.get(quantity, accounts), dtype=float) > 0
        if (shared := weights.of.get(terms.VALUE)) is not None:
            found |= abs(shared) @ (abs(shared).T @ found) > 0
        return found

    @cached_property
    def _prices(self) -> Floats:
        return self._tables.shadow_prices

    def _column(self, quantity: terms.Quantity, index: int) -> Floats:
        """By constraint: the weight of one account's quantity."""
        if quantity not in self._weights.of:
            return np.zeros(len(self._weights.names))
        return np.asarray(self._weights.of[quantity][:, [index]].toarray()[:, 0])
