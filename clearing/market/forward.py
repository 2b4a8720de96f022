"""The forward market, and the first guide."""

from dataclasses import dataclass, replace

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
from clearing.market.records import Flows, ForwardResult, MarketResult, Violations
from clearing.market.settlement import netted, settle
from clearing.market.violations import violations
from clearing.market.warnings import hidden_violation_warnings, overload_warnings
from clearing.model.market import Market


@stored
@dataclass(frozen=True)
class Contracts:
    """What the forward market leaves for real time to be settled against."""

    positions: Floats  # (intervals, legs)
    prices: Floats  # (intervals, legs)
    stored_energy_value: Floats  # (storage units,) in $/MWh, at the end of the day


def clear_forward(
    market: Market, clock: SolverClock, guide: str = "auto", all_flows: bool = False
) -> tuple[ForwardResult, Contracts, Guide]:
    case, legs = market.case, market.stage.legs
    steps = case.intervals_per_period
    day = market.forecast.coarsened(steps) if steps > 1 else market.forecast
    span = problems.whole_day(market, day)
    solution = without_circulation(span, clear_long(span, day, clock), len(day), clock)

    befores = np.vstack([span.before, market.states(solution.x[:-1])])
    dispatch = Dispatch(market, day, befores, solution.x, solution.duals)
    prices = market.leg_prices(solution.duals)
    value = span.stored_energy_value(solution.duals) * day.hours
    contracts = Contracts(dispatch.positions.repeat(steps, axis=0), prices.repeat(steps, axis=0), value)
    positions = netted(legs, contracts.positions)
    trades, _ = settle(legs, 0, 0, np.zeros_like(positions), positions, contracts.prices)
    result = dispatch.result(prices, trades, all_flows)
    result = _by_interval(market, result, steps)
    avoidable = avoidable_overloads(dispatch, is_foreseen=True, clock=clock)
    warnings = [*penalty_warnings(case), *overload_warnings(case, "the forward market", avoidable)]

    if steps > 1:
        span = problems.whole_day(market, market.forecast)
        if refines_in_spans(market, guide):
            solution = clear_in_spans(
                span, market.forecast, solution, refined(market, solution, steps, case.intervals), clock
            )
        else:
            solution = clear_from_coarse(span, market.forecast, solution, steps, clock)
        befores = np.vstack([span.before, market.states(solution.x[:-1])])
        found = violations(span, market.forecast, solution.x, span.activity(solution.x), befores)
        warnings += hidden_violation_warnings(case, result.violations, found)
    forward = ForwardResult(float(dispatch.costs().sum()), dispatch.penalty_cost(), value, result, warnings)
    scenario = Scenario(case, market.forecast, market.forecast, None)
    return forward, contracts, as_guide(span, solution, 0, scenario, market.forecast)


def _by_interval(market: Market, result: MarketResult, steps: int) -> MarketResult:
    """Each period's values in each of its intervals. Power is constant in a period, so stored energy is linear."""
    if steps == 1:
        return result
    levels = np.vstack([[unit.initial_mwh for unit in market.case.storage], result.stored_mwh])
    gains = np.diff(levels, axis=0).repeat(steps, axis=0) / steps
    flows = result.flows
    at = np.add.outer(flows.interval * steps, np.arange(steps, dtype=np.int32)).ravel()
    order = np.argsort(at, kind="stable")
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
        flows=Flows(
            at[order], flows.branch[order // steps], flows.mw[order // steps], flows.shadow_price[order // steps]
        ),
        violations=Violations(
            [interval for interval, _ in spread],
            [found.kind[row] for row in rows],
            [found.element[row] for row in rows],
            [found.amount[row] for row in rows],
        ),
    )
