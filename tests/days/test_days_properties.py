"""Days in a row against one long market, on drawn cases."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clearing import load_case
from clearing.case.excerpt import Excerpt
from clearing.case.time_series import actual_series, forecast_series
from clearing.run.draws import drawn_series
from clearing.run.options import METHOD_NAMES, Options
from tests.support.cases import clear, random_case, seeds
from tests.support.chains import chained, committed_chains, rough_chains
from tests.support.examples import fewer
from tests.support.fleets import one_bus_fleet
from tests.support.grids import on_a_real_grid
from tests.support.oracle import Oracle
from tests.support.tables import assert_close, assert_verifies, column, mw, online

foresights = st.sampled_from(["actual", "persistence"])


def with_penalties(summary):
    return summary["cost"] + summary["penalty_cost"]


@given(seeds, st.integers(1, 4), st.integers(1, 5))
def test_days_that_see_to_the_end_cost_what_one_long_market_costs(seed, periods, window):
    long = random_case(seed, intervals=7)
    results = clear(chained(long, periods, ahead=7), window=window, yardstick=True)
    lmp = results.forward_prices["lmp"].to_numpy().reshape(7, -1)
    optimum, [realtime] = (
        pytest.approx(Oracle(load_case(long), cleared_lmp=lmp).optimum(), rel=1e-7, abs=1e-4),
        results.summary["results"],
    )
    assert with_penalties(results.summary["forward"]) == optimum
    assert with_penalties(realtime) == optimum
    assert with_penalties(results.summary["perfect_information"][0]) == optimum
    assert realtime["loc"]["total"] == pytest.approx(0, abs=1e-3)
    assert results.ledger["cleared_at"].max() in (0, None)
    assert results.days["intervals"].sum() == 7


@fewer
@given(seeds, st.integers(1, 3), st.integers(0, 2), st.integers(1, 3), st.sampled_from(["coordinated", "first-only"]))
def test_minimum_times_and_ramps_hold_across_midnight(seed, periods, ahead, window, method):
    """Judged on the whole run's sequences, with no notion of a day."""
    document = one_bus_fleet(seed)
    load = np.random.default_rng(seed).choice([0, 40, 80, 160], (2, 9)).tolist()
    document |= {"intervals": 9, "forecast": {"Town.mw": load[0]}, "actual": {"Town.mw": load[1]}}
    case = load_case(chained(document, periods, ahead))
    results, minutes = clear(case, window=window, method=method), case.interval_minutes
    for prefix in ("forward_", ""):
        for unit in case.committable:
            states, output = (
                np.array(online(results, unit.name, f"{prefix}commitment")),
                mw(results, unit.name, f"{prefix}dispatch"),
            )
            spells = [(state, len(list(steps)) * minutes / 60) for state, steps in groupby(states)]
            for is_on, hours in spells[1:-1]:
                assert hours >= (unit.min_up_hours if is_on else unit.min_down_hours)
            up, down = (np.inf if ramp is None else ramp * minutes for ramp in (unit.ramp_up, unit.ramp_down))
            first, last = (
                max(usual if own is None else own, unit.min_mw)
                for own, usual in ((unit.start_mw, up), (unit.stop_mw, down))
            )
            switch, steps = np.diff(states), np.diff(output)
            assert (steps <= np.where(switch > 0, first, up) + 1e-6).all()
            assert (-steps <= np.where(switch < 0, last, down) + 1e-6).all()


@pytest.mark.slow
@fewer
@given(rough_chains, st.sampled_from(METHOD_NAMES), st.integers(1, 5), foresights)
def test_any_days_verify(tmp_path_factory, case, method, window, foresight):
    results = clear(case, method=method, window=window, foresight=foresight)
    assert_verifies(results, tmp_path_factory.mktemp("days"))
    if "tlmp" in method:
        assert results.summary["results"][0]["loc"]["total"] == pytest.approx(0, abs=1e-2)


@pytest.mark.slow
@fewer
@given(
    committed_chains,
    st.sampled_from(METHOD_NAMES),
    st.integers(1, 4),
    foresights,
    st.sampled_from(["restricted", "convex-hull"]),
)
def test_any_committed_days_verify(tmp_path_factory, case, method, window, foresight, pricing):
    results = clear(case, method=method, window=window, foresight=foresight, pricing=pricing)
    assert_verifies(results, tmp_path_factory.mktemp("days"))


@given(
    seeds, st.integers(0, 11), st.integers(1, 12), st.sampled_from(["uniform:0:0.2", "normal:0.1:0.9", "normal:0.1:1"])
)
def test_an_excerpt_has_the_values_of_the_whole_case(seed, first, length, error):
    """Curves through hourly series, offers that change and drawn errors all run on through midnight."""
    document = on_a_real_grid(random_case(seed, errors=True, intervals=12), seed, losses=False, surprises=True)
    hourly = {name: values[::3] for name, values in document["forecast"].items()}
    document |= {"forward_minutes": 3 * document["interval_minutes"], "forecast": hourly}
    whole, case = load_case(document), load_case(chained(document, 1))
    excerpt, options = (
        Excerpt(first, min(first + length, 12), 12),
        Options(load_error=error, renewable_error=error, seed=seed),
    )
    pairs = [(make(whole), make(excerpt.of(case))) for make in (forecast_series, actual_series)]
    for name in ("load_mw", "max_mw", "min_mw", "price", "charge_mw", "line_limit_mw", "line_online", "link_max_mw"):
        for long, part in pairs:
            assert_close(part.arrays[name], long.arrays[name][first : excerpt.stop], 1e-9)
    long, part = drawn_series(whole, options, 3), drawn_series(case, options, 3, excerpt)
    assert_close(part.load_mw, long.load_mw[first : excerpt.stop], 1e-9)
    assert_close(part.max_mw[:, -1], long.max_mw[first : excerpt.stop, -1], 1e-9)


@fewer
@given(seeds, st.integers(2, 4))
def test_persistence_sees_nothing_of_the_future(seed, window):
    case = random_case(seed, errors=True, rough=True, intervals=6)
    other = {name: [*values[:3], *(0.5 * value for value in values[3:])] for name, values in case["actual"].items()}
    runs = [clear(each, window=window, foresight="persistence") for each in (case, case | {"actual": other})]
    for table, value in (("dispatch", "mw"), ("prices", "lmp")):
        for interval in (1, 2, 3):
            assert_close(*(column(run[table], value, interval=interval) for run in runs))
