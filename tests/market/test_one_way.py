"""Storage charges and discharges at once only at a negative price, and never if it is `one_way`."""

import random

import pytest
from hypothesis import given

from clearing import load_case
from clearing.lp.highs import SolverClock
from clearing.lp.mending import mended
from clearing.lp.solver import solve
from clearing.lp.ways import closed_ways
from clearing.market import problems
from clearing.market.planning import Coarse, clear_coarse, clear_in_spans
from clearing.model.market import Market
from tests.support.cases import battery, clear, seeds, spin, two_units
from tests.support.oracle import Oracle
from tests.support.tables import assert_close, assert_verifies, column, mw, violations

FULL = battery(initial_mwh=10, charge_efficiency=0.8, discharge_efficiency=0.5)


def test_at_a_negative_price_it_may_burn_energy(cleared):
    results = cleared(two_units([50], a={"price": -15}, storage=[FULL]))
    assert [kind for _, kind, _, _ in violations(results)] == ["charging_while_discharging"]


def test_a_bid_above_the_offer_is_no_reason(cleared):
    results = cleared(two_units([50], storage=[battery(initial_mwh=5, bid_price=30, offer_price=5)]))
    assert violations(results) == violations(results, "forward_violations") == []
    assert_close(mw(results, "S"), [-5])


def test_its_loc_is_that_of_a_response_that_keeps_the_rule(cleared):
    """Doing both would let it sell 4 MW more of reserve. It may not, so it has lost nothing."""
    results = cleared(
        two_units([50], storage=[FULL], reserves=[spin(30, ["S"], sustain_minutes=1)]), method=["coordinated", "tlmp"]
    )
    assert_close(column(results.reserves, "mw", resource="S"), [10, 10])
    assert_close(results.settlement["loc"], 0)


def drawn(seed):
    draw = random.Random(seed)
    count = draw.randint(1, 4)
    unit = FULL | {"one_way": True, "initial_mwh": draw.choice([0, 5, 10]), "bid_price": draw.choice([0, 0, 20])}
    prices = {"A.price": [draw.choice([-40, -15, 0, 10]) for _ in range(count)]}
    reserves = [spin(draw.choice([0, 15]), ["S"], direction=draw.choice(["up", "down"]))] * draw.randint(0, 1)
    return two_units(
        [draw.choice([0, 3, 50, 105]) for _ in range(count)], storage=[unit], reserves=reserves, forecast=prices
    )


@given(seeds)
def test_one_way_storage_costs_what_the_best_choice_of_ways_does(tmp_path, seed):
    case = drawn(seed)
    results = clear(case, window=2, yardstick=True)
    least = Oracle(load_case(case)).optimum()
    for totals in (results.summary["forward"], results.summary["perfect_information"][0]):
        assert totals["cost"] + totals["penalty_cost"] == pytest.approx(least, abs=1e-4)
    assert_verifies(results, tmp_path / "day")


@pytest.mark.parametrize("approach", ["mended", "in spans"])
def test_a_span_that_is_solved_in_parts_knows_the_ways_that_they_closed(approach):
    """PP is given those ways. Without them it could choose others, and its prices would not fit the dispatch."""

    def day_with(first_price):
        unit = FULL | {"one_way": True}
        document = two_units([50] * 48, storage=[unit], forecast={"A.price": [first_price] + [10] * 47})
        market = Market(load_case(document | {"interval_minutes": 30, "forward_minutes": 60}))
        return problems.whole_day(market, market.forecast)

    span, clock = day_with(-40), SolverClock()
    if approach == "mended":
        mended(span, solve(day_with(10), None, clock), clock)
    else:
        coarse = Coarse(clear_coarse(span, span.grid.series, 2, None, clock), 2)
        clear_in_spans(span, span.grid.series, coarse, None, clock)
    assert closed_ways(span).any(axis=(1, 2)).nonzero()[0].tolist() == [0]
