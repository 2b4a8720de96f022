"""The paper's properties and the settlement's identities, on random networks with reserves, links and interfaces."""

import numpy as np
import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from clearing import Results, load_case
from clearing.api import InMemory
from clearing.case.scenario import Scenario
from clearing.case.time_series import actual_series
from clearing.errors import InfeasibleError
from clearing.grid.duals import Duals
from clearing.lp.highs import SolverClock
from clearing.lp.solver import solve
from clearing.lp.span import Span
from clearing.market import problems
from clearing.market.forward import ForwardOptions, clear_forward
from clearing.market.scenarios import CommittedScenarios
from clearing.market.window import Window
from clearing.model.market import Market
from clearing.model.spare import Spare
from clearing.run.local import clear_locally
from clearing.run.options import Options
from clearing.run.request import RunRequest
from tests.support.cases import clear, random_case, seeds, windows
from tests.support.examples import fewer
from tests.support.oracle import Oracle
from tests.support.tables import assert_close, assert_verifies, column


def near(value):
    return pytest.approx(value, rel=1e-7, abs=1e-3)


def with_penalties(result):
    return result["cost"] + result["penalty_cost"]


def guided(document):
    market = Market(load_case(document))
    return market, clear_forward(market, SolverClock(), ForwardOptions())[2]


def window_on_guide(market, guide, start, length):
    before = market.states(guide.solution.x[start - 1 : start])[0] if start else market.stage.states.initial
    return Window(
        market,
        CommittedScenarios(market, Scenario(market.case, market.forecast, actual_series(market.case), None)),
        start,
        length,
        before,
        SolverClock(),
    )


def cold(span):
    """With no start and no tie rule, so that neither can hide a wrong formulation."""
    return solve(span, None, SolverClock())


def value(span, solution):
    """In $/h, with what passing a system row costs."""
    own = span.market.stage.penalties.column
    return (
        (span.cost * solution.x).sum()
        + solution.penalty.sum()
        - (solution.x[:, own] @ span.market.stage.cost.constant[own]).sum()
    )


def dual_bound(span, duals):
    """Weak duality: a lower bound on the span's optimum, met only by optimal duals."""
    duals = np.where(np.isfinite(span.row_lower) | np.isfinite(span.row_upper), duals.rows, 0)
    reduced = span.reduced_cost(Duals.of(duals)).round(7)
    rows = np.where(duals > 0, span.row_lower, np.where(duals < 0, span.row_upper, 0)) - span.activity(
        np.zeros_like(span.cost)
    )
    return (reduced * np.where(reduced < 0, span.upper, span.lower)).sum() + (duals * rows).sum()


def prices_of(results, prefix=""):
    intervals = results.forward_prices["interval"].max()
    reserves = results[f"{prefix}reserves"].unique(["interval", "product"], maintain_order=True)
    return (table.to_numpy().reshape(intervals, -1) for table in (results[f"{prefix}prices"]["lmp"], reserves["price"]))


@given(seeds, st.sampled_from([None, None, 42]))
def test_forward_cost_equals_an_independent_lp(seed, intervals):
    document = random_case(seed, intervals=intervals) | ({"interval_minutes": 5} if intervals else {})
    market = Market(load_case(document))
    forward = clear_forward(market, SolverClock(), ForwardOptions())[0]
    assert forward.cost + forward.penalty_cost == near(Oracle(market.case, cleared_lmp=forward.market.lmp).optimum())


@given(seeds)
def test_property_1_no_resource_does_better_at_forward_prices(seed):
    case = load_case(random_case(seed))
    results = clear(case.model_dump(exclude_defaults=True), window=1)
    own = results.forward_violations.filter(pl.col("kind").is_in(["missed_target", "energy_limit", "unserved"]))
    prices = {"missed_target": 1000, "energy_limit": 100_000, "unserved": 10_000 * case.interval_minutes / 60}
    penalties = sum(prices[kind] * amount for kind, amount in own.select("kind", "amount").iter_rows())
    profit = results.settlement["forward_amount"].sum() - results.summary["forward"]["cost"] - penalties
    assert profit == near(-Oracle(case, None, *prices_of(results, "forward_")).optimum())


@given(seeds)
def test_property_2_a_marginal_units_margin_is_its_opportunity_cost(seed):
    document = random_case(seed, extras=False)
    results = clear(document, window=1)
    margins, costs = [], []
    for unit in load_case(document).generators:
        blocks = unit.offer or [(unit.max_mw, unit.price)]
        mw = column(results.forward_dispatch, "mw", resource=unit.name)
        ceiling = np.array(document["forecast"].get(f"{unit.name}.max_mw", np.inf))
        for low, (high, price) in zip([0, *(end for end, _ in blocks)], blocks, strict=False):
            inside = (mw > low + 1e-4) & (mw < np.minimum(high, ceiling) - 1e-4)
            margins += list(column(results.forward_prices, "lmp", bus=unit.bus)[inside] - price)
            costs += list(column(results.opportunity_costs, "opportunity_cost", resource=unit.name)[inside])
    assert_close(margins, costs, 1e-5)


@given(seeds, windows, st.booleans())
def test_properties_3_and_5_a_perfect_forecast_repeats_the_forward_market(seed, window, rough):
    document = random_case(seed, rough=rough)
    document.pop("forward_minutes", None)
    results = clear(document, window=window)
    for table, name in (("dispatch", "mw"), ("prices", "lmp"), ("reserves", "mw"), ("reserves", "price")):
        assert_close(results[table][name], results[f"forward_{table}"][name])
    assert results.ledger.filter(pl.col("cleared_at") > 0).is_empty()
    assert results.summary["results"][0]["loc"]["total"] == near(0)
    assert results.summary["results"][0]["replans"] == 0


@given(seeds, windows)
def test_property_3_without_the_tie_rule_the_day_costs_the_same(seed, window):
    record = RunRequest(load_case(random_case(seed)), Options(window=[window]))
    summary = Results(InMemory(clear_locally(record, tie_rule=False))).summary
    assert with_penalties(summary["results"][0]) == near(with_penalties(summary["forward"]))


@given(seeds, windows)
def test_properties_3_and_5_hold_for_the_raw_problems(seed, length):
    market, guide = guided(random_case(seed))
    for start in range(market.case.intervals):
        window = window_on_guide(market, guide, start, length)
        plan = guide.between(start, window.stop + 1)
        sp, pp = problems.scheduling(window, guide), problems.pricing(window, plan.duals)
        inside = plan[: window.size]
        forward = value(Span.over(market, market.forecast.between(start, window.stop), window.before), inside)
        assert value(sp, cold(sp)) == near(forward)
        best = value(pp, cold(pp))
        assert forward + ((pp.cost - sp.cost)[: window.size] * inside.x).sum() == near(best)
        assert dual_bound(pp, plan.duals) == pytest.approx(best, rel=1e-6, abs=0.05)


@given(seeds, windows)
def test_property_4_whatever_sp_does_the_guide_can_follow(seed, length):
    market, guide = guided(random_case(seed, errors=True))
    window = window_on_guide(market, guide, 0, length)
    x = np.vstack([cold(problems.scheduling(window, guide)).x[: window.size], guide.between(window.stop).x])
    span = problems.replanning(window)
    budgets = market.stage.states.matrix[market.stage.states.is_budget].indices
    x[:, budgets] = 0  # fuel left is left free: only what is burnt must fit
    moves = np.setdiff1d(np.arange(market.stage.columns), budgets)
    span.lower[:, moves] = span.upper[:, moves] = x[:, moves]
    future = slice(window.stop, None)
    assert_close(cold(span).penalty[future], guide.solution.penalty[future], 1e-2)


@given(seeds, seeds)
def test_property_6_the_guides_duals_cut_the_cost_of_past_and_future(seed, other):
    document = random_case(seed)
    market, guide = guided(document)
    draw = np.random.default_rng(other)
    shaken = {
        name: list(np.array(values) * draw.uniform(0.6, 1.4, len(values)))
        for name, values in document["forecast"].items()
    }
    elsewhere = guided(document | {"forecast": shaken})[1].solution.x
    t, links, day = market.case.intervals // 2, market.stage.couplings, market.forecast
    duals, planned = guide.solution.duals.rows[t, :links], guide.solution.x

    def future(x):
        span = Span.over(market, day.between(t, len(day)), market.states(x)[t - 1]).fix_left()
        return value(span, cold(span))

    def past(x):
        fuel = np.flatnonzero(market.stage.states.is_budget)
        more_fuel = Spare(fuel, np.zeros(len(fuel)), np.full(len(fuel), np.inf))
        span = problems.whole_day(market, day.between(0, t + 1)).fix_right(x[t], more_fuel)
        return value(span, cold(span))

    step = market.states(elsewhere - planned)[t - 1]
    assert future(elsewhere) >= future(planned) + duals @ step - 0.05
    moved = np.zeros_like(planned)
    moved[t] = elsewhere[t] - planned[t]
    pull = problems.whole_day(market, day).stage_activity(moved)[t, :links]
    try:
        past_elsewhere = past(elsewhere)
    except InfeasibleError:  # an infinite cost lies above every cut
        past_elsewhere = np.inf
    assert past_elsewhere >= past(planned) - duals @ pull - 0.05


@given(seeds, windows)
def test_trades_add_up_to_dispatch_and_payments_to_the_rent(seed, window):
    document = random_case(seed, errors=True)
    results = clear(document, window=window)
    energy = results.ledger.filter(product="energy")
    totals = energy.group_by("interval", "resource").agg(traded=pl.sum("mw"))
    both = results.dispatch.join(totals, on=["interval", "resource"], how="left")
    assert_close(both["traded"].fill_null(0), both["mw"])

    forward, hours = results.forward_flows, document["interval_minutes"] / 60
    spilt = results.forward_violations.filter(kind="surplus")["amount"].sum() * -1000 * hours
    if not any("shift_degrees" in line for line in document["lines"]):
        rent = (forward["mw"] * forward["shadow_price"]).sum() * hours
        assert -energy.filter(cleared_at=0)["amount"].sum() == near(rent - spilt)
    assert -energy["amount"].sum() == near(results.summary["results"][0]["surplus"]["congestion_rent"])


@given(seeds, windows)
def test_loc_equals_an_independent_best_response(seed, window):
    document = random_case(seed, errors=True)
    case, results = (
        load_case(document | {"target_penalty": 1e7, "value_of_lost_load": 1e6}),
        clear(document, window=window),
    )
    assume(not {"missed_target", "energy_limit", "unserved"} & set(results.violations["kind"]))
    result, (lmp, reserve_prices) = results.summary["results"][0], prices_of(results)
    bus = [case.bus_names.index(resource.bus) for resource in case.resources]
    revenue = (results.dispatch["mw"].to_numpy() * lmp[:, bus].ravel()).sum() + (
        results.reserves["mw"] * results.reserves["price"]
    ).sum()
    best = -Oracle(case, actual_series(case), lmp, reserve_prices).optimum()
    assert result["loc"]["total"] == near(best - revenue * case.interval_minutes / 60 + result["cost"])


@given(seeds, windows)
def test_hua_and_hogan_reach_the_forward_cost_under_a_perfect_forecast(seed, window):
    summary = clear(random_case(seed), method=["hua", "hogan"], window=window).summary
    assert [with_penalties(result) for result in summary["results"]] == [near(with_penalties(summary["forward"]))] * 2


@fewer
@given(seeds, windows, st.booleans(), st.sampled_from([None, 60]))
def test_every_method_clears_and_verifies_and_tlmp_leaves_no_loc(tmp_path, seed, window, rough, carry):
    results = clear(random_case(seed, errors=True, rough=rough), method="all", window=window, carry_error=carry)
    assert results.settlement["loc"].min() >= -1e-5
    assert_close(results.settlement.filter(pl.col("method").str.ends_with("tlmp"))["loc"], 0, 1e-4)
    assert_verifies(results, tmp_path / "day")


@given(seeds, windows)
def test_no_method_beats_perfect_information(seed, window):
    case = load_case(document := random_case(seed, errors=True))
    summary = clear(document, method=["coordinated", "myopic"], window=window, yardstick=True).summary
    perfect = with_penalties(summary["perfect_information"][0])
    assert perfect == near(Oracle(case, actual_series(case)).optimum())
    assert min(map(with_penalties, summary["results"])) >= perfect - 1e-3
