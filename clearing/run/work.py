"""The work of each job: a pure function from a run's stored values to a change in them.

The Celery task and `clear_day` both call `perform`. What a `JobWork` keeps in memory is only a copy of values
that never change.
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.day import actual_day
from clearing.case.scenario import Scenario
from clearing.case.updates import Update, updated_days
from clearing.commitment.search import Effort
from clearing.lp.circulation import without_circulation
from clearing.lp.highs import SolverClock
from clearing.market.accounts import track_result
from clearing.market.foresight import perfect_information
from clearing.market.forward import Contracts, ForwardOptions, clear_forward
from clearing.market.forward_pricing import RESTRICTED
from clearing.market.guide import Guide
from clearing.market.methods import METHODS, Method
from clearing.market.opportunity import own_opportunity_costs
from clearing.market.planning import refines_in_spans
from clearing.market.pricing import PpHandover, PpInput
from clearing.market.recommitting import Recommitment
from clearing.market.records import DispatchedInterval, TrackResult
from clearing.market.scenarios import CommittedScenarios
from clearing.market.scheduling import LOST_GUIDE, SpHandover, SpInput
from clearing.market.settlement import netted, settle
from clearing.market.window import Window
from clearing.model.market import Market
from clearing.resources.generator import OUTPUT_STATES
from clearing.run.conversion import Conversion
from clearing.run.draws import drawn_day
from clearing.run.jobs import Change, Job, successors
from clearing.run.options import Options, Plan
from clearing.run.publication import publication
from clearing.run.tracks import SHARED
from clearing.run.values import RESTARTS, Outdated, Values, as_stored, stage_key
from clearing.run.widening import Widening


class JobWork:
    def __init__(self, case: Case, options: Options, values: Values, tie_rule: bool = True) -> None:
        self.case, self.options, self.values, self.tie_rule = case, options, values, tie_rule
        self.plan = Plan(case, options)
        self._guide = lru_cache(4)(self._read_guide)
        self._scenarios = lru_cache(8)(lambda *key: CommittedScenarios(self.market, self._build_scenario(*key)))
        self._conversion = lru_cache(self._build_conversion)

    def perform(self, job: Job, replan_seconds: float | None = None, clock: SolverClock | None = None) -> Change:
        """`replan_seconds`, given only on a live day, is how long a replan may take before the fallback is used.

        Whoever passes a `clock` can stop the job's solves with it.
        """
        now, clock = time.monotonic(), clock or SolverClock()
        clock.deadline = now + self.options.solve_limit
        if job.kind == "sp":
            if job.interval in self.options.degraded:
                replan_seconds = 0
            change = self._schedule(job, clock, None if replan_seconds is None else now + replan_seconds)
        else:
            work = {"forward": self._forward, "perfect": self._perfect, "pp": self._price, "settle": self._settle}
            change = work[job.kind](job, clock)
        change.successors += successors(job, self.case.intervals)
        change.solver_seconds = clock.seconds
        return change

    def result(self, track: int, intervals: int, clock: SolverClock) -> TrackResult:
        """The result of a track's first `intervals` windows."""
        updates = self._updates(intervals)
        market, scenarios = self._widening.market_after(updates), self.scenarios(track, updates)
        windows = self._read_for(market, track, [f"cleared:{t}" for t in range(intervals)])
        shown = {"with_detail": self.options.tables == "all", "all_flows": self.options.all_flows}
        return track_result(market, scenarios, self.contracts, windows, clock, **shown)

    def _forward(self, job: Job, clock: SolverClock) -> Change:
        self.market = market = Market(self.case)
        options = self.options
        asked = ForwardOptions(
            None if options.forward_only else options.guide, options.pricing, self._effort, options.all_flows
        )
        forward, contracts, guide = clear_forward(market, clock, asked)
        if guide is None:
            return Change({"forward": forward}, warnings=forward.warnings)
        caches = {stage_key(): market.stage, "guide": guide}
        if self.values.has(SHARED, RESTARTS):  # an earlier release cleared the forward market, and that stands
            restarts = self._read(SHARED, [RESTARTS])[0]
            return Change(caches, successors=[(Job.parse(name), needs) for name, needs in restarts])
        return Change(caches | {"forward": forward, "contracts": contracts}, warnings=forward.warnings)

    def _perfect(self, job: Job, clock: SolverClock) -> Change:
        dispatch = perfect_information(self.market, self.scenarios(job.track, []).given.actual, self._effort, clock)
        return Change(result=TrackResult({"cost": dispatch.total_cost(), "penalty_cost": dispatch.penalty_cost()}))

    def _schedule(self, job: Job, clock: SolverClock, replan_deadline: float | None) -> Change:
        t, track, updates = job.interval - 1, self.plan.track(job.track), self._updates(job.interval)
        method, market = METHODS[track.method], self._widening.market_after(updates)
        last: SpHandover | None = self._read_for(market, job.track, [f"schedule:{t - 1}"])[0] if t else None
        before = market.states(last.solution.x[:1])[0] if last else market.stage.states.initial
        news = [update for update in updates if update.window == job.interval]
        window = Window(
            market, self.scenarios(job.track, updates), t, track.window, self._measured(before, news), clock
        )
        choices = self._choices(window, method, last)
        window = replace(window, online=choices.online) if choices else window
        is_lost = last is not None and last.guide_version == LOST_GUIDE
        version = last.guide_version if last and not is_lost else 0
        old = self._guide(job.track if version else SHARED, version, market)
        wants_replan = is_lost or any(update.changes_forecast for update in news) or self._is_stale(old, window)
        previous = last.solution if last else None
        in_spans = refines_in_spans(market, self.options.guide)
        done = method.schedule(
            SpInput(
                window, old, previous, wants_replan, replan_deadline, in_spans, self.tie_rule, choices, self._effort
            )
        )

        change, guide = Change(counts={"replans": done.is_replan, "degraded": done.is_degraded}), done.guide
        if guide is not old:
            change.writes[f"guide:{job.interval}"], version = guide, job.interval
            change.deletes += [f"guide:{last.guide_version}"] if last else []
        solution = without_circulation(done.span, done.solution[: window.size + 1], 1, clock)
        change.writes[f"schedule:{t}"] = SpHandover(
            solution,
            window.before,
            version,
            solution.duals if done.distrusts_duals else guide.between(t, window.stop + 1).duals,
            old.between(t).duals.rows[0] * (not done.distrusts_duals),
            guide.opportunity_costs[t - guide.first],
            market.states(guide.between(t, t + 1).x)[0],
            own_opportunity_costs(done.span, done.solution.duals) if method.resource_prices else None,
            done.is_replan,
            done.is_degraded,
            window.online if done.online is None else done.online,
        )
        return change

    def _choices(self, window: Window, method: Method, last: SpHandover | None) -> Recommitment | None:
        market = window.market
        first = self._guide(SHARED, 0, market).online if market.committable else None
        if first is None or self.contracts.online is None:
            return None
        online = last.online if last and last.online is not None else first
        floor = self.contracts.online if method.plans_the_day else first
        day = window.scenarios.outlook(window.start, window.stop)
        return Recommitment(market, day, window.before, online, floor, market.committable.notice_minutes, is_due=True)

    def _price(self, job: Job, clock: SolverClock) -> Change:
        t, track, updates = job.interval - 1, self.plan.track(job.track), self._updates(job.interval)
        market, scenarios = self._widening.market_after(updates), self.scenarios(job.track, updates)
        method, legs = METHODS[track.method], market.stage.legs
        schedule, *earlier = self._read_for(market, job.track, [f"schedule:{t}", *([f"book:{t - 1}"] if t else [])])
        window = Window(market, scenarios, t, track.window, schedule.before, clock, schedule.online)
        previous = earlier[0].solution if earlier else None
        is_fast = self.options.pricing != RESTRICTED and np.isfinite(market.generators.switching.notice_minutes).any()
        pricing = replace(window, for_fast_start_prices=True) if is_fast else window
        priced = method.prices(PpInput(pricing, schedule, self._guide(SHARED, 0, market), previous, self.tie_rule))

        settled = window.size if method.settles_window else 1
        held = self.contracts.positions[t : t + settled]
        positions = window.positions(schedule.solution.x[:settled])
        prices = window.leg_prices(priced.duals[:settled])
        if method.resource_prices:
            prices -= schedule.own_opportunity_costs
        else:
            held, positions = netted(legs, held), netted(legs, positions)
        if earlier:
            held = np.vstack([earlier[0].held, held[len(earlier[0].held) :]])
        trades, held = settle(legs, job.interval, t, held, positions, prices)
        dispatched = DispatchedInterval(
            schedule.before,
            schedule.solution.x[0],
            priced.duals[:1],
            schedule.own_opportunity_costs,
            schedule.guide_opportunity_costs,
            schedule.guide_states,
            trades,
            schedule.is_replan,
            schedule.is_degraded,
            None if schedule.online is None else schedule.online[t],
        )
        writes = {f"cleared:{t}": dispatched, f"book:{t}": PpHandover(priced.solution, held[1:])}
        change = Change(writes, [f"schedule:{t - 1}", f"book:{t - 1}"])
        if self.options.live:
            change.publication = publication(market, window.scenario.actual.between(t, t + 1), dispatched)
            change.counts["violations"] = len(change.publication["violations"])
        return change

    def _settle(self, job: Job, clock: SolverClock) -> Change:
        result = self.result(job.track, self.case.intervals, clock)
        return Change(result=result, counts={} if self.options.live else {"violations": result.summary["violations"]})

    @cached_property
    def market(self) -> Market:
        is_compiled = self.values.has(SHARED, stage_key())
        return Market(self.case, self._read(SHARED, [stage_key()])[0] if is_compiled else None)

    @cached_property
    def _widening(self) -> Widening:
        return Widening(self.market)

    @cached_property
    def contracts(self) -> Contracts:
        contracts: Contracts = self._read(SHARED, ["contracts"])[0]
        return contracts

    @property
    def _effort(self) -> Effort:
        return Effort(self.options.gap / 100, self.options.node_limit)

    def scenarios(self, track: int, updates: list[Update]) -> CommittedScenarios:
        return self._scenarios(self.plan.track(track).scenario, len(updates))

    def _build_scenario(self, number: int, updates: int) -> Scenario:
        case = self.case
        if updates:
            return Scenario(case, *updated_days(case, self.values.updates()[:updates]), self.options.carry_error)
        if self.options.scenario_files:
            columns = as_stored(self.values.read(SHARED, [f"actual:{number}"])[0])
            case = case.model_copy(update={"actual": columns})
        is_drawn = self.options.scenarios and not self.options.scenario_files
        actual = drawn_day(case, self.options, number) if is_drawn else actual_day(case)
        return Scenario(self.case, self.market.forecast, actual, self.options.carry_error)

    def _read(self, track: int, keys: Sequence[str]) -> list[Any]:
        values = self.values.read(track, keys)
        return [self._conversion(each.format)(each.value) if isinstance(each, Outdated) else each for each in values]

    def _read_for(self, market: Market, track: int, keys: Sequence[str]) -> list[Any]:
        return [self._widening.widened(value, market) for value in self._read(track, keys)]

    def _build_conversion(self, format: int) -> Conversion:
        old = as_stored(self.values.read(SHARED, [stage_key(format)])[0])
        return Conversion(old, self.market.stage, self.market.grid.rows)

    def _read_guide(self, track: int, version: int, market: Market) -> Guide:
        guide: Guide = self._read_for(market, track, [f"guide:{version}" if version else "guide"])[0]
        return guide

    def _updates(self, interval: int) -> list[Update]:
        return [update for update in self.values.updates() if update.window <= interval]

    def _measured(self, before: Floats, updates: list[Update]) -> Floats:
        states, resources = self.market.stage.states, self.case.resources
        before = before.copy()
        for update in updates:
            for index, (kind, owner) in enumerate(zip(states.kind, states.owner, strict=True)):
                measured = getattr(update.measured, "mw" if kind in OUTPUT_STATES else kind, {})
                before[index] = measured.get(resources[owner].name, before[index])
        return before

    def _is_stale(self, guide: Guide, window: Window) -> bool:
        every, above, t = self.options.replan_every, self.options.replan_above, window.start
        if every is not None and (t - guide.first) * self.case.interval_minutes >= every - 1e-9:
            return True
        if above is None:
            return False
        now = window.scenario.actual.between(t, t + 1)
        error = abs(window.scenario.net_load(now)[0] - guide.net_load_mw[t - guide.first])
        return bool(error > above / 100 * abs(window.scenario.forecast.load_mw[t].sum()) + 1e-9)
