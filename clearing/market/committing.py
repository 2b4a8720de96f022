"""Deciding which units run over a whole day: in the forward market, and with perfect information."""

import time
from dataclasses import dataclass

import numpy as np

from clearing.arrays import Mask
from clearing.commitment.fleet import BLOCK, Fleet
from clearing.commitment.problem import Problem
from clearing.commitment.relaxation import Relaxation
from clearing.commitment.schedules import Schedules
from clearing.commitment.search import Effort, Search
from clearing.errors import OutOfTimeError
from clearing.lp.agreement import price_level
from clearing.lp.highs import SolverClock
from clearing.lp.one_way import optimum
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.ways import closed_ways
from clearing.market import problems
from clearing.market.planning import clear_long
from clearing.market.records import gap_percent
from clearing.model.market import Market
from clearing.resources.ramping import TOLERANCE_MW
from clearing.resources.time_series import TimeSeries

SEARCH_SHARE = 0.7  # of a job's time limit. The rest is for dispatching and pricing what was found
ROUNDS = 5
LATER_GAP = 0.9  # of the gap, after the first round. The rest is for what the straight lines still miss
ALL_FREE_UP_TO = 5000  # steps × units
BAND = (0.97, 1.06)  # of the merit order's prices: a unit is near the margin if these would change its sequence
RESERVE_SHARE = 0.03  # of the energy price, which reserves earn besides at the top of that band


@dataclass(frozen=True)
class Committed:
    """A commitment, and the LP's dispatch under it."""

    online: Mask  # (the whole day's steps, committable units)
    span: Span
    solution: Solution

    def cost(self, steps: int | None = None) -> float:
        """Of the first steps, without penalties. Like the next, it is a rate in $/h, added up."""
        offers, fixed = self.span.offer_cost(self.solution.x), self.span.market.stage.fixed_cost(self.span.inputs)
        return float(offers[:steps].sum() + fixed[:steps].sum())

    def objective(self, steps: int | None = None) -> float:
        return self.cost(steps) + float(self.solution.penalty[:steps].sum())

    def improves_on(self, other: "Committed", steps: int) -> bool:
        """A ramp that gives way costs nothing in the LP, so a commitment may not gain by needing more of that."""
        is_cheaper = self.objective(steps) < other.objective(steps) - 1e-6
        return is_cheaper and self._eased_mw() <= other._eased_mw() + TOLERANCE_MW

    def _eased_mw(self) -> float:
        market, before = self.span.market, self.span.before
        return market.generators.ramps.eased_mw(self.span.grid.series, market.by_kind(before[None]).get("mw"))


@dataclass(frozen=True)
class Decision:
    best: Committed
    bound: float | None  # in $, on the cost with penalties
    limit: str | None  # the option that ended the search early
    relaxation: Relaxation


def commit(
    market: Market,
    series: TimeSeries,
    planned: TimeSeries,
    effort: Effort,
    clock: SolverClock,
    best: Committed | None = None,
) -> Decision:
    """`planned` is the forecast at the day's resolution. `best` is a commitment to begin from.

    Each round takes in what the dispatch of the one before found: its losses, and the ways that it had to close.
    """
    generators, units = market.generators, market.committable
    open_series = generators.committed(series, None, planned)
    rules = units.rules(series, planned)
    fleet = Fleet(market, units, open_series, market.stage.states.initial, rules)
    deadline = time.monotonic() + SEARCH_SHARE * (clock.deadline - time.monotonic())
    dispatches = [best.solution if best else _merit_order(fleet, clock)]
    closed = np.zeros((len(series), len(market.ways.columns)), dtype=bool)
    bound, nodes = -np.inf, 0

    def report(cost: float, proven: float) -> None:
        if np.isfinite([cost, proven]).all():
            clock.search = {
                "cost": cost * series.hours,
                "bound": proven * series.hours,
                "gap_percent": gap_percent(cost, cost - proven),
            }

    for number in range(ROUNDS):
        relaxation = _near_the_margin(Problem(fleet, dispatches, clock, closed), dispatches[0])
        left = Effort(effort.gap * (LATER_GAP if number else 1), effort.nodes - nodes)
        search, limit = Search(relaxation, left, report), None
        try:
            with clock.at_most_until(deadline):
                search.run(best.online if best else None)
        except OutOfTimeError:
            limit = "--solve-limit"
        online = rules.kept(_producing(fleet, dispatches[0])) if search.online is None else search.online
        committed = generators.committed(series, online, planned)
        span = problems.whole_day(market, committed)
        found = Committed(online, span, clear_long(span, committed, clock))
        has_other_losses = market.grid.losses is not None and not (number and best and (best.online == online).all())
        has_news = has_other_losses or (closed_ways(span).any(axis=2) & ~closed).any()
        closed |= closed_ways(span).any(axis=2)
        best = found if best is None or found.objective() < best.objective() else best
        bound, nodes = max(bound, search.bound), nodes + search.nodes
        limit = limit or ("--node-limit" if nodes >= effort.nodes else None)
        if limit or not has_news or gap_percent(best.objective(), best.objective() - bound) <= 100 * effort.gap + 1e-6:
            break
        dispatches.append(found.solution)
    assert best is not None
    clock.search = None
    return Decision(
        best, min(bound, best.objective()) * series.hours if np.isfinite(bound) else None, limit, relaxation
    )


def _merit_order(fleet: Fleet, clock: SolverClock) -> Solution:
    """A first look at prices and flows. Each unit offers its average cost, on as much as it can reach."""
    market, series, rules, index = fleet.market, fleet.series, fleet.rules, fleet.units.index
    switching = market.generators.switching
    first_mw = np.where(
        rules.was_online, fleet.units.initial_mw - fleet.min_mw[0] + fleet.rise_mw[0], fleet.first_mw[0]
    )
    reach = np.vstack([np.nan_to_num(first_mw, nan=np.inf), fleet.rise_mw[1:]]).cumsum(axis=0)
    max_mw, is_free = series.max_mw.copy(), np.zeros(series.max_mw.shape, dtype=bool)
    max_mw[:, index] = (fleet.min_mw + np.clip(reach, 0, fleet.range_mw)) * rules.may_run
    is_free[:, index] = ~rules.least
    start_cost = switching.start_cost(np.inf) * (switching.initial_hours < 0)
    series = switching.averaged(series, is_free, market.generators.no_load_cost(series), start_cost)
    steps = {name: np.where(switching.is_committable, np.inf, series.arrays[name]) for name in ("start_mw", "stop_mw")}
    return optimum(problems.whole_day(market, series.changed(max_mw=max_mw, **steps)).revised_after(0), None, clock)


def _producing(fleet: Fleet, dispatch: Solution) -> Mask:
    return np.asarray((fleet.of_role(BLOCK) @ dispatch.x.T).T > 1e-6)


def _near_the_margin(problem: Problem, merit_order: Solution) -> Relaxation:
    fleet = problem.fleet
    nothing = np.zeros(fleet.shape, dtype=bool)
    if nothing.size <= ALL_FREE_UP_TO:
        return Relaxation(problem, nothing, ~nothing)
    level = price_level(fleet.span.grid.lmp(merit_order.duals))
    prices, is_reserve = fleet.span.leg_prices(merit_order.duals), fleet.market.is_award
    higher = BAND[1] * prices + RESERVE_SHARE * is_reserve * level[:, None]
    low, high = (Schedules(fleet, fleet.costs_at(each)).online for each in (BAND[0] * prices, higher))
    return Relaxation(problem, low & high, low | high, float(np.median(level)))
