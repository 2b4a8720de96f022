"""The Pyomo statement of one interval, which each rule adds to. Every column, row and state has a label.

Pyomo variables stand for three things here: the interval's decisions, its inputs (every value that may vary in
time), and the states left by the interval before. The compiler tells them apart.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, Var

from clearing.arrays import Floats
from clearing.resources.declared import Column, Expression, Leg, Penalty, Row, State, Total
from clearing.resources.indices import CASE, DAY, ENERGY, OPERATOR
from clearing.resources.label import Label

ROOM = 1e5, 1e7  # for a budget's rate and for its total, unless its rule knows better


@dataclass
class Interval:
    source_buses: set[str]  # where some kind can force power into the network
    model: Any = field(default_factory=ConcreteModel)
    inputs: list[Expression] = field(default_factory=list)
    time: SimpleNamespace = field(default_factory=SimpleNamespace)  # the symbols of `time_inputs`
    participants: dict[str, "Participant"] = field(default_factory=dict)
    columns: list[Column] = field(default_factory=list)
    couplings: list[Row] = field(default_factory=list)
    limits: list[Row] = field(default_factory=list)
    system_rows: list[Row] = field(default_factory=list)
    flow_rows: list[Row] = field(default_factory=list)  # system rows with flows, which the grid completes
    of_the_edge: set[Label] = field(default_factory=set)
    injections: list[tuple[str, Expression]] = field(default_factory=list)
    fixed_costs: list[tuple[int, Expression]] = field(default_factory=list)
    legs: list[Leg] = field(default_factory=list)
    legs_of: dict[int, list[Leg]] = field(default_factory=lambda: defaultdict(list))  # by resource
    burnt: dict[str, Expression] = field(default_factory=dict)  # by generator that has a fuel, in MMBtu an hour
    states: list[State] = field(default_factory=list)
    totals: list[Total] = field(default_factory=list)
    by_label: dict[tuple[str, str, str], Expression] = field(default_factory=dict)  # the columns

    def __post_init__(self) -> None:
        for name in ("decision", "input", "before"):
            self.model.add_component(name, Var(AnyIndex, dense=False))

    def symbols(self, sample: dict[str, Floats]) -> SimpleNamespace:
        """A list of input symbols for each array that a rule's `inputs` returns."""
        names = SimpleNamespace()
        for name, values in sample.items():
            first = len(self.inputs)
            self.inputs += [self.model.input[first + index] for index in range(values.shape[1])]
            setattr(names, name, self.inputs[first:])
        return names

    def resource(self, index: int, name: str, bus: str) -> "Participant":
        """Begin a resource's own part. Later rules find it among the `participants`."""
        return self.participants.setdefault(name, Participant(self, name, index, bus))

    def operator(self, element: str) -> "Party":
        """The system's part for an element that does not trade, such as a link."""
        return Party(self, element, OPERATOR)

    def account(self, index: int, name: str) -> "Party":
        """The part of one that is no resource, but has costs and trades in constraints."""
        return Party(self, name, index)

    def column(self, family: str, element: str) -> Expression:
        return self.by_label[family, element, ""]

    def edge(self, element: str) -> "Edge":
        return Edge(self, element, OPERATOR)

    def inject(self, bus: str, mw: Expression) -> None:
        self.injections.append((bus, mw))

    def awarded(self, products: list[int]) -> Expression:
        return sum(leg.mw for leg in self.legs if leg.product in products)

    def system_row(
        self,
        family: str,
        element: str,
        lower: Expression,
        body: Expression,
        upper: Expression,
        *,
        flows: Mapping[str, float] | None = None,
        under_price: Penalty = math.inf,
        over_price: Penalty = math.inf,
        less: Expression = 0,
        owner: int | None = None,
    ) -> None:
        """Eq. 3: a row over any resources. It is a market: each account in it trades its part at the row's dual.

        `flows` adds lines' flows to the `body`, each times its weight. Their part of the dual is in the LMPs. `less` is
        a column of the operator that comes off the body, but not off its published value. The `owner` gets the rent.

        It may be passed at a price for each MW, or at steps whose last price holds beyond them. With no price, it is
        passed only as the market's last resort.
        """
        operator = self.operator(element)
        short_mw, last_under_price = operator.penalty_steps(family, "under", under_price)
        over_mw, last_over_price = operator.penalty_steps(family, "over", over_price)
        row = Row(
            Label(family, element),
            lower,
            body - less + short_mw - over_mw,
            upper,
            under_price=last_under_price,
            over_price=last_over_price,
            flows=flows,
            terms=body,
            owner=owner,
        )
        (self.system_rows if flows is None else self.flow_rows).append(row)

    def system_budget(
        self,
        family: str,
        element: str,
        lower: Expression,
        rate: Expression,
        upper: Expression,
        penalty: float,
        *,
        is_daily: bool = False,
        room: tuple[Expression, Expression] = ROOM,
        flows: Mapping[str, float] | None = None,
        owner: int | None = None,
    ) -> None:
        """Limits on the sum of a `rate` times the hours, over the case or each day, with a `penalty` for each unit.

        The operator keeps the total, and a system row hands it out. So that row's dual is the budget's price. `room`
        is more than the rate can be, and more than the total can be, either way.
        """
        operator, time, hours = self.operator(element), self.time, self.time.hours[0]
        spent = operator.variable(f"{family}_rate", -room[0], room[0])
        total = operator.variable(f"{family}_total", -room[1], room[1])
        self.system_row(family, element, 0, rate, 0, less=spent, flows=flows, owner=owner)
        forgotten = time.if_day_opens[0] if is_daily else 0
        operator.couple(f"{family}_total", total, 0, change=hours * spent, fall=forgotten, rise=forgotten)
        if is_daily:
            slack = time.unless_day_opens[0]
            operator.limit(f"{family}_opening", -slack, total - hours * spent, slack, on_state=True)
        passed = operator.violation(family, penalty, part="over") - operator.violation(family, penalty, part="under")
        slack = time.unless_closing[DAY if is_daily else CASE]
        operator.limit(f"{family}_closing", lower - slack, total - hours * passed, upper + slack, on_state=True)
        columns = Label(f"{family}_rate", element), Label(family, element, "over"), Label(family, element, "under")
        self.totals.append(
            Total(Label(family, element), self.states[-1].label, self.limits[-1].label, columns, is_daily)
        )


@dataclass(frozen=True)
class Party:
    """Whoever declares columns and rows for one element."""

    interval: Interval
    name: str
    index: int  # among the accounts, or OPERATOR

    def variable(
        self,
        family: str,
        lower: Expression,
        upper: Expression,
        price: Expression = 0,
        part: str = "",
        worth: Expression = 0,
    ) -> Expression:
        """Its `worth` comes off its price in the objective and in LOC, but is in no one's cost."""
        return self._column(self._label(family, part), lower, upper, price, is_violation=False, worth=worth)

    def violation(self, family: str, price: float, upper: Expression = math.inf, part: str = "") -> Expression:
        """MW by which something is missed, at a penalty. It counts in no participant's cost."""
        return self._column(self._label(family, part), 0, upper, price, is_violation=True)

    def penalty_steps(self, family: str, side: str, penalty: Penalty) -> tuple[Expression, float]:
        """Declare a violation for each step but the last. Returns their sum, and the last price, which has no end."""
        if not isinstance(penalty, Sequence):
            return 0, penalty
        mw, begins_mw = 0, 0.0
        for number, (ends_mw, price) in enumerate(penalty[:-1], start=1):
            mw += self.violation(family, price, ends_mw - begins_mw, f"{side} {number}")
            begins_mw = ends_mw
        return mw, penalty[-1][1]

    def limit(
        self,
        family: str,
        lower: Expression,
        body: Expression,
        upper: Expression,
        part: str = "",
        *,
        on_state: bool = False,
    ) -> None:
        """Eq. 4: a row that it keeps by itself. One `on_state` counts in its opportunity cost."""
        self.interval.limits.append(Row(self._label(family, part), lower, body, upper, on_state))

    def couple(
        self,
        family: str,
        value: Expression,
        initial: float | None,
        *,
        change: Expression = 0,
        fall: Expression = 0,
        rise: Expression = 0,
        initial_field: str = "",
        spare: Expression | None = None,
    ) -> None:
        """Eq. 2: a state, whose `value` is that of the interval before plus `change`, give or take `fall` and `rise`.

        It crosses midnight by its label. If the resource has a field for its `initial` value, it crosses in that.
        """
        interval, label = self.interval, Label(family, self.name, "", self.index)
        before = interval.model.before[len(interval.states)]
        first = math.nan if initial is None else initial
        interval.states.append(State(label, before, value, first, initial_field, spare))
        interval.couplings.append(Row(label, -fall, value - before - change, rise, on_state=True))

    def left_of(self, family: str, total: float, kept: Expression = 0) -> Expression:
        """The column for what is left of a budget, of which a span must end with at least `kept`."""
        # Were its bounds to bind in any other interval too, the budget's value could differ over the day without cause.
        room = total + 1
        return self.variable(family, kept - room * self.interval.time.before_last[0], 2 * room)

    def budget(
        self,
        family: str,
        left: Expression,
        total: float,
        rate: Expression,
        *,
        held: Expression = 0,
        initial_field: str = "",
    ) -> None:
        """A state that is only ever spent, at this `rate` in each hour. `left` is the column that `left_of` gave.

        A window may end with more than the guide has, or with less by what the guide neither spends nor has `held`.
        """
        spent = self.interval.time.hours[0] * rate
        self.couple(family, left, total, change=-spent, initial_field=initial_field, spare=left - held)

    def _label(self, family: str, part: str) -> Label:
        return Label(family, self.name, part, self.index)

    def _column(
        self,
        label: Label,
        lower: Expression,
        upper: Expression,
        price: Expression,
        is_violation: bool,
        worth: Expression = 0,
    ) -> Expression:
        columns = self.interval.columns
        variable = self.interval.model.decision[len(columns)]
        columns.append(Column(label, variable, lower, upper, price, is_violation, worth))
        self.interval.by_label[label[:3]] = variable
        return variable


@dataclass(frozen=True)
class Edge(Party):
    """Its columns and rows exist only at SP's right edge. Elsewhere the columns are 0, and the rows do not hold."""

    def _label(self, family: str, part: str) -> Label:
        label = super()._label(family, part)
        self.interval.of_the_edge.add(label)
        return label

    def depart(self, family: str, by: Expression) -> None:
        """Let its element's state of this family end that much above what the edge follows on from."""
        couplings = self.interval.couplings
        place = [row.label[:2] for row in couplings].index((family, self.name))
        couplings[place] = replace(couplings[place], body=couplings[place].body + by)


@dataclass(frozen=True)
class Participant(Party):
    """A resource, which also trades."""

    bus: str

    @cached_property
    def mw(self) -> Expression:
        """Its net injection. Only a rule that comes after its kind may ask."""
        return self.awarded([ENERGY])

    def awarded(self, products: list[int]) -> Expression:
        return sum(leg.mw for leg in self.interval.legs_of[self.index] if leg.product in products)

    def pay(self, dollars_per_hour: Expression) -> None:
        self.interval.fixed_costs.append((self.index, dollars_per_hour))

    def trade(self, mw: Expression, product: int = ENERGY) -> None:
        leg = Leg(mw, self.index, self.bus, product)
        self.interval.legs.append(leg)
        self.interval.legs_of[self.index].append(leg)
        if product == ENERGY:
            self.interval.inject(self.bus, mw)
