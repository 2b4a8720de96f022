"""A checked case, and the ways to get one."""

import os
from collections.abc import Mapping
from copy import copy
from pathlib import Path
from typing import Any, TypeAlias

from clearing import limits
from clearing.case.changes import with_changes
from clearing.case.reading import checked_fields, find_case
from clearing.case.schema import CaseFields
from clearing.errors import InputError, quoted
from clearing.files.document import read_document
from clearing.resources.generator import Generators

IN_PYTHON = Path("case")  # what messages call a case that came from no file


class Case(CaseFields):
    """A market of one day or many. Make one with `load_case`, which also checks what the fields say of each other."""

    def changed(self, changes: Mapping[str, Any]) -> "Case":
        """A new, checked case, as in `case.changed({"Gen1.price": 55, "Town.mw": [50, 150]})`.

        A key is `ELEMENT.FIELD`, a profile or a top-level field. A list sets a forecast series; one value sets the
        field, and drops its forecast series; None unsets it. The actual series stay. Raises InputError.
        """
        document = self.model_dump(exclude_defaults=True, exclude={"forecast", "actual"}, warnings=False)
        document |= {"forecast": copy(self.forecast), "actual": self.actual}
        return case_from(with_changes(document, changes), IN_PYTHON)

    def added(self, **tables: Any) -> "Case":
        """A new, checked case, as in `case.added(storage=[{"name": "Battery", ...}])`.

        Rows add to a table, or change the given fields of the row that has their name. `forecast` and `actual` take
        columns, which replace those of the same names. Raises InputError.
        """
        return case_from({"base": self} | tables, IN_PYTHON)

    def removed(self, *names: str) -> "Case":
        """A new, checked case without these elements, their series, or any mention of them. Raises InputError."""
        return case_from({"base": self, "remove": list(names)}, IN_PYTHON)

    def model(self) -> Any:
        """The first forward market, as a Pyomo `ConcreteModel` with named variables and constraints.

        Raises InputError for what no linear model states exactly.
        """
        from clearing.export.forward import forward_model  # noqa: PLC0415 (Pyomo)

        return forward_model(self)


CaseSource: TypeAlias = Case | str | os.PathLike[str] | Mapping[str, Any]


def load_case(path: CaseSource) -> Case:
    """Read and check a case: a `.toml` or `.json` file, a folder with one, a bundled example's name, or a dict.

    In a dict, a table or the series may be a pandas or Polars frame. A `Case` is checked again, since it may have been
    built or copied in Python. Raises InputError, which lists every fault found.
    """
    if isinstance(path, Case):
        return path.changed({})
    if isinstance(path, Mapping):
        return case_from(dict(path), IN_PYTHON)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"case: must be a Case, a path, a bundled example's name or a dict (got {quoted(path)})")
    return _from_file(find_case(Path(path)))


def _from_file(source: Path, built_on_it: tuple[Path, ...] = ()) -> Case:
    try:
        return case_from(read_document(source), source, built_on_it)
    except MemoryError:
        raise InputError(f"{source}: it and its files need more memory than this process may have") from None


def case_from(document: dict[str, Any], source: Path, built_on_it: tuple[Path, ...] = ()) -> Case:
    """`built_on_it` has the files of the cases that are being read, and have this one as their base."""
    own = {key: value for key, value in document.items() if key != "base"}
    if "base" not in document:
        return Case.model_construct(**dict(checked_fields(own, source)))
    base = _base(document["base"], source, (*built_on_it, source.resolve()))
    name = {"name": base.name} if source == IN_PYTHON else {}
    case = Case.model_construct(**dict(checked_fields(name | own, source, base)))
    return case if "draw_order" in own else with_draws_of(base, case)


def draw_order(case: Case) -> list[str]:
    """The generators that take turns in drawing errors, where those are not keyed by name."""
    if case.draw_order is not None:
        return case.draw_order
    return [unit.name for unit, varies in zip(case.generators, Generators(case).is_renewable, strict=True) if varies]


def with_draws_of(base: Case, case: Case) -> Case:
    order = draw_order(base)
    return case if order == draw_order(case) else case.model_copy(update={"draw_order": order})


def _base(given: object, source: Path, built_on_it: tuple[Path, ...]) -> Case:
    if isinstance(given, Case):
        return given
    if isinstance(given, Mapping):
        return case_from(dict(given), source, built_on_it)
    if not isinstance(given, str | os.PathLike) or "\0" in os.fspath(given):
        raise InputError(f"{source}: base: must be the path of a case, or a bundled example (got {quoted(given)})")
    try:
        found = find_case(Path(os.fspath(given).replace("\\", "/")), within=source.parent)
    except InputError as error:
        raise InputError(f"{source}: base: {error}") from None
    if found.resolve() in built_on_it:
        raise InputError(f"{source}: base: {found} builds on this case, so they form a circle")
    if len(built_on_it) > limits.NESTING:
        raise InputError(f"{source}: base: cases build on one another more than {limits.NESTING} deep")
    return _from_file(found, built_on_it)
