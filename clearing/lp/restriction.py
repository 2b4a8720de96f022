"""A working set as an LP for HiGHS, and HiGHS's answer back.

The LP is stated in reduced costs: the duals known so far are moved into the objective, and HiGHS finds the
change to them. The basis of another window is then dual feasible however much of it is missing, which takes a
tenth of the iterations. Three kinds of column follow the working ones: for each system row, one to fall short of
it and one to pass it, at a penalty; and a slack for each inequality with a known dual, to carry that dual.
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


class Restriction:
    """Its rows are the stage's, then the grid's, then the pairs. `with_losses` replaces the grid's own factors."""

    def __init__(self, working: WorkingSet, with_losses: Factors | None = None) -> None:
        self.working = working
        span, stage, pairs = working.span, working.span.market.stage, working.secured.pairs
        self.columns = columns = np.flatnonzero(working.columns)
        stage_at, stage_row = nonzero(working.rows[:, : stage.rows])
        grid_at, grid_row = nonzero(working.rows[:, stage.rows :])
        at = np.concatenate([stage_at, grid_at, pairs.at])
        row = np.concatenate([stage_row, grid_row + stage.rows, span.security_rows(pairs)])
        self._unpaired = unpaired = len(at) - len(pairs.at)
        self.rows = at[:unpaired], row[:unpaired]

        parts = [self._stage_rows(stage_at * stage.rows + stage_row)]
        keys = np.append(grid_row, pairs.key + span.market.grid.rows)
        self.grid_rows = GridRowPlaces(np.arange(len(stage_at), len(at)), at[len(stage_at) :], keys)
        if len(keys):
            parts.append(self._grid_rows(self.grid_rows.at, keys, len(stage_at), with_losses))
        held_activity = np.concatenate([activity for _, activity in parts])
        row_lower, row_upper = span.row_lower[at, row] - held_activity, span.row_upper[at, row] - held_activity

        self._duals = duals = np.append(working.duals[self.rows], pairs.dual)
        self.soft = soft = np.flatnonzero(row[:unpaired] >= stage.own_rows)
        self.priced = priced = np.flatnonzero((duals != 0) & (row_lower < row_upper))
        # The pairs of one line in one interval are all passed by one column.
        _, leaders, shared = np.unique((row * len(span) + at)[unpaired:], return_index=True, return_inverse=True)
        passed = np.append(soft, unpaired + leaders)
        self.penalties = np.append(span.under_price[at[soft], row[soft]], span.over_price[at[passed], row[passed]])
        self._paid_at = np.append(at[soft], at[passed])
        self.column_intervals = np.concatenate([columns // stage.columns, self._paid_at, at[priced]])
        passing = len(self.penalties)
        extra_row = np.concatenate([soft, soft, np.arange(unpaired, len(at)), priced])
        extra_column = np.concatenate(
            [np.arange(2 * len(soft)), 2 * len(soft) + shared, passing + np.arange(len(priced))]
        )
        extra_sign = np.where(np.arange(len(extra_row)) < len(soft), 1.0, -1.0)
        extra_cost = np.append(self.penalties, np.zeros(len(priced)))
        extra_cost -= sums(extra_column, extra_sign * duals[extra_row], len(extra_cost))
        lower = np.concatenate([span.lower.ravel()[columns], np.zeros(passing), row_lower[priced]])
        upper = np.concatenate([span.upper.ravel()[columns], np.full(passing, np.inf), row_upper[priced]])
        row_lower[priced] = row_upper[priced] = 0

        extra = (extra_row, len(columns) + extra_column, extra_sign)
        of_row, indices, values = map(np.concatenate, zip(*(entries for entries, _ in parts), extra, strict=True))
        order = np.argsort(of_row, kind="stable")
        starts = np.searchsorted(of_row[order], np.arange(len(row) + 1)).astype(np.int32)
        cost = np.concatenate([working.reduced.ravel()[columns], extra_cost])
        self.program = Program(
            cost, lower, upper, row_lower, row_upper, starts, indices[order].astype(np.int32), values[order]
        )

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
        is_passed = program.cost[count : count + len(self.penalties)] <= OPTIMALITY
        columns = np.concatenate(
            [
                np.where(working.basic.ravel()[self.columns], BASIC, np.where(at_upper, AT_UPPER, AT_LOWER)),
                np.where(is_passed, BASIC, AT_LOWER),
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
        """Move the working set to the optimum. Returns what each interval pays, in $/h, for passing system rows."""
        working, count, unpaired = self.working, len(self.columns), self._unpaired
        slacks = count + len(self.penalties)
        working.x.ravel()[self.columns] = optimum.x[:count]
        working.basic.ravel()[self.columns] = optimum.basic_columns[:count]
        duals = self._duals + optimum.duals
        duals[abs(duals) < 1e-9] = 0
        tight = ~optimum.basic_rows
        tight[self.priced] &= ~optimum.basic_columns[slacks:]
        working.duals[self.rows], working.tight[self.rows] = duals[:unpaired], tight[:unpaired]
        working.secured.pairs = working.secured.pairs._replace(dual=duals[unpaired:])
        working.secured.tight = tight[unpaired:]
        working.has_basis, working.is_guess = True, False
        return sums(self._paid_at, optimum.x[count:slacks] * self.penalties, len(working.span))
