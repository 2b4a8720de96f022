"""The forward market, and the first guide."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from clearing.arrays import Floats
from clearing.case.penalties import penalty_warnings
from clearing.case.scenario import Scenario
from clearing.codec import stored
from clearing.lp.circulation import without_circulation
from clearing.lp.highs import SolverClock
from clearing.market import problems
from clearing.market.dispatch import Dispatch
from clearing.market.guide import Guide
from clearing.market.overloads import avoidable_overloads
from clearing.market.planning import as_guide, clear_from_coarse, clear_in_spans, clear_long, refined, refines_in_spans
from clearing.market.records import ContingencyFlows, Flows, ForwardResult, MarketResult, Violations
from clearing.market.settlement import netted, settle
from clearing.market.violations import violations
from clearing.market.warnings import (
    by_interval,
    contingency_warnings,
    hidden_violation_warnings,
    loss_warnings,
    overload_warnings,
)
from clearing.model.market import Market

Listed = TypeVar("Listed", Flows, ContingencyFlows)


@stored
@dataclass(frozen=True)
class Contracts:
    """What the forward market leaves for real time to be settled against."""

    positions: Floats  # (intervals, legs)
    prices: Floats  # (intervals, legs)
    stored_energy_value: Floats  # (storage units,) in $/MWh, at the end of the day
    carried: Floats | None = None  # (periods, carriers): their flows, where resistance causes losses
    loss_surplus_rate: Floats | None = None  # (periods,) in $/h

    def loss_surplus(self, realtime: Dispatch) -> float:
        """Of both markets, over the intervals that real time has dispatched."""
        if self.carried is None or self.loss_surplus_rate is None:
            return 0.0
        period = np.arange(len(realtime.day)) // realtime.market.case.intervals_per_period
        rates = self.loss_surplus_rate[period] + realtime.flows.loss_surplus(self.carried[period])
        return float(rates.sum() * realtime.day.hours)


def clear_forward(
    market: Market, clock: SolverClock, guide: str = "auto", all_flows: bool = False
) -> tuple[ForwardResult, Contracts, Guide]:
    case, legs = market.case, market.stage.legs
    steps = case.intervals_per_period
    day = market.forecast.coarsened(steps) if steps > 1 else market.forecast
    span = problems.whole_day(market, day)
    solution = without_circulation(span, clear_long(span, day, clock), len(day), clock)

    dispatch = Dispatch(market, day, span.befores(solution.x), solution.x, solution.duals)
    prices, flows = span.leg_prices(solution.duals), dispatch.flows
    value = span.stored_energy_value(solution.duals) * day.hours
    contracts = Contracts(dispatch.positions.repeat(steps, axis=0), prices.repeat(steps, axis=0), value)
    surplus_rate = flows.loss_surplus()
    if market.grid.losses:
        contracts = replace(contracts, carried=flows.carried, loss_surplus_rate=surplus_rate)
    positions = netted(legs, contracts.positions)
    trades, _ = settle(legs, 0, 0, np.zeros_like(positions), positions, contracts.prices)
    result = dispatch.result(prices, trades, all_flows)
    result = _in_intervals(market, result, steps)
    avoidable = avoidable_overloads(dispatch, is_foreseen=True, clock=clock)
    warnings = [*penalty_warnings(case), *overload_warnings(case, "the forward market", avoidable)]
    warnings += contingency_warnings(case, span.grid)
    warnings += loss_warnings("the forward market", by_interval(flows.unsettled_mw().repeat(steps)))

    if steps > 1:
        span = problems.whole_day(market, market.forecast).revised_after(0)
        if refines_in_spans(market, guide):
            solution = clear_in_spans(
                span, market.forecast, solution, refined(market, solution, steps, case.intervals), clock
            )
        else:
            solution = clear_from_coarse(span, market.forecast, solution, steps, clock)
        found = violations(span, market.forecast, solution.x, span.activity(solution.x), span.befores(solution.x))
        warnings += hidden_violation_warnings(case, result.violations, found)
    forward = ForwardResult(
        dispatch.total_cost(),
        dispatch.penalty_cost(),
        value,
        result,
        warnings,
        loss_mwh=flows.lost_mw() * day.hours,
        loss_surplus=float(surplus_rate.sum() * day.hours),
        link_cost=dispatch.link_cost(),
    )
    scenario = Scenario(case, market.forecast, market.forecast, None)
    return forward, contracts, as_guide(span, solution, 0, scenario, market.forecast)


def _in_intervals(market: Market, result: MarketResult, steps: int) -> MarketResult:
    """Each period's values in each of its intervals. Power is constant in a period, so stored energy is linear."""
    if steps == 1:
        return result
    levels = np.vstack([[unit.initial_mwh for unit in market.case.storage], result.stored_mwh])
    gains = np.diff(levels, axis=0).repeat(steps, axis=0) / steps
    found = result.violations
    # A step happens at a period's beginning, and an amount of energy is known at its end.
    within = {"ramp": [0], "missed_target": [steps - 1], "energy_limit": [steps - 1]}
    spread = sorted(
        (period * steps + offset, row)
        for row, period in enumerate(found.interval)
        for offset in within.get(found.kind[row], range(steps))
    )
    rows = [row for _, row in spread]
    return replace(
        result,
        **{
            name: getattr(result, name).repeat(steps, axis=0)
            for name in ("lmp", "energy_price", "mw", "award_mw", "award_price")
        },
        stored_mwh=levels[0] + gains.cumsum(axis=0),
        loss_price=None if result.loss_price is None else result.loss_price.repeat(steps, axis=0),
        flows=_repeated(result.flows, steps),
        contingency_flows=result.contingency_flows and _repeated(result.contingency_flows, steps),
        violations=Violations(
            [interval for interval, _ in spread],
            [found.kind[row] for row in rows],
            [found.element[row] for row in rows],
            [found.amount[row] for row in rows],
        ),
    )


def _repeated(flows: Listed, steps: int) -> Listed:
    at = np.add.outer(flows.interval * steps, np.arange(steps, dtype=np.int32)).ravel()
    order = np.argsort(at, kind="stable")
    repeated = {name: values[order // steps] for name, values in vars(flows).items()}
    return replace(flows, **repeated | {"interval": at[order]})
