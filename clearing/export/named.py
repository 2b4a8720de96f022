"""Columns and rows that have names, as a Pyomo model. Only `pyomo.environ` loads the writers of model files."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import LinearExpression
from pyomo.environ import Binary, ConcreteModel, Constraint, Objective, Reals, Set, Var

from clearing.arrays import Floats, Sparse

Index = tuple[int | str, ...]  # a period from 1, an element, and perhaps a part
Terms = list[tuple[int, float]]  # column, factor


class Name(NamedTuple):
    family: str
    at: Index


class NamedColumn(NamedTuple):
    name: Name
    cost: float
    lower: float
    upper: float
    is_binary: bool = False


class NamedRow(NamedTuple):
    name: Name
    lower: float
    terms: Terms
    upper: float


@dataclass
class NamedProgram:
    """Its costs are rates, in $/h."""

    columns: list[NamedColumn] = field(default_factory=list)
    rows: list[NamedRow] = field(default_factory=list)
    fixed_cost: float = 0

    def column(self, family: str, at: Index, cost: float = 0, lower: float = 0) -> int:
        self.columns.append(NamedColumn(Name(family, at), cost, lower, np.inf))
        return len(self.columns) - 1

    def row(self, family: str, at: Index, lower: float, terms: Terms, upper: float) -> None:
        self.rows.append(NamedRow(Name(family, at), lower, terms, upper))

    def as_pyomo(self, title: str, hours: float) -> Any:
        """With one indexed component for each family, and the objective `cost` in $."""
        model = ConcreteModel(name=title)
        for family, indexes in _by_family(column.name for column in self.columns).items():
            model.add_component(family, Var(Set(initialize=indexes)))
        variables = [model.component(column.name.family)[column.name.at] for column in self.columns]
        for variable, column in zip(variables, self.columns, strict=True):
            variable.domain = Binary if column.is_binary else Reals
            variable.bounds = _finite(column.lower), _finite(column.upper)

        def total(terms: Terms, constant: float = 0) -> Any:
            factors, own = [float(factor) for _, factor in terms], [variables[column] for column, _ in terms]
            return LinearExpression(constant=constant, linear_coefs=factors, linear_vars=own)

        rows = [row for row in self.rows if any(factor for _, factor in row.terms)]
        for family, indexes in _by_family(row.name for row in rows).items():
            model.add_component(family, Constraint(Set(initialize=indexes)))
        for name, lower, terms, upper in rows:
            body = total(terms)
            model.component(name.family)[name.at] = (
                body == lower if lower == upper else (_finite(lower), body, _finite(upper))
            )
        costs = [(number, hours * column.cost) for number, column in enumerate(self.columns) if column.cost]
        model.cost = Objective(expr=total(costs, hours * self.fixed_cost))
        return model


def plain(text: object) -> str:
    """Keep what every model file allows in a name."""
    return re.sub(r"[^A-Za-z0-9]", "_", str(text))


def terms_of(matrix: Sparse) -> Iterator[Terms]:
    """Of each row."""
    columns, factors, starts = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
    for row in range(matrix.shape[0]):
        own = slice(starts[row], starts[row + 1])
        yield [(column, factor) for column, factor in zip(columns[own], factors[own], strict=True) if factor]


def _by_family(names: Iterable[Name]) -> dict[str, list[Index]]:
    families = defaultdict[str, list[Index]](list)
    for family, at in names:
        families[family].append(at)
    return families


def _finite(bound: float | Floats) -> float | None:
    return float(bound) if np.isfinite(bound) else None
