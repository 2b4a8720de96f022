"""Losses settle: by the quick iteration, by the sure descent, and with a warning where neither is allowed to."""

import numpy as np
import pytest
from hypothesis import given

from clearing import load_case
from clearing.errors import OutOfTimeError, SolveError
from clearing.grid.grid import Grid
from clearing.lp import descent, losses, rounds
from clearing.market.warnings import is_unbalanced
from clearing.resources.line import Line
from clearing.verify.network import Kirchhoff
from tests.support.cases import across, clear, line, seeds
from tests.support.examples import fewer
from tests.support.grids import grid_case
from tests.support.meshes import assert_losses_settle, meshed_case
from tests.support.new_zealand import production_case, quadratic_runs, varied
from tests.support.oracle import Oracle
from tests.support.tables import assert_close, assert_same_tables, mw

STEEP = across([90], losses=True, lines=[line("L", resistance=0.3)])


@pytest.fixture
def only_the_iteration(monkeypatch):
    monkeypatch.setattr(rounds, "LossDescent", lambda *_: pytest.fail("the quick iteration did not settle"))


@pytest.fixture
def only_the_descent(monkeypatch):
    monkeypatch.setattr(rounds, "LossIteration", descent.LossDescent)


def failing(error):
    def step(*_):
        raise error("no optimum")

    return step


def assert_matches_the_reference(run, folder):
    results = assert_losses_settle(run["case"], folder)
    assert results.summary["forward"]["cost"] == pytest.approx(run["reference_cost"], rel=1e-5)
    prices = dict(results.prices.select("bus", "lmp").rows())
    assert prices == pytest.approx(prices | run["reference_lmp"], rel=1e-3)
    # Despite the key's name, these are prices of the operator's test runs.
    assert np.median([abs(prices[bus] / price - 1) for bus, price in run["published_lmp"].items() if price]) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("number", range(4))
def test_new_zealands_test_runs(shared, tmp_path, only_the_iteration, number):
    assert_matches_the_reference(quadratic_runs(shared)[number], tmp_path / "day")


@pytest.mark.slow
@pytest.mark.parametrize("load_scale", [0.8, 0.99, 1.03])
def test_new_zealands_hardest_run_with_other_loads(shared, tmp_path, only_the_iteration, load_scale):
    assert_losses_settle(varied(quadratic_runs(shared)[3]["case"], load_scale, seed=1), tmp_path / "day")


@pytest.mark.slow
@pytest.mark.parametrize("number", [2, 7])
def test_new_zealands_production_offers_at_prices_near_zero(shared, tmp_path, only_the_iteration, number):
    results = assert_losses_settle(production_case(shared, number), tmp_path / "day")
    assert results.prices["lmp"].median() < 0.1


@pytest.mark.slow
@given(seeds)
def test_losses_settle_on_meshed_grids(tmp_path, seed):
    assert_losses_settle(meshed_case(seed), tmp_path / "day")


@pytest.mark.parametrize("seed", [17, 99])
def test_prices_near_zero_settle_beside_an_interval_with_high_ones(tmp_path, only_the_iteration, seed):
    prices = assert_losses_settle(meshed_case(seed), tmp_path / "day").forward_prices["lmp"]
    assert prices.min() < 0.011 < 100 < prices.max()


def test_a_loop_of_bus_ties_shares_its_flow_exactly():
    ends = [("a", "b", 0.37), ("b", "c", 0), ("c", "d", 0), ("b", "d", 0)]
    lines = [Line(name=one + other, from_bus=one, to_bus=other, reactance=x) for one, other, x in ends]
    of_the_market = Grid("abcd", lines, [], [], None).state(()).network
    of_verify = Kirchhoff(of_the_market.topology, np.array([x for *_, x in ends]), np.zeros(len(ends)))
    for network in (of_the_market, of_verify):
        assert_close(network.flows(np.array([[700.1, 0, 0, -700.1]])), [700.1 * np.array([3, 1, 1, 2]) / 3], 1e-10)


@pytest.mark.parametrize("seed", [730, 1402])
def test_the_flows_behind_prices_verify_in_a_loop_of_bus_ties(tmp_path, seed):
    assert_losses_settle(meshed_case(seed), tmp_path / "day")


@pytest.mark.slow
def test_the_descent_clears_new_zealands_hardest_run(shared, tmp_path, only_the_descent):
    assert_matches_the_reference(quadratic_runs(shared)[3], tmp_path / "day")


@fewer
@given(seeds)
def test_the_descent_settles_on_meshed_grids(tmp_path, only_the_descent, seed):
    assert_losses_settle(meshed_case(seed), tmp_path / "day")


@fewer
@given(seeds)
def test_the_descent_costs_what_an_independent_lp_does(tmp_path, only_the_descent, seed):
    """With storage, reserves, links, contingencies and outages, and in windows with edges."""
    document = grid_case(seed, losses=True, surprises=True)
    forward, oracle = assert_losses_settle(document, tmp_path / "day").summary["forward"], Oracle(load_case(document))
    cost, least = forward["cost"] + forward["penalty_cost"], oracle.optimum()
    # The other LP may burn energy, which the market must not. Its cost is then only a bound.
    assert cost == pytest.approx(least, rel=1e-6, abs=1e-2) or (oracle.burns and cost > least)


@pytest.mark.parametrize("price", [0, -100])
def test_the_descent_burns_no_energy_where_that_is_free_or_pays(tmp_path, only_the_descent, price):
    case = across([40], losses=True, lines=[line("L", resistance=0.05)])
    case["generators"][0]["price"] = price
    flow = (1 - np.sqrt(1 - 2 * 0.0005 * 40)) / 0.0005
    assert_close(mw(assert_losses_settle(case, tmp_path / "day"), "A"), 40 + 0.0005 * flow**2, 1e-5)


def test_the_descent_repeats_to_the_last_bit(only_the_descent):
    first, second = (clear(meshed_case(17), window=2) for _ in range(2))
    assert_same_tables(first, second)
    assert first.prices.equals(second.prices)


@pytest.mark.parametrize("fault", ["gives up", "fails"])
def test_the_descent_takes_over_from_the_iteration(tmp_path, monkeypatch, fault):
    expected = clear(STEEP)
    if fault == "fails":
        monkeypatch.setattr(losses.LossIteration, "step", failing(SolveError))
    else:
        monkeypatch.setattr(losses, "MOST_STEPS", 1)
    assert_close(assert_losses_settle(STEEP, tmp_path / "day").prices["lmp"], expected.prices["lmp"].to_numpy(), 2e-3)


def test_a_large_span_descends_if_its_supply_does_not_balance(monkeypatch):
    monkeypatch.setattr(losses, "MOST_STEPS", 1)
    monkeypatch.setattr(rounds, "QUICK_DESCENT", 0)
    assert not is_unbalanced(clear(STEEP).summary)


@pytest.mark.parametrize("fault", ["gives up", "runs out of time"])
def test_losses_that_do_not_settle_are_reported_with_their_residual(monkeypatch, fault):
    monkeypatch.setattr(losses, "MOST_STEPS", 1)
    if fault == "gives up":
        monkeypatch.setattr(descent, "MOST_STEPS", 1)
    else:
        monkeypatch.setattr(descent.LossDescent, "step", failing(OutOfTimeError))
    summary = clear(STEEP).summary
    [forward] = [warning for warning in summary["warnings"] if "forward market did not settle" in warning]
    assert float(forward.partition("the residual is ")[2].split()[0]) > 1e-3
    assert is_unbalanced(summary)
