"""The Pyomo statement of one interval, which each kind of resource adds to.

Pyomo variables stand for three things here: the interval's decisions, its inputs (every value that may vary in
time), and the states left by the interval before. The compiler tells them apart.
"""

import math
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, TypeAlias

from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, Var

from clearing.arrays import Floats
from clearing.resources.indices import ENERGY, OPERATOR

Expression: TypeAlias = Any  # a number, or a Pyomo expression


@dataclass(frozen=True)
class Column:
    variable: Expression
    lower: Expression
    upper: Expression
    price: Expression
    owner: int
    violation: tuple[str, str] | None  # kind and element


@dataclass(frozen=True)
class Row:
    lower: Expression
    body: Expression
    upper: Expression
    carried: bool = False


@dataclass(frozen=True)
class Leg:
    mw: Expression
    owner: int
    bus: str
    product: int


@dataclass(frozen=True)
class State:
    before: Expression
    value: Expression
    kind: str
    owner: int
    initial: float
    spare: Expression | None


@dataclass
class Interval:
    source_buses: set[str]  # where some kind can force power into the network
    model: Any = field(default_factory=ConcreteModel)
    inputs: list[Expression] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    links: list[Row] = field(default_factory=list)
    limits: list[Row] = field(default_factory=list)
    requirements: list[tuple[Row, float]] = field(default_factory=list)
    injections: list[tuple[str, Expression]] = field(default_factory=list)
    fixed_costs: list[tuple[int, Expression]] = field(default_factory=list)
    transfers: list[int] = field(default_factory=list)
    losses: list[int] = field(default_factory=list)
    legs: list[Leg] = field(default_factory=list)
    states: list[State] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name in ("decision", "input", "before"):
            self.model.add_component(name, Var(AnyIndex, dense=False))

    def symbols(self, sample: dict[str, Floats]) -> SimpleNamespace:
        """A list of input symbols for each array that a resource's `inputs` returns."""
        names = SimpleNamespace()
        for name, values in sample.items():
            first = len(self.inputs)
            self.inputs += [self.model.input[first + index] for index in range(values.shape[1])]
            setattr(names, name, self.inputs[first:])
        return names

    def variable(
        self,
        lower: Expression,
        upper: Expression,
        price: Expression = 0,
        owner: int = OPERATOR,
        violation: tuple[str, str] | None = None,
    ) -> Expression:
        variable = self.model.decision[len(self.columns)]
        self.columns.append(Column(variable, lower, upper, price, owner, violation))
        return variable

    def inject(self, bus: str, mw: Expression) -> None:
        self.injections.append((bus, mw))

    def transfer(self, lower: Expression, upper: Expression, price: Expression) -> Expression:
        """One direction of a link. Each link declares the way out, and then the way back."""
        self.transfers.append(len(self.columns))
        return self.variable(lower, upper, price)

    def keep_losses(self) -> None:
        """A column for the losses that the next bus supplies. It is in no row: the solver fills it in."""
        self.losses.append(len(self.columns))
        self.variable(0, math.inf)

    def require(self, products: list[int], least: Expression, most: Expression, shortage_price: float) -> None:
        awarded = sum(leg.mw for leg in self.legs if leg.product in products)
        self.requirements.append((Row(least, awarded, most), shortage_price))

    def resource(self, index: int, name: str, bus: str) -> "Participant":
        return Participant(self, index, name, bus)


@dataclass(frozen=True)
class Participant:
    """One resource's view of the interval."""

    interval: Interval
    index: int
    name: str
    bus: str

    def variable(self, lower: Expression, upper: Expression, price: Expression = 0) -> Expression:
        return self.interval.variable(lower, upper, price, self.index)

    def violation(self, kind: str, price: float, upper: Expression = math.inf) -> Expression:
        """MW by which something is missed, at a penalty. It counts in no participant's cost."""
        return self.interval.variable(0, upper, price, self.index, (kind, self.name))

    def pay(self, dollars_per_hour: Expression) -> None:
        self.interval.fixed_costs.append((self.index, dollars_per_hour))

    def trade(self, mw: Expression, product: int = ENERGY) -> None:
        self.interval.legs.append(Leg(mw, self.index, self.bus, product))
        if product == ENERGY:
            self.interval.inject(self.bus, mw)

    def limit(self, lower: Expression, body: Expression, upper: Expression, on_state: bool = False) -> None:
        self.interval.limits.append(Row(lower, body, upper, on_state))

    def link(
        self,
        kind: str,
        value: Expression,
        initial: float | None,
        change: Expression = 0,
        fall: Expression = 0,
        rise: Expression = 0,
        spare: Expression | None = None,
    ) -> None:
        """Eq. 2: `value` is its value in the interval before plus `change`, give or take `fall` and `rise`.

        A budget, which is only ever spent, has a `spare`: the part of `value` that the interval has no need of.
        """
        interval = self.interval
        before = interval.model.before[len(interval.states)]
        first = math.nan if initial is None else initial
        interval.states.append(State(before, value, kind, self.index, first, spare))
        interval.links.append(Row(-fall, value - before - change, rise, carried=True))
