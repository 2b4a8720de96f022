"""A window's two jobs: SP and PP."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.case.clock import clock_of
from clearing.case.updates import Update
from clearing.lp.circulation import without_circulation
from clearing.lp.highs import SolverClock
from clearing.lp.ways import closed_ways
from clearing.market.dispatch import Dispatch
from clearing.market.forward_pricing import RESTRICTED
from clearing.market.guide import Guide
from clearing.market.methods import METHODS, Method
from clearing.market.midnight import LeadIn, goes_on_smoothly, orders_across, part_of, plan_across
from clearing.market.opportunity import own_opportunity_costs
from clearing.market.planning import Approach
from clearing.market.pricing import PpHandover, PpInput
from clearing.market.recommitting import Recommitment
from clearing.market.records import DispatchedInterval
from clearing.market.settlement import advisory_prices, netted, settle
from clearing.market.sp_values import LOST_GUIDE, SpHandover, SpInput
from clearing.market.window import Window
from clearing.model.market import Market
from clearing.resources.generator_algebra import OUTPUT_STATES
from clearing.run.chain import Chain
from clearing.run.context import Horizon, RunContext
from clearing.run.jobs import Change, Job
from clearing.run.options import Options
from clearing.run.publication import market_figures, publication
from clearing.run.values import day_key


class Standing(NamedTuple):
    """What a window finds in force."""

    horizon: Horizon
    guide: Guide
    version: int  # of that guide
    online: Mask | None  # the plan, in a case with committable units
    ordered_at: Ints | None  # in its shape: the window that put each unit on, or 0 if no window did
    needs_replan: bool = False
    lead_in: LeadIn | None = None  # if the window is its horizon's first


def schedule(
    context: RunContext, chain: Chain, job: Job, clock: SolverClock, replan_deadline: float | None, tie_rule: bool
) -> Change:
    track, options = context.plan.track(job.track), context.options
    last = context.read(job.track, [f"schedule:{job.interval - 2}"])[0] if job.interval > 1 else None
    standing = _standing(context, chain, job, last)
    if standing.lead_in:
        context.make_room(job.track)
    horizon, old, version = standing[:3]
    method, market, t = METHODS[track.method], horizon.market, job.interval - 1 - horizon.first
    previous = context.widened(last.solution, market) if last else None
    before = market.states(previous.x[:1])[0] if previous else market.stage.states.initial
    news = [update for update in chain.updates if update.window == job.interval]
    before = _measured(market, before, news)
    window = Window(market, horizon.scenarios, t, track.window, before, clock, latest=context.latest_span)
    choices = _choices(window, method, standing, previous.x[0] if previous else None)
    window = replace(window, online=choices.online) if choices else window
    is_news = standing.needs_replan or any(update.changes_forecast for update in news)
    wants_replan, approach = is_news or _is_stale(old, window, options), Approach.of(market, options.guide)
    done = method.schedule(
        SpInput(window, old, previous, wants_replan, replan_deadline, approach, tie_rule, choices, context.effort)
    )

    change, guide = Change(counts={"replans": done.is_replan, "degraded": done.is_degraded}), done.guide
    if standing.lead_in:
        change.writes[day_key("lead-in", horizon.day.number)] = standing.lead_in
    if guide is not old:
        change.writes[f"guide:{job.interval}"], version = guide, job.interval
    if last and last.guide_version != version:
        change.deletes.append(f"guide:{last.guide_version}")
    solution = without_circulation(done.span, done.solution[: window.size + 1], 1, clock)
    online = window.online if done.online is None else done.online
    hours_left = (chain.end - job.interval) * market.forecast.hours
    previous_duals = old.between(t).duals.rows[0]
    change.writes[f"schedule:{job.interval - 1}"] = SpHandover(
        solution=solution,
        before=window.before,
        guide_version=version,
        guide_duals=solution.duals if done.distrusts_duals else guide.between(t, window.stop + 1).duals,
        previous_duals=np.zeros_like(previous_duals) if done.distrusts_duals else previous_duals,
        guide_opportunity_costs=guide.opportunity_costs[t - guide.first],
        guide_states=market.states(guide.between(t, t + 1).x)[0],
        own_opportunity_costs=own_opportunity_costs(done.span, done.solution.duals, hours_left)
        if method.resource_prices
        else None,
        is_replan=done.is_replan,
        is_degraded=done.is_degraded,
        online=online,
        ordered_at=_ordered_at(standing, method, online, job.interval),
        closed_ways=closed_ways(done.span)[: window.size] if done.span.has_closed_ways else None,
    )
    return change


def price(context: RunContext, chain: Chain, job: Job, clock: SolverClock, tie_rule: bool) -> Change:
    track, now = context.plan.track(job.track), job.interval - 1
    horizon = context.horizon(job.track, chain.guiding(now, track.window).number, chain)
    market, method, t = horizon.market, METHODS[track.method], now - horizon.first
    legs = market.stage.legs
    scheduled, *earlier = context.read_for(
        market, job.track, [f"schedule:{now}", *([f"book:{now - 1}"] if now else [])]
    )
    window = Window(
        market,
        horizon.scenarios,
        t,
        track.window,
        scheduled.before,
        clock,
        scheduled.online,
        latest=context.latest_span,
    )
    previous = earlier[0].solution if t else None
    is_fast = context.options.pricing != RESTRICTED and np.isfinite(market.generators.switching.notice_minutes).any()
    pricing = replace(window, for_fast_start_prices=True) if is_fast else window
    priced = method.prices(PpInput(pricing, scheduled, horizon.first_guide, previous, tie_rule))

    settled = window.size if method.settles_window else 1
    held = horizon.positions[t : t + settled]
    positions = window.positions(scheduled.solution.x[:settled])
    prices = window.leg_prices(priced.published.duals[:settled])
    if method.resource_prices:
        prices -= scheduled.own_opportunity_costs
    else:
        held, positions = netted(legs, held), netted(legs, positions)
    if earlier:
        held = np.vstack([earlier[0].held, held[len(earlier[0].held) :]])
    trades, held = settle(legs, job.interval, now, held, positions, prices)
    is_kept = context.options.tables == "all"
    has_flows = is_kept and market.grid.losses is not None
    dispatched = DispatchedInterval(
        before=scheduled.before,
        x=scheduled.solution.x[0],
        duals=priced.published.duals[:1],
        own_opportunity_costs=scheduled.own_opportunity_costs,
        guide_opportunity_costs=scheduled.guide_opportunity_costs,
        guide_states=scheduled.guide_states,
        trades=trades,
        is_replan=scheduled.is_replan,
        is_degraded=scheduled.is_degraded,
        online=None if scheduled.online is None else scheduled.online[t],
        ordered_at=None if scheduled.ordered_at is None else scheduled.ordered_at[t],
        advisory=advisory_prices(legs, trades, now, positions, prices) if is_kept and method.settles_window else None,
        pricing_flows=window.span().head(1).carried(priced.published.x[:1])[0] if has_flows else None,
    )
    writes = {f"cleared:{now}": dispatched, f"book:{now}": PpHandover(priced.solution, held[1:])}
    change = Change(writes, [f"schedule:{now - 1}", f"book:{now - 1}"])
    if context.options.live:
        interval = window.scenario.actual.between(t, t + 1)
        dispatch = Dispatch(market, interval, dispatched.before[None], dispatched.x[None], dispatched.duals)
        wall = clock_of(context.case)
        time = wall.label((job.interval - 1) * context.case.interval_minutes) if wall else None
        change.publication = publication(dispatch, dispatched)
        change.market = {"interval": job.interval, "time": time, **market_figures(dispatch)}
        change.counts["violations"] = len(change.publication["violations"])
    return change


def _standing(context: RunContext, chain: Chain, job: Job, last: SpHandover | None) -> Standing:
    now, window = job.interval - 1, context.plan.track(job.track).window
    horizon = context.horizon(job.track, chain.guiding(now - 1, window).number if last else 1, chain)
    is_lost = last is not None and last.guide_version == LOST_GUIDE
    version = last.guide_version if last and not is_lost else 0
    online = last.online if last and last.online is not None else horizon.first_guide.online
    ordered_at = last.ordered_at if last else None
    standing = Standing(horizon, context.guide(job.track, version, horizon), version, online, ordered_at, is_lost)
    while standing.horizon.day.number < chain.guiding(now, window).number:
        standing = _for_tomorrow(context, chain, job, standing, last)
    return standing


def _for_tomorrow(context: RunContext, chain: Chain, job: Job, standing: Standing, last: SpHandover | None) -> Standing:
    """The day opens with a replan, unless its forward market foresaw just where real time is heading."""
    today, number = standing.horizon, standing.horizon.day.number + 1
    start, midnight = job.interval - 1 - today.first, today.day.stop - today.first
    carried = None
    if last:
        past = today.scenarios.under(standing.online).actual.between(0, start)
        carried = today.market.carried_after(past, context.widened(last.solution, today.market).x[0])
    promised = None if today.promised is None else today.promised[start:midnight]
    lead_in = LeadIn(carried, part_of(standing.guide, start, midnight), today.positions[start:midnight], promised)
    tomorrow = context.led_in(job.track, number, chain, lead_in)
    guide, online, ordered_at = tomorrow.first_guide, standing.online, standing.ordered_at
    if ordered_at is not None and guide.online is not None:
        ordered_at = orders_across(ordered_at[start:], midnight - start, guide.online)
    if online is not None:
        rest_of_plan = online[start : today.market.forecast.priced_steps]
        online = plan_across(tomorrow.market, rest_of_plan, midnight - start, guide)
    opening = guide.between(midnight - start)
    is_smooth = goes_on_smoothly(today.market, standing.guide, midnight, opening, context.contracts(number))
    unseen = chain.updates[len(chain.seen_by_forward(number)) :]
    needs_replan = standing.needs_replan or not is_smooth or any(update.changes_forecast for update in unseen)
    return Standing(tomorrow, guide, 0, online, ordered_at, needs_replan, lead_in)


def _floor(method: Method, horizon: Horizon) -> Mask | None:
    """The commitment that a method never takes back."""
    promised, planned = horizon.promised, horizon.first_guide.online
    return promised if method.plans_the_day or promised is None or planned is None else promised | planned


def _ordered_at(standing: Standing, method: Method, online: Mask | None, window: int) -> Ints | None:
    """After this `window`, whose plan is `online`."""
    floor = _floor(method, standing.horizon)
    if online is None or standing.online is None or floor is None:
        return None
    ordered_at = np.where(standing.online, 0 if standing.ordered_at is None else standing.ordered_at, window)
    return np.asarray(ordered_at * (online & ~floor), dtype=np.int32)


def _choices(window: Window, method: Method, standing: Standing, last_x: Floats | None) -> Recommitment | None:
    market, floor = window.market, _floor(method, standing.horizon)
    if standing.online is None or floor is None:
        return None
    series, notice = window.scenarios.outlook(window.start, window.stop), market.committable.notice_minutes
    return Recommitment(market, series, window.before, standing.online, floor, notice, is_due=True, last_x=last_x)


def _measured(market: Market, before: Floats, updates: list[Update]) -> Floats:
    states, before = market.stage.states, before.copy()
    for update in updates:
        resources = market.case.resources
        for index, (kind, owner) in enumerate(zip(states.kind, states.owner, strict=True)):
            measured = getattr(update.measured, "mw" if kind in OUTPUT_STATES else kind, {})
            before[index] = measured.get(resources[owner].name, before[index])
    return before


def _is_stale(guide: Guide, window: Window, options: Options) -> bool:
    every, above, t = options.replan_every, options.replan_above, window.start
    if every is not None and (t - guide.first) * window.market.case.interval_minutes >= every - 1e-9:
        return True
    if above is None:
        return False
    now = window.scenario.actual.between(t, t + 1)
    error = abs(window.scenario.net_load(now, t)[0] - guide.net_load_mw[t - guide.first])
    return bool(error > above / 100 * abs(window.scenario.forecast.load_mw[t].sum()) + 1e-9)
