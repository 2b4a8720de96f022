"""Series that are given per forward period."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clearing import load_case
from clearing.case.resolution import smoothed
from clearing.case.time_series import forecast_series
from tests.support.cases import across, battery, line, spin, two_units
from tests.support.tables import assert_close

HOURLY = {"interval_minutes": 15, "forward_minutes": 60, "intervals": 12}
RISING = [30, 50, 70]
HELD, SLOPED = np.repeat(RISING, 4), 22.5 + 5 * np.arange(12)
shares = st.lists(st.sampled_from([0, 0.001, 0.3, 0.999, 1]) | st.floats(0, 1).map(lambda v: round(v, 6)), min_size=1)


def time_series_of(load=(50, 50, 50), **more):
    return forecast_series(load_case(two_units(list(load), **HOURLY, **more)))


@given(shares, st.sampled_from([2, 3, 12, 60]), st.sampled_from([1, 1.5, np.inf]))
def test_the_curve_keeps_each_periods_energy_and_its_range(means, steps, ceiling):
    curve = smoothed(np.array(means, dtype=float), steps, ceiling)
    assert_close(curve.reshape(-1, steps).mean(axis=1), means, 1e-11)
    assert 0 <= curve.min() <= curve.max() <= ceiling


@given(st.lists(st.integers(-20, 20), min_size=2), st.sampled_from([21, np.inf]))
def test_the_curve_keeps_each_periods_sign_and_has_no_step(means, ceiling):
    curve = smoothed(np.array(means, dtype=float), 10_000, ceiling).reshape(len(means), -1)
    assert (curve * np.sign(means)[:, None] >= 0).all()
    assert (curve[np.equal(means, 0)] == 0).all()
    assert_close(curve.mean(axis=1), means, 1e-9)
    assert abs(np.diff(curve.ravel())).max() < 0.5


def test_ratings_requirements_and_prices_hold():
    columns = ["tie.limit_mw", "dc.max_mw", "cut.max_mw", "S.charge_mw", "S.discharge_mw", "spin.requirement_mw"]
    elements = {
        "lines": [line("tie")],
        "links": [{"name": "dc", "from_bus": "west", "to_bus": "east"}],
        "interfaces": [{"name": "cut", "lines": {"tie": 1}}],
        "storage": [battery(bus="east")],
        "reserves": [spin(0, [])],
    }
    forecast = dict.fromkeys([*columns, "A.price"], RISING)
    day = forecast_series(load_case(across(RISING, forecast=forecast, **elements, **HOURLY)))
    for name in ("line_limit_mw", "link_max_mw", "interface_max_mw", "charge_mw", "discharge_mw", "requirement_mw"):
        assert_close(getattr(day, name)[:, 0], HELD)
    assert_close(day.price[:, 0], HELD)
    assert_close(day.load_mw[:, 0], SLOPED)


@pytest.mark.parametrize(
    ("unit", "series", "limit"),
    [
        ({}, {}, SLOPED),
        ({"ramp_down": 1}, {}, HELD),
        ({"min_mw": 5}, {}, HELD),
        ({}, {"A.min_mw": [5, 5, 5]}, HELD),
        ({}, {"A.min_mw": RISING}, SLOPED),
        ({"between_periods": "hold"}, {}, HELD),
        ({"between_periods": "smooth", "ramp_up": 1}, {}, SLOPED),
    ],
)
def test_a_generators_limits_hold_unless_they_are_weather(unit, series, limit):
    day = time_series_of(a=unit, forecast={"A.max_mw": RISING} | series)
    assert_close(day.max_mw[:, 0], limit)
    if series.get("A.min_mw") == RISING:
        assert_close(day.min_mw[:, 0], limit)


@pytest.mark.parametrize(("rating", "highest"), [(None, 90), (92, 92), (60, 90)])
def test_weather_stays_under_the_rating_or_its_own_highest_value(rating, highest):
    limit = time_series_of(a={"max_mw": rating}, forecast={"A.max_mw": [10, 90, 10]}).max_mw[:, 0]
    assert highest - 2 <= limit.max() <= highest
    assert_close(limit.reshape(3, 4).mean(axis=1), [10, 90, 10])


def test_one_profile_is_held_or_smooth_as_each_user_needs():
    units = [{"name": "A", "max_mw": 1, "profile": "p", "ramp_up": 1}, {"name": "B", "max_mw": 1, "profile": "p"}]
    day = time_series_of([1, 1, 1], generators=units, loads=[{"name": "Town", "profile": "p"}], forecast={"p": RISING})
    assert_close(day.max_mw[:, 0], HELD)
    assert day.max_mw[:, 1].max() == 70
    assert_close(day.load_mw[:, 0], SLOPED)


def test_a_series_times_a_profile_keeps_the_products_energy():
    day = time_series_of(RISING, loads=[{"name": "Town", "profile": "p"}], forecast={"p": [3, 1, 2]})
    assert_close(day.load_mw.reshape(3, 4).mean(axis=1), [30 * 3, 50, 70 * 2])
