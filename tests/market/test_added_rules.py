"""Rows that are added through the model's own interface hold in the commitment, SP, PP and LOC."""

import numpy as np
import pytest
from hypothesis import given

from clearing import load_case
from clearing.lp.highs import SolverClock
from clearing.lp.mending import mended
from clearing.lp.solver import solve
from clearing.market.problems import whole_day
from clearing.model import market
from clearing.model.market import Market
from clearing.resources.kind import Rule
from tests.support import everything
from tests.support.cases import clear, seeds
from tests.support.examples import fewer
from tests.support.grids import grid_case
from tests.support.tables import assert_close, column, mw, online, violations

PENALTY = 3000  # $/MWh
METHODS = ["coordinated", "coordinated-tlmp", "hua", "hogan"]


@pytest.fixture
def add(monkeypatch):
    rules = market.RULES

    def add_rule(declare, inputs=Rule.inputs):
        rule = type("Added", (Rule,), {"declare": lambda self, *given: declare(*given), "inputs": inputs})
        monkeypatch.setattr(market, "RULES", (*rules, rule))

    return add_rule


def three_units(load, **more):
    """A and B are committable, and Peak is dear."""
    cheap = {"committable": True, "min_mw": 10, "max_mw": 100, "start_cost": 10, "start_minutes": 0}
    units = [cheap | {"name": "A", "price": 10}, cheap | {"name": "B", "price": 20}]
    units.append({"name": "Peak", "max_mw": 200, "price": 90})
    case = {"interval_minutes": 60, "intervals": len(load), "generators": units, "loads": [{"name": "Town"}]}
    return case | {"forecast": {"Town.mw": load}} | more


def assert_nothing_is_lost(results):
    assert not violations(results) and not violations(results, "forward_violations")
    assert_close(results.settlement["loc"], 0)


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_on_a_committable_unit(add, method):
    def derate(interval, given):
        unit = interval.participants["A"]
        unit.limit("derate", -np.inf, unit.mw, 40)

    add(derate)
    results = clear(three_units([80, 80], actual={"Town.mw": [80, 90]}), gap=0, method=method, window=1)
    assert results.summary["forward"]["cost"] == pytest.approx(2 * (40 * 10 + 40 * 20) + 2 * 10)
    assert_close([mw(results, name) for name in ("A", "B")], [[40, 40], [40, 50]])
    assert_close(results.prices["lmp"], 20)
    assert_nothing_is_lost(results)
    # At 20 $/MWh A can earn no more within its limit, and B would rather not have started.
    assert_close(results.forward_settlement["loc"][:2], [0, 10])


def test_both_bounds_of_a_limit_follow_the_units_state(add):
    def band(interval, given):
        unit = interval.participants["B"]
        unit.limit("band", 30 * given.online[1], unit.mw, 45 * given.online[1])

    add(band, inputs=lambda self, day, before: {"online": day.online})
    results = clear(three_units([50, 120, 160]), gap=0)
    assert online(results, "B") == [0, 1, 1]
    assert_close([mw(results, name) for name in ("B", "Peak")], [[0, 30, 45], [0, 0, 15]])
    assert results.summary["forward"]["gap_percent"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("pricing", ["restricted", "relaxed", "convex-hull"])
@pytest.mark.parametrize("method", METHODS)
def test_a_limit_on_two_units_together(add, method, pricing):
    def export_limit(interval, given):
        both = interval.participants["A"].mw + interval.participants["B"].mw
        interval.system_row("export_limit", "plant", -np.inf, both, 95, over_price=PENALTY)

    add(export_limit)
    case = three_units([150, 150], actual={"Town.mw": [150, 170]})
    results = clear(case, gap=0, method=method, window=1, pricing=pricing)
    assert results.summary["forward"]["cost"] == pytest.approx(2 * (95 * 10 + 55 * 90) + 10)
    assert_close([mw(results, name) for name in ("A", "B", "Peak")], [[95, 95], [0, 0], [55, 75]])
    assert_close(results.prices["lmp"], 90)
    # A could run at 100 MW, but it would pay the limit's price of 80 $/MWh, and so gain nothing.
    assert column(results.settlement, "loc", resource="A") == [pytest.approx(0, abs=1)]
    assert column(results.forward_settlement, "loc", resource="B") == [0]


def test_a_system_row_is_passed_at_its_price_and_reported(add):
    def import_limit(interval, given):
        short = -interval.participants["Town"].mw - interval.participants["Peak"].mw
        interval.system_row("import_limit", "town", -np.inf, short, 20, over_price=PENALTY)

    add(import_limit)
    results = clear(three_units([250]), gap=0)
    assert results.violations.select("kind", "element", "amount").rows() == [("import_limit", "town", 30)]
    assert results.summary["forward"]["penalty_cost"] == pytest.approx(30 * PENALTY)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("side", ["under", "over"])
def test_a_penalty_in_steps(add, method, side):
    steps = [(10, 30), (25, 60), (30, 70)]

    def export_limit(interval, given):
        both = interval.participants["A"].mw + interval.participants["B"].mw
        if side == "over":
            interval.system_row("export_limit", "plant", -np.inf, both, 50, over_price=steps)
        else:
            interval.system_row("export_limit", "plant", -50, -both, np.inf, under_price=steps)

    add(export_limit)
    # Even at the last step, A's 10 + 70 $/MWh is less than Peak's 90.
    results = clear(three_units([45, 55, 70, 95]), gap=0, method=method, window=1)
    assert_close(results.prices["lmp"], [10, 10 + 30, 10 + 60, 10 + 70])
    assert_close(results.violations["amount"], [5, 20, 45])
    assert results.summary["forward"]["penalty_cost"] == pytest.approx(5 * 30 + (300 + 10 * 60) + (300 + 900 + 20 * 70))
    assert_close(results.settlement["loc"], 0)


@pytest.mark.parametrize("method", METHODS)
def test_a_budget_over_two_days(add, method):
    def emissions(interval, given):
        tonnes = interval.participants["A"].mw + interval.participants["B"].mw / 2
        interval.system_budget("emissions", "co2", -np.inf, tonnes, 130, PENALTY)

    add(emissions)
    # Without a cap A would serve all 200 MWh. With one, each MWh that B takes over saves half a tonne for $10.
    case = three_units([50] * 4, forward_hours=2, look_ahead_hours=2)
    results = clear(case, gap=0, method=method, window=1)
    for table in ("forward_dispatch", "dispatch"):
        assert [sum(mw(results, name, table)) for name in "AB"] == pytest.approx([60, 140])
    assert not violations(results)
    assert_close(results.settlement["loc"], 0)
    assert_close(results.forward_prices["lmp"][:2], 30)


def test_what_a_day_has_spent_is_gone_on_the_next(add):
    add(
        lambda interval, given: interval.system_budget(
            "quota", "A", -np.inf, interval.participants["A"].mw, 130, PENALTY
        )
    )
    results = clear(three_units([50] * 4, forward_hours=2, actual={"Town.mw": [60, 50, 50, 50]}), gap=0, window=1)
    assert sum(mw(results, "A", "forward_dispatch")[2:]) == pytest.approx(130 - 100)
    assert sum(mw(results, "A")[2:]) == pytest.approx(130 - 110)


@fewer
@given(seeds)
def test_rows_that_never_bind_change_no_cost(add, seed):
    def slack(interval, given):
        unit, other = list(interval.participants.values())[:2]
        unit.limit("never", -1e4, unit.mw, 1e4)
        interval.system_row("nor", "this", -1e4, unit.mw + other.mw, 1e4, under_price=PENALTY, over_price=PENALTY)
        interval.system_budget("nor_a", "budget", -np.inf, unit.mw + 1e3, 1e6, PENALTY)
        edge = interval.edge("budget")
        edge.depart("nor_a_total", beyond := edge.variable("beyond", 0, 5, PENALTY))
        edge.limit("most_beyond", -np.inf, beyond, 4)

    case, options = everything.market(seed)
    case = everything.as_one_day(case) | {"losses": False}
    add(lambda interval, given: None)
    plain = clear(case, **options).summary["forward"]
    add(slack)
    assert everything.objective(clear(case, **options).summary["forward"]) == pytest.approx(everything.objective(plain))


@pytest.mark.parametrize("method", METHODS)
def test_a_nomogram_of_a_flow_and_a_unit(add, method):
    def nomogram(interval, given):
        half = interval.participants["B"].mw / 2
        interval.system_row("nomogram", "tie", -np.inf, -half, 40, flows={"L": 1}, over_price=PENALTY)

    add(nomogram)
    # A sends its output over L, which may carry 40 MW and half of what B makes. So A makes 40 + B / 2.
    case = three_units([100, 100], actual={"Town.mw": [100, 130]})
    for resource in (*case["generators"], *case["loads"]):
        resource["bus"] = "west" if resource["name"] == "A" else "east"
    case["buses"] = [{"name": "west"}, {"name": "east"}]
    case["lines"] = [{"name": "L", "from_bus": "west", "to_bus": "east", "reactance": 0.1}]
    results = clear(case, gap=0, method=method, window=1)
    assert results.summary["forward"]["cost"] == pytest.approx(2 * (60 * 10 + 40 * 20) + 2 * 10)
    assert_close([mw(results, name) for name in "AB"], [[60, 70], [40, 60]])
    assert_close(column(results.prices, "lmp", bus="east"), (10 + 2 * 20) / 3)
    assert_nothing_is_lost(results)  # B is paid for the room that it makes


DRAWS = {"grid": grid_case, "everything": lambda seed: everything.market(seed)[0]}


@pytest.mark.parametrize("kind", DRAWS)
@given(seeds)
def test_a_term_costs_the_same_in_a_row_with_flows_and_in_one_without(add, kind, seed):
    """The two take different ways through the solver, the losses and the commitment."""

    def cleared(flows):
        def cap(interval, given):
            both = sum(unit.mw for unit in list(interval.participants.values())[:2])
            interval.system_row("cap", "two", -np.inf, both, 20, flows=flows, over_price=[(15, 7), (30, 45)])

        add(cap)
        return everything.objective(clear(case, gap=0, forward_only=True).summary["forward"])

    case = everything.as_one_day(DRAWS[kind](seed))
    assert cleared(flows={}) == pytest.approx(cleared(flows=None), rel=1e-5, abs=0.01)


def test_an_edge_with_columns_and_a_row_of_its_own(add):
    def elastic(interval, given):
        short = {
            name: interval.edge(name).variable("short_mwh", 0, 10, price) for name, price in (("S", 25), ("T", 35))
        }
        for name, mwh in short.items():
            interval.edge(name).depart("stored_mwh", -mwh)
        interval.edge("both").limit("most_short", -np.inf, sum(short.values()), 14)

    # The guide keeps all the stored energy for the second hour, and the first turns out as dear.
    store = {"charge_mw": 20, "discharge_mw": 20, "capacity_mwh": 20, "initial_mwh": 20}
    case = three_units([100, 300], actual={"Town.mw": [300, 300]}, storage=[store | {"name": name} for name in "ST"])
    case["generators"] = [{"name": "A", "max_mw": 100, "price": 10}, {"name": "Peak", "max_mw": 300, "price": 90}]
    rigid = clear(case, window=1)
    add(elastic)
    results = clear(case, window=1)
    assert [mw(rigid, name)[0] for name in "ST"] == [0, 0]
    assert_close([mw(results, name)[0] for name in "ST"], [10, 4])
    assert results.summary["forward"]["cost"] == rigid.summary["forward"]["cost"]


def test_only_sp_has_an_edges_columns(add):
    """Mending a schedule solves some hours between fixed edges, and must not make energy there."""

    def cheap_energy(interval, given):
        edge = interval.edge("S")
        edge.depart("stored_mwh", -edge.variable("short_mwh", 0, 10, price=1))

    add(cheap_energy)
    store = {"name": "S", "charge_mw": 20, "discharge_mw": 20, "capacity_mwh": 20, "initial_mwh": 20}
    case = three_units([50] * 11 + [120], storage=[store])
    case["generators"] = [{"name": "A", "max_mw": 100, "price": 10}, {"name": "Peak", "max_mw": 300, "price": 90}]
    day = Market(load_case(case))
    best = solve(whole_day(day, day.forecast), None, SolverClock())
    again = mended(whole_day(day, day.forecast), best, SolverClock(), doubted=1)
    span = whole_day(day, day.forecast)
    assert (span.cost * again.x).sum() == pytest.approx((span.cost * best.x).sum())


def test_a_label_is_given_once(add):
    add(
        lambda interval, given: [
            interval.system_row("cap", "x", 0, unit.mw, 1) for unit in interval.participants.values()
        ]
    )
    with pytest.raises(TypeError, match="declared twice"):
        Market(load_case(three_units([50])))
