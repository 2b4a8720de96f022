"""What rules have declared in an `Interval`, as the compiler reads it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from clearing.resources.label import Label

Expression: TypeAlias = Any  # a number, or a Pyomo expression
Penalty: TypeAlias = float | Sequence[tuple[float, float]]  # one price, or (up to MW, price) steps that do not fall


@dataclass(frozen=True)
class Column:
    label: Label
    variable: Expression
    lower: Expression
    upper: Expression
    price: Expression
    is_violation: bool
    worth: Expression = 0  # comes off its price in the objective, but is in no one's cost


@dataclass(frozen=True)
class Row:
    label: Label
    lower: Expression
    body: Expression
    upper: Expression
    on_state: bool = False
    under_price: float = math.inf  # this and the next: of a system row, for each MW past that bound
    over_price: float = math.inf
    flows: Mapping[str, float] | None = None  # of a system row: by line, the weight of its flow
    terms: Expression = 0  # of a system row: its body, without what lets it be passed
    owner: int | None = None  # of a system row: the account that gets its rent


@dataclass(frozen=True)
class Total:
    """A budget of the system. Its state is the sum so far, and its limit holds where the day or the case closes."""

    row: Label  # the system row that hands it out
    state: Label
    limit: Label
    columns: tuple[Label, ...]  # its rate, and what passes its limits: over and under
    is_daily: bool


@dataclass(frozen=True)
class Leg:
    mw: Expression
    owner: int
    bus: str
    product: int


@dataclass(frozen=True)
class State:
    label: Label
    before: Expression
    value: Expression
    initial: float
    initial_field: str
    spare: Expression | None
