"""Drawn outages and errors."""

import itertools
import math

import numpy as np
import pytest

from clearing import InputError, load_case
from clearing.run.draws import drawn_series
from clearing.run.options import Options
from clearing.run.variants import variants_of
from tests.support.cases import across, clear, saved, two_units
from tests.support.chains import chained
from tests.support.tables import assert_close, assert_same_tables, mw, tables_of


def failing(name, mw, rate, repair_hours=3):
    return {"name": name, "max_mw": mw, "price": mw, "forced_outage_rate": rate, "repair_hours": repair_hours}


def windy(names, intervals=6):
    case = two_units([150] * intervals, a={"forced_outage_rate": 0.3, "repair_hours": 2})
    case["generators"] += [{"name": name, "max_mw": 100, "price": 0, "kind": name[:-1]} for name in names]
    case["forecast"] |= {f"{name}.max_mw": [40] * (intervals - 1) + [41] for name in names}
    return case


def drawn(case, scenario=0, **options):
    case = load_case(case)
    series = drawn_series(case, Options.of(scenarios=1, **options), scenario)
    available = series.max_mw * series.online
    return {unit.name: available[:, g] for g, unit in enumerate(case.generators)} | {"load": series.load_mw[:, 0]}


def test_a_small_fleets_unserved_energy_is_the_exact_one_within_its_standard_error():
    fleet, load, scenarios = [failing("A", 50, 0.2), failing("B", 40, 0.3), failing("C", 30, 0.1, 1)], [70, 110], 300
    exact = 0
    for out in itertools.product([False, True], repeat=3):
        rates = (unit["forced_outage_rate"] for unit in fleet)
        chance = math.prod(rate if is_out else 1 - rate for rate, is_out in zip(rates, out, strict=True))
        supply = sum(unit["max_mw"] for unit, is_out in zip(fleet, out, strict=True) if not is_out)
        exact += chance * sum(max(each - supply, 0) for each in load)
    options = {"outages": True, "scenarios": scenarios, "method": "myopic", "yardstick": False, "tables": "summary"}
    unserved = [each["unserved_mwh"] for each in clear(two_units(load, generators=fleet), **options).summary["results"]]
    error = np.std(unserved, ddof=1) / math.sqrt(scenarios)
    assert abs(np.mean(unserved) - exact) < 2 * error < 0.2 * exact


@pytest.mark.parametrize(("minutes", "rate", "hours"), [(60, 0.1, 5), (5, 0.4, 1), (60, 0.5, 1)])
def test_outages_have_the_stated_share_and_mean_length(minutes, rate, hours):
    case = load_case(two_units([1] * 2000, generators=[failing("A", 9, rate, hours)], interval_minutes=minutes))
    is_out = np.array([drawn(case, scenario, outages=True)["A"] == 0 for scenario in range(60)])
    repairs = (is_out[:, :-1] & ~is_out[:, 1:]).sum()
    assert is_out.mean() == pytest.approx(rate, rel=0.05)
    assert is_out[:, :-1].sum() / repairs * minutes / 60 == pytest.approx(hours, rel=3 / math.sqrt(repairs))


def test_a_link_fails_too(cleared):
    link = {"name": "DC", "from_bus": "west", "to_bus": "east", "max_mw": 80, "forced_outage_rate": 0.5}
    results = cleared(across([50] * 12, links=[link | {"repair_hours": 2}]), outages=True, scenarios=2)
    assert set(mw(results, "B").round(6)) == {0, 50}
    assert_close(mw(results, "B", "forward_dispatch"), 0)


@pytest.mark.parametrize("share", [0, 0.6, 1])
def test_errors_have_their_common_share_and_only_in_their_kind(share):
    options = {"renewable_error": f"normal:0.1:0.5:{share}", "renewable_kind": ["WIND"]}
    own = drawn(windy(["wind1", "wind2", "sun1"], 2000), **options)
    assert np.corrcoef(own["wind1"], own["wind2"])[0, 1] == pytest.approx(share, abs=0.07)
    assert np.corrcoef(own["wind1"][1:], own["wind1"][:-1])[0, 1] == pytest.approx(0.5, abs=0.07)
    assert own["wind1"].std() == pytest.approx(4, rel=0.07)
    assert set(own["sun1"]) == {40, 41}


@pytest.mark.parametrize("error", ["uniform:-0.5:0.5", "normal:0.2:0.5", "normal:0.2:0.5:0.3"])
def test_adding_or_removing_an_element_changes_no_others_draws(error):
    base, options = load_case(windy(["wind1", "wind2"])), {"renewable_error": error, "load_error": "normal:0.1"}
    new = failing("wind0", 50, 0.5)
    larger = base.added(generators=[new], forecast={"wind0.max_mw": [20, 30] * 3})
    before = drawn(base, outages=True, **options)
    assert len(set(before["wind2"])) == 6
    [_, varied] = (build() for build in variants_of(base, {"wind1.max_mw": [0]}, None).values())
    for case in (larger, base.removed("wind1"), larger.removed("wind1", "B"), larger.changed({"B.price": 1}), varied):
        after = drawn(case, outages=True, **options)
        for name in before.keys() & after.keys() - {"wind1" if case is varied else ""}:
            assert_close(after[name], before[name], 0)


def test_days_in_a_row_have_the_draws_of_one_long_day(cleared):
    case, options = (
        windy(["wind1", "wind2"]),
        {"outages": True, "renewable_error": "normal:0.3:0.9:0.5", "scenarios": 3},
    )
    long, days = clear(case, **options), cleared(chained(case, 2, 1), **options)
    assert 0 in mw(long, "A")
    assert_close(*(run.dispatch.sort("scenario", "interval", "resource")["mw"].to_numpy() for run in (long, days)))


def test_the_releases_options_give_the_releases_draws(second_release, tmp_path):
    case = windy(["wind1", "wind2"])
    case["generators"][0] = {"name": "A", "max_mw": 100, "price": 10}
    options = {"scenarios": 2, "seed": 4, "load_error": "uniform:0:0.1", "renewable_error": "normal:0.2:0.7"}
    path = saved(case, tmp_path / "case.json")
    second_release.python(
        f"import clearing; clearing.sweep('{path}', out='old', report=False, **{options})", cwd=tmp_path
    )
    assert_same_tables(
        {"dispatch": tables_of(tmp_path / "old")["dispatch"]}, {"dispatch": clear(case, **options).dispatch}
    )


@pytest.mark.parametrize(
    ("unit", "options", "said"),
    [
        ({}, {"outages": True}, "has a forced_outage_rate"),
        ({"forced_outage_rate": 0.1}, {}, "repair_hours"),
        ({"forced_outage_rate": 1, "repair_hours": 1}, {}, "forced_outage_rate"),
        ({}, {"renewable_error": "normal:0.1:0:2"}, "--renewable-error"),
        ({}, {"load_error": "normal:0.1:0:0.5"}, "--load-error"),
        ({}, {"renewable_kind": "wind"}, "needs --renewable-error"),
    ],
)
def test_a_draw_that_cannot_be_made_is_refused(unit, options, said):
    with pytest.raises(InputError, match=said):
        clear(two_units([1], a=unit), **options)
