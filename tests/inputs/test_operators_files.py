"""Series as system operators publish them: zones, repeated and skipped hours, and more than the case uses."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from clearing import InputError, load_case
from clearing.importers.matpower import import_matpower
from tests.support.cases import saved
from tests.support.foreign import MATPOWER, write_files
from tests.support.updates import read_update

HOUR = timedelta(hours=1)
CHANGES = {"Europe/Berlin": ("2023-03-26", "2023-10-29"), "America/Chicago": ("2023-03-12", "2023-11-05")}
DOCUMENT = {"start": "2023-02-14", "timezone": "Europe/Berlin", "interval_minutes": 60, "forecast": "f.csv"}
DOCUMENT |= {"loads": [{"name": "Town"}], "generators": [{"name": "G", "max_mw": 9}]}


def case_with(folder, text, **top):
    (folder / "f.csv").write_text(text)
    return load_case(saved({key: value for key, value in (DOCUMENT | top).items() if value}, folder / "case.json"))


def town(folder, text, **top):
    return case_with(folder, text, **top).forecast["Town.mw"]


def day(header, row, date="2023-02-14", hours=24):
    return "\n".join([header, *(row(datetime.fromisoformat(date) + n * HOUR, n) for n in range(hours)), ""])


def after(t, step):
    """On the wall clock, as operators write a range's end."""
    return t.replace(tzinfo=None) + step


def in_truth(t, step):
    return (t.astimezone(UTC) + step).astimezone(t.tzinfo)


# Each says which hour is which by itself, so its rows may stand in any order.
MARKED = {
    "Time Stamp,Time Zone": lambda t, step: f"{t:%m/%d/%Y %T},{t:%Z}",
    "time,utc_offset": lambda t, step: f"{t:%F %R},{t.utcoffset() / HOUR:g}",
    "Date,Time,Zone": lambda t, step: f"{t:%F},{t:%R},{t:%Z}",
    "time": lambda t, step: f"{t:%F %I:%M %p} {t:%Z}",
    "Datetime": lambda t, step: f"{t.isoformat()}[{t.tzinfo}]",
    "MTU": lambda t, step: f"{t:%d/%m/%Y %T} ({t:%Z}) - {in_truth(t, step):%d/%m/%Y %T (%Z)}",
    "Interval": lambda t, step: f"{t:%F %R} - {after(t, step):%R} {t:%Z}",
    "Date,Slot": lambda t, step: f"{t:%F},{t:%R}-{after(t, step):%R} ({t:%Z})",
    "Period": lambda t, step: f"{t.astimezone(UTC):%FT%RZ}/{t.astimezone(UTC) + step:%FT%RZ}",
    "Interval Ending": lambda t, step: f"{after(t, step):%m/%d/%Y %R}{' DST' if t.fold else ''}",
    "DeliveryDate,Time Ending,DSTFlag": lambda t, step: f"{after(t, step):%m/%d/%Y,%R},{'NY'[t.fold]}",
    "Time,is_dst": lambda t, step: f"{t:%F %R},{bool(t.dst())}",
    "Start": lambda t, step: f"{t:%F %R}{'*' if t.fold else ''}",
    "Datum,Uhrzeit": lambda t, step: f"{t:%d.%m.%Y},{t.hour}{'B' if t.fold else ''}:{t:%M}",
}
# These leave it to the order of the rows, and keep a blank row for the hour that is skipped.
UNMARKED = {
    "Area,MTU": lambda t, step: f"10YDE,{t:%d.%m.%Y %R} - {after(t, step):%d.%m.%Y %R} ({t.tzinfo})",
    "Time,TZ": lambda t, step: f"{t:%F %R},{t.tzinfo}",
    "Hour Ending": lambda t, step: f"{after(t, step):%F %R}",
}


@pytest.mark.parametrize("header", MARKED | UNMARKED)
@given(data=st.data())
def test_three_days_around_a_change_of_the_clocks(tmp_path, header, data):
    name, minutes = data.draw(st.sampled_from(list(CHANGES))), data.draw(st.sampled_from([60, 30]))
    zone, step = ZoneInfo(name), timedelta(minutes=minutes)
    midnight = datetime.fromisoformat(data.draw(st.sampled_from([*CHANGES[name], "2023-07-20"]))).replace(tzinfo=zone)
    times = [in_truth(midnight - 24 * HOUR, n * step) for n in range(70 * HOUR // step)]
    lines, blank = [], data.draw(st.sampled_from(["", "-", "N/A"]))
    for n, t in enumerate(times):
        lines.append(f"{(MARKED | UNMARKED)[header](t, step)},{n}")
        if header in UNMARKED and in_truth(t, step).dst() > t.dst():
            lines += [f"{UNMARKED[header](t + k * step, step)},{blank}" for k in range(1, HOUR // step + 1)]
    orders = [lines, lines[::-1], sorted(lines)] if header in MARKED else [lines, lines[::-1]]
    text = "\n".join([f"{header},Town.mw", *data.draw(st.sampled_from(orders))])
    files = {"date_order": "dmy" if header in ("MTU", "Area,MTU", "Datum,Uhrzeit") else "mdy"}
    found = town(tmp_path, text, start=f"{midnight:%F}", timezone=name, interval_minutes=minutes, files=files)
    assert found == [n for n, t in enumerate(times) if t.date() == midnight.date()]


@pytest.mark.parametrize("zone", ["(CET/CEST)", "(CET)", "[Europe/Brussels]", "CEST", "(UTC+2)", "+02:00"])
def test_a_zone_after_a_range_in_summer(tmp_path, zone):
    text = day("MTU,Town.mw", lambda t, n: f"{t:%F %R} - {t + HOUR:%F %R} {zone},{n}", "2023-07-20", 30)
    assert town(tmp_path, text, start="2023-07-20", timezone="Europe/London") == list(range(1, 25))


def test_cet_beside_single_times_in_summer_is_winter_time_with_a_warning(tmp_path, caplog):
    text = day("time,Town.mw", lambda t, n: f"{t:%F %R} CET,{n}", "2023-07-20")
    assert town(tmp_path, text, start="2023-07-20", timezone="Europe/London") == list(range(24))
    assert "CET is read as winter time in summer too" in caplog.text


def test_periods_with_a_column_of_zones(tmp_path):
    text = "Date,Period,Time Zone,Town.mw\n"
    text += "".join(f"2023-10-29,{n + 1},{'CEST' if n < 3 else 'CET'},{n}\n" for n in range(25))
    assert town(tmp_path, text, start="2023-10-29") == list(range(25))


def test_a_column_of_zones_beside_times_in_utc_is_the_local_times(tmp_path):
    text = day("Time (UTC),Time Zone,Town.mw", lambda t, n: f"{t - HOUR:%F %R},CET,{n}")
    assert town(tmp_path, text) == list(range(24))


@pytest.mark.parametrize("blank_hour", [2, 3])
def test_a_blank_row_among_numbered_hours(tmp_path, blank_hour):
    text = day("Date,HE,Town.mw", lambda t, n: f"{t:%F},{n + 1},{'' if n + 1 == blank_hour else n}", "2023-03-26")
    assert town(tmp_path, text, start="2023-03-26") == [n for n in range(24) if n + 1 != blank_hour]


def test_an_update_may_begin_in_the_second_of_the_repeated_hours(tmp_path):
    top = {"start": "2023-11-05", "timezone": "America/Chicago"}
    case = case_with(tmp_path, "Town.mw\n" + "1\n" * 25, **top)
    (tmp_path / "u.csv").write_text("Hour Ending,Town.mw\n2023-11-05 02:00 DST,5\n2023-11-05 03:00,6\n")
    assert read_update(saved({"forecast": "u.csv"}, tmp_path / "u.json"), case).first_interval == 3
    (tmp_path / "u.csv").write_text("time,Town.mw\n2023-11-05 10:00 - 2023-11-05 12:00,5\n")
    with pytest.raises(InputError, match="row 2: time: its range lasts 120 minutes, but a row stands for 60"):
        read_update(tmp_path / "u.json", case)


def test_a_profile_with_zones_only_where_the_clocks_change(tmp_path):
    cells = [
        "00:00 - 01:00",
        "01:00 - 02:00 (CEST)",
        "02:00 (CEST) - 02:00 (CET)",
        "02:00 (CET) - 03:00",
        "03:00 - 04:00",
    ]
    text = "MTU (CET/CEST),load\n" + "".join(f"29.10.2023 {cell},{n + 1}\n" for n, cell in enumerate(cells))
    folder = write_files(tmp_path, {"tiny.m": MATPOWER, "p.csv": text})
    case = import_matpower(folder / "tiny.m", profile=folder / "p.csv").case
    assert (case.forecast["load"], case.timezone) == ([1, 2, 3, 4, 5], "Europe/Brussels")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("2023-02-14 07:00 - 2023-02-14 08:00 (IST)", "is not a date and time"),
        ("2023-02-14 07:00 - 2023-02-14 08:00 estimated", "is not a date and time"),
        ("2023-02-14 07:00 - soon", "'soon' is not a date and time"),
        ("2023-02-14 07:00 - 2023-02-15 08:00", "its range lasts 1,?500 minutes"),
        ("2023-02-14 07:00 - 07:15", "its range lasts 15 minutes"),
        ("2023-02-14 07:00 DST", "is marked as a repeated hour, but the clocks of Europe/Berlin do not repeat it"),
        ("2023-02-14 07:00*", "is marked as a repeated hour"),
        ("2023-02-14T07:00+01:00 EST", "the UTC offset in .* is not that of EST"),
        ("2023-02-14T07:00:00.9", "is not the beginning of an interval"),
        ("Monday 14 Feb 2023 07:00", "another day of the week"),
    ],
)
def test_no_part_of_a_time_is_dropped(tmp_path, cell, message):
    with pytest.raises(InputError, match=f"f.csv: row 9: time: .*{message}"):
        town(tmp_path, day("time,Town.mw", lambda t, n: f"{cell if n == 7 else t},{n}"))


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("Hour", lambda t, n: f"{n + 1}{'a' if n == 7 else ''}", "row 9: time: is marked as a repeated hour"),
        ("Hour", lambda t, n: f"{n}-{n + 1 + (n == 7)}", "row 9: time: its range lasts 120 minutes"),
        ("Period", lambda t, n: f"{n + 1}{'x' if n == 7 else ''}", "row 9: time: '8x' is not a number"),
        ("time,Time Zone", lambda t, n: f"{t},Eastern", "row 2: time: the zone 'Eastern' is not known"),
        ("time,Time Zone", lambda t, n: f"{t},{'EPT' if n else 'CPT'}", "time: its rows are in several zones"),
        ("time,DSTFlag", lambda t, n: f"{t},maybe", "row 2: time: 'maybe' is neither yes nor no"),
        ("Time (UTC)", lambda t, n: f"{t} (CET/CEST)", "time: its header says UTC, but its rows say Europe/Brussels"),
    ],
)
def test_labels_that_make_no_sense_are_refused(tmp_path, header, cells, message):
    with pytest.raises(InputError, match=f"f.csv: {message}"):
        town(tmp_path, day(f"{header},Town.mw", lambda t, n: f"{cells(t, n)},{n}"))


def test_an_offers_range_must_end_where_the_next_begins(tmp_path):
    def offers(*ranges):
        (tmp_path / "o.csv").write_text("time,name,up_to_mw,price\n" + "".join(f"{r},G,9,5\n" for r in ranges))
        return [block.interval for block in case_with(tmp_path, "Town.mw\n" + "1\n" * 24, offers="o.csv").offers]

    assert offers("00:00 - 07:59", "08:00 - 20:00", "20:00 - 24:00") == [1, 9, 21]
    with pytest.raises(InputError, match="row 3: time: an offer holds until the next, and none begins"):
        offers("00:00 - 08:00", "08:00 - 12:00")


@pytest.mark.parametrize("place", ["WEST", "EST", "PT", "To West"])
def test_a_place_is_no_zone(tmp_path, caplog, place):
    assert town(tmp_path, day(f"time,{place},Town.mw", lambda t, n: f"{t},{n + 1},{n}")) == list(range(24))
    assert f"{place}: no element names this profile" in caplog.text
    text = day("time,Zone,Load", lambda t, n: f"{t},{place},{n}")
    assert case_with(tmp_path, text, loads=[{"name": place}]).forecast == {f"{place}.mw": list(range(24))}


def test_columns_that_the_case_does_not_use(tmp_path, caplog):
    header = "time,N.Y.C.,Town North,Price [EUR/MWh],Hydro [MW],Town"
    assert town(tmp_path, day(header, lambda t, n: f"{t},1,2,3,{'n/e' if n else 4},{n}")) == list(range(24))
    assert all(f"{name}: no element names this profile" in caplog.text for name in header.split(",")[1:-1])
    slip = day("time,Town.mw,Village.mw", lambda t, n: f"{t},1,2")
    with pytest.raises(InputError, match=r"Village\.mw: .* list it in files\.skip_columns"):
        town(tmp_path, slip)
    assert town(tmp_path, slip, files={"skip_columns": ["Village.mw"]}) == [1] * 24


@pytest.mark.parametrize(
    "columns", ["Name,PTID,Load", "load_area,PTID,mw", "REGIONID,Code,TOTALDEMAND", "Region,Code,Actual Demand (MW)"]
)
def test_rows_that_the_case_does_not_use(tmp_path, caplog, columns):
    text = day(
        f"time,{columns}", lambda t, n: f"{t if n else t + 30 * HOUR},N.Y.C.,61,7\n{t},Town,62,{n}\n{t},Towns,63,8"
    )
    assert town(tmp_path, text) == list(range(24))
    assert "N.Y.C.: no element names" in caplog.text and f"not read: '{columns.split(',')[1]}'" in caplog.text
    with pytest.raises(
        InputError, match=r"row 4: 'Towns' is no element; did you mean 'Town'\? .* list it in files\.skip_columns"
    ):
        town(tmp_path, text.replace("Town,", "w,"), generators=[{"name": "G", "max_mw": 9, "profile": "w"}])
    caplog.clear()
    town(tmp_path, text, files={"skip_columns": ["PTID", "Code", "N.Y.C.", "towns"]})
    assert not caplog.text


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *((header, lambda t: t - HOUR) for header in ("DateUTC", "GMTTime", "Valid Time (UTC)", "Datum von (UTC)")),
        ("INTERVALSTARTTIME_GMT", lambda t: t - HOUR),
        ("UTC Time at End of Hour", lambda t: t),
        ("evaluated_at_utc,forecast_hour_beginning_utc", lambda t: f"2023-02-10 09:00,{t - HOUR}"),
        *((header, lambda t: t + HOUR) for header in ("HOURENDING", "RTD End Time Stamp", "SETTLEMENTDATE")),
        *((f"{date},HourEnding", lambda t: f"{t:%F},{t.hour + 1}:00") for date in ("OperDay", "MKTDAY", "Fecha")),
        ("Datum,Anfang,Ende", lambda t: f"{t:%d.%m.%Y,%R},{t + HOUR:%R}"),
        ("H,Date,Hours", lambda t: f"D,{t:%F},{t:%H}\u00a0-\u00a0{t + HOUR:%H}"),
    ],
)
def test_a_header_with_unknown_words_keeps_its_zone_and_its_end(tmp_path, header, cells):
    text = day(f"{header},Town.mw", lambda t, n: f"{cells(t)},{n}", "2023-02-13T20:00", 40)
    assert town(tmp_path, text) == list(range(4, 28))


def test_what_a_title_says_of_time_is_pointed_out(tmp_path, caplog):
    town(tmp_path, day("Made at 09:30 UTC\ntime,Town.mw", lambda t, n: f"{t},{n}") + "24 lines")
    assert not caplog.text
    town(tmp_path, day("All times are Hour Ending EST\ntime,Town.mw", lambda t, n: f"{t},{n}"))
    assert "EST in its title is not read" in caplog.text and 'set files.stamps = "ending"' in caplog.text


def test_a_row_with_a_name_of_the_case_is_no_header(tmp_path):
    text = day("forecast_hour_beginning_utc,forecast_area,forecast_load_mw", lambda t, n: f"{t - HOUR},Town,{n}")
    assert town(tmp_path, text) == list(range(24))


def test_an_hour_25_at_the_end_of_a_californian_day(tmp_path, caplog):
    text = day("OPR_DT,OPR_HR,Town.mw", lambda t, n: f"2023-11-05,{n + 1},{n}", hours=25)
    assert town(tmp_path, text, start="2023-11-05", timezone="America/Los_Angeles") == list(range(25))
    assert "hour 25 is read as the day's last" in caplog.text


def test_energy_and_units_inside_a_header(tmp_path, caplog):
    assert town(tmp_path, day("time,Town.mw (GWh)", lambda t, n: f"{t},2")) == [2000] * 24
    case_with(
        tmp_path,
        day("time,Load [GW] DE", lambda t, n: f"{t},2"),
        loads=[{"name": "T", "mw": 1, "profile": "Load [GW] DE"}],
    )
    assert "'Load [GW] DE' is read as MW, since GW is part of its name" in caplog.text
    text = "time,Netzlast [MWh] Originalauflösungen\n00:00,25\n00:15,30\n"
    folder = write_files(tmp_path, {"tiny.m": MATPOWER, "p.csv": text})
    assert "The peak is 120 MW" in str(import_matpower(folder / "tiny.m", profile=folder / "p.csv").notes)


def test_a_row_of_totals_beside_operators_columns(tmp_path):
    assert town(tmp_path, day("Area,MTU,Town.mw", lambda t, n: f"DE,{t},{n}") + "Total,,276") == list(range(24))
    assert town(tmp_path, day("time,Name,Load", lambda t, n: f"{t},Town,{n}") + "Total,,276") == list(range(24))


def test_an_empty_price_of_a_unit_with_a_profile(tmp_path, caplog):
    (tmp_path / "g.csv").write_text("name,max_mw,price,profile\nGas,9,0,\n" + "".join(f"W{n},9,,w\n" for n in range(5)))
    case_with(tmp_path, "Town.mw,w\n" + "1,1\n" * 24, generators="g.csv")
    assert "row 3 ('W0'): price: is empty" in caplog.text and "2 more elements" in caplog.text
    (tmp_path / "s.csv").write_text(
        "name,charge_mw,discharge_mw,capacity_mwh,initial_mwh,offer_price\nA,1,1,1,0,5\nB,1,1,1,0,"
    )
    case_with(tmp_path, "Town.mw\n" + "1\n" * 24, storage="s.csv")
    assert "row 3 ('B'): offer_price: is empty" in caplog.text


def workbook(path, rows, number_format=None, **options):
    with xlsxwriter.Workbook(path, options) as book:
        sheet, style = book.add_worksheet(), book.add_format({"num_format": number_format or "General"})
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row, style)
    return path.name


@pytest.mark.parametrize("is_from_1904", [False, True])
@pytest.mark.parametrize("way", ["stamp", "clock", "ending", "duration", "serial"])
def test_a_workbooks_times(tmp_path, is_from_1904, way):
    first, zero = datetime(2023, 2, 14), datetime(1904, 1, 1) if is_from_1904 else datetime(1899, 12, 30)
    cell, number_format = {
        "stamp": (lambda n: first + n * HOUR, "yyyy-mm-dd hh:mm"),
        "clock": (lambda n: time(n), "hh:mm"),
        "ending": (lambda n: (n + 1) / 24, "hh:mm"),
        "duration": (lambda n: (n + 1) / 24, "[h]:mm"),
        "serial": (lambda n: (first + n * HOUR - zero) / timedelta(days=1), None),
    }[way]
    rows = [["time", "Town.mw"], *([cell(n), str(n)] for n in range(24))]
    name = workbook(tmp_path / "f.xlsx", rows, number_format, date_1904=is_from_1904)
    assert town(tmp_path, "", forecast=name) == list(range(24))


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_text_among_typed_numbers_has_a_decimal_mark_of_its_own(tmp_path, suffix):
    def units(max_mw, **files):
        rows = [["name", "max_mw", "price"], *([f"1.{n}", mw, 1.234] for n, mw in enumerate(max_mw))]
        if suffix == "xlsx":
            workbook(tmp_path / "g.xlsx", rows)
        else:
            pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(tmp_path / "g.parquet")
        case = case_with(tmp_path, "Town.mw\n" + "1\n" * 24, generators=f"g.{suffix}", files=files)
        assert [(unit.name, unit.price) for unit in case.generators] == [("1.0", 1.234), ("1.1", 1.234)]
        return [unit.max_mw for unit in case.generators]

    with pytest.raises(InputError, match=r"'1\.200' may be 1200 or 1\.200; set files\.decimal"):
        units(["1.200", "900"])
    assert units(["1.200", "900"], decimal=",") == [1200, 900]
    assert units(["1.200 MW", "0,5"]) == [1200, 0.5]
    assert units(["1.200", "0.5"]) == [1.2, 0.5]
