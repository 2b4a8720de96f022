"""A working set as an LP for HiGHS, and HiGHS's answer back.

The LP is stated in reduced costs: the duals known so far are moved into the objective, and HiGHS finds the
change to them. The basis of another window is then dual feasible however much of it is missing, which takes a
tenth of the iterations.

Three kinds of slack column follow the working columns, in this order:

- a shortfall for each system row, at its penalty;
- an excess for each system row and for each line's contingency pairs, at its penalty;
- a plain slack for each inequality with a known dual. It takes over the row's bounds, and its reduced cost is the dual.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Ints, nonzero, ranges, sums
from clearing.lp.highs import AT_LOWER, AT_UPPER, BASIC, Basis, Optimum, Program
from clearing.lp.working_set import OPTIMALITY, WorkingSet

Entries = tuple[Ints, Ints, Floats]  # row, column, value
# Rows of the grid, each an interval and a key → their distinct factors, (any, terminals), and which is each row's.
Factors = Callable[[Ints, Ints], tuple[Floats, Ints]]


class GridRowPlaces(NamedTuple):
    """The rows of a restriction that belong to the grid, pairs included."""

    row: Ints
    at: Ints
    key: Ints


class Slacks(NamedTuple):
    """Slack columns of one kind. The first four fields have a value for each column, the next two for each entry."""

    at: Ints
    cost: Floats
    lower: Floats
    upper: Floats
    row: Ints
    column: Ints  # counted from the first of these columns
    sign: float  # the value of every entry

    @classmethod
    def penalised(cls, at: Ints, penalty: Floats, row: Ints, column: Ints, sign: float) -> "Slacks":
        return cls(at, penalty, np.zeros(len(at)), np.full(len(at), np.inf), row, column, sign)

    def reduced_cost(self, duals: Floats) -> Floats:
        return self.cost - sums(self.column, self.sign * duals[self.row], len(self.cost))


class Restriction:
    """The LP of a working set.

    Its rows are the stage's, then the grid's, then the contingency pairs. Throughout, `at` and `row` give each one's
    interval and its row in the span. `with_losses` replaces the grid's own factors.
    """

    def __init__(self, working: WorkingSet, with_losses: Factors | None = None) -> None:
        self.working = working
        self.columns = np.flatnonzero(working.columns)
        stage, pairs = working.span.market.stage, working.secured.pairs

        at, row, self.grid_rows = _working_rows(working)
        self._unpaired = unpaired = len(at) - len(pairs.at)
        self.rows = at[:unpaired], row[:unpaired]
        self._duals = np.append(working.duals[self.rows], pairs.dual)
        entries, row_lower, row_upper = self._constraints(at, row, with_losses)

        self.soft = np.flatnonzero(row[:unpaired] >= stage.own_rows)  # the system rows
        shortfalls, excesses = self._shortfalls(at, row), self._excesses(at, row)
        self.penalties = np.append(shortfalls.cost, excesses.cost)
        self._paid_at = np.append(shortfalls.at, excesses.at)

        self.priced = np.flatnonzero((self._duals != 0) & (row_lower < row_upper))  # inequalities with a known dual
        plain = self._plain_slacks(at, row_lower, row_upper)
        row_lower[self.priced] = row_upper[self.priced] = 0

        self.column_intervals = np.concatenate([self.columns // stage.columns, self._paid_at, plain.at])
        self.program = self._program(entries, row_lower, row_upper, [shortfalls, excesses, plain])

    def _constraints(self, at: Ints, row: Ints, with_losses: Factors | None) -> tuple[list[Entries], Floats, Floats]:
        """The working columns' entries, and the rows' lower and upper bounds less what the held columns supply."""
        span, grid_rows = self.working.span, self.grid_rows
        first_of_grid = len(at) - len(grid_rows.at)
        parts = [self._stage_rows(at[:first_of_grid] * span.market.stage.rows + row[:first_of_grid])]
        if len(grid_rows.at):
            parts.append(self._grid_rows(grid_rows.at, grid_rows.key, first_of_grid, with_losses))
        held = np.concatenate([activity for _, activity in parts])
        return [entries for entries, _ in parts], span.row_lower[at, row] - held, span.row_upper[at, row] - held

    def _shortfalls(self, at: Ints, row: Ints) -> Slacks:
        soft = self.soft
        penalty = self.working.span.under_price[at[soft], row[soft]]
        return Slacks.penalised(at[soft], penalty, row=soft, column=np.arange(len(soft)), sign=1.0)

    def _excesses(self, at: Ints, row: Ints) -> Slacks:
        """The pairs of one line in one interval share a column, so that only the worst of them pays."""
        span, soft, pairs = self.working.span, self.soft, np.arange(self._unpaired, len(at))
        line_and_interval = row[pairs] * len(span) + at[pairs]
        _, first_of_group, group = np.unique(line_and_interval, return_index=True, return_inverse=True)
        owners = np.append(soft, pairs[first_of_group])  # one row for each column
        penalty = span.over_price[at[owners], row[owners]]
        column = np.append(np.arange(len(soft)), len(soft) + group)
        return Slacks.penalised(at[owners], penalty, row=np.append(soft, pairs), column=column, sign=-1.0)

    def _plain_slacks(self, at: Ints, row_lower: Floats, row_upper: Floats) -> Slacks:
        """Each equals its row's activity, once that row's bounds are set to 0."""
        priced, count = self.priced, len(self.priced)
        lower, upper = row_lower[priced], row_upper[priced]
        return Slacks(at[priced], np.zeros(count), lower, upper, row=priced, column=np.arange(count), sign=-1.0)

    def _program(self, entries: list[Entries], row_lower: Floats, row_upper: Floats, slacks: list[Slacks]) -> Program:
        """Put the slacks after the working columns, and all entries in order of row."""
        working, span, columns = self.working, self.working.span, self.columns
        cost = np.concatenate([working.reduced.ravel()[columns], *(kind.reduced_cost(self._duals) for kind in slacks)])
        lower = np.concatenate([span.lower.ravel()[columns], *(kind.lower for kind in slacks)])
        upper = np.concatenate([span.upper.ravel()[columns], *(kind.upper for kind in slacks)])

        blocks, first_column = list(entries), len(columns)
        for kind in slacks:
            blocks.append((kind.row, first_column + kind.column, np.full(len(kind.row), kind.sign)))
            first_column += len(kind.cost)
        of_row, indices, values = map(np.concatenate, zip(*blocks, strict=True))
        order = np.argsort(of_row, kind="stable")
        starts = np.searchsorted(of_row[order], np.arange(len(row_lower) + 1)).astype(np.int32)
        return Program(cost, lower, upper, row_lower, row_upper, starts, indices[order].astype(np.int32), values[order])

    def _stage_rows(self, flat: Ints) -> tuple[Entries, Floats]:
        span, held = self.working.span, np.where(self.working.columns, 0, self.working.x)
        position = np.full(held.size, -1, dtype=np.int32)
        position[self.columns] = np.arange(len(self.columns), dtype=np.int32)
        entries, of_row = ranges(span.matrix.indptr[flat], span.matrix.indptr[flat + 1])
        indices, values = position[span.matrix.indices[entries]], span.matrix.data[entries]
        kept = (indices >= 0) & (values != 0)
        return (of_row[kept], indices[kept], values[kept]), span.stage_activity(held).ravel()[flat]

    def _grid_rows(self, at: Ints, keys: Ints, first: int, with_losses: Factors | None) -> tuple[Entries, Floats]:
        span, x = self.working.span, self.working.x
        activity, factors, which = span.grid.evaluated(at, keys, span.injection(x))
        if with_losses:
            factors, which = with_losses(at, keys)
        by_column = (span.market.by_column if with_losses else span.market.injection_by_column) @ factors.T
        if span.market.has_terms_beside_flows:
            terms = span.market.terms_beside_flows(keys).tocoo()
            activity += sums(terms.row, terms.data * x[at[terms.row], terms.col], len(at))
            by_column[terms.col, which[terms.row]] += terms.data  # once for each of the distinct rows
        indices, of_row, values = self.entries(at, by_column, which)
        held_activity = activity - sums(of_row, values * x.ravel()[self.columns[indices]], len(at))
        return (of_row + first, indices, values), held_activity

    def entries(self, at: Ints, by_column: Floats, which: Ints) -> Entries:
        """Column, row and value, for rows that each lie in one interval. `by_column`: (the stage's columns, any)."""
        width, distinct = by_column.shape
        firsts = np.searchsorted(self.columns, np.arange(len(self.working.span) + 1) * width)
        indices, of_row = ranges(firsts[at], firsts[at + 1])
        values = by_column.ravel()[(self.columns % width * distinct)[indices] + which[of_row]]
        kept = abs(values) > 1e-12
        return indices[kept], of_row[kept], values[kept]

    def basis(self) -> Basis | None:
        working, program, count = self.working, self.program, len(self.columns)
        if not working.has_basis:
            return None
        at_upper = working.x.ravel()[self.columns] > (program.lower[:count] + program.upper[:count]) / 2
        is_violated = program.cost[count : count + len(self.penalties)] <= OPTIMALITY
        columns = np.concatenate(
            [
                np.where(working.basic.ravel()[self.columns], BASIC, np.where(at_upper, AT_UPPER, AT_LOWER)),
                np.where(is_violated, BASIC, AT_LOWER),
                np.where(self._duals[self.priced] < 0, AT_UPPER, AT_LOWER),
            ]
        )
        tight = np.append(working.tight[self.rows], working.secured.tight)
        at_upper = np.isinf(program.row_lower)
        at_upper[: self._unpaired] |= working.row_at_upper[self.rows]
        rows = np.where(tight, np.where(at_upper & np.isfinite(program.row_upper), AT_UPPER, AT_LOWER), BASIC)
        return Basis(columns, rows, working.is_guess or (columns == BASIC).sum() != tight.sum())

    def own_part(self, found: Optimum) -> Optimum:
        """Of the optimum of a program that has more rows and columns after these."""
        height, width = self.program.shape
        return Optimum(found.x[:width], found.duals[:height], found.basic_columns[:width], found.basic_rows[:height])

    def adopt(self, optimum: Optimum) -> Floats:
        """Move the working set to the optimum. Returns what each interval pays, in $/h, for violating system rows."""
        working, count, unpaired = self.working, len(self.columns), self._unpaired
        first_plain = count + len(self.penalties)
        working.x.ravel()[self.columns] = optimum.x[:count]
        working.basic.ravel()[self.columns] = optimum.basic_columns[:count]
        duals = self._duals + optimum.duals
        duals[abs(duals) < 1e-9] = 0
        tight = ~optimum.basic_rows
        tight[self.priced] &= ~optimum.basic_columns[first_plain:]
        working.duals[self.rows], working.tight[self.rows] = duals[:unpaired], tight[:unpaired]
        working.secured.pairs = working.secured.pairs._replace(dual=duals[unpaired:])
        working.secured.tight = tight[unpaired:]
        working.has_basis, working.is_guess = True, False
        return sums(self._paid_at, optimum.x[count:first_plain] * self.penalties, len(working.span))


def _working_rows(working: WorkingSet) -> tuple[Ints, Ints, GridRowPlaces]:
    """Each row's interval and its row in the span, in the restriction's order, and those that belong to the grid."""
    span, stage, pairs = working.span, working.span.market.stage, working.secured.pairs
    stage_at, stage_row = nonzero(working.rows[:, : stage.rows])
    grid_at, grid_row = nonzero(working.rows[:, stage.rows :])
    at = np.concatenate([stage_at, grid_at, pairs.at])
    row = np.concatenate([stage_row, grid_row + stage.rows, span.security_rows(pairs)])
    keys = np.append(grid_row, pairs.key + span.market.grid.rows)
    return at, row, GridRowPlaces(np.arange(len(stage_at), len(at)), at[len(stage_at) :], keys)
