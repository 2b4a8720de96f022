"""Real time's changes to a commitment. It may start units that have notice, and keep units on; it takes nothing away.

Each unit's cheapest sequence at the latest prices shows whether a change may pay. A small problem is then solved as the
forward market is, and a large one by a few rounds of moves. Either way, a change stands only if the LP then costs less.
A round of moves can fail for the sake of one bad move. So while load is shed, each unit that could serve it is also
tried alone.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from clearing.arrays import Floats, Mask, any_in_row
from clearing.commitment.fleet import BLOCK, Fleet
from clearing.commitment.moves import moved
from clearing.commitment.problem import Problem
from clearing.commitment.relaxation import Relaxation
from clearing.commitment.schedules import Schedules
from clearing.commitment.search import Effort, Search
from clearing.lp.highs import SolverClock
from clearing.market.committing import Committed
from clearing.model.market import Market
from clearing.resources.ramping import TOLERANCE_MW
from clearing.resources.sequences import next_step
from clearing.resources.switching import steps_in
from clearing.resources.time_series import TimeSeries

ROUNDS = 4
LOOK_MINUTES = 15
SEARCHED_UP_TO = 4000  # steps × the stage's columns


class Recommitment:
    """The choices from one interval to the end of the day. Steps count from that interval."""

    def __init__(
        self,
        market: Market,
        series: TimeSeries,
        before: Floats,
        online: Mask,
        floor: Mask,
        notice_minutes: Floats,
        is_due: bool,
        last_x: Floats | None = None,
    ) -> None:
        """In `series`, the rest of the case, units are online wherever they are in service.

        `online`, the plan so far, and `floor` cover the whole case. If the first step `is_due`, what the plan has in it
        and within each unit's notice can no longer be taken back. A plan with no past may be two that meet at midnight.
        `last_x` is the dispatch of the interval before, unless the market begins here.
        """
        self.market, self.series, self.before = market, series, before
        self.first = first = len(online) - len(series)
        self.units = units = market.committable.after(
            online[:first], series.hours, market.last_output_mw(before, last_x)
        )
        planned_series = market.forecast.between(first, len(online))
        rules, now = units.rules(series, planned_series), np.arange(len(series))[:, None]
        notice = steps_in(notice_minutes / 60, series.hours)
        is_ordered = online[first:] & (now <= np.where(np.isfinite(notice), notice, 0)) & is_due
        must_run = rules.must_run | (floor[first:] & (series.is_priced > 0)) | is_ordered
        outage = next_step((series.online[:, units.index] < 1) & (planned_series.online[:, units.index] < 1))
        may_start = (now >= notice) & ((outage == len(series)) | (outage - now >= rules.up))
        self.rules = replace(rules, must_run=must_run, may_start=must_run | may_start)

        planned = online[first:]
        is_broken = (planned & ~rules.may_run).any() or (must_run & rules.may_run & ~planned).any()
        self.online = self._whole(online, self.rules.kept(planned)) if is_broken or not first else online

    @property
    def is_time_to_look(self) -> bool:
        """For a saving other than a penalty's. A large case does so only every few windows."""
        every = max(int(LOOK_MINUTES / self.series.minutes), 1)
        return self.first % every == 0 or self._is_small(len(self.series))

    def may_pay(self, now: Committed, expected: Floats, gap: float) -> bool:
        """Whether the first steps' prices offer more for another commitment than their `expected` leg prices did."""
        fleet = self._fleet(len(expected))
        schedules = self._schedules(fleet, now)
        excess = self._gain(schedules, now.online) - gap * abs(now.cost(len(expected))) - 1e-6
        if excess <= 0 or excess <= self._gain(Schedules(fleet, fleet.costs_at(expected)), now.online):
            return False
        return self._is_small(len(self.series)) or bool((self._moved(schedules, now, gap) != now.online).any())

    def improved(
        self, best: Committed, clear: Callable[[Mask], Committed], steps: int, effort: Effort, clock: SolverClock
    ) -> Committed:
        """Judged by the first `steps`. A saving within the gap is not looked for, unless it is a penalty's."""
        fleet = self._fleet(steps)
        for _ in range(ROUNDS):
            schedules = self._schedules(fleet, best)
            gap = 0 if best.solution.penalty[:steps].any() else effort.gap
            if self._gain(schedules, best.online) <= gap * abs(best.cost(steps)) + 1e-6:
                break
            if self._is_small(steps):
                online = self._searched(fleet, best, effort._replace(gap=gap), clock)
            else:
                online = self._moved(schedules, best, effort.gap)
            if (online == best.online).all():
                break
            trial = clear(online)
            if not trial.improves_on(best, steps):
                break
            best = trial
            if self._is_small(steps):
                break
        return best if self._is_small(steps) else self._serving(fleet, best, clear)

    def may_serve(self, now: Committed, steps: int) -> bool:
        """Whether another commitment could serve load that is shed in the first `steps`."""
        if not self._is_shed(now, steps).any():
            return False
        return bool(self._relief(self._schedules(self._fleet(steps), now), now).any())

    def _serving(self, fleet: Fleet, best: Committed, clear: Callable[[Mask], Committed]) -> Committed:
        """Each unit once, the most promising first.

        Its fuel or the grid may not bear the run that it would like. It then stops after the first step that needs it,
        with one more step to come down in, or without.
        """
        steps, is_untried = len(fleet.series), np.ones(len(self.units), dtype=bool)
        while self._is_shed(best, steps).any():
            schedules = self._schedules(fleet, best)
            relief = self._relief(schedules, best) * is_untried
            if not relief.any():
                break
            unit = int(relief.sum(axis=0).argmax())
            is_untried[unit], is_alone = False, np.arange(len(self.units)) == unit
            planned, wanted = best.online[self.first :][:steps], schedules.online & is_alone
            after_need = np.arange(steps)[:, None] - (relief[:, unit] > 0).argmax()
            for added in (wanted, wanted & (after_need <= 1), wanted & (after_need == 0)):
                last_mw = fleet.range_mw[-1] * added[-1] * (relief[-1] > 0)
                online = self._continued(fleet, best.online, planned | added, last_mw)
                trial = best if (online == best.online).all() else clear(online)
                if trial.improves_on(best, steps):
                    best = trial
                    break
        return best

    def _is_shed(self, cleared: Committed, steps: int) -> Mask:
        return any_in_row(self.market.shed_mw(cleared.solution.x[:steps]) > TOLERANCE_MW)

    def _relief(self, schedules: Schedules, cleared: Committed) -> Floats:
        """(steps, units): what each unit's cheapest sequence earns beyond the plan, in the steps that shed load."""
        planned = cleared.online[self.first :][: len(schedules.rules)]
        gains = schedules.step_costs(planned) - schedules.step_costs(schedules.online)
        gains[-1] += self._lost_to_stops(schedules, cleared.online)
        return np.where(self._is_shed(cleared, len(planned))[:, None] & (gains > 1e-6), gains, 0)

    def _is_small(self, steps: int) -> bool:
        return steps * self.market.stage.columns <= SEARCHED_UP_TO

    def _fleet(self, steps: int) -> Fleet:
        return Fleet(self.market, self.units, self.series.between(0, steps), self.before, self.rules.head(steps))

    @staticmethod
    def _schedules(fleet: Fleet, cleared: Committed) -> Schedules:
        return Schedules(fleet, fleet.costs_at(cleared.span.leg_prices(cleared.solution.duals)[: len(fleet.series)]))

    def _gain(self, schedules: Schedules, online: Mask) -> float:
        """What the units could earn beyond the plan."""
        planned = online[self.first :][: len(schedules.rules)]
        return float((schedules.cost_of(planned) - schedules.cost + self._lost_to_stops(schedules, online)).sum())

    def _lost_to_stops(self, schedules: Schedules, online: Mask) -> Floats:
        """(units,): what the last step loses where it must already ramp down for a stop after it."""
        fleet, steps, planned = schedules.fleet, len(schedules.rules), online[self.first :]
        if steps == len(planned):
            return np.zeros(len(self.units))
        stop = next_step(~planned[steps:])[0]
        may_stay = stop < next_step(~self.rules.may_run[steps:])[0]
        most = np.where(may_stay, _stop_limit(fleet) + stop * np.minimum(fleet.fall_mw, 1e12), np.inf)
        return np.asarray(schedules.step.extra(most, BLOCK)[-1] * planned[steps - 1])

    def _moved(self, schedules: Schedules, best: Committed, gap: float) -> Mask:
        fleet, steps = schedules.fleet, len(schedules.rules)
        planned, penalty = best.online[self.first :][:steps], best.solution.penalty[:steps]
        least_saving = np.full(steps, gap * abs(best.cost(steps)) / steps)
        online = moved(schedules, planned, penalty, least_saving)
        is_wanted = (online[-1] > planned[-1]) | (self._lost_to_stops(schedules, best.online) > least_saving[-1])
        return self._continued(fleet, best.online, online, fleet.range_mw[-1] * is_wanted)

    def _searched(self, fleet: Fleet, best: Committed, effort: Effort, clock: SolverClock) -> Mask:
        steps, nothing = len(fleet.series), np.zeros(fleet.shape, dtype=bool)
        problem = Problem(fleet, [best.solution[:steps]], clock)
        search = Search(Relaxation(problem, nothing, ~nothing), effort)
        search.run(best.online[self.first :][:steps])
        if search.online is None:
            return best.online
        output = fleet.of_role(BLOCK) @ search.z[problem.formulation.x[-1]]
        return self._continued(fleet, best.online, search.online, output)

    def _continued(self, fleet: Fleet, online: Mask, decided: Mask, last_mw: Floats) -> Mask:
        """The plan with its first steps `decided`. A unit that ends above its stop limit stays on to ramp down."""
        planned, steps = online[self.first :].copy(), len(decided)
        planned[:steps] = decided
        lowest = last_mw - np.arange(len(planned) - steps)[:, None] * np.minimum(fleet.fall_mw[-1], 1e12)
        planned[steps:] |= decided[-1] & (lowest > _stop_limit(fleet)[-1] + TOLERANCE_MW)
        return online if (planned == online[self.first :]).all() else self._whole(online, self.rules.kept(planned))

    def _whole(self, online: Mask, rest: Mask) -> Mask:
        return np.vstack([online[: self.first], rest])


def _stop_limit(fleet: Fleet) -> Floats:
    """As stated, and counted from the minimum. It does not give way for a stop that lies beyond the fleet's steps."""
    return fleet.units.limits(fleet.own)[1] - fleet.min_mw
