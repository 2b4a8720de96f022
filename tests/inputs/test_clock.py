from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from clearing import InputError, load_case
from clearing.case.clock import interval_labels
from tests.support.cases import clear, two_units
from tests.support.tables import assert_same_tables, assert_verifies

NEW_YORK = ZoneInfo("America/New_York")


def day(date, stamps, **more):
    case = two_units(
        list(range(len(stamps))), start=date, timezone="America/New_York", forecast={"time": stamps}, **more
    )
    del case["intervals"]
    return case


def hours(date, count, zone=UTC):
    first = datetime.fromisoformat(date).replace(tzinfo=NEW_YORK).astimezone(UTC)
    return [(first + timedelta(hours=n)).astimezone(zone).isoformat() for n in range(count)]


@pytest.mark.parametrize(
    ("date", "count", "third"),
    [("2024-03-10", 23, "2024-03-10T03:00:00-04:00"), ("2024-11-03", 25, "2024-11-03T01:00:00-05:00")],
)
def test_days_when_the_clocks_change(tmp_path, date, count, third):
    local = [stamp[:16] for stamp in hours(date, count, NEW_YORK)]
    in_utc, *others = (
        clear(day(date, stamps))
        for stamps in (hours(date, count), hours(date, count, timezone(timedelta(hours=1))), local)
    )
    assert (len(in_utc.prices), in_utc.prices["time"][2]) == (count, third)
    assert in_utc.prices.columns[3:5] == ["interval", "time"]
    for other in others:
        assert_same_tables(in_utc, other)
    assert_verifies(in_utc, tmp_path / "day")


def test_rows_are_aligned_by_instant_not_by_order():
    assert load_case(day("2024-07-01", hours("2024-07-01", 24)[::-1])).forecast["Town.mw"] == list(range(24))[::-1]


def test_hourly_stamps_fill_a_five_minute_day():
    case = load_case(day("2024-03-10", hours("2024-03-10", 23), interval_minutes=5, forward_minutes=60))
    assert (case.intervals, len(case.forecast["Town.mw"])) == (23 * 12, 23)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda stamps: stamps[:5] + stamps[6:], "no row for 2024-03-10T06:00:00-04:00"),
        (lambda stamps: [*stamps[:-1], stamps[3]], "value 23: time: .* is repeated"),
        (lambda stamps: hours("2024-03-11", 23), "value 1: time: .* is outside the case"),
        (lambda stamps: ["2024-03-10 00:30", *stamps[1:]], "is not the beginning of an interval"),
        (lambda stamps: [*stamps[:2], "2024-03-10 02:00", *stamps[3:]], "does not exist in America/New_York"),
    ],
)
def test_gaps_repeats_and_other_days_are_errors(change, message):
    with pytest.raises(InputError, match=message):
        load_case(day("2024-03-10", change(hours("2024-03-10", 23))))


def test_stamps_need_a_start_and_offsets_need_a_zone():
    stamped = {"time": ["2024-01-01T00:00Z"]}
    with pytest.raises(InputError, match="needs a start"):
        load_case(two_units([1], forecast=stamped))
    with pytest.raises(InputError, match="needs a timezone"):
        load_case(two_units([1], forecast=stamped, start="2024-01-01T00:00"))


@pytest.mark.parametrize(
    ("start", "zone", "first", "intervals"),
    [
        ("2024-09-08", "America/Santiago", "2024-09-08T01:00:00-03:00", 23),
        ("2024-09-08T00:00", "America/Santiago", "2024-09-08T01:00:00-03:00", 23),
        ("2024-09-07", "America/Santiago", "2024-09-07T00:00:00-04:00", 24),
        ("2024-04-06", "America/Santiago", "2024-04-06T00:00:00-03:00", 25),
        ("2024-11-03", "America/Havana", "2024-11-03T00:00:00-04:00", 25),
    ],
)
def test_a_day_whose_midnight_is_skipped_or_repeated(start, zone, first, intervals):
    case = load_case({"interval_minutes": 60, "start": start, "timezone": zone, "loads": [{"name": "Town", "mw": 1}]})
    assert (interval_labels(case)[0], case.intervals) == (first, intervals)
