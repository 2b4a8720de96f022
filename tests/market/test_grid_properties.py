"""Losses, contingencies, outages and changing offers, on drawn markets."""

import random

import numpy as np
import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from clearing import load_case
from clearing.grid import contingencies
from clearing.grid.grid import Grid
from clearing.grid.topology import topology
from clearing.resources.line import Line
from clearing.run.options import METHOD_NAMES
from clearing.verify.network import Kirchhoff
from tests.support.cases import clear, seeds, windows
from tests.support.examples import fewer
from tests.support.grids import grid_case, grid_cases
from tests.support.oracle import Oracle
from tests.support.tables import assert_close, assert_verifies

methods = st.lists(st.sampled_from(METHOD_NAMES), min_size=2, max_size=2, unique=True)
smooth_cases = grid_cases(has_ties=st.just(False))


def forward_cost(results):
    return results.summary["forward"]["cost"] + results.summary["forward"]["penalty_cost"]


@given(smooth_cases)
def test_the_forward_cost_equals_an_independent_lp(document):
    results, oracle = clear(document, window=1), Oracle(load_case(document))
    least = pytest.approx(oracle.optimum(), rel=1e-6, abs=1e-2)
    # The other LP may burn energy, which the market must not. Its cost is then only a bound.
    assert forward_cost(results) == least or (oracle.burns and forward_cost(results) > least.expected)


@given(grid_cases(), windows)
def test_properties_3_and_5_a_perfect_forecast_repeats_the_forward_market(document, window):
    assume("forward_minutes" not in document)
    results = clear(document, window=window)
    # Output that must be spilt gains by being lost on the way, so with losses it has several optima.
    assume(not (document["losses"] and "surplus" in results.forward_violations["kind"]))
    assert_close(results.dispatch["mw"], results.forward_dispatch["mw"], 1e-3 if document["losses"] else 1e-5)
    tolerance = 1e-5 + 1e-3 * document["losses"] * results.forward_prices["lmp"].abs().max()
    for table, name in (("prices", "lmp"), ("reserves", "price")):
        assert_close(results[table][name], results[f"forward_{table}"][name], tolerance)
    [result] = results.summary["results"]
    assert (result["loc"]["total"], result["replans"]) == (pytest.approx(0, abs=1e-2 + 10 * tolerance), 0)


@pytest.mark.slow
@fewer
@given(grid_cases(surprises=True), windows, methods)
def test_every_method_verifies_and_tlmp_leaves_no_loc(tmp_path, document, window, method):
    results = clear(document, method=sorted({*method, "tlmp"}), window=window)
    assert not [warning for warning in results.summary["warnings"] if "did not settle" in warning]
    assert_verifies(results, tmp_path / "day")
    assert_close(results.settlement.filter(pl.col("method").str.ends_with("tlmp"))["loc"], 0, 1e-2)


@fewer
@given(seeds, st.booleans())
def test_prices_do_not_depend_on_the_order_of_the_buses(seed, losses):
    """With loads that are not round, and so with prices that are unique wherever there is a load."""
    document, draw = grid_case(seed, losses), random.Random(seed)
    document["loads"] += [{"name": f"at-{bus['name']}", "bus": bus["name"]} for bus in document["buses"]]
    for load in document["loads"]:
        document["forecast"][f"{load['name']}.mw"] = [draw.uniform(5, 60) for _ in range(document["intervals"])]
    first, second = (clear(document | {"buses": document["buses"][::way]}, window=1) for way in (1, -1))
    assume(first.forward_prices["lmp"].min() >= 0)
    assert forward_cost(first) == pytest.approx(forward_cost(second), rel=1e-6)
    first, second = (results.forward_prices.sort("interval", "bus") for results in (first, second))
    for part in {"lmp", "energy", "congestion", "loss"} & set(first.columns):
        assert_close(first[part], second[part].to_numpy(), 2e-4 * first["lmp"].max() if losses else 1e-5)


@given(seeds)
def test_the_screen_finds_every_line_that_a_contingency_overloads(seed):
    """On a grid with far more contingencies than a line keeps factors for."""
    draw, buses = np.random.default_rng(seed), [f"b{n}" for n in range(60)]
    ends = [(draw.integers(n), n) for n in range(1, 60)] + [draw.choice(60, 2, replace=False) for _ in range(60)]
    reactance = draw.choice([0, 0.01, 0.1, 0.1, 0.3], len(ends), p=[0.02, 0.2, 0.3, 0.3, 0.18])
    lines = [
        Line(name=f"l{n}", from_bus=buses[a], to_bus=buses[b], reactance=reactance[n]) for n, (a, b) in enumerate(ends)
    ]
    lost = [[n] for n in range(len(lines))] + [draw.choice(len(lines), 2, replace=False).tolist() for _ in range(80)]
    assert len(lost) > 3 * contingencies.KEPT_FACTORS
    state, whole = Grid(buses, lines, [], lost, None).state(()), topology(buses, lines)
    injection = draw.normal(0, 50, (2, 60)) * (draw.random(60) < 0.5)
    remaining = [whole.without(tuple(out)) for out in lost]
    after = [
        Kirchhoff(each, reactance, 0 * reactance).flows(injection) for each in remaining if len(each.references) == 1
    ]
    worst = abs(np.array(after)).max(axis=0)
    limits = np.maximum(worst, 1) * draw.choice([0.5, 0.9999, 1.01, np.inf], worst.shape)
    found = state.security.worst(state.network.flows(injection), limits)[0]
    assert_close(np.maximum(found - limits, 0), np.maximum(worst - limits, 0), 1e-4)
