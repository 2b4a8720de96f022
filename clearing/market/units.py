"""The unit of each violation."""

from collections.abc import Sequence

from clearing.case.schema import CaseFields
from clearing.resources.constraint import CONSTRAINT

IN_MWH = ("missed_target", "energy_limit")


def violation_units(case: CaseFields, kinds: Sequence[str], elements: Sequence[str]) -> list[str]:
    own = {constraint.name: constraint.unit for constraint in case.constraints} if CONSTRAINT in kinds else {}
    places = zip(kinds, elements, strict=True)
    return [own[name] if kind == CONSTRAINT else "MWh" if kind in IN_MWH else "MW" for kind, name in places]
