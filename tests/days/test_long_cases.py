"""Reading a case of many days, whose series stay on disk."""

import json
import pickle
import tracemalloc
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from clearing import InputError, limits, load_case
from clearing.case.overview import overview
from clearing.files.columns import LongColumn
from clearing.importers.rts_gmlc import import_rts_gmlc
from tests.support.cases import saved, two_units
from tests.support.chains import chained
from tests.support.processes import clearing

ROWS = 288 * 60
TIMES = [datetime(2024, 1, 1) + timedelta(minutes=5 * row) for row in range(ROWS)]
LOAD = (50 + np.arange(ROWS) % 977 / 8).tolist()


def long_case(folder, forecast="forecast.csv", rows=ROWS, **more):
    times = {"interval_minutes": 5, "intervals": rows, "start": "2024-01-01", "forward_hours": 24}
    return saved(two_units([0]) | times | {"forecast": forecast} | more, folder / "case.json")


def as_text(rows, header="time,Town.mw"):
    return "\n".join([header, *rows, ""])


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["plain", "shuffled", "semicolons", "utf-16", "numbered", "parquet"])
def test_a_long_series_is_read_in_parts_however_it_was_saved(tmp_path, variant):
    rows, path = [f"{time},{mw}" for time, mw in zip(TIMES, LOAD, strict=True)], tmp_path / "forecast.csv"
    if variant == "parquet":
        pl.DataFrame({"time": TIMES, "Town.mw": LOAD}).write_parquet(path, compression="uncompressed")
    elif variant == "semicolons":
        rows = [f"{time:%d/%m/%Y %H:%M};{str(mw).replace('.', ',')}" for time, mw in zip(TIMES, LOAD, strict=True)]
        path.write_text(as_text(rows, "A title\ntime;town.MW"), newline="\r\n")
    elif variant == "numbered":
        path.write_text(as_text((f"{row},{mw}" for row, mw in enumerate(LOAD)), ",Town.mw"))
    else:
        order = np.random.default_rng(0).permutation(ROWS) if variant == "shuffled" else range(ROWS)
        path.write_text(as_text(rows[row] for row in order), encoding="utf-16" if variant == "utf-16" else "utf-8")
    column = load_case(long_case(tmp_path)).forecast["Town.mw"]
    assert isinstance(column, LongColumn)
    assert (column == LOAD, column[-1], column[300:303]) == (True, LOAD[-1], LOAD[300:303])


def test_a_long_case_can_be_changed_copied_and_summed_up(tmp_path):
    (tmp_path / "forecast.csv").write_text(as_text(map(str, LOAD), "Town.mw"))
    (tmp_path / "hourly.csv").write_text(as_text(["90"] * (ROWS // 12), "A.max_mw"))
    case = load_case(long_case(tmp_path, ["forecast.csv", "hourly.csv"], forward_minutes=60))
    dearer = case.changed({"B.price": 55})
    assert (dearer.generators[1].price, dearer.forecast["Town.mw"]) == (55, LOAD)
    assert (
        pickle.loads(pickle.dumps(case)).forecast["Town.mw"]
        == json.loads(case.to_json())["forecast"]["Town.mw"]
        == LOAD
    )
    facts = overview(case)
    assert (facts["market_days"], facts["forecast_load_mwh"]) == (60, pytest.approx(sum(LOAD) / 12))


@pytest.mark.slow
def test_reading_more_days_takes_little_more_memory(tmp_path):
    def peak(rows):
        header = ",".join(["Town.mw", "A.max_mw", "B.max_mw", "A.price", "B.price"])
        (tmp_path / "forecast.csv").write_text(as_text((f"{mw},90,90,10,50" for mw in LOAD[:rows]), header))
        tracemalloc.start()
        load_case(long_case(tmp_path, rows=rows))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(ROWS) < 1.5 * peak(ROWS * 3 // 4)


@pytest.mark.slow
def test_a_fault_deep_in_a_long_series_names_its_row_or_interval(tmp_path):
    rows = [f"{mw},100" for mw in LOAD]
    for cell, message in (
        ("x", "row 17002: A.max_mw: 'x' is not a number"),
        ("-1", "A.max_mw: interval 17001: must not"),
    ):
        rows[17_000] = f"50,{cell}"
        (tmp_path / "forecast.csv").write_text(as_text(rows, "Town.mw,A.max_mw"))
        with pytest.raises(InputError, match=message):
            load_case(long_case(tmp_path))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"forward_hours": 1.5}, "forward_hours: must be a whole number of forward periods, which last 60 minutes"),
        ({"forward_hours": 0}, "forward_hours: must be greater than 0"),
        ({"forward_hours": 2, "look_ahead_hours": 0.1}, "look_ahead_hours: must be a whole number"),
        ({"intervals": 20_001}, "set forward_hours to clear it day by day"),
        ({"intervals": 30_000, "forward_hours": 24, "look_ahead_hours": 25_000}, "over the limit of 20,000"),
        ({"intervals": limits.CHAINED_INTERVALS + 1, "forward_hours": 24}, "less than or equal to 1100000"),
        (
            {
                "intervals": 48,
                "forward_minutes": 120,
                "forward_hours": 24,
                "start": "2024-03-31",
                "timezone": "Europe/Paris",
            },
            "the clocks change in day 1",
        ),
    ],
)
def test_a_bad_length_of_day_is_named(fields, message):
    with pytest.raises(InputError, match=message):
        load_case(two_units([1] * 4) | fields)


def test_the_limits_admit_ten_years_at_five_minutes():
    times = {"interval_minutes": 5, "intervals": 3653 * 288, "start": "2020-01-01", "timezone": "America/Chicago"}
    document = two_units([0]) | times | {"forecast": {}, "loads": [{"name": "Town", "mw": 50}]}
    assert load_case(chained(document, 288, 288)).intervals == 1_052_064


@pytest.mark.slow
def test_importing_days_in_a_row(shared, tmp_path):
    source = shared / "data" / "prescient-5bus"
    one = import_rts_gmlc(source).case
    first = date.fromisoformat(one.start[:10])
    two, second = import_rts_gmlc(source, days=2).case, import_rts_gmlc(source, first + timedelta(days=1)).case
    assert (two.forward_hours, two.look_ahead_hours, one.forward_hours) == (24, 24, None)
    assert two.actual == {name: [*values, *second.actual[name]] for name, values in one.actual.items()}
    with pytest.raises(InputError, match="has no rows for"):
        import_rts_gmlc(source, days=4000)
    twice = clearing("import", "rts-gmlc", source, "--day", first, "--day", first, "--out", tmp_path / "case", code=2)
    assert "--day: is given 2 times; for days in a row, give the first and add --days N" in twice.stderr
