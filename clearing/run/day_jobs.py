"""The jobs that each market day has once: its forward market, and a track's settlement or perfect information."""

from dataclasses import dataclass, replace

from clearing.case.calendar import MarketDay
from clearing.case.excerpt import Carried
from clearing.codec import stored
from clearing.lp.highs import SolverClock
from clearing.market.accounts import track_result
from clearing.market.foresight import perfect_information
from clearing.market.forward import ForwardHandover, ForwardOptions, clear_forward
from clearing.market.records import AdvisoryPrices, TrackResult, Trades, gap_percent
from clearing.market.settlement import delivered_in, ledger
from clearing.run.chain import Chain
from clearing.run.context import RunContext
from clearing.run.jobs import Change, Job, Successor
from clearing.run.order import Order
from clearing.run.tracks import SHARED
from clearing.run.values import RESTARTS, day_key, stage_key


@stored
@dataclass(frozen=True)
class SettleHandover:
    """What the settlement of one day leaves for the next."""

    carried: Carried
    trades: Trades  # that its last windows made for later days
    advisory: AdvisoryPrices | None = None  # of those trades


def forward(context: RunContext, chain: Chain, job: Job, clock: SolverClock) -> Change:
    options, day, is_chained = context.options, chain.day_at(job.first), context.case.is_chained
    last: ForwardHandover | None = None
    if day.number == 1:
        context.compile()
    else:
        context.make_room(SHARED)
        last = context.read(SHARED, [day_key("handover", day.number - 1)])[0]
    market = context.forward_market(
        chain, day.number, chain.forward_excerpt(day.number, last.carried if last else None)
    )
    guide = None if options.forward_only else options.guide
    asked = ForwardOptions(guide, options.pricing, context.effort, options.all_flows)
    cleared = clear_forward(market, clock, asked, day, last.advised_duals if last else None)

    change = Change(begins_run=Order(chain).begins_run(day), warnings=cleared.result.warnings)
    if day.number == 1 and (cleared.guide or chain.count > 1):
        change.writes[stage_key()] = context.first_market.stage
    if cleared.guide:
        change.writes[day_key("guide", day.number)] = cleared.guide
    if context.values.has(SHARED, RESTARTS):  # an earlier release cleared the forward market, and that stands
        restarts = [Successor(Job.parse(name), needs) for name, needs in context.read(SHARED, [RESTARTS])[0]]
        return replace(change, successors=restarts, warnings=[])
    if cleared.guide:
        change.writes[day_key("contracts", day.number)] = cleared.contracts
    if not is_chained:
        change.writes["forward"] = cleared.result
        return change
    change.writes[day_key("handover", day.number)] = cleared.handover
    change.deletes = [day_key("handover", day.number - 1)]
    change.deletes += [day_key(name, day.number - Order(chain).lag) for name in ("guide", "contracts")]
    is_shown = options.live or day.number == 1
    warnings = [f"day {day.number}: {warning}" for warning in change.warnings] if is_shown else []
    return replace(change, result=cleared.result, day=day.number, warnings=warnings)


def perfect(context: RunContext, chain: Chain, job: Job, clock: SolverClock) -> Change:
    day = chain.day_at(job.first)
    carried = None
    if day.number > 1:
        context.make_room(SHARED)
        carried = context.read(job.track, ["carried"])[0]
    excerpt = chain.forward_excerpt(day.number, carried)
    market = context.forward_market(chain, day.number, excerpt)
    actual = context.scenarios(market, job.track, chain, excerpt).given.actual
    guide = context.forward_guide(day.number, market)
    seen, gap, surprises = perfect_information(market, actual, guide, context.effort, clock)
    dispatch = seen.head(day.intervals)
    summary: dict[str, float | None] = {"cost": dispatch.total_cost(), "penalty_cost": dispatch.penalty_cost()}
    summary["end_value"] = dispatch.end_value()
    objective = dispatch.total_cost() + dispatch.penalty_cost()
    summary |= {"bound": None if gap is None else objective - gap, "gap_percent": gap and gap_percent(objective, gap)}
    result = TrackResult(summary)
    carried = replace(dispatch.carried(), surprises=surprises.after(day.intervals))
    return _ended(Change({"carried": carried}, result=result), chain, day)


def settle(context: RunContext, chain: Chain, job: Job, clock: SolverClock) -> Change:
    day = chain.day_at(job.first)
    result, handover = settled(context, job.track, day, day.stop, clock)
    spent = [f"cleared:{t}" for t in range(day.first, day.stop)]
    spent += [day_key("lead-in", day.number), day_key("settled", day.number - 1)]
    counts = {} if context.options.live else {"violations": result.summary["violations"]}
    return _ended(Change({day_key("settled", day.number): handover}, spent, result=result, counts=counts), chain, day)


def settled(
    context: RunContext, track: int, day: MarketDay, stop: int, clock: SolverClock
) -> tuple[TrackResult, SettleHandover]:
    """A day's windows before the case's interval `stop`, once the day before has been settled."""
    chain = context.chain(stop)
    last = context.read(track, [day_key("settled", day.number - 1)])[0] if day.number > 1 else None
    excerpt = chain.settled_excerpt(day.number, last.carried if last else None)
    market = context.market(chain, day.number, excerpt)
    windows = context.read_for(market, track, [f"cleared:{t}" for t in range(day.first, stop)])
    trades = ledger([*([last.trades] if last else []), *(window.trades for window in windows)])
    parts = [each.advisory for each in (last, *windows) if each and each.advisory]
    advisory = ledger(parts) if parts else None
    result, carried = track_result(
        market,
        context.scenarios(market, track, chain, excerpt),
        context.contracts(day.number),
        windows,
        delivered_in(trades, day.first, day.stop, origin=day.first),
        advisory and delivered_in(advisory, day.first, day.stop, origin=day.first),
        clock,
        first=day.first,
        with_detail=context.options.tables == "all",
        all_flows=context.options.all_flows,
    )
    later = advisory and delivered_in(advisory, day.stop, None)
    return result, SettleHandover(carried, delivered_in(trades, day.stop, None), later)


def _ended(change: Change, chain: Chain, day: MarketDay) -> Change:
    """With the end of a track's day and, after its last, of the track."""
    change.day = day.number if chain.case.is_chained else None
    return replace(change, writes={}, deletes=[], ends_track=True) if day.number == chain.count else change
