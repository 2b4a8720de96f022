"""A constraint's terms: what each `NAME.QUANTITY` means."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from clearing.errors import quoted, suggestion
from clearing.resources.kind import CaseView

AWARD = "award"
# Besides these, a generator or a storage unit has an award in each reserve product that it provides.
QUANTITIES = {
    "generators": ("mw", "fuel", "co2"),
    "storage": ("mw", "stored_mwh"),
    "loads": ("mw",),
    "lines": ("mw",),
    "links": ("mw",),
    "fuels": ("fuel", "co2"),
    "variables": ("value",),
}


class Term(NamedTuple):
    table: str
    name: str
    quantity: str
    reserve: str = ""  # of an award


class Terms:
    """Reads the terms of a case's constraints. Names and reserve products may themselves hold dots."""

    def __init__(self, case: CaseView) -> None:
        self._elements: dict[str, dict[str, Any]] = {
            table: {element.name: element for element in case.elements(table)} for table in QUANTITIES
        }
        self._providers = {reserve.name: set(reserve.providers) for reserve in case.elements("reserves")}

    def meaning(self, text: str) -> Term:
        """Raises ValueError, with a message for the user, unless it has exactly one."""
        readings = list(self._readings(text))
        terms = [term for reading in readings for term in self._terms(*reading)]
        if len(terms) == 1:
            return terms[0]
        if terms:
            written = (quoted(f"{term.table}.{term.name}.{term.reserve or term.quantity}") for term in terms)
            raise ValueError(f"is ambiguous; write {' or '.join(written)}")
        if readings:
            raise ValueError(self._why_not(*readings[-1]))
        name, dot, _ = text.rpartition(".")
        if not dot or any(text in names for names in self._elements.values()):
            raise ValueError(f"must be NAME.QUANTITY, such as {quoted(f'{text}.mw')}")
        hint = suggestion(name, [known for names in self._elements.values() for known in names])
        raise ValueError(f"{quoted(name)} is no resource, line, link, fuel or variable{hint}")

    def weights(self, terms: Mapping[str, float]) -> dict[Term, float]:
        """Each once. A fuel's terms, and those of CO2, become terms of generators' `fuel`."""
        weights: dict[Term, float] = {}
        for text, weight in terms.items():
            for term, factor in self._parts(self.meaning(text)):
                weights[term] = weights.get(term, 0) + weight * factor
        return {term: weight for term, weight in weights.items() if weight}

    def reserves_in(self, constraints: Iterable[Any]) -> set[str]:
        """The products of which these have an award as a term."""
        texts = (text for constraint in constraints for text in constraint.terms) if self._providers else ()
        return {self.meaning(text).reserve for text in texts} - {""}

    def element(self, term: Term) -> Any:
        return self._elements[term.table][term.name]

    def _readings(self, text: str) -> Iterator[tuple[str, str, str]]:
        """Each table, element and quantity that it could be split into."""
        prefix, _, rest = text.partition(".")
        for tables, words in ((list(QUANTITIES), text), ([prefix] if prefix in QUANTITIES else [], rest)):
            for dot in (place for place, letter in enumerate(words) if letter == "."):
                name, quantity = words[:dot], words[dot + 1 :]
                yield from ((table, name, quantity) for table in tables if name in self._elements[table])

    def _terms(self, table: str, name: str, quantity: str) -> Iterator[Term]:
        needs_fuel = table == "generators" and quantity != "mw"
        if quantity in QUANTITIES[table] and (not needs_fuel or self._elements[table][name].burns):
            yield Term(table, name, quantity)
        if table in ("generators", "storage") and name in self._providers.get(quantity, ()):
            yield Term(table, name, AWARD, quantity)

    def _why_not(self, table: str, name: str, quantity: str) -> str:
        if quantity in self._providers:
            return f"{quoted(name)} is not among the providers of {quoted(quantity)}"
        if quantity in QUANTITIES[table]:
            return f"{quoted(name)} has no heat_rate, so it burns no fuel"
        known = [each for each in (*QUANTITIES[table], *self._providers) if any(self._terms(table, name, each))]
        return f"{quoted(name)} has no quantity {quoted(quantity)}; it has {', '.join(known)}"

    def _parts(self, term: Term) -> Iterator[tuple[Term, float]]:
        if term.quantity not in ("fuel", "co2"):
            yield term, 1
            return
        units = self._elements["generators"].values()
        for unit in (
            [each for each in units if each.fuel == term.name] if term.table == "fuels" else [self.element(term)]
        ):
            # An unknown fuel is a fault of its generator, and is reported there.
            per_mmbtu = getattr(self._elements["fuels"].get(unit.fuel), "co2", 0) if term.quantity == "co2" else 1
            yield Term("generators", unit.name, "fuel"), per_mmbtu
