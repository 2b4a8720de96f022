"""From the Pyomo statement of an interval to its matrices."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pyomo.repn import generate_standard_repn
from scipy import sparse

from clearing.arrays import Ints, Mask, Sparse, canonical
from clearing.model.labels import Labels
from clearing.model.stage import Affine, ConstraintRows, EdgeParts, FlowRows, Legs, Penalties, Stage, States, Totals
from clearing.model.trading import with_constraint_legs, with_rent_legs
from clearing.resources.declared import Expression, Row
from clearing.resources.indices import CASE, DAY, ENERGY
from clearing.resources.interval import Interval
from clearing.resources.label import Label
from clearing.resources.line import FLOW_LIMIT
from clearing.resources.reserve import REQUIREMENT


@dataclass(frozen=True)
class Terms:
    """A list of expressions, split by what each term multiplies."""

    decisions: Sparse  # (expressions, columns)
    before: Sparse  # (expressions, states)
    given: Affine  # the terms with no decision
    products: list[tuple[int, int, int, float]]  # expression, column, input, factor


class Splitter:
    def __init__(self, interval: Interval) -> None:
        groups = ([c.variable for c in interval.columns], [s.before for s in interval.states], interval.inputs)
        self.widths = [len(group) for group in groups]
        self.place = {id(symbol): (g, i) for g, group in enumerate(groups) for i, symbol in enumerate(group)}

    def __call__(self, expressions: Sequence[Expression]) -> Terms:
        entries: tuple[list[tuple[int, int, float]], ...] = ([], [], [])
        constant = np.zeros(len(expressions))
        products = []
        for row, expression in enumerate(expressions):
            if isinstance(expression, int | float):
                constant[row] = expression
            elif id(expression) in self.place:
                group, index = self.place[id(expression)]
                entries[group].append((row, index, 1.0))
            else:
                terms = generate_standard_repn(expression, quadratic=True)
                constant[row] = terms.constant
                for symbol, factor in zip(terms.linear_vars, terms.linear_coefs, strict=True):
                    group, index = self.place[id(symbol)]
                    entries[group].append((row, index, factor))
                for pair, factor in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
                    (first, column), (second, given) = sorted(self.place[id(symbol)] for symbol in pair)
                    if (first, second) != (0, 2) or terms.nonlinear_expr is not None:
                        raise TypeError(f"not linear in the decisions: {expression}")
                    products.append((row, column, given, factor))
        decisions, before, inputs = (
            _matrix(group, (len(expressions), width)) for group, width in zip(entries, self.widths, strict=True)
        )
        return Terms(decisions, before, Affine(inputs, constant), products)


def compile_stage(interval: Interval, buses: list[str], accounts: int, reserves: int) -> Stage:
    split = Splitter(interval)
    edge = interval.of_the_edge
    columns = [replace(column, lower=0, upper=0) if column.label in edge else column for column in interval.columns]
    bus_index = {name: index for index, name in enumerate(buses)}

    at_bus = _gather([bus_index[bus] for bus, _ in interval.injections], len(buses))
    injected = split([mw for _, mw in interval.injections])
    injection, fixed_injection = canonical(at_bus @ injected.decisions), _summed(at_bus, injected.given)

    limits = [replace(row, lower=-np.inf, upper=np.inf) if row.label in edge else row for row in interval.limits]
    own = interval.couplings + limits
    families = list(dict.fromkeys(row.label.family for row in interval.system_rows))
    system = sorted(interval.system_rows, key=lambda row: families.index(row.label.family))
    column_labels = Labels.of([column.label for column in columns])
    labels = [row.label for row in (*own, *system)]
    _require_distinct([*labels, *(row.label for row in interval.flow_rows)])
    _require_distinct([column.label for column in columns])
    own_terms, system_terms = split([row.body for row in own]), split([row.body for row in system])
    states = split([state.value for state in interval.states])
    now = sparse.vstack([own_terms.decisions, system_terms.decisions])
    earlier = (own_terms.before @ states.decisions).tocsr()
    earlier.resize(now.shape)

    def bounds(side: str) -> Affine:
        def of(rows: list[Row]) -> Affine:
            return split([getattr(row, side) for row in rows]).given

        first, second = of(own), _less(of(system), system_terms.given)
        matrix = sparse.vstack([first.matrix, second.matrix], format="csr")
        return Affine(matrix, np.append(first.constant, second.constant))

    products = own_terms.products + [
        (len(own) + row, column, given, factor) for row, column, given, factor in system_terms.products
    ]
    penalised = [(index, *column.label[:2]) for index, column in enumerate(columns) if column.is_violation]
    if own_terms.given.constant.any() or own_terms.given.matrix.nnz:
        raise TypeError("a resource's own row must have every term without a decision in its bounds")
    payers = _gather([owner for owner, _ in interval.fixed_costs], accounts)
    legs = _legs(interval, split, bus_index)
    is_state = (abs(states.decisions).sum(axis=0) > 0) & (abs(legs.matrix).sum(axis=0) == 0)
    legs, constraints = _constraints(
        [*system, *interval.flow_rows], len(own), split, legs, column_labels.owner, is_state, reserves
    )
    return Stage(
        *_entries(earlier, now, products, len(interval.inputs)),
        cost=split([column.price - column.worth for column in columns]).given,
        worth=split([column.worth for column in columns]).given,
        lower=split([column.lower for column in columns]).given,
        upper=split([column.upper for column in columns]).given,
        row_lower=bounds("lower"),
        row_upper=bounds("upper"),
        injection=injection,
        fixed_injection=fixed_injection,
        fixed_cost=_summed(payers, split([rate for _, rate in interval.fixed_costs]).given),
        own_rows=len(own),
        carried=np.flatnonzero([row.on_state for row in own]),
        under_price=np.array([row.under_price for row in system], dtype=float),
        over_price=np.array([row.over_price for row in system], dtype=float),
        owner=column_labels.owner,
        transfers=np.column_stack([_columns_of(column_labels, way) for way in ("flow_out", "flow_back")]),
        losses=_columns_of(column_labels, "losses"),
        column_labels=column_labels,
        row_labels=Labels.of(labels),
        flow_rows=_flow_rows(interval.flow_rows, split),
        edge=_edge_parts(interval, split),
        legs=legs,
        constraints=constraints,
        totals=_totals(interval, labels, constraints),
        states=States(
            states.decisions,
            np.array([state.initial for state in interval.states], dtype=float),
            [state.label.family for state in interval.states],
            _ints([state.label.owner for state in interval.states]),
            np.array([state.spare is not None for state in interval.states], dtype=bool),
            split([state.spare for state in interval.states if state.spare is not None]).decisions,
            [state.initial_field for state in interval.states],
        ),
        penalties=Penalties(_ints([p[0] for p in penalised]), [p[1] for p in penalised], [p[2] for p in penalised]),
    )


def _less(bounds: Affine, given: Affine) -> Affine:
    """A system row's terms with no decision, such as a fixed load, move to its bounds."""
    return Affine(bounds.matrix - given.matrix, bounds.constant - given.constant)


def _flow_rows(rows: list[Row], split: Splitter) -> FlowRows:
    terms = split([row.body for row in rows])
    return FlowRows(
        flows=[dict(row.flows or {}) for row in rows],
        matrix=terms.decisions,
        lower=_less(split([row.lower for row in rows]).given, terms.given),
        upper=_less(split([row.upper for row in rows]).given, terms.given),
        under_price=np.array([row.under_price for row in rows], dtype=float),
        over_price=np.array([row.over_price for row in rows], dtype=float),
        labels=Labels.of([row.label for row in rows]),
    )


def _constraints(
    system: list[Row], first: int, split: Splitter, legs: Legs, owner: Ints, is_state: Mask, reserves: int
) -> tuple[Legs, ConstraintRows]:
    """With the legs that they add. The `system` rows follow the `first` rows of the stage."""
    rows = {first + place: row for place, row in enumerate(system) if row.label.family not in (REQUIREMENT, FLOW_LIMIT)}
    terms = split([row.terms for row in rows.values()])
    if terms.products:
        raise TypeError("a system row cannot have a coefficient that varies in time")
    legs, state_legs = with_constraint_legs(legs, terms.decisions, terms.given, owner, is_state, reserves)
    owners = {place: row.owner for place, row in enumerate(rows.values()) if row.owner is not None}
    owned, labels = _ints(list(owners)), Labels.of([row.label for row in rows.values()])
    constraints = ConstraintRows(labels, _ints(list(rows)), terms.decisions, terms.given, state_legs, owned)
    return with_rent_legs(legs, _ints(list(owners.values())), reserves + owned), constraints


def _totals(interval: Interval, rows: list[Label], constraints: ConstraintRows) -> Totals:
    totals = interval.totals

    def places(labels: Iterable[Label], wanted: Iterable[Label]) -> Ints:
        place = {label: index for index, label in enumerate(labels)} if totals else {}
        return _ints([place[label] for label in wanted])

    all_columns = (column.label for column in interval.columns)
    columns = places(all_columns, (label for total in totals for label in total.columns)).reshape(-1, 3)
    return Totals(
        constraint=places(constraints.labels, (total.row for total in totals)),
        state=places(rows, (total.state for total in totals)),
        limit=places(rows, (total.limit for total in totals)),
        rate=columns[:, 0].copy(),
        passed=columns[:, 1:].copy(),
        over=_ints([DAY if total.is_daily else CASE for total in totals]),
    )


def _edge_parts(interval: Interval, split: Splitter) -> EdgeParts:
    edge, own = interval.of_the_edge, interval.couplings + interval.limits
    columns = {index: column for index, column in enumerate(interval.columns) if column.label in edge}
    rows = {index: row for index, row in enumerate(own) if row.label in edge}
    return EdgeParts(
        columns=_ints(list(columns)),
        lower=split([column.lower for column in columns.values()]).given,
        upper=split([column.upper for column in columns.values()]).given,
        rows=_ints(list(rows)),
        row_lower=split([row.lower for row in rows.values()]).given,
        row_upper=split([row.upper for row in rows.values()]).given,
    )


def _require_distinct(labels: list[Label]) -> None:
    if repeated := [label for label, count in Counter(label[:3] for label in labels).items() if count > 1]:
        raise TypeError(f"declared twice: {repeated[0]}")


def _columns_of(labels: Labels, family: str) -> Ints:
    return np.flatnonzero(labels.are(family)).astype(np.int32)


def _entries(
    earlier: Sparse, now: Sparse, products: list[tuple[int, int, int, float]], inputs: int
) -> tuple[Ints, Ints, Sparse, Ints, Affine]:
    """[B A] by row, with an entry of its own for each coefficient that is an input."""
    both = sparse.hstack([earlier, now], format="coo")
    varying = np.array(products, dtype=float).reshape(-1, 4)
    row = np.concatenate([both.row, varying[:, 0].astype(int)])
    column = np.concatenate([both.col - now.shape[1], varying[:, 1].astype(int)])
    order = np.lexsort((column, row))
    value = np.concatenate([both.data, np.zeros(len(varying))])[order]
    factors = _matrix(
        [(entry, given, factor) for entry, (_, _, given, factor) in enumerate(products)], (len(products), inputs)
    )
    starts = np.searchsorted(row[order], np.arange(now.shape[0] + 1))
    return starts, column[order], value, np.argsort(order)[both.nnz :], Affine(factors, np.zeros(len(products)))


def _legs(interval: Interval, split: Splitter, bus_index: dict[str, int]) -> Legs:
    legs = interval.legs
    terms = split([leg.mw for leg in legs])
    matrix = terms.decisions
    first = matrix.indptr[:-1]
    per_mw = sparse.csr_array((1 / matrix.data[first], matrix.indices[first], np.arange(len(legs) + 1)), matrix.shape)
    owners, products = _ints([leg.owner for leg in legs]), _ints([leg.product for leg in legs])
    firsts = np.unique(owners, return_index=True)[1]
    charging = np.setdiff1d(np.flatnonzero(products == ENERGY), firsts)
    buses = _ints([bus_index[leg.bus] for leg in legs])
    return Legs(matrix, terms.given, per_mw, owners, buses, products, firsts, charging)


def _matrix(entries: Sequence[tuple[int, int, float]], shape: tuple[int, int]) -> Sparse:
    table = np.array(entries, dtype=float).reshape(-1, 3)
    return sparse.csr_array((table[:, 2], (table[:, 0].astype(np.int32), table[:, 1].astype(np.int32))), shape=shape)


def _gather(group: list[int], groups: int) -> Sparse:
    """The matrix that adds items up by group."""
    return _matrix([(to, item, 1.0) for item, to in enumerate(group)], (groups, len(group)))


def _summed(weights: Sparse, values: Affine) -> Affine:
    return Affine(canonical(weights @ values.matrix), weights @ values.constant)


def _ints(values: list[int]) -> Ints:
    return np.array(values, dtype=np.int32)
