"""A convex quadratic program over consecutive intervals, by Mehrotra's interior-point method.

No row reaches further than the next interval, so each Newton system is banded. General solvers miss that, and take
seconds where this takes a twentieth of one. The answer is only a proposal, which an LP then makes exact or corrects.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints, sums
from clearing.lp.band import BandedSystem, Squares
from clearing.lp.highs import AT_LOWER, AT_UPPER, BASIC, Basis, Program, SolverClock

MOST_ITERATIONS = 80
# These are for costs of about 1. A gap is the mean of slack × dual.
FIRST_GAP, LAST_GAP = 3000, 1e-9
SMALL_RESIDUAL, LARGE_RESIDUAL = 1e-6, 1e-2
ENDLESS = 1e8
TO_BOUNDARY = 0.995


@dataclass(frozen=True)
class Proposal:
    x: Floats
    duals: Floats
    basis: Basis  # all that lies between its bounds counts as basic


def propose(program: Program, at: Ints, squares: Squares, centre: Floats, clock: SolverClock) -> Proposal | None:
    """Minimise cost·x plus the squares of x − centre. `at` is each column's interval. None if no optimum is found."""
    matrix, (rows, columns) = program.matrix, program.shape
    # Each row gets a slack, and each variable counts from its centre.
    origin = np.append(centre, np.clip(matrix @ centre, program.row_lower, program.row_upper))
    lower, upper = np.append(program.lower, program.row_lower), np.append(program.upper, program.row_upper)
    free = np.flatnonzero(lower < upper)
    equations = sparse.hstack([matrix, -sparse.eye_array(rows)], format="csc")
    squares = [(np.searchsorted(free, own), hessian) for own, hessian in squares]
    system = BandedSystem(equations[:, free], at[free[free < columns]], squares)
    cost = np.append(program.cost, np.zeros(rows))
    point = Point(system, cost[free], -(equations @ origin), (lower - origin)[free], (upper - origin)[free])
    if not point.converge(clock):
        return None

    x, status = origin.copy(), np.full(len(origin), AT_LOWER)
    x[free] += point.x
    status[free] = BASIC
    is_held = point.slack < point.z
    held, is_lower = free[point.bounded[is_held]], point.side[is_held] > 0
    x[held], status[held] = np.where(is_lower, lower[held], upper[held]), np.where(is_lower, AT_LOWER, AT_UPPER)
    return Proposal(x[:columns], point.y, Basis(status[:columns], status[columns:], is_guess=True))


class Point:
    """Each finite bound is side × x − slack = bound, with a dual z. The equations have duals y."""

    def __init__(self, system: BandedSystem, cost: Floats, given: Floats, lower: Floats, upper: Floats) -> None:
        self.system, self.cost, self.given = system, cost, given
        bounds = np.append(lower, -upper)
        finite = np.flatnonzero(bounds > -ENDLESS)
        self.bounded, self.bound = finite % len(cost), bounds[finite]
        self.side = np.where(finite < len(cost), 1.0, -1.0)
        self.x, self.y = np.zeros(len(cost)), np.zeros(len(given))
        # The costs are reduced costs of a nearby optimum, so they are a fair guess at the duals.
        self.slack = np.maximum(-self.bound, FIRST_GAP / (1 + np.maximum(self.side * cost[self.bounded], 0)))
        self.z = FIRST_GAP / self.slack
        self._find_residuals()

    def converge(self, clock: SolverClock) -> bool:
        """In an infeasible program the gap closes, but a residual stays."""
        closed = 0
        for _ in range(MOST_ITERATIONS):
            residual = abs(np.concatenate([self._primal, self._dual, self._outside])).max()
            closed += self._gap() < LAST_GAP
            if closed and (residual < SMALL_RESIDUAL or closed > 2):
                return bool(residual < LARGE_RESIDUAL)
            if clock.is_over or not self.system.factorise(self._by_variable(self.z / self.slack)):
                break
            self._advance()
        return bool(residual < LARGE_RESIDUAL and self._gap() < SMALL_RESIDUAL)

    def _gap(self) -> float:
        return float(self.slack @ self.z) / len(self.z)

    def _advance(self) -> None:
        _, _, slack, z = self._direction(np.zeros(len(self.z)))
        reached = (self.slack + _reach(self.slack, slack) * slack) @ (self.z + _reach(self.z, z) * z) / len(z)
        target = max(reached**3 / self._gap() ** 2, LAST_GAP / 10)
        x, y, slack, z = self._direction(target - slack * z)
        primal, dual = TO_BOUNDARY * _reach(self.slack, slack), TO_BOUNDARY * _reach(self.z, z)
        self.x += primal * x
        self.slack += primal * slack
        self.y += dual * y
        self.z += dual * z
        self._find_residuals()

    def _find_residuals(self) -> None:
        system = self.system
        self._primal = self.given - system.matrix @ self.x
        pushed = system.transposed @ self.y + self._by_variable(self.side * self.z)
        self._dual = self.cost + system.gradient(self.x) - pushed
        self._outside = self.bound + self.slack - self.side * self.x[self.bounded]

    def _direction(self, products: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Newton's step towards slack × z = products: in x, y, slack and z."""
        pull = (products + self.z * self._outside) / self.slack - self.z
        x, y = self.system.solve(self._by_variable(self.side * pull) - self._dual, self._primal)
        slack = self.side * x[self.bounded] - self._outside
        return x, y, slack, (products - self.z * slack) / self.slack - self.z

    def _by_variable(self, by_bound: Floats) -> Floats:
        return sums(self.bounded, by_bound, len(self.x))


def _reach(values: Floats, step: Floats) -> float:
    """The share of a step, at most all, that keeps the values positive."""
    return 1 / float((-step / values).max(initial=1))
