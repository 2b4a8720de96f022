"""The names that a case's series may have, and their units."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

from clearing.case.schema import TABLES, VARYING, CaseFields, column_name, unit_of_field
from clearing.errors import quoted, suggestion
from clearing.files.headers import header_key, key_and_unit, split_brackets
from clearing.files.units import FACTOR, PROFILE


class SeriesNames(Mapping[str, str]):
    """Every column that means something, with its unit."""

    def __init__(self, names: dict[str, set[str]], profiles: Collection[str], case: CaseFields) -> None:
        """`names` and `profiles` are those of all elements, by table. The `case` lacks the elements with a fault."""
        sizes = [*((unit.profile, unit.max_mw) for unit in case.generators), *((e.profile, e.mw) for e in case.loads)]
        self._units = dict.fromkeys(profiles, PROFILE)
        self._units |= {profile: FACTOR for profile, mw in sizes if profile and abs(mw or 0) > 1}
        self.elements = {name for own in names.values() for name in own}
        # A column with such a load's name can only be its MW.
        self._bare_loads = {
            load.name: column_name("loads", load.name, "mw", names["generators"])
            for load in case.loads
            if load.mw is None and not load.profile and load.name not in profiles
        }
        for table in names:
            for key, unit in ((key, unit_of_field(TABLES[table], key)) for key in VARYING[table]):
                self._units |= {column_name(table, name, key, names["generators"]): unit for name in names[table]}

    @classmethod
    def of(cls, case: CaseFields) -> "SeriesNames":
        profiles = {unit.profile for unit in case.generators} | {load.profile for load in case.loads}
        names = {table: {element.name for element in case.elements(table)} for table in VARYING}
        return cls(names, [profile for profile in profiles if profile], case)

    def __getitem__(self, name: str) -> str:
        return self._units[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._units)

    def __len__(self) -> int:
        return len(self._units)

    @cached_property
    def by_key(self) -> dict[str, list[str]]:
        by_key: dict[str, list[str]] = {}
        for name in self._units:
            by_key.setdefault(header_key(name), []).append(name)
        for load, name in self._bare_loads.items():
            by_key.setdefault(header_key(load), [name])
        return by_key

    def meant_by(self, header: str) -> tuple[str, str] | None:
        """The name, and the unit that the header states."""
        if header in self._units:
            return header, ""
        key, unit = key_and_unit(header, self.by_key) or ("", "")
        alike = self.by_key.get(key, [])
        exact = alike if len(alike) == 1 else [name for name in alike if header.startswith(name)]
        return (exact[0], unit) if exact else None

    def fields_of(self, element: str) -> list[str]:
        return sorted({key for own in VARYING.values() for key in own if f"{element}.{key}" in self._units})

    def is_like_a_field(self, name: str) -> bool:
        """`Town.mww` and `Twon.mw` are, but `N.Y.C.` is not."""
        element, _, key = split_brackets(name)[0].rpartition(".")
        return bool(element) and (element in self.elements or any(header_key(key) in own for own in VARYING.values()))

    def why_unknown(self, name: str, given: Collection[str] = ()) -> str:
        """It is no slip for one of the columns that are `given` beside it."""
        element, _, key = name.rpartition(".")
        if keys := self.fields_of(element):
            fault = f"{quoted(key)} is not a field of {quoted(element)} that varies in time ({', '.join(keys)})"
        else:
            hint = suggestion(name, sorted(self._units.keys() - given))
            fault = f"is neither an element's field nor a profile that an element names{hint}"
        return or_skip(fault)


def or_skip(fault: str) -> str:
    joint = " If" if fault.endswith("?") else "; if"
    return f"{fault}{joint} it is not meant to be read, list it in files.skip_columns"
