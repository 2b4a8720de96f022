"""The forward market, and the first guide."""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.case.calendar import Calendar, MarketDay
from clearing.case.excerpt import Carried
from clearing.case.penalties import penalty_warnings
from clearing.case.scenario import Scenario
from clearing.codec import stored
from clearing.commitment.problem import Problem
from clearing.commitment.responses import Units
from clearing.commitment.search import Effort
from clearing.grid.duals import Duals
from clearing.lp.circulation import without_circulation
from clearing.lp.highs import SolverClock
from clearing.lp.solution import Solution
from clearing.lp.solver import solve
from clearing.lp.ties import keep_prices
from clearing.lp.ways import closed_ways, forbidden_burns, may_burn
from clearing.market import problems
from clearing.market.committing import Committed, Decision, commit
from clearing.market.dispatch import Dispatch
from clearing.market.figures import day_figures
from clearing.market.foresight import refined_forecast
from clearing.market.forward_pricing import RESTRICTED, forward_accounts, priced
from clearing.market.guide import Guide
from clearing.market.overloads import avoidable_overloads
from clearing.market.planning import Approach, as_guide, clear_long
from clearing.market.records import ConstraintResults, ContingencyFlows, Flows, ForwardResult, MarketResult, Violations
from clearing.market.settlement import netted, settle
from clearing.market.violations import is_amount, violations
from clearing.market.warnings import (
    by_interval,
    contingency_warnings,
    gap_warnings,
    hidden_violation_warnings,
    loss_warnings,
    overload_warnings,
)
from clearing.model.market import Market

HELD_IN_A_PERIOD = (
    "lmp",
    "energy_price",
    "loss_price",
    "marginal_losses",
    "mw",
    "award_mw",
    "award_price",
    "online",
    "variables",
    "zone_prices",
)

Listed = TypeVar("Listed", Flows, ContingencyFlows)


class ForwardOptions(NamedTuple):
    guide: str | None = "auto"  # how to solve it, or None for no guide
    pricing: str = RESTRICTED
    effort: Effort = Effort()
    all_flows: bool = False


@stored
@dataclass(frozen=True)
class Contracts:
    """What the forward market leaves for real time to be settled against."""

    positions: Floats  # (intervals, legs)
    prices: Floats  # (intervals, legs)
    stored_energy_value: Floats  # (storage units,) in $/MWh, at the end of the day
    carried: Floats | None = None  # (periods, carriers): their flows, where they cause losses
    loss_surplus_rate: Floats | None = None  # (periods,) in $/h
    online: Mask | None = None  # (intervals with the look-ahead's, committable units), in a case that has any
    before: Floats | None = None  # (states,): what the day began from

    def loss_surplus(self, realtime: Dispatch) -> float:
        """Of both markets, over the intervals that real time has dispatched."""
        if self.carried is None or self.loss_surplus_rate is None:
            return 0.0
        period = np.arange(len(realtime.series)) // realtime.market.case.intervals_per_period
        rates = self.loss_surplus_rate[period] + realtime.flows.loss_surplus(self.carried[period])
        return float(rates.sum() * realtime.series.hours)


@stored
@dataclass(frozen=True)
class ForwardHandover:
    """What one day's forward market leaves for the next."""

    carried: Carried
    advised_duals: Duals  # of its look-ahead


class Forward(NamedTuple):
    result: ForwardResult
    contracts: Contracts
    guide: Guide | None
    handover: ForwardHandover


def clear_forward(
    market: Market,
    clock: SolverClock,
    options: ForwardOptions,
    day: MarketDay | None = None,
    advised_duals: Duals | None = None,
) -> Forward:
    """All that the market has after its `day` is its look-ahead."""
    case, legs = market.case, market.stage.legs
    day, steps = day or Calendar(case).day(1, case.intervals), case.intervals_per_period
    periods = day.intervals // steps
    best, duals, decision, units = cleared(market, options, advised_duals, clock)
    span = best.span
    best = replace(best, solution=without_circulation(span, best.solution, len(span), clock))

    sight = span.grid.series.priced_steps
    seen = Dispatch(market, span.grid.series, span.befores(best.solution.x), best.solution.x, duals)
    dispatch, prices = seen.head(periods), span.leg_prices(duals)[:periods]
    flows, hours = dispatch.flows, dispatch.series.hours
    value = dispatch.span.stored_energy_value(best.solution.duals[:periods]) * hours
    contracts = Contracts(dispatch.positions.repeat(steps, axis=0), prices.repeat(steps, axis=0), value)
    surplus_rate = flows.loss_surplus()
    if market.grid.losses:
        contracts = replace(contracts, carried=flows.carried, loss_surplus_rate=surplus_rate)
    if market.committable:
        contracts = replace(contracts, online=best.online.repeat(steps, axis=0))
    positions = netted(legs, contracts.positions)
    trades, _ = settle(legs, 0, 0, np.zeros_like(positions), positions, contracts.prices)
    result = _in_intervals(market, dispatch.result(prices, trades, options.all_flows), steps)

    cost, penalty_cost, first = dispatch.total_cost(), dispatch.penalty_cost(), day.first
    gap: float | None = 0.0
    warnings = _warnings(seen.head(sight), best.solution, periods, first, clock)
    if decision:
        objective = best.objective() * hours
        gap = None if decision.bound is None else max(objective - decision.bound, 0)
        warnings += gap_warnings(objective, gap, 100 * options.effort.gap, decision.limit)
        if dispatch.series.goes_on:
            gap = gap and gap * max(abs(cost + penalty_cost), 1) / max(abs(objective), 1)
            units = Units(Problem(decision.relaxation.problem.fleet.head(periods), [best.solution[:periods]], clock))
    are_duals = (not units or options.pricing == RESTRICTED) and not closed_ways(span)[:, market.ways.storage].any()
    accounts, guide = forward_accounts(dispatch, prices, units, are_duals, clock), None
    handover = ForwardHandover(dispatch.carried(), best.solution.duals[periods:sight])
    if options.guide:
        if steps > 1:
            best = refined_forecast(market, best, Approach.of(market, options.guide), options.effort, clock)
            span, x = best.span, best.solution.x
            found = violations(span, span.grid.series, x, span.activity(x), span.befores(x))
            warnings += hidden_violation_warnings(case, result.violations, found, periods * steps, first)
        planned, online = best.span.grid.series, best.online if market.committable else None
        guide = as_guide(best.span, best.solution, 0, Scenario(case, planned, planned, None), planned, online)
    forward = ForwardResult(
        cost,
        penalty_cost,
        value,
        result,
        warnings,
        loss_mwh=flows.lost_mw() * hours,
        loss_surplus=float(surplus_rate.sum() * hours),
        link_cost=dispatch.link_cost(),
        accounts=accounts,
        gap=gap,
        end_value=dispatch.end_value(),
        figures=day_figures(dispatch),
    )
    return Forward(forward, replace(contracts, before=market.stage.states.initial), guide, handover)


def cleared(
    market: Market, options: ForwardOptions, advised_duals: Duals | None, clock: SolverClock
) -> tuple[Committed, Duals, Decision | None, Units | None]:
    """The dispatch, and the duals that are published. At a tie, yesterday's advice of them stands."""
    series = market.forecast.coarsened(market.case.intervals_per_period)
    if market.committable:
        decision = commit(market, series, series, options.effort, clock)
        units = Units(decision.relaxation.problem)
        best, duals = decision.best, priced(decision, units, options.pricing)
        if options.pricing == RESTRICTED:  # the guide must break ties as the published prices do
            best = replace(best, solution=replace(best.solution, duals=duals))
        elif forbidden_burns(best.span, best.solution.x, duals).any():
            best.span.may_burn = may_burn(market, best.span.grid.lmp(duals))
            best = replace(best, solution=solve(best.span, best.solution, clock))
        return best, duals, decision, units
    span = problems.whole_day(market, market.generators.committed(series, None, series))
    solution = clear_long(span, span.grid.series, clock)
    if advised_duals:
        solution = keep_prices(span, solution, Duals.joined([advised_duals, solution.duals[len(advised_duals) :]]))
    return Committed(np.zeros((len(series), 0), dtype=bool), span, solution), solution.duals, None, None


def _warnings(dispatch: Dispatch, solution: Solution, periods: int, first: int, clock: SolverClock) -> list[str]:
    """The first `periods` are settled, and follow the case's `first` intervals."""
    case = dispatch.market.case
    avoidable = avoidable_overloads(dispatch, is_foreseen=True, clock=clock)
    unsettled_mw = np.maximum(dispatch.flows.unsettled_mw()[:periods], solution.duals.unsettled_mw[:periods])
    return [
        *penalty_warnings(case),
        *overload_warnings(case, "the forward market", avoidable),
        *contingency_warnings(case, dispatch.span.grid),
        *loss_warnings("the forward market", by_interval(unsettled_mw.repeat(case.intervals_per_period), first)),
    ]


def _in_intervals(market: Market, result: MarketResult, steps: int) -> MarketResult:
    """Each period's values in each of its intervals. Power is constant in a period, so stored energy is linear."""
    if steps == 1:
        return result
    levels = np.vstack([[unit.initial_mwh for unit in market.case.storage], result.stored_mwh])
    gains = np.diff(levels, axis=0).repeat(steps, axis=0) / steps
    found = result.violations
    # A step happens at a period's beginning, and an amount of energy is known at its end.
    within = [
        [0] if kind == "ramp" else [steps - 1] if is_amount(market, kind, element) else range(steps)
        for kind, element in zip(found.kind, found.element, strict=True)
    ]
    spread = sorted(
        (period * steps + offset, row) for row, period in enumerate(found.interval) for offset in within[row]
    )
    rows = [row for _, row in spread]
    return replace(
        result,
        **{
            name: values.repeat(steps, axis=0)
            for name in HELD_IN_A_PERIOD
            if (values := getattr(result, name)) is not None
        },
        stored_mwh=levels[0] + gains.cumsum(axis=0),
        constraints=result.constraints and _constraints_in_intervals(result.constraints, steps, market.forecast.hours),
        flows=_repeated(result.flows, steps),
        contingency_flows=result.contingency_flows and _repeated(result.contingency_flows, steps),
        violations=Violations(
            [interval for interval, _ in spread],
            [found.kind[row] for row in rows],
            [found.element[row] for row in rows],
            [found.amount[row] for row in rows],
        ),
    )


def _constraints_in_intervals(by_period: ConstraintResults, steps: int, hours: float) -> ConstraintResults:
    value, rate, price = (
        each.repeat(steps, axis=0) for each in (by_period.value, by_period.rate, by_period.shadow_price)
    )
    hours_to_go = (steps - 1 - np.arange(len(value))[:, None] % steps) * hours
    return ConstraintResults(by_period.names, value - rate * hours_to_go, rate, price)


def _repeated(flows: Listed, steps: int) -> Listed:
    at = np.add.outer(flows.interval * steps, np.arange(steps, dtype=np.int32)).ravel()
    order = np.argsort(at, kind="stable")
    repeated = {name: values[order // steps] for name, values in vars(flows).items()}
    return replace(flows, **repeated | {"interval": at[order]})
