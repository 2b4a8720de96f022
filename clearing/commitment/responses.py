"""Each committable unit's exact best response to given prices, with its own commitment."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Ints, Mask, Sparse, sums
from clearing.commitment.problem import Problem
from clearing.commitment.schedules import Schedules
from clearing.lp.growing import Part, part_of
from clearing.lp.highs import optimise
from clearing.lp.milp import Goal, branch, is_integer

SMALLEST_GAIN = 1e-6  # $/h, and a billionth of the amount itself
ROUNDING = 1e-8  # MW or MWh
LARGEST_COST = 1e5  # that HiGHS is given. At a penalty's prices, a unit's LP would otherwise fail


class Units:
    """The problem's rows and columns, unit by unit."""

    def __init__(self, problem: Problem) -> None:
        self.problem, formulation = problem, problem.formulation
        self._matrix, self._owner = problem.program.matrix[: formulation.rows], formulation.owner
        is_filled = np.diff(self._matrix.indptr) > 0
        self._row_owner = np.where(is_filled, formulation.row_owner, -1)
        self._blocks: dict[int, tuple[Ints, Ints, Sparse]] = {}
        is_coupled = is_filled.copy()
        is_coupled[formulation.scheduled] = False
        self.is_scheduled_exactly = ~np.isin(np.arange(len(problem.fleet.units)), self._row_owner[is_coupled])

    def block(self, unit: int) -> tuple[Ints, Ints, Sparse]:
        """Its rows, its columns, and their part of the matrix."""
        if unit not in self._blocks:
            rows, columns = np.flatnonzero(self._row_owner == unit), np.flatnonzero(self._owner == unit)
            self._blocks[unit] = rows, columns, self._matrix[rows][:, columns]
        return self._blocks[unit]

    def part(self, unit: int, cost: Floats, lower: Floats, upper: Floats) -> Part:
        """Its columns are numbered as in its block."""
        (rows, columns, matrix), program = self.block(unit), self.problem.program
        bounds = lower[columns], upper[columns]
        return part_of(matrix, cost[columns], bounds, (program.row_lower[rows], program.row_upper[rows]))

    def part_under(self, unit: int, cost: Floats, sequence: Mask) -> Part:
        return self.part(unit, cost, *self.bounds_under(sequence))

    def bounds_under(self, sequence: Mask) -> tuple[Floats, Floats]:
        states = np.broadcast_to(sequence[:, None], self.problem.fleet.shape)
        return self.problem.formulation.bounds(states, states)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        nothing = np.zeros(self.problem.fleet.shape, dtype=bool)
        return self.problem.formulation.bounds(nothing, ~nothing)


class End(NamedTuple):
    """A day's last step, which a best response must repeat as far as tomorrow depends on it."""

    online: Mask  # (units,)
    x: Floats  # (the stage's columns,)


class Responses:
    """Costs are net of what the prices pay, in $/h added up over the steps."""

    def __init__(self, units: Units, leg_prices: Floats, end: End | None = None) -> None:
        self.units, self._end, problem = units, end, units.problem
        formulation, costs = problem.formulation, problem.fleet.costs_at(leg_prices)
        self._cost = problem.program.cost[: len(formulation.owner)].copy()
        self._cost[formulation.x], self._cost[formulation.on] = costs.columns, costs.on
        self._schedules = Schedules(problem.fleet, costs)

    def costs_of(self, z: Floats) -> Floats:
        """(units,)"""
        owner = self.units.problem.formulation.owner
        own = np.flatnonzero(owner >= 0)
        return sums(owner[own], self._cost[own] * z[own], len(self._schedules.cost))

    def better(self, unit: int, cost: float) -> tuple[float, Mask] | None:
        """The unit's least cost and its sequence, if that is less than this `cost`."""
        enough = cost - SMALLEST_GAIN - 1e-9 * abs(cost)
        best = float(self._schedules.cost[unit]), self._schedules.online[:, unit]
        if best[0] < enough and (self._end or not self.units.is_scheduled_exactly[unit]):
            best = self._solved(unit, enough)
        return best if best[0] < enough else None

    def _solved(self, unit: int, enough: float) -> tuple[float, Mask]:
        """Its LP is most often whole already."""
        problem, columns = self.units.problem, self.units.block(unit)[1]
        scaled = self._cost / max(abs(self._cost[columns]).max() / LARGEST_COST, 1)
        part = self.units.part(unit, scaled, *self._held(self.units.bounds))
        on = np.searchsorted(columns, problem.formulation.on[:, unit])
        z = part.whole(optimise(part.program, None, problem.clock).x)
        if self._cost[columns] @ z < enough and not is_integer(z[on]):
            z = part.whole(branch(part.program, np.isin(part.columns, on), Goal(0), problem.clock).solution())
            if not is_integer(z[on]):  # HiGHS allows a millionth, which is worth cents at a penalty's price
                part = self.units.part(unit, scaled, *self._held(self.units.bounds_under(z[on] > 0.5)))
                z = part.whole(optimise(part.program, None, problem.clock).x)
        # HiGHS lets a column pass its bound by a rounding error, which at a penalty's price would count as a gain.
        return float(self._cost[columns] @ np.maximum(z, problem.program.lower[columns])), z[on] > 0.5

    def _held(self, bounds: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        if self._end is None:
            return bounds
        formulation, fleet = self.units.problem.formulation, self.units.problem.fleet
        lower, upper, held = bounds[0].copy(), bounds[1].copy(), fleet.market.handed_on
        above_minimum = self._end.x - fleet.least[-1] * self._end.online[fleet.unit_of]
        lower[formulation.on[-1]] = upper[formulation.on[-1]] = self._end.online
        lower[formulation.x[-1, held]] = above_minimum[held] - ROUNDING
        upper[formulation.x[-1, held]] = above_minimum[held] + ROUNDING
        return lower, upper
