"""A working set as an LP for HiGHS, and HiGHS's answer back.

The LP is stated in reduced costs: the duals known so far are moved into the objective, and HiGHS finds the
change to them. The basis of another window is then dual feasible however much of it is missing, which takes a
tenth of the iterations. Three kinds of column follow the working ones: for each system row, one to fall short of
it and one to pass it, at a penalty; and a slack for each inequality with a known dual, to carry that dual.
"""

import numpy as np

from clearing.arrays import Floats, Ints, nonzero, sums
from clearing.lp.highs import AT_LOWER, AT_UPPER, BASIC, Basis, Optimum, Program
from clearing.lp.working_set import OPTIMALITY, WorkingSet, ranges

Entries = tuple[Ints, Ints, Floats]  # row, column, value


class Restriction:
    def __init__(self, working: WorkingSet) -> None:
        self.working = working
        span, market = working.span, working.span.market
        stage = market.stage
        self.columns = columns = np.flatnonzero(working.columns)
        held = np.where(working.columns, 0, working.x)
        stage_at, stage_row = nonzero(working.rows[:, : stage.rows])
        branch_at, branch = nonzero(working.rows[:, stage.rows :])
        self.rows = at, row = np.concatenate([stage_at, branch_at]), np.concatenate([stage_row, branch + stage.rows])

        parts = [self._stage_rows(stage_at * stage.rows + stage_row, held)]
        if len(branch):
            parts.append(self._branch_rows(branch_at, branch, held, first=len(stage_at)))
        held_activity = np.concatenate([activity for _, activity in parts])
        row_lower, row_upper = span.row_lower[at, row] - held_activity, span.row_upper[at, row] - held_activity

        duals = working.duals[at, row]
        self.soft = soft = np.flatnonzero(row >= stage.own_rows)
        self.priced = priced = np.flatnonzero((duals != 0) & (row_lower < row_upper))
        self.penalties = np.concatenate([market.under_price[row[soft]], market.over_price[row[soft]]])
        extra_row = np.concatenate([soft, soft, priced])
        extra_sign = np.where(np.arange(len(extra_row)) < len(soft), 1.0, -1.0)
        extra_cost = np.concatenate([self.penalties, np.zeros(len(priced))]) - extra_sign * duals[extra_row]
        lower = np.concatenate([span.lower.ravel()[columns], np.zeros(2 * len(soft)), row_lower[priced]])
        upper = np.concatenate([span.upper.ravel()[columns], np.full(2 * len(soft), np.inf), row_upper[priced]])
        row_lower[priced] = row_upper[priced] = 0

        extra = (extra_row, len(columns) + np.arange(len(extra_row)), extra_sign)
        of_row, indices, values = map(np.concatenate, zip(*(entries for entries, _ in parts), extra, strict=True))
        order = np.argsort(of_row, kind="stable")
        starts = np.searchsorted(of_row[order], np.arange(len(row) + 1)).astype(np.int32)
        cost = np.concatenate([working.reduced.ravel()[columns], extra_cost])
        self.program = Program(
            cost, lower, upper, row_lower, row_upper, starts, indices[order].astype(np.int32), values[order]
        )

    def _stage_rows(self, flat: Ints, held: Floats) -> tuple[Entries, Floats]:
        span = self.working.span
        position = np.full(held.size, -1, dtype=np.int32)
        position[self.columns] = np.arange(len(self.columns), dtype=np.int32)
        entries, of_row = ranges(span.matrix.indptr[flat], span.matrix.indptr[flat + 1])
        indices, values = position[span.matrix.indices[entries]], span.matrix.data[entries]
        kept = (indices >= 0) & (values != 0)
        return (of_row[kept], indices[kept], values[kept]), span.stage_activity(held).ravel()[flat]

    def _branch_rows(self, at: Ints, branch: Ints, held: Floats, first: int) -> tuple[Entries, Floats]:
        span, market = self.working.span, self.working.span.market
        width = market.stage.columns
        distinct, which = np.unique(branch, return_inverse=True)
        by_bus = market.network.shift_rows(distinct).T
        by_column = market.branch_rows(distinct)
        firsts = np.searchsorted(self.columns, np.arange(len(span) + 1) * width)
        indices, of_row = ranges(firsts[at], firsts[at + 1])
        values = by_column.ravel()[(self.columns % width)[indices] + (which * width)[of_row]]
        kept = abs(values) > 1e-12
        held_flow = (held @ by_column.T + span.fixed_injection @ by_bus)[at, which] + market.network.loop_flows[branch]
        return (of_row[kept] + first, indices[kept], values[kept]), held_flow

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
                np.where(working.duals[self.rows][self.priced] < 0, AT_UPPER, AT_LOWER),
            ]
        )
        tight = working.tight[self.rows]
        at_upper = np.isfinite(program.row_upper) & (working.row_at_upper[self.rows] | np.isinf(program.row_lower))
        rows = np.where(tight, np.where(at_upper, AT_UPPER, AT_LOWER), BASIC)
        return Basis(columns, rows, working.is_guess or (columns == BASIC).sum() != tight.sum())

    def adopt(self, optimum: Optimum) -> Floats:
        """Move the working set to the optimum. Returns what each interval pays, in $/h, for passing system rows."""
        working, count = self.working, len(self.columns)
        slacks = count + len(self.penalties)
        working.x.ravel()[self.columns] = optimum.x[:count]
        working.basic.ravel()[self.columns] = optimum.basic_columns[:count]
        duals = working.duals[self.rows] + optimum.duals
        working.duals[self.rows] = np.where(abs(duals) < 1e-9, 0, duals)
        tight = ~optimum.basic_rows
        tight[self.priced] &= ~optimum.basic_columns[slacks:]
        working.tight[self.rows] = tight
        working.has_basis, working.is_guess = True, False
        paid = optimum.x[count:slacks] * self.penalties
        return sums(np.tile(self.rows[0][self.soft], 2), paid, len(working.span))
