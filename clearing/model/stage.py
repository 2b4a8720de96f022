"""One interval as matrices: the paper's A, B, G and F, with every time-varying value left as an input.

Rows come in this order: couplings to the interval before (eq. 2), resources' own limits (eq. 4), and the system's rows,
family by family (eq. 3). The rest of eq. 3 are the grid's rows, over `injection`. The objective is a rate, in $/h, so
that duals are in $/MWh at any interval length.
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats, Ints, Mask, Sparse
from clearing.codec import stored
from clearing.model.labels import Labels


@stored
@dataclass(frozen=True)
class Affine:
    """Values that are linear in the inputs."""

    matrix: Sparse  # (values, inputs)
    constant: Floats

    def __call__(self, inputs: Floats) -> Floats:
        """(inputs, intervals) → (intervals, values)"""
        return np.asarray(np.add((self.matrix @ inputs).T, self.constant, order="C"))


@stored
@dataclass(frozen=True)
class Legs:
    """What is traded: a generator's output, a load, each direction of a storage unit, each reserve award.

    After those come the legs in constraints, which `trading.py` works out.
    """

    matrix: Sparse  # (legs, columns)
    fixed: Affine  # the part that no decision moves
    per_mw: Sparse  # (legs, columns): the move of one column that adds 1 MW to the leg
    owner: Ints
    bus: Ints
    product: Ints
    first: Ints  # (resources,): each one's first leg, which is energy
    charging: Ints  # (storage units,): the energy leg that follows a discharging one


@stored
@dataclass(frozen=True)
class States:
    """What one interval hands to the next. Coupling row i carries state i, so B is minus `matrix`.

    A boundary state is one value for each; NaN binds nothing.
    """

    matrix: Sparse  # (states, columns)
    initial: Floats
    kind: list[str]
    owner: Ints
    is_budget: Mask  # a resource's own, which it spends: to have more than the guide left is no fault
    spare: Sparse  # (budgets, columns): what an interval has no need of
    initial_field: list[str]  # the field of its resource in which it crosses midnight. With none, it does so by label


@stored
@dataclass(frozen=True)
class Penalties:
    """Columns that measure a violation."""

    column: Ints
    kind: list[str]
    element: list[str]


@stored
@dataclass(frozen=True)
class FlowRows:
    """System rows that have lines' flows among their terms. They stand among the grid's rows, after the lines' own."""

    flows: list[dict[str, float]]  # of each: line → weight
    matrix: Sparse  # (rows, columns): their other terms
    lower: Affine
    upper: Affine
    under_price: Floats
    over_price: Floats
    labels: Labels


@stored
@dataclass(frozen=True)
class ConstraintRows:
    """The system rows that are markets of their own: all but the reserves' requirements and the interfaces.

    Each is a product of the legs, and they follow the reserves.
    """

    labels: Labels
    row: Ints  # among the stage's rows and, after those, its flow rows
    terms: Sparse  # (constraints, columns). This and the next make a constraint's value, apart from its flows
    fixed: Affine
    state_legs: Ints  # those that are of a state, such as stored energy
    owned: Ints  # the constraints that have an owner. The last legs are their rents


@stored
@dataclass(frozen=True)
class Totals:
    """The system's budgets."""

    constraint: Ints  # the row that hands each out, among the constraints
    state: Ints
    limit: Ints  # the row that holds where it closes
    rate: Ints  # this and the next are columns
    passed: Ints  # (budgets, 2): over its limits, and under them
    over: Ints  # DAY or CASE


@stored
@dataclass(frozen=True)
class EdgeParts:
    """The columns and rows that exist only at SP's right edge, and their bounds there."""

    columns: Ints
    lower: Affine
    upper: Affine
    rows: Ints
    row_lower: Affine
    row_upper: Affine


@stored
@dataclass(frozen=True)
class Stage:
    # Entries of [B A], by row. A column index below 0 is a column of the interval before.
    row_starts: Ints
    entry_column: Ints
    entry_value: Floats
    varying_entry: Ints
    varying_value: Affine

    cost: Affine
    lower: Affine
    upper: Affine
    row_lower: Affine
    row_upper: Affine
    injection: Sparse  # (buses, columns)
    fixed_injection: Affine  # per bus
    fixed_cost: Affine  # per account

    own_rows: int  # couplings and limits
    carried: Ints  # own rows that tie an interval to others, directly or through a state
    under_price: Floats  # this and the next: per system row, for each MW past that bound. Infinite: the last resort
    over_price: Floats
    owner: Ints  # per column
    transfers: Ints  # (links, 2): the columns of each one's flow out, and of its flow back
    losses: Ints  # the column of the losses drawn at each bus, if there are any
    legs: Legs
    states: States
    penalties: Penalties
    column_labels: Labels
    row_labels: Labels
    flow_rows: FlowRows
    edge: EdgeParts
    worth: Affine  # what `cost` has had taken off, and is in no one's cost
    constraints: ConstraintRows
    totals: Totals

    @property
    def columns(self) -> int:
        return len(self.owner)

    @property
    def couplings(self) -> int:
        return len(self.states.initial)

    @property
    def rows(self) -> int:
        return len(self.row_starts) - 1

    @property
    def system_rows(self) -> slice:
        return slice(self.own_rows, self.rows)

    def system_family(self, family: str) -> slice:
        rows = np.flatnonzero(self.row_labels.are(family))
        return slice(int(rows[0]), int(rows[-1]) + 1) if len(rows) else slice(self.rows, self.rows)
