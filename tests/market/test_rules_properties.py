"""Users' own rules on drawn markets: against the tests' own LP and MILP, and with the paper's properties."""

import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from clearing import load_case
from clearing.run.options import METHOD_NAMES
from tests.support.cases import clear, random_case, seeds, windows
from tests.support.everything import objective
from tests.support.examples import fewer
from tests.support.fleets import is_valid, one_bus_fleet
from tests.support.grids import grid_case
from tests.support.oracle import Oracle
from tests.support.rules import with_curves, with_rules
from tests.support.sequences import EverySequence
from tests.support.tables import assert_close, assert_verifies


@given(seeds, st.booleans())
def test_the_forward_cost_equals_an_independent_lp(tmp_path, seed, on_a_grid):
    case = load_case(with_rules(grid_case(seed) if on_a_grid else random_case(seed), seed))
    results = clear(case, forward_only=True)
    oracle = Oracle(case, cleared_lmp=results.forward_prices["lmp"].to_numpy().reshape(case.intervals, -1))
    least = pytest.approx(oracle.optimum(), rel=1e-7, abs=1e-2)
    assert objective(results.summary["forward"]) == least or (
        oracle.burns and objective(results.summary["forward"]) > least.expected
    )
    assert_verifies(results, tmp_path / "day")


@fewer
@given(seeds, st.booleans())
def test_with_loss_curves_the_forward_cost_equals_an_independent_lp(tmp_path, seed, has_rules):
    document = with_curves(grid_case(seed, losses=True), seed)
    case = load_case(with_rules(document, seed) if has_rules else document)
    results = clear(case, forward_only=True)
    oracle = Oracle(case, cleared_lmp=results.forward_prices["lmp"].to_numpy().reshape(case.intervals, -1))
    least = pytest.approx(oracle.optimum(), rel=1e-6, abs=1e-2)
    assert objective(results.summary["forward"]) == least or (
        oracle.burns and objective(results.summary["forward"]) > least.expected
    )
    assert not [warning for warning in results.summary["warnings"] if "did not settle" in warning]
    assert_verifies(results, tmp_path / "day")


@given(seeds, st.sampled_from(["restricted", "relaxed", "convex-hull"]))
def test_the_commitment_costs_what_a_solver_that_lists_every_sequence_finds(tmp_path, seed, pricing):
    assume(is_valid(fleet := one_bus_fleet(seed)))
    case = with_rules(fleet, seed)
    results = clear(case, gap=0, pricing=pricing, forward_only=True)
    assert objective(results.summary["forward"]) == pytest.approx(EverySequence(case).least_cost(), abs=1e-2)
    assert_verifies(results, tmp_path / "day")


@given(seeds, windows, st.booleans())
def test_properties_3_and_5_a_perfect_forecast_repeats_the_forward_market(seed, window, rough):
    case = with_rules(random_case(seed, rough=rough), seed)
    case.pop("forward_minutes", None)
    results = clear(case, window=window)
    compared = [("dispatch", "mw"), ("prices", "lmp"), ("reserves", "price"), ("constraints", "shadow_price")]
    for table, name in (each for each in compared if each[0] in results):
        assert_close(results[table][name], results[f"forward_{table}"][name], 1e-5)
    assert results.ledger.filter(pl.col("cleared_at") > 0).is_empty()
    [result] = results.summary["results"]
    assert result["replans"] == 0
    assert result["loc"]["total"] == pytest.approx(results.summary["forward"]["loc"], abs=1e-2)
    assert_close(results.settlement.filter(~pl.col("resource").str.starts_with("s"))["loc"], 0, 1e-2)


@pytest.mark.slow
@fewer
@given(seeds, windows, st.sampled_from(METHOD_NAMES))
def test_every_method_verifies_and_tlmp_leaves_no_loc(tmp_path, seed, window, method):
    case = with_rules(random_case(seed, errors=True, rough=True), seed)
    results = clear(case, method=sorted({method, "tlmp", "coordinated-tlmp"}), window=window)
    assert_verifies(results, tmp_path / "day")
    assert_close(results.settlement.filter(pl.col("method").str.ends_with("tlmp"))["loc"], 0, 1e-2)
