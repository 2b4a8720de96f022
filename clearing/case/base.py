"""What a case takes from its `base`: every setting, row and series, but for the elements that it removes."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from clearing.case.records import Row
from clearing.case.schema import TABLES, VARYING, CaseFields, Settings, column_name
from clearing.errors import InputError, quoted, suggestion
from clearing.files.frames import plain
from clearing.resources.blocks import OfferBlock
from clearing.resources.contingency import EVERY_LINE
from clearing.resources.fields import Series, as_name
from clearing.resources.terms import Terms

Named = tuple[str, str]  # a table, and the name of one of its elements
PROVIDERS = ("generators", "storage")
# By table and field: the tables of the elements that it lists.
LISTS: dict[str, dict[str, tuple[str, ...]]] = {
    "reserves": {
        "providers": PROVIDERS,
        "offers": PROVIDERS,
        "covers": ("generators", "links"),
        "counts_toward": ("reserves",),
    },
    "interfaces": {"lines": ("lines",)},
    "contingencies": {"lines": ("lines",)},
}


@dataclass(frozen=True)
class Inherited:
    """A case with no base inherits nothing."""

    base: CaseFields | None = None
    removed: frozenset[Named] = frozenset()
    rows: dict[str, dict[str, Row]] = field(default_factory=lambda: {table: {} for table in TABLES})

    @classmethod
    def of(cls, base: CaseFields | None, remove: Any, source: Path) -> "Inherited":
        if base is None:
            if remove is not None:
                raise InputError(f"{source}: remove: needs a base to remove from")
            return cls()
        removed = _found(base, [] if remove is None else plain(remove), source)
        rows = {table: {row["name"]: row for row in _kept(base, table, removed)} for table in TABLES}
        if emptied := [
            f"{source}: remove: leaves {quoted(name)} with no {key}; remove that too"
            for table, key in (("constraints", "terms"), ("interfaces", "lines"))
            for name, row in rows[table].items()
            if not row[key]
        ]:
            raise InputError(*emptied)
        rows["contingencies"] = {name: row for name, row in rows["contingencies"].items() if row["lines"]}
        return cls(base, removed, rows)

    def settings(self) -> Row:
        if self.base is None:
            return {}
        own = self.base.model_dump(include=Settings.model_fields.keys() - {"name"}, exclude_defaults=True)
        return own | ({"contingencies": EVERY_LINE} if self.base.contingencies == EVERY_LINE else {})

    def offers(self, table: str, restated: Collection[str]) -> list[OfferBlock]:
        """A generator whose offer is `restated` loses its curves."""
        blocks = self.base.elements(table) if self.base else []
        return [block for block in blocks if block.name in self.rows["generators"] and block.name not in restated]

    def series(self, label: str, case: CaseFields, restated: Collection[tuple[str, str, str]] = ()) -> Series:
        """Under the names that they have in the `case`. A field that is `restated` as one value loses its series."""
        if self.base is None:
            return {}
        base, found = self.base, Series()
        generators, old_generators = ({unit.name for unit in each.generators} for each in (case, base))
        fields = {
            column_name(table, element.name, key, old_generators): (table, element.name, key)
            for table, keys in VARYING.items()
            for element in base.elements(table)
            for key in keys
        }
        profiles = {unit.profile for unit in case.generators} | {load.profile for load in case.loads}
        for column, values in getattr(base, label).items():
            if column in profiles:
                found[column] = values
            elif (own := fields.get(column)) and own[:2] not in self.removed and own not in restated:
                found[column_name(*own, generators)] = values
        return found


def _found(base: CaseFields, names: Any, source: Path) -> frozenset[Named]:
    if not isinstance(names, list) or not all(isinstance(as_name(name), str) for name in names):
        raise InputError(f"{source}: remove: must be a list of names (got {quoted(names)})")
    known = {table: {element.name for element in base.elements(table)} for table in TABLES}
    found, problems = set[Named](), []
    for name in map(str, map(as_name, names)):
        table, _, rest = name.partition(".")
        fits = [(each, name) for each in TABLES if name in known[each]]
        fits = fits or ([(table, rest)] if rest in known.get(table, ()) else [])
        if not fits:
            hint = suggestion(name, (each for own in known.values() for each in own))
            problems.append(f"{source}: remove: the base has no {quoted(name)}{hint}")
        elif len(fits) > 1:
            written = " or ".join(quoted(".".join(each)) for each in fits)
            problems.append(f"{source}: remove: {quoted(name)} is in two tables; write {written}")
        found.update(fits)
    if problems:
        raise InputError(*problems)
    return frozenset(found)


def _kept(base: CaseFields, table: str, removed: frozenset[Named]) -> Iterator[Row]:
    """Each without its mentions of what is removed."""
    terms = Terms(base) if table == "constraints" and removed else None
    for element in (element for element in base.elements(table) if (table, element.name) not in removed):
        row = element.model_dump(exclude_unset=True, warnings=False)
        for key, tables in LISTS.get(table, {}).items():
            names = [name for name in row.get(key, ()) if all((each, name) not in removed for each in tables)]
            row[key] = {name: row[key][name] for name in names} if isinstance(getattr(element, key), dict) else names
        if terms:
            meant = {text: terms.meaning(text) for text in row["terms"]}
            row["terms"] = {
                text: row["terms"][text]
                for text, term in meant.items()
                if removed.isdisjoint({(term.table, term.name), ("reserves", term.reserve)})
            }
        yield row
