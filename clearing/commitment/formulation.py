"""The commitment problem, apart from the grid: a span, each unit's on, start and stop, and the rows that join them.

The rows follow Knueven, Ostrowski and Watson (2020). Beyond theirs, the ramp after a start and ahead of a stop limits
each offer block.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from clearing.arrays import Floats, Ints, Mask, nonzero
from clearing.commitment.fleet import BLOCK, OTHER_UP, SHARED_DOWN, SHARED_UP, Fleet
from clearing.commitment.linear import Linear
from clearing.lp.growing import GrowingProgram
from clearing.resources.ramping import TOLERANCE_MW


class Formulation:
    """`x`, `on`, `start` and `stop` are the numbers of the program's columns. `x` counts from each unit's minimum."""

    def __init__(self, fleet: Fleet, closed: Mask | bool = False) -> None:
        self.fleet, self.program = fleet, GrowingProgram()
        self._scheduled: list[Ints] = []
        self._add_columns()
        self._add_ways(closed)
        width = len(self.program.cost)
        self._x, self._on, self._start, self._stop = (
            Linear.of(c, width) for c in (self.x, self.on, self.start, self.stop)
        )
        switched = np.maximum(fleet.unit_of, 0)
        self.in_span = self._x + self._on.at(switched) * fleet.least  # the span's own columns

        self._add_sequences()
        self._add_matches()
        self._add_stage_rows()
        self._add_limits()
        self._add_ramps()
        self.scheduled = np.concatenate(self._scheduled)  # the rows that `schedules` keeps by itself
        self.rows = len(self.program.row_lower)

    def _add_columns(self) -> None:
        fleet, program, rules, span = self.fleet, self.program, self.fleet.rules, self.fleet.span
        stage, is_switched = fleet.market.stage, fleet.unit_of >= 0
        costs, owner = fleet.costs(span.cost), fleet.unit_of_owner[stage.owner]
        lower = np.where(is_switched, 0, span.lower)
        upper = np.where(is_switched, np.maximum(fleet.width, fleet.off_width), span.upper)
        upper[:, stage.losses] = 0
        upper[:, stage.penalties.column[owner[stage.penalties.column] >= 0]] = np.inf
        self.x = program.add_columns(costs.columns, lower, upper)
        must_run = rules.must_run & rules.least
        self.on = program.add_columns(costs.on, must_run, must_run | rules.is_open)
        self.start = program.add_columns(costs.start, 0, rules.may_start)
        self.stop = program.add_columns(costs.stop, 0, 1)
        fixed = stage.fixed_cost(span.inputs)
        program.offset = float(fixed.sum() - fixed[:, fleet.units.index].sum())

        # A match says which stop a start follows, and takes off what a start so soon saves. Step -1 is before the case.
        after_stop, at_first = fleet.savings
        steps = np.arange(len(rules))
        pause, unit = nonzero((after_stop > 0) & (steps[:, None] >= rules.down))
        started, pair = nonzero((steps[:, None] >= pause) & fleet.is_priced)
        first_start, first_unit = nonzero(at_first > 0)
        stopped = np.append(started - pause[pair], np.full(len(first_start), -1))
        saved = np.append(after_stop[pause, unit][pair], at_first[first_start, first_unit])
        self.matches = program.add_columns(-saved, 0, 1)
        self.matched = stopped, np.append(started, first_start), np.append(unit[pair], first_unit)

        units = np.tile(np.arange(len(fleet.units)), 3 * len(rules))
        self.owner = np.concatenate([np.tile(owner, len(rules)), units, self.matched[2]])  # by column; -1 for no unit

    def _add_ways(self, closed: Mask | bool) -> None:
        """A switch between the two ways of each storage unit that is `one_way`, and wherever one was `closed`."""
        fleet, program, ways = self.fleet, self.program, self.fleet.market.ways
        is_one_way = np.zeros((len(fleet.day), len(ways.columns)), dtype=bool)
        is_one_way[:, ways.storage] = ways.is_one_way[ways.storage] & fleet.market.storage.can_burn(fleet.day)
        at, pair = nonzero((is_one_way | closed) & fleet.is_priced)
        self.opposed = self.x[at[:, None], ways.columns[pair]]  # (switches, 2)
        switches = program.add_columns(np.zeros(len(at)), 0, 1)
        self.integers = np.append(self.on, switches)
        self.owner = np.append(self.owner, np.full(len(at), -1))
        for columns, sign in zip(self.opposed.T, (-1, 1), strict=True):
            most = program.upper[columns]
            rows = program.add_rows(-np.inf, sparse.csr_array((len(at), 1)), most * (sign > 0))
            program.add_entries(rows, columns, 1)
            program.add_entries(rows, switches, sign * most)

    def _add(self, lower: ArrayLike, body: Linear, upper: ArrayLike, where: Mask | bool, is_scheduled: bool) -> Ints:
        kept = np.broadcast_to(where, body.shape)
        low, high = (np.broadcast_to(bound, body.shape)[kept] for bound in (lower, upper))
        rows = self.program.add_rows(low, body.where(kept), high)
        self._scheduled += [rows] * is_scheduled
        return rows

    def _add_sequences(self) -> None:
        """Rajan and Takriti's minimum times."""
        rules, on, start, stop = self.fleet.rules, self._on, self._start, self._stop
        now = np.arange(len(rules))[:, None]
        before = rules.was_online * (now == 0)
        self._add(before, on - on.earlier() - start + stop, before, True, is_scheduled=True)
        cut = np.maximum.accumulate(now * rules.cuts_short, axis=0)
        self._add(-np.inf, start.since(np.maximum(now + 1 - rules.up, cut)) - on, 0, True, is_scheduled=True)
        self._add(-np.inf, stop.since(now + 1 - rules.down) + on, 1, True, is_scheduled=True)

    def _add_matches(self) -> None:
        (stopped, started, unit), (steps, units) = self.matched, self.fleet.shape
        for step, switch in ((started, self._start), (stopped, self._stop)):
            own = step >= 0
            entries = np.ones(own.sum()), (step[own] * units + unit[own], self.matches[own])
            total = Linear(sparse.csr_array(entries, shape=switch.matrix.shape), switch.shape)
            is_matched = np.diff(total.matrix.indptr).reshape(steps, units) > 0
            self._add(-np.inf, total - switch, 0, is_matched, is_scheduled=True)
        own = stopped < 0
        once = sparse.csr_array((np.ones(own.sum()), (unit[own], self.matches[own])), (units, len(self.program.cost)))
        self._scheduled.append(self.program.add_rows(-np.inf, once, 1))

    def _add_stage_rows(self) -> None:
        """All but the committable units' ramps, and the limits that `_add_limits` states more tightly."""
        fleet, span, stage = self.fleet, self.fleet.span, self.fleet.market.stage
        shape, is_own = (len(span), stage.rows), np.arange(stage.rows) < stage.own_rows
        row = np.arange(stage.rows).repeat(np.diff(stage.row_starts))
        unit = np.full(stage.rows, -1)
        unit[row] = fleet.unit_of_owner[stage.owner[stage.entry_column]]
        unit[~is_own] = -1

        def has(*roles: int) -> Mask:
            return np.isin(np.arange(stage.rows), row[np.isin(fleet.role[stage.entry_column], roles)])

        lower, upper = span.row_lower[:, : stage.rows].copy(), span.row_upper[:, : stage.rows].copy()
        is_switched = (unit >= 0) & ~np.isin(np.arange(stage.rows), stage.carried)
        moved = np.zeros(shape)
        for bound, off in ((lower, stage.row_lower(fleet.off_inputs)), (upper, stage.row_upper(fleet.off_inputs))):
            differs = is_switched & (bound != off)
            moved[differs], bound[differs] = bound[differs] - off[differs], off[differs]
        body = Linear(span.matrix @ self.in_span.matrix, shape) - self._on.at(np.maximum(unit, 0)) * moved

        is_ramp = (unit >= 0) & np.isin(np.arange(stage.rows), fleet.market.ramps)
        is_headroom = is_switched & has(BLOCK) & np.isfinite(upper[0])
        is_bounded = np.isfinite(lower) | np.isfinite(upper)
        self._add(lower, body, upper, is_headroom & has(OTHER_UP), is_scheduled=True)
        self._add(lower, body, upper, is_bounded & is_own & ~is_ramp & ~is_headroom, is_scheduled=False)
        self.required = nonzero(is_bounded & ~is_own)
        self.requirements = self._add(lower, body, upper, is_bounded & ~is_own, is_scheduled=False)
        self.shortages = self.program.add_columns(span.under_price[self.required], 0, np.inf)
        self.program.add_entries(self.requirements, self.shortages, 1)

    def _add_limits(self) -> None:
        fleet, (after, ahead) = self.fleet, self.fleet.approaches
        blocks = np.flatnonzero((fleet.role == BLOCK) & (fleet.unit_of >= 0))
        unit, width = fleet.unit_of[blocks], fleet.width[:, blocks]
        below = width.cumsum(axis=1) - width
        below -= below[:, np.searchsorted(unit, unit)]
        after_start, ahead_of_stop = (
            [np.clip(mw[:, unit] - below, 0, width) for mw in each] for each in (after, ahead)
        )
        self._limit(self._x.at(blocks), unit, width, after_start, ahead_of_stop)

        sharing = np.flatnonzero(fleet.of_role(SHARED_UP).sum(axis=1))
        body = self._x.summed(fleet.of_role(BLOCK, SHARED_UP)[sharing])
        self._limit(body, sharing, fleet.range_mw[:, sharing], [mw[:, sharing] for mw in after], [ahead[0][:, sharing]])

        awards = np.flatnonzero((fleet.role != BLOCK) & (fleet.unit_of >= 0))
        unit, off, on = fleet.unit_of[awards], fleet.off_width[:, awards], fleet.width[:, awards]
        is_implied = np.isin(fleet.role[awards], (SHARED_UP, OTHER_UP)) & (on >= fleet.range_mw[:, unit])
        body = self._x.at(awards) - self._on.at(unit) * (on - off)
        self._add(-np.inf, body, off, (on != off) & ~is_implied, is_scheduled=True)

    def _limit(self, mw: Linear, unit: Ints, most: Floats, after: list[Floats], ahead: list[Floats]) -> None:
        """At `most` while on, and less in the steps `after` a start and `ahead` of a stop."""
        on, start, stop = (switch.at(unit) for switch in (self._on, self._start, self._stop))
        is_long = self.fleet.lasts_two_steps[unit]
        by_start, by_stop = most - after[0], most - ahead[0]
        body = mw - on * most
        for k, limit in enumerate(after[1:], 1):
            body += start.earlier(k) * (most - limit)
        for k, limit in enumerate(ahead[1:], 1):
            body += stop.later(k + 1) * (most - limit)
        # A run of one step has both limits, so only the lower one counts.
        also_by_stop = np.where(is_long, by_stop, np.maximum(by_stop - by_start, 0))
        self._add(-np.inf, body + start * by_start + stop.later() * also_by_stop, 0, most > 0, is_scheduled=True)
        body += stop.later() * by_stop + start * np.maximum(by_start - by_stop, 0)
        self._add(-np.inf, body, 0, ~is_long & (np.minimum(by_start, by_stop) > 0), is_scheduled=True)

    def _add_ramps(self) -> None:
        """Damcı-Kurt and others (2016). A row is left out where the unit's range is within its ramp."""
        fleet, on, start, stop = self.fleet, self._on, self._start, self._stop
        mw, up, down = (self._x.summed(fleet.of_role(role)) for role in (BLOCK, SHARED_UP, SHARED_DOWN))
        before = np.where(fleet.rules.was_online, fleet.units.initial_mw - fleet.min_mw[0], np.nan)
        rise, fall = fleet.rise_mw.copy(), fleet.fall_mw.copy()
        rise[0] = np.nan_to_num(np.maximum(rise[0] + before, 0), nan=np.inf)
        fall[0] = np.nan_to_num(np.maximum(fall[0] - before, -fleet.range_mw[0]), nan=np.inf)
        last_mw, last_range = (np.vstack([np.zeros(len(before)), mw[:-1]]) for mw in (fleet.last_mw, fleet.range_mw))
        can_rise, can_fall = rise < fleet.range_mw - TOLERANCE_MW, fall < last_range - TOLERANCE_MW
        rise, fall = np.where(can_rise, rise, 0), np.where(can_fall, fall, 0)
        step, stays_on = mw - mw.earlier(), on - start
        self._add(-np.inf, step + up - stays_on * rise - start * fleet.first_mw, 0, can_rise, is_scheduled=False)
        self._add(-np.inf, down - step - stays_on * fall - stop * last_mw, 0, can_fall, is_scheduled=False)

    def bounds(self, must_run: Mask, may_run: Mask) -> tuple[Floats, Floats]:
        """Of every column, with all that follows from these bounds on the units' states."""
        fleet, lower, upper = self.fleet, self.program.lower.copy(), self.program.upper.copy()
        lower[self.on] = must_run = must_run | (lower[self.on] > 0)
        upper[self.on] = may_run = may_run & (upper[self.on] > 0)
        had_to, could = (np.vstack([fleet.rules.was_online, runs[:-1]]) for runs in (must_run, may_run))
        lower[self.start], lower[self.stop] = must_run & ~could, had_to & ~may_run
        upper[self.start] *= may_run & ~had_to
        upper[self.stop] = could & ~must_run
        stopped, started, unit = self.matched
        upper[self.matches] = upper[self.start[started, unit]] * np.where(
            stopped < 0, 1, upper[self.stop[stopped, unit]]
        )
        switched = np.flatnonzero(fleet.unit_of >= 0)
        unit = fleet.unit_of[switched]
        widths = fleet.width[:, switched] * may_run[:, unit], fleet.off_width[:, switched] * ~must_run[:, unit]
        upper[self.x[:, switched]] = np.maximum(*widths)
        return lower, upper

    def dispatch(self, z: Floats) -> Floats:
        """(steps, the stage's columns)"""
        return np.asarray(self.in_span.matrix @ z[: self.in_span.matrix.shape[1]]).reshape(self.x.shape)
