"""At given prices the commitment problem falls apart by unit. This finds each unit's cheapest sequence.

It keeps the minimum times, the start costs and the limits within each step. Ramps between two steps online and fuel
are left to the prices, so what it finds is a lower bound on the unit's cost.
"""

from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.commitment.fleet import BLOCK, OTHER_UP, SHARED_UP, Costs, Fleet
from clearing.resources.sequences import next_step


class StepCosts:
    """What one step costs each unit at its best, given whether it is on. Its capacity goes to the best paid first."""

    def __init__(self, fleet: Fleet, costs: Costs) -> None:
        self.fleet, gains = fleet, np.minimum(costs.columns, 0)
        filling = fleet.of_role(BLOCK, SHARED_UP, OTHER_UP)
        others = fleet.of_role(*np.unique(fleet.role)) - filling
        self.off: Floats = (others @ (gains * fleet.off_width).T).T
        self._fixed = costs.on + (others @ (gains * fleet.width).T).T

        counts = np.diff(filling.indptr)
        is_used = np.arange(counts.max()) < counts[:, None]
        columns = np.zeros(is_used.shape, dtype=int)
        columns[is_used] = filling.indices
        order = np.argsort(gains[:, columns], axis=2, kind="stable")
        self._gain, self._width, self._role = (
            np.take_along_axis(values, order, axis=2)
            for values in (gains[:, columns], fleet.width[:, columns] * is_used, fleet.role[columns][None])
        )
        self.on = self._fixed + self._filled(self._width, slice(None))

    def extra(self, most_mw: Floats, last_role: int) -> Floats:
        """What it adds to hold the columns of the roles through `last_role` to this much."""
        units = np.flatnonzero((most_mw < self.fleet.range_mw).any(axis=0))
        width = _within(self._width[:, units], self._role[:, units] <= last_role, most_mw[:, units])
        extra = np.zeros(self.on.shape)
        extra[:, units] = self._filled(width, units) - (self.on - self._fixed)[:, units]
        return extra

    def _filled(self, width: Floats, units: Ints | slice) -> Floats:
        return np.asarray((self._gain[:, units] * _within(width, True, self.fleet.range_mw[:, units])).sum(axis=2))


def _within(width: Floats, counts: Mask | bool, most_mw: Floats) -> Floats:
    over = np.maximum((width * counts).cumsum(axis=2) - most_mw[..., None], 0)
    return np.asarray(np.maximum(width - over * counts, 0))


class Schedules:
    """A sequence is a path of runs and pauses. Each ends where the next begins, or at the number of steps."""

    def __init__(self, fleet: Fleet, costs: Costs) -> None:
        self.fleet, self.rules, self.step = fleet, fleet.rules, StepCosts(fleet, costs)
        (steps, units), rules, (after, ahead) = fleet.shape, fleet.rules, fleet.approaches
        self._on, self._off = (
            np.vstack([np.zeros(units), each.cumsum(axis=0)]) for each in (self.step.on, self.step.off)
        )

        self._start, self._stop = np.zeros((2, steps + 1, units))
        self._start[:-1], self._stop[:-1] = np.where(rules.may_start, costs.start, np.inf), costs.stop
        self._after = [self.step.extra(mw, SHARED_UP) for mw in after]
        self._ahead = [self.step.extra(mw, BLOCK if k else SHARED_UP) for k, mw in enumerate(ahead)]
        self._start[:-1] += sum(_earlier(added, -k) for k, added in enumerate(self._after))
        self._stop[:-1] += sum(_earlier(added, k + 1) for k, added in enumerate(self._ahead))
        self._counted_twice = np.minimum(self._after[0], self._ahead[0])  # in a run of one step
        self._counted_twice[-1] = 0

        self._outage, self._duty = next_step(~rules.may_run), next_step(rules.must_run & rules.least)
        self._ends_any_run = np.vstack([rules.cuts_short, np.ones(units, dtype=bool)])
        self._solve_backwards()

    def _runs(self, begin: int) -> Floats:
        """By the step that it ends at, from `begin` + 1 on: the cost of a run, with its stop."""
        end = np.arange(begin + 1, len(self._on))[:, None]
        cost = self._on[begin + 1 :] - self._on[begin] + self._stop[begin + 1 :]
        cost[0] -= self._counted_twice[begin]
        is_long = (end - begin >= self.rules.up) | self._ends_any_run[begin + 1 :]
        return np.where(is_long & (end <= self._outage[begin]), cost, np.inf)

    def _pauses(self, begin: int) -> Floats:
        """Likewise for a pause, with the start that ends it."""
        end = np.arange(begin + 1, len(self._off))[:, None]
        cost = self._off[begin + 1 :] - self._off[begin] + self._start[begin + 1 :]
        cost[:-1] -= self.fleet.savings[0][1 : len(cost)] * self.fleet.is_priced[begin + 1 :]
        is_long = (end - begin >= self.rules.down) | (end == len(self.rules))
        return np.where(is_long & (end <= self._duty[begin]), cost, np.inf)

    def _openings(self) -> tuple[Floats, Floats]:
        """By the step that it ends at: the cost of the run that was under way, and of the pause."""
        end, was_online = np.arange(len(self._on))[:, None], self.rules.was_online
        pause = self._off + self._start
        pause[:-1] -= self.fleet.savings[1]
        return (
            np.where(was_online & (end <= self._outage[0]), self._on + self._stop, np.inf),
            np.where(~was_online & (end <= self._duty[0]), pause, np.inf),
        )

    def _solve_backwards(self) -> None:
        steps, units = self.fleet.shape
        self._after_start, self._after_stop = np.zeros((2, steps + 1, units))
        self._next_stop, self._next_start = np.zeros((2, steps, units), dtype=int)
        for t in reversed(range(steps)):
            runs, pauses = self._runs(t) + self._after_stop[t + 1 :], self._pauses(t) + self._after_start[t + 1 :]
            self._after_start[t], self._next_stop[t] = runs.min(axis=0), runs.argmin(axis=0) + t + 1
            self._after_stop[t], self._next_start[t] = pauses.min(axis=0), pauses.argmin(axis=0) + t + 1
        run, pause = self._openings()
        whole = np.minimum(run + self._after_stop, pause + self._after_start)
        self.cost: Floats = whole.min(axis=0)  # (units,)
        self._first_switch = whole.argmin(axis=0)

    @cached_property
    def online(self) -> Mask:
        online = np.empty(self.fleet.shape, dtype=bool)
        is_on, switch = self.rules.was_online, self._first_switch
        for t in range(len(online)):
            switches = switch == t
            online[t] = is_on = is_on ^ switches
            switch = np.where(switches, np.where(is_on, self._next_stop[t], self._next_start[t]), switch)
        return online

    @cached_property
    def regret(self) -> Floats:
        """(steps, units): the least that it adds to a unit's cost if that step differs from its cheapest sequence."""
        until_stop, until_start = self._openings()
        if_on, if_off = (
            _from_each_on(until_stop + self._after_stop)[1:],
            _from_each_on(until_start + self._after_start)[1:],
        )
        for t in range(len(if_on)):
            runs, pauses = until_start[t] + self._runs(t), until_stop[t] + self._pauses(t)
            np.minimum(until_stop[t + 1 :], runs, out=until_stop[t + 1 :])
            np.minimum(until_start[t + 1 :], pauses, out=until_start[t + 1 :])
            np.minimum(if_on[t:], _from_each_on(runs + self._after_stop[t + 1 :]), out=if_on[t:])
            np.minimum(if_off[t:], _from_each_on(pauses + self._after_start[t + 1 :]), out=if_off[t:])
        return np.asarray(np.maximum(np.where(self.online, if_off, if_on) - self.cost, 0))

    def cost_of(self, online: Mask) -> Floats:
        """(units,), of any sequence."""
        return np.asarray(self.step_costs(online).sum(axis=0) + self.switching_cost(online))

    def step_costs(self, online: Mask) -> Floats:
        """(steps, units), with what the limits after a start and ahead of a stop add."""
        before = np.vstack([self.rules.was_online, online[:-1]])
        starts, stops = online & ~before, before & ~online
        extra = np.zeros(online.shape)
        for k, added in enumerate(self._after):
            extra = np.maximum(extra, added * _earlier(starts, k))
        for k, added in enumerate(self._ahead):
            extra = np.maximum(extra, added * _earlier(stops, -k - 1))
        return np.where(online, self.step.on + extra, self.step.off)

    def switching_cost(self, online: Mask) -> Floats:
        units, hours = self.fleet.units, self.fleet.series.hours
        before = units.hours_in_state(online, hours)
        costs = (online & (before < 0)) * units.start_cost(-before) + (~online & (before > 0)) * units.stop_cost
        return np.asarray((costs * self.fleet.is_priced).sum(axis=0) / hours)


def _earlier(values: Floats | Mask, steps: int) -> Floats:
    """In each step, the value of so many steps before; 0 where there is none."""
    source = np.arange(len(values))[:, None] - steps
    return np.asarray(np.roll(values, steps, axis=0) * ((source >= 0) & (source < len(values))), dtype=float)


def _from_each_on(costs: Floats) -> Floats:
    """The least of each row and the rows after it."""
    return np.asarray(np.minimum.accumulate(costs[::-1], axis=0)[::-1])
