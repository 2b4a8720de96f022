"""Outages in a live day's updates."""

import numpy as np
import pytest

from clearing import InputError, Results, load_case
from clearing.api import InMemory
from clearing.case.updates import Update, accepted, unseen_by_replans, updated_days
from clearing.run.local import clear_locally
from clearing.run.options import Options
from clearing.run.request import RunRequest
from tests.support.cases import across, battery
from tests.support.tables import assert_close, assert_verifies
from tests.support.updates import read_update

LINKS = [{"name": name, "from_bus": "west", "to_bus": "east", "min_mw": 5, "max_mw": 50} for name in ("dc", "B")]
CLOCK = {"start": "2030-06-01T00:00", "timezone": "Europe/Lisbon"}
CASE = load_case(across([50] * 24, links=LINKS, storage=[battery(bus="east")], **CLOCK))


@pytest.fixture
def accept(tmp_path):
    def accept_in_turn(*texts, case=CASE, released=2):
        updates = []
        for text in texts:
            (path := tmp_path / "update.toml").write_text(text)
            update = accepted(read_update(path, case), path, case, updates, released)
            updates.append(Update.model_validate_json(update.model_dump_json()))
        return updates

    return accept_in_turn


def hours_out(updates, array="max_mw"):
    forecast, actual = (np.flatnonzero(getattr(day, array)[:, 0] == 0) for day in updated_days(CASE, updates))
    assert forecast.tolist() == actual.tolist()
    return actual.tolist()


@pytest.mark.parametrize(
    ("when", "hours"),
    [
        ("", range(2, 24)),
        (", from = 9, until = 12", range(8, 11)),
        (', from = "9", until = 25.0', range(8, 24)),
        (', from = "08:00", until = "11:00"', range(8, 11)),
        (', from = "8:20 am", until = "10:05"', range(8, 11)),
        (", from = 08:00:00, until = 2030-06-01T10:00:00Z", range(8, 11)),
        (', from = "2030-06-01 22:00", until = "24:00"', range(22, 24)),
        (', from = "22:00", until = "2030-06-03 06:00"', range(22, 24)),
    ],
)
def test_an_outage_is_one_line(accept, when, hours):
    assert hours_out(accept(f'outages = [{{ name = "A"{when} }}]')) == list(hours)


@pytest.mark.parametrize(
    ("entry", "arrays"), [('"S"', ["charge_mw", "discharge_mw"]), ('"dc"', ["link_min_mw", "link_max_mw"])]
)
def test_storage_and_links_go_out_both_ways(accept, entry, arrays):
    updates = accept(f"outages = [{{ name = {entry}, until = 5 }}]")
    assert [hours_out(updates, array) for array in arrays] == [[2, 3]] * 2


def test_a_return_ends_one_outage_and_a_forecast_ends_none(accept):
    updates = accept(
        'outages = [{ name = "A", until = 12 }, { name = "A", from = 20 }]',
        'first_interval = 3\nforecast = { "A.max_mw" = [70, 70, 70, 70], "A.online" = [1, 1] }',
        'returns = [{ name = "A", from = "04:30" }]',
    )
    assert hours_out(updates) == [2, 3, 4, *range(19, 24)]
    assert_close(updated_days(CASE, updates)[1].max_mw[5:7, 0], [70, 100])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'outages = [{ name = "d c" }]',
            "outages: entry 1: name: 'd c' is no generator, storage unit, link or line; did",
        ),
        ('outages = [{ name = "Town" }]', "is no generator, storage unit, link or line"),
        ('outages = [{ name = "B" }]', 'add table = "links" or "generators"'),
        ('outages = [{ name = "A", from = 2 }]', "from: interval 2 is already published; leave it out to begin with 3"),
        ('outages = [{ name = "A", from = 25 }]', "from: 25 is outside the case"),
        ('outages = [{ name = "A", from = 5, until = 5 }]', "until: 5 is not after"),
        ('outages = [{ name = "A", until = "soon" }]', "until: 'soon' is not a date and time"),
        ('outages = [{ name = "A", from = 8.5 }]', "must be an interval's number or a clock time"),
        ('outages = [{ name = "A", to = 9 }]', "to: unknown field"),
        ('returns = [{ name = "A" }]', "returns: entry 1: from: no update has 'A' out in interval 3"),
    ],
)
def test_a_faulty_outage_is_named(accept, text, message):
    with pytest.raises(InputError, match=r"update\.toml") as raised:
        accept(text)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("clock", "message"),
    [({}, "the case has no start"), (CLOCK | {"start": "2030-10-27T00:00"}, "01:30 happens more than once")],
)
def test_a_clock_time_that_is_not_one_instant_is_refused(accept, clock, message):
    with pytest.raises(InputError, match=message):
        accept('outages = [{ name = "A", from = "01:30" }]', case=load_case(across([50] * 24, **clock)), released=0)


@pytest.mark.parametrize(
    ("text", "is_unseen"),
    [
        ('actual = { "A.max_mw" = [0] }', True),
        ('actual = { "A.online" = [0] }', True),
        ('actual = { "S.discharge_mw" = [0] }', True),
        ('actual = { "dc.max_mw" = [40, 40, 40, 40] }', True),
        ('actual = { "A.max_mw" = [60, 70, 80] }', False),
        ('actual = { "A.max_mw" = [0] }\nforecast = { "A.max_mw" = [0] }', False),
        ('outages = [{ name = "A" }]', False),
    ],
)
def test_an_outage_under_actual_alone_gets_a_warning(accept, text, is_unseen):
    [update] = accept(f"first_interval = 3\n{text}")
    assert len(list(unseen_by_replans(CASE, [], update, window=3))) == is_unseen


@pytest.mark.slow
def test_replans_know_of_an_outage(accept, tmp_path):
    case = load_case("duck-day")

    def unserved_mwh(text):
        record = RunRequest(case, Options(live=True), accept(text, case=case, released=96))
        assert_verifies(results := Results(InMemory(clear_locally(record))), tmp_path / "day")
        return results.summary["results"][0]["unserved_mwh"]

    known = unserved_mwh('outages = [{ name = "Plain Steam" }]')
    unknown = unserved_mwh(f'first_interval = 97\nactual = {{ "Plain Steam.max_mw" = {[0] * 192} }}')
    assert 0 < known < unknown / 3
