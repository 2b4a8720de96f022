"""The committable units over some steps, as numbers.

The stage already states each unit. It is evaluated twice, with every unit on and with every unit off, and a bound in
the commitment problem moves from the one to the other with the unit's `on` variable.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints, Mask, Sparse
from clearing.case.committable import CommittableUnits
from clearing.lp.span import Span
from clearing.model.market import Market
from clearing.resources.generator_algebra import OFFER_BLOCK, RUNNING
from clearing.resources.ramping import TOLERANCE_MW
from clearing.resources.reserve import AWARD, OFFLINE_AWARD, Reserve
from clearing.resources.sequences import Rules
from clearing.resources.time_series import TimeSeries

MOST_APPROACH_STEPS = 6  # after a start and ahead of a stop, in which the ramp tightens a unit's limits
TAIL_SWITCH_COST = 1e-4  # $/h. At a tie, a unit then stays as it is through the tail, or stops as late as it can
BLOCK, SHARED_UP, OTHER_UP, SHARED_DOWN, OTHER = range(5)  # what a unit's column is


@dataclass(frozen=True)
class Costs:
    """In $/h. `columns` is (steps, the stage's columns), and the others are (steps, units)."""

    columns: Floats
    on: Floats
    start: Floats  # of the coldest kind
    stop: Floats


class Fleet:
    """Arrays are (steps, units). Output is counted from each unit's minimum."""

    def __init__(
        self, market: Market, units: CommittableUnits, series: TimeSeries, before: Floats, rules: Rules
    ) -> None:
        """In `series` the committable units are online wherever they are in service."""
        self.market, self.units, self.series, self.rules = market, units, series, rules
        stage, switching = market.stage, market.generators.switching
        self.is_priced: Mask = series.is_priced > 0  # (steps, 1)
        free_steps = {
            name: np.where(switching.is_committable, np.inf, series.arrays[name]) for name in ("start_mw", "stop_mw")
        }
        self.span = Span.over(market, series.changed(**free_steps), before).fix_left()
        off_series = switching.switched_off(self.span.grid.series, switching.is_committable)
        self.off_inputs = market.inputs(off_series, before[None])

        self.unit_of_owner = np.full(len(market.case.accounts) + 1, -1)  # the last is the operator's
        self.unit_of_owner[units.index] = np.arange(len(units))
        self.role, self.unit_of = self._columns()
        is_switched = self.unit_of >= 0
        self.least = np.where(is_switched, self.span.lower, 0)  # this and the next two: (steps, the stage's columns)
        self.width = np.where(is_switched, self.span.upper - self.least, 0)
        self.off_width = np.where(is_switched, stage.upper(self.off_inputs), 0)

        self.own = own = units.own(series)
        self.min_mw, self.range_mw = own.min_mw, own.max_mw - own.min_mw
        self._set_steps()

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.series), len(self.units)

    def head(self, steps: int) -> "Fleet":
        return Fleet(self.market, self.units, self.series.between(0, steps), self.span.before, self.rules.head(steps))

    def of_role(self, *roles: int) -> Sparse:
        """(units, the stage's columns): adds up each unit's columns of these roles."""
        columns = np.flatnonzero(np.isin(self.role, roles) & (self.unit_of >= 0))
        entries = np.ones(len(columns)), (self.unit_of[columns], columns)
        return sparse.csr_array(entries, shape=(len(self.units), len(self.role)))

    def costs(self, by_column: Floats) -> Costs:
        """Of the commitment problem's variables, if the stage's columns cost this much."""
        at_minimum = (self.of_role(BLOCK, OTHER) @ (by_column * self.least).T).T
        fixed = self.market.stage.fixed_cost(self.span.inputs)[:, self.units.index]
        steps_left = np.arange(len(self.series), 0, -1)[:, None] / len(self.series)
        start = np.where(self.is_priced, self.units.start_cost(np.inf) / self.series.hours, TAIL_SWITCH_COST)
        stop = np.where(self.is_priced, self.units.stop_cost / self.series.hours, TAIL_SWITCH_COST * steps_left)
        return Costs(by_column, fixed + at_minimum, start, stop)

    def costs_at(self, leg_prices: Floats) -> Costs:
        """Less what the units earn at these prices."""
        return self.costs(self.span.cost - (self.market.stage.legs.matrix.T @ leg_prices.T).T)

    @cached_property
    def savings(self) -> tuple[Floats, Floats]:
        """On the coldest start: by the steps since a stop, and in each step for a unit that has been off all along."""
        units, hours = self.units, np.arange(len(self.series), dtype=float)[:, None] * self.series.hours
        coldest = units.start_cost(np.inf)
        after_stop: Floats = coldest - units.start_cost(hours)
        at_first: Floats = coldest - units.start_cost(hours + abs(self.rules.before_hours))
        return after_stop / self.series.hours, at_first * (self.is_priced & ~self.rules.was_online) / self.series.hours

    def _columns(self) -> tuple[Ints, Ints]:
        """Each column's role, and its unit if its bounds depend on whether that unit is on."""
        labels = self.market.stage.column_labels
        of_award = {reserve.name: _role_of_award(reserve) for reserve in self.market.case.reserves}
        role, is_award = np.where(labels.are(OFFER_BLOCK), BLOCK, OTHER), labels.are(AWARD)
        role[is_award] = [of_award[name] for name in labels.parts(is_award)]
        return role, np.where(
            labels.are(OFFER_BLOCK, AWARD, OFFLINE_AWARD, RUNNING), self.unit_of_owner[labels.owner], -1
        )

    def _set_steps(self) -> None:
        """How far output may move. Limits give way only as far as the least sequence needs."""
        units, own, rules = self.units, self.own, self.rules
        stated = units.ramps.stated(own)
        least = units.applied(own, rules.least, units.is_committable, rules.is_trip)
        least = least.changed(timely_max_mw=least.min_mw, timely_min_mw=least.max_mw)
        eased = units.ramps.feasible(least, units.initial_mw[None, units.ramps.ramped])
        stays_on = rules.least & np.vstack([rules.was_online, rules.least[:-1]])
        rise, fall = (
            np.where(stays_on, np.maximum(a, b), b) for a, b in ((eased.rise, stated.rise), (eased.fall, stated.fall))
        )
        lifted = np.diff(own.min_mw, axis=0, prepend=own.min_mw[:1])
        self.rise_mw, self.fall_mw = rise - lifted, fall + lifted

        lowest = eased.lowest(units.initial_mw)
        first, last = (np.minimum(np.maximum(mw, lowest), own.max_mw) - own.min_mw for mw in units.limits(own))
        last[:-1] = np.where(rules.is_trip[1:], self.range_mw[:-1], last[:-1])
        self.first_mw, self.last_mw = first, last

    @cached_property
    def lasts_two_steps(self) -> Mask:
        """(units,): those whose first step online is never their last."""
        return np.asarray((self.rules.up > 1) & ~self.rules.cuts_short.any(axis=0))

    @cached_property
    def approaches(self) -> tuple[list[Floats], list[Floats]]:
        """The most output in a step that is k steps after a start; and in one that is k steps ahead of the last.

        A unit has only as many of these as cannot overlap in its shortest run. The others are its whole range.
        """
        spare = np.where(self.lasts_two_steps, self.rules.up - 2, 0)
        after, ahead = [self.first_mw], [self.last_mw]
        goes_on = np.ones((2, len(spare)), dtype=bool)
        for _ in range(MOST_APPROACH_STEPS):
            later, earlier = self.range_mw.copy(), self.range_mw.copy()
            later[1:] = after[-1][:-1] + self.rise_mw[1:]
            earlier[:-1] = ahead[-1][1:] + self.fall_mw[1:]
            for side, (limits, mw) in enumerate(((after, later), (ahead, earlier))):
                goes_on[side] &= (mw < self.range_mw - TOLERANCE_MW).any(axis=0) & (spare > 0)
                spare = spare - goes_on[side]
                if goes_on[side].any():
                    limits.append(np.where(goes_on[side], np.clip(mw, 0, self.range_mw), self.range_mw))
        return after, ahead


def _role_of_award(reserve: Reserve) -> int:
    if reserve.direction == "up":
        return SHARED_UP if reserve.shares_ramp else OTHER_UP
    return SHARED_DOWN if reserve.shares_ramp else OTHER
