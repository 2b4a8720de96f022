"""The commitment problem, apart from the grid: a span, each unit's on, start and stop, and the rows that join them.

The rows follow Knueven, Ostrowski and Watson (2020). Beyond theirs, the ramp after a start and ahead of a stop limits
each offer block.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from clearing.arrays import Floats, Ints, Mask, nonzero
from clearing.commitment.fleet import BLOCK, OTHER_UP, SHARED_DOWN, SHARED_UP, Fleet
from clearing.commitment.linear import Linear
from clearing.lp.growing import GrowingProgram
from clearing.resources.generator_algebra import HEADROOM, OUTPUT_STATES, SHARED_HEADROOM
from clearing.resources.ramping import TOLERANCE_MW

# A committable unit's ramps and the headroom of its output are stated more tightly here, with its starts and stops.
REPLACED = (*OUTPUT_STATES, SHARED_HEADROOM)


class Family(NamedTuple):
    """Rows of the commitment problem, by step and element."""

    name: str  # of the stage's rows, only a suffix to their own labels
    unit: Ints  # by element: the committable unit whose own the rows are, or -1
    is_scheduled: bool = False  # whether `Schedules` keeps them by itself
    is_of_the_stage: bool = False
    has_parts: bool = False  # whether a unit may have several


class Violations(NamedTuple):
    """Columns that each let one system row of the stage be passed in one step."""

    columns: Ints
    step: Ints
    row: Ints


class Formulation:
    """`x`, `on`, `start` and `stop` are the numbers of the program's columns. `x` counts from each unit's minimum."""

    def __init__(self, fleet: Fleet, closed: Mask | bool = False) -> None:
        self.fleet, self.program = fleet, GrowingProgram()
        self.families: list[tuple[Family, Ints, Mask]] = []  # each with its rows, and which steps and elements have one
        self._units = np.arange(len(fleet.units))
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
        self.rows = len(self.program.row_lower)
        self.scheduled = np.concatenate([rows for family, rows, _ in self.families if family.is_scheduled])
        self.row_owner = np.full(self.rows, -1)
        for family, rows, kept in self.families:
            self.row_owner[rows] = np.broadcast_to(family.unit, kept.shape)[kept]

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
        is_one_way = np.zeros((len(fleet.series), len(ways.columns)), dtype=bool)
        is_one_way[:, ways.storage] = ways.is_one_way[ways.storage] & fleet.market.storage.can_burn(fleet.series)
        at, pair = nonzero((is_one_way | closed) & fleet.is_priced)
        self.opposed = self.x[at[:, None], ways.columns[pair]]  # (switches, 2)
        self.switches = switches = program.add_columns(np.zeros(len(at)), 0, 1)
        self.switch_rows: list[Ints] = []
        self.integers = np.append(self.on, switches)
        self.owner = np.append(self.owner, np.full(len(at), -1))
        for columns, sign in zip(self.opposed.T, (-1, 1), strict=True):
            most = program.upper[columns]
            rows = program.add_rows(-np.inf, sparse.csr_array((len(at), 1)), most * (sign > 0))
            self.switch_rows.append(rows)
            program.add_entries(rows, columns, 1)
            program.add_entries(rows, switches, sign * most)

    def _add(self, family: Family, lower: ArrayLike, body: Linear, upper: ArrayLike, where: Mask | bool) -> Ints:
        kept = np.broadcast_to(where, body.shape)
        low, high = (np.broadcast_to(bound, body.shape)[kept] for bound in (lower, upper))
        rows = self.program.add_rows(low, body.where(kept), high)
        self.families.append((family, rows, kept))
        return rows

    def _add_sequences(self) -> None:
        """Rajan and Takriti's minimum times."""
        rules, on, start, stop = self.fleet.rules, self._on, self._start, self._stop
        now, of_each = np.arange(len(rules))[:, None], partial(Family, unit=self._units, is_scheduled=True)
        before = rules.was_online * (now == 0)
        self._add(of_each("switching"), before, on - on.earlier() - start + stop, before, True)
        cut = np.maximum.accumulate(now * rules.cuts_short, axis=0)
        self._add(of_each("min_up"), -np.inf, start.since(np.maximum(now + 1 - rules.up, cut)) - on, 0, True)
        self._add(of_each("min_down"), -np.inf, stop.since(now + 1 - rules.down) + on, 1, True)

    def _add_matches(self) -> None:
        (stopped, started, unit), (steps, units) = self.matched, self.fleet.shape
        of_each = partial(Family, unit=self._units, is_scheduled=True)
        for name, step, switch in (("start_matched", started, self._start), ("stop_matched", stopped, self._stop)):
            own = step >= 0
            entries = np.ones(own.sum()), (step[own] * units + unit[own], self.matches[own])
            total = Linear(sparse.csr_array(entries, shape=switch.matrix.shape), switch.shape)
            is_matched = np.diff(total.matrix.indptr).reshape(steps, units) > 0
            self._add(of_each(name), -np.inf, total - switch, 0, is_matched)
        own = stopped < 0
        once = sparse.csr_array((np.ones(own.sum()), (unit[own], self.matches[own])), (units, len(self.program.cost)))
        self._add(of_each("first_start_matched"), -np.inf, Linear(once, (1, units)), 1, True)

    def _add_stage_rows(self) -> None:
        """Every row of the stage is copied, apart from a committable unit's rows of the families in REPLACED."""
        fleet, span, labels = self.fleet, self.fleet.span, self.fleet.market.stage.row_labels
        stage, unit = fleet.market.stage, fleet.unit_of_owner[labels.owner]
        is_own = np.arange(stage.rows) < stage.own_rows
        is_copied = is_own & ~((unit >= 0) & labels.are(*REPLACED))
        is_scheduled = (unit >= 0) & labels.are(HEADROOM)
        body = Linear(span.matrix @ self.in_span.matrix, (len(span), stage.rows))

        # While a unit is on, its limits lie further out by these steps. What ties intervals together does not move.
        is_switched = unit >= 0
        is_switched[stage.carried] = False
        lower, lower_step = _while_off(span.row_lower[:, : stage.rows], stage.row_lower(fleet.off_inputs), is_switched)
        upper, upper_step = _while_off(span.row_upper[:, : stage.rows], stage.row_upper(fleet.off_inputs), is_switched)
        has_lower, has_upper, on = np.isfinite(lower), np.isfinite(upper), self._on.at(np.maximum(unit, 0))
        is_split = has_lower & has_upper & (lower_step != upper_step)
        joined = np.where(is_split, -np.inf, lower), body - on * np.where(has_upper, upper_step, lower_step), upper
        is_bounded = has_lower | has_upper
        copied = Family("", unit, is_of_the_stage=True)
        self._add(copied._replace(is_scheduled=True), *joined, is_scheduled & has_upper)
        self._add(copied, *joined, is_bounded & is_copied & ~is_scheduled)
        self._add(copied._replace(name="_lower"), lower, body - on * lower_step, np.inf, is_split & is_copied)

        self.system_places = nonzero(is_bounded & ~is_own)
        self.system_rows = self._add(copied, *joined, is_bounded & ~is_own)
        at, row = self.system_places
        may_pass = np.isfinite(stage.over_price[row - stage.own_rows])
        short = self.program.add_columns(span.under_price[at, row], 0, np.inf)
        over = self.program.add_columns(span.over_price[at, row][may_pass], 0, np.inf)
        self.program.add_entries(self.system_rows, short, 1)
        self.program.add_entries(self.system_rows[may_pass], over, -1)
        self.violations = [Violations(short, at, row), Violations(over, at[may_pass], row[may_pass])]

    def _add_limits(self) -> None:
        fleet, (after, ahead) = self.fleet, self.fleet.approaches
        blocks = np.flatnonzero((fleet.role == BLOCK) & (fleet.unit_of >= 0))
        unit, width = fleet.unit_of[blocks], fleet.width[:, blocks]
        below = width.cumsum(axis=1) - width
        below -= below[:, np.searchsorted(unit, unit)]
        after_start, ahead_of_stop = (
            [np.clip(mw[:, unit] - below, 0, width) for mw in each] for each in (after, ahead)
        )
        family = Family("block_limit", unit, is_scheduled=True, has_parts=True)
        self._limit(family, self._x.at(blocks), width, after_start, ahead_of_stop)

        sharing = np.flatnonzero(fleet.of_role(SHARED_UP).sum(axis=1))
        body = self._x.summed(fleet.of_role(BLOCK, SHARED_UP)[sharing])
        family = Family("output_limit", sharing, is_scheduled=True)
        self._limit(
            family,
            body,
            fleet.range_mw[:, sharing],
            [mw[:, sharing] for mw in after],
            [ahead[0][:, sharing]],
        )

        awards = np.flatnonzero((fleet.role != BLOCK) & (fleet.unit_of >= 0))
        unit, off, on = fleet.unit_of[awards], fleet.off_width[:, awards], fleet.width[:, awards]
        is_implied = np.isin(fleet.role[awards], (SHARED_UP, OTHER_UP)) & (on >= fleet.range_mw[:, unit])
        body = self._x.at(awards) - self._on.at(unit) * (on - off)
        self._add(
            Family("award_limit", unit, is_scheduled=True, has_parts=True),
            -np.inf,
            body,
            off,
            (on != off) & ~is_implied,
        )

    def _limit(self, family: Family, mw: Linear, most: Floats, after: list[Floats], ahead: list[Floats]) -> None:
        """At `most` while on, and less in the steps `after` a start and `ahead` of a stop."""
        on, start, stop = (switch.at(family.unit) for switch in (self._on, self._start, self._stop))
        is_long = self.fleet.lasts_two_steps[family.unit]
        by_start, by_stop = most - after[0], most - ahead[0]
        body = mw - on * most
        for k, limit in enumerate(after[1:], 1):
            body += start.earlier(k) * (most - limit)
        for k, limit in enumerate(ahead[1:], 1):
            body += stop.later(k + 1) * (most - limit)
        # A run of one step has both limits, so only the lower one counts.
        also_by_stop = np.where(is_long, by_stop, np.maximum(by_stop - by_start, 0))
        self._add(family, -np.inf, body + start * by_start + stop.later() * also_by_stop, 0, most > 0)
        body += stop.later() * by_stop + start * np.maximum(by_start - by_stop, 0)
        is_needed = ~is_long & (np.minimum(by_start, by_stop) > 0)
        self._add(family._replace(name=f"{family.name}_at_stop"), -np.inf, body, 0, is_needed)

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
        rising = step + up - stays_on * rise - start * fleet.first_mw
        self._add(Family("ramp_up", self._units), -np.inf, rising, 0, can_rise)
        falling = down - step - stays_on * fall - stop * last_mw
        self._add(Family("ramp_down", self._units), -np.inf, falling, 0, can_fall)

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


def _while_off(on: Floats, off: Floats, is_switched: Mask) -> tuple[Floats, Floats]:
    """A bound of each row while its unit is off, and what being on adds to it."""
    moves, step = is_switched & (on != off), np.zeros(on.shape)
    step[moves] = on[moves] - off[moves]
    if not np.isfinite(step).all():
        raise TypeError("a committable unit's limit must be finite both while it is on and while it is off, or never")
    return np.where(moves, off, on), step
