"""The case's constraints as weights on the quantities in the tables. What a reserve covers makes constraints too."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Mask, Sparse
from clearing.case.case import Case
from clearing.resources.terms import AWARD, Term, Terms

# A quantity is a column of values for each account, or for each line or link.
MW, FUEL, STORED, VALUE, LINE, LINK, EITHER_WAY = (
    ("mw",),
    ("fuel",),
    ("stored",),
    ("value",),
    ("line",),
    ("link",),
    ("either",),
)
OF_BRANCHES = (LINE, LINK, EITHER_WAY)

Quantity = tuple[str, ...]  # one of the above, or what `award` gives


def award(reserve: str) -> Quantity:
    return AWARD, reserve


class Weights:
    """`names` has the case's own constraints, and then each risk that a reserve covers."""

    def __init__(self, case: Case, counts_toward: Floats) -> None:
        self.case = case
        self.risks = [(r, name) for r, reserve in enumerate(case.reserves) for name in reserve.covers]
        self.names = case.constraint_names
        accounts, lines, links = (
            {name: place for place, name in enumerate(names)}
            for names in (case.accounts, *([each.name for each in table] for table in (case.lines, case.links)))
        )
        self._places: dict[Quantity, dict[str, int]] = {LINE: lines, LINK: links, EITHER_WAY: links}
        self._accounts = accounts
        entries = defaultdict[Quantity, list[tuple[float, int, int]]](list)
        for row, quantity, name, weight in (*self._stated(), *self._of_risks(counts_toward)):
            entries[quantity].append((weight, row, self._places.get(quantity, accounts)[name]))
        self.of: dict[Quantity, Sparse] = {}  # each (constraints, its elements)
        for quantity, own in entries.items():
            weights, *places = zip(*own, strict=True)
            self.of[quantity] = sparse.csr_array((weights, places), (len(self.names), self.width(quantity)))

    def width(self, quantity: Quantity) -> int:
        return len(self._places.get(quantity, self._accounts))

    @property
    def is_in_any(self) -> Mask:
        """By account."""
        is_in = np.zeros(len(self._accounts), dtype=bool)
        for quantity, weights in self.of.items():
            if quantity not in OF_BRANCHES:
                is_in[weights.indices] = True
        return is_in

    def _stated(self) -> Iterator[tuple[int, Quantity, str, float]]:
        terms = Terms(self.case)
        for row, constraint in enumerate(self.case.constraints):
            for text, weight in constraint.terms.items():
                for quantity, name, factor in self._parts(terms.meaning(text)):
                    yield row, quantity, name, weight * factor

    def _parts(self, term: Term) -> Iterator[tuple[Quantity, str, float]]:
        if term.quantity in ("fuel", "co2"):
            co2 = {fuel.name: fuel.co2 for fuel in self.case.fuels}
            for unit in self.case.generators:
                if term.name == (unit.fuel if term.table == "fuels" else unit.name):
                    yield FUEL, unit.name, co2[str(unit.fuel)] if term.quantity == "co2" else 1
        else:
            of_table = {"lines": LINE, "links": LINK, "variables": VALUE}
            of_resource = {"mw": MW, "stored_mwh": STORED, AWARD: award(term.reserve)}
            yield of_table.get(term.table) or of_resource[term.quantity], term.name, 1

    def _of_risks(self, counts_toward: Floats) -> Iterator[tuple[int, Quantity, str, float]]:
        generators = {unit.name for unit in self.case.generators}
        for row, (r, name) in enumerate(self.risks, len(self.case.constraints)):
            yield row, MW if name in generators else EITHER_WAY, name, 1
            for other, counts in zip(self.case.reserves, counts_toward[:, r], strict=True):
                if counts and name in generators and name in other.providers:
                    yield row, award(other.name), name, 1
