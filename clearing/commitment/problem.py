"""The whole commitment problem."""

import numpy as np

from clearing.arrays import Floats, Ints, Mask, sums
from clearing.commitment.fleet import Fleet
from clearing.commitment.formulation import Formulation
from clearing.commitment.grid_rows import GridRows
from clearing.lp.growing import Relaxed
from clearing.lp.highs import SolverClock
from clearing.lp.solution import Solution


class Problem:
    """Its costs are rates, in $/h, added up over the steps. `dispatches` show the limits that bind, and the losses."""

    def __init__(
        self, fleet: Fleet, dispatches: list[Solution], clock: SolverClock, closed: Mask | bool = False
    ) -> None:
        """`closed` is where some dispatch had to close one of a pair of ways: (steps, pairs)."""
        self.fleet, self.clock = fleet, clock
        self.formulation = Formulation(fleet, closed)
        self.program, self.grid = self.formulation.program, GridRows(self.formulation, dispatches)

    def solve(self, must_run: Mask, may_run: Mask) -> Relaxed:
        """The LP with these bounds on the units' states, and with every limit of the grid."""
        while True:
            solved = self.program.relax(*self.formulation.bounds(must_run, may_run), self.clock)
            if not self.grid.add_broken(solved.z):
                return solved

    @property
    def penalties(self) -> Ints:
        """The columns of the system's violations."""
        formulation = self.formulation
        in_stage = formulation.x[:, self.fleet.market.stage.penalties.column].ravel()
        slacks = [each.columns for each in formulation.violations]
        return np.concatenate([in_stage[formulation.owner[in_stage] < 0], *slacks, self.grid.penalties])

    def cost_by_step(self, z: Floats) -> Floats:
        formulation, paid = self.formulation, self.program.cost[: len(z)] * z
        tables = (formulation.x, formulation.on, formulation.start, formulation.stop)
        is_known = self.grid.penalties < len(z)
        lists = (
            (formulation.matched[1], formulation.matches),
            *((each.step, each.columns) for each in formulation.violations),
            (self.grid.penalty_steps[is_known], self.grid.penalties[is_known]),
        )
        in_tables = sum(paid[columns].sum(axis=1) for columns in tables)
        return np.asarray(in_tables + sum(sums(at, paid[columns], len(formulation.x)) for at, columns in lists))
