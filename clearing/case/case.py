"""A checked case, and the ways to get one."""

import os
from collections.abc import Mapping
from copy import copy
from pathlib import Path
from typing import Any, TypeAlias

from clearing.case.changes import with_changes
from clearing.case.reading import checked_fields, find_case
from clearing.case.schema import CaseFields
from clearing.errors import InputError, quoted
from clearing.files.document import read_document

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
    source = find_case(Path(path))
    try:
        return case_from(read_document(source), source)
    except MemoryError:
        raise InputError(f"{source}: it and its files need more memory than this process may have") from None


def case_from(document: dict[str, Any], source: Path) -> Case:
    return Case.model_construct(**dict(checked_fields(document, source)))
