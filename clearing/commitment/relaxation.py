"""The commitment problem's LP, of which HiGHS sees only the units near the margin.

The others are held on or off. At the LP's prices each unit's cheapest sequence is worked out, and a unit that would
rather differ is let go. Those sequences also give Lagrange's bound, which holds whatever was held.
"""

import numpy as np

from clearing.arrays import Floats, Mask, sums, widened
from clearing.commitment.fleet import Costs
from clearing.commitment.problem import Problem
from clearing.commitment.schedules import Schedules
from clearing.errors import InfeasibleError
from clearing.grid.duals import Duals
from clearing.lp.growing import Relaxed

WHOLE = 1e-6  # how near to 0 or 1 a whole state is
FIRST_LET_GO = 60  # units in one round; it doubles
FIRST_PENALTY, PENALTY_GROWTH = 3, 4  # times the usual price; and in each round that pays it


class Relaxation:
    solved: Relaxed  # this and the next two are the latest LP's, once `settle` has run
    duals: Duals
    schedules: Schedules

    def __init__(self, problem: Problem, must_run: Mask, may_run: Mask, price_level: float = np.inf) -> None:
        self.problem, self.must_run, self.may_run = problem, must_run.copy(), may_run.copy()
        # While the wrong units are held, full penalties would give prices at which every unit wants to run.
        self._most_penalty = np.zeros(0)
        self._first_penalty = FIRST_PENALTY * max(price_level, 1)
        self.bound = -np.inf

    @property
    def on(self) -> Floats:
        return self.solved.z[self.problem.formulation.on]

    @property
    def is_fraction(self) -> Mask:
        return np.asarray(abs(self.on - self.on.round()) > WHOLE)

    def settle(self, tolerance: float) -> None:
        """Until the bound is within this share of the LP's cost, or no held unit objects."""
        count = FIRST_LET_GO
        while True:
            is_discounted = self._solve()
            gains = self._price()
            self.duals = self.problem.grid.duals(self.solved.duals)
            self.bound = self.solved.value - float(gains.sum())
            has_let_go = gains.clip(0).sum() > tolerance * abs(self.solved.value) and self._let_go(gains, count)
            if not has_let_go and not is_discounted:
                return
            count *= 2

    def _solve(self) -> bool:
        """True if the solution pays a penalty at less than its price. That penalty is then dearer next time."""
        program, columns = self.problem.program, self.problem.penalties
        prices = program.cost[columns]
        if np.isfinite(self.bound):
            program.latest = self.solved
        most = np.append(self._most_penalty, np.full(len(columns) - len(self._most_penalty), self._first_penalty))
        program.cost[columns] = np.minimum(prices, most)
        try:
            self.solved = self.problem.solve(self.must_run, self.may_run)
        except InfeasibleError:  # a held sequence that the unit's ramps cannot follow
            self.must_run[:], self.may_run[:] = False, True
            self.solved = self.problem.solve(self.must_run, self.may_run)
        finally:
            program.cost[columns] = prices
        is_discounted = (self.solved.z[columns] > 1e-9) & (prices > most)
        self._most_penalty = most * np.where(is_discounted, PENALTY_GROWTH, 1)
        return bool(is_discounted.any())

    def _price(self) -> Floats:
        """(units,): how much less each unit's cheapest sequence costs at the LP's prices than its part of the LP."""
        formulation, fleet, program = self.problem.formulation, self.problem.fleet, self.problem.program
        duals = self.solved.duals.copy()
        duals[formulation.scheduled] = 0
        reduced = program.cost - program.matrix.T @ duals
        variables = (formulation.x, formulation.on, formulation.start, formulation.stop)
        self.schedules = Schedules(fleet, Costs(*(reduced[columns] for columns in variables)))
        owner = formulation.owner.copy()
        owner[formulation.x[:, fleet.unit_of < 0]] = -1
        own = np.flatnonzero(owner >= 0)
        return sums(owner[own], (reduced * self.solved.z)[own], len(fleet.units)) - self.schedules.cost

    def _let_go(self, gains: Floats, count: int) -> bool:
        """The units that gain most for their size, wherever they are held against their wish."""
        wanted = self.schedules.online
        is_held = np.where(wanted, ~self.may_run, self.must_run) & (gains > 1e-7)
        objectors = np.flatnonzero(is_held.any(axis=0))
        size = np.maximum(self.problem.fleet.own.max_mw.max(axis=0), 1e-3)
        is_held[:, objectors[np.argsort(-(gains / size)[objectors], kind="stable")[count:]]] = False
        is_held = widened(is_held, 1)
        self.must_run &= ~is_held
        self.may_run |= is_held
        return len(objectors) > 0
