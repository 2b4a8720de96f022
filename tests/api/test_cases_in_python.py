import numpy as np
import pandas as pd
import polars as pl
import pytest

from clearing import InputError, clear_day, load_case, load_results
from clearing.verify.folder import verify
from tests.support.cases import across, line, spin, two_units
from tests.support.tables import assert_close, assert_same_tables

CASE = load_case(two_units([50, 150], reserves=[spin(0, ["A"])]))


def test_changed_gives_a_new_checked_case():
    changed = CASE.changed({"B.price": np.float64(55), "A.max_mw": np.array([40, 90]), "value_of_lost_load": 900})
    assert_close(clear_day(changed).prices["lmp"], [55, 55])
    assert (changed.forecast["A.max_mw"], changed.value_of_lost_load) == ([40, 90], 900)
    assert (CASE.generators[1].price, list(CASE.forecast)) == (50, ["Town.mw"])


def test_one_value_replaces_a_series_and_a_list_may_be_a_fields_own_value():
    changed = CASE.changed({"Town.mw": 70, "A.price": None, "A.offer": [(60, 5), (100, 7)], "spin.providers": ["B"]})
    assert_close(clear_day(changed).prices["lmp"], [7, 7])
    assert changed.reserves[0].providers == ["B"]


def test_a_profile_and_a_name_in_two_tables():
    case = across([1, 1], lines=[line("A")], forecast={"day": [1, 2]}, links=[{**line("B"), "max_mw": 1}])
    del case["links"][0]["reactance"]
    case["loads"] = [case["loads"][0] | {"profile": "day"}]
    changed = load_case(case).changed({"day": [3, 4], "A.limit_mw": 9, "links.B.max_mw": 2})
    assert (changed.forecast["day"], changed.lines[0].limit_mw, changed.links[0].max_mw) == ([3, 4], 9, 2)
    with pytest.raises(InputError, match=r"write links\.B\.max_mw or generators\.B\.max_mw"):
        changed.changed({"B.max_mw": 5})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Twon.mw": 1}, "changes: Twon.mw: names no element's field, profile or top-level field; did you mean 'Town'"),
        ({"A.prise": 1}, "'A' has no field 'prise'; did you mean 'price'"),
        ({"A.ramp_up": [1, 2]}, "does not vary in time"),
        ({"A.max_mw": [1, 2, 3]}, "A.max_mw: has 3 values, but the case has 2 intervals"),
        ({"A.min_mw": 500}, "min_mw: is above max_mw"),
        ({"A.price": "cheap"}, "price: must be a valid number"),
    ],
)
def test_a_bad_change_is_named(changes, message):
    with pytest.raises(InputError) as raised:
        CASE.changed(changes)
    assert message in str(raised.value)


UNITS = {"name": ["A", "007"], "max_mw": [100, 100], "price": [None, 50.5], "offer": [[[40, 5], [100, 7.5]], None]}
STAMPS = pd.date_range("2030-01-01", periods=2, freq="h")


@pytest.mark.parametrize(
    ("units", "forecast"),
    [
        (pd.DataFrame(UNITS), pd.DataFrame({"Town.mw": [50, 150]})),
        (pd.DataFrame(UNITS).set_index("name"), pd.DataFrame({"Town.mw": [150, 50]}, index=STAMPS[::-1])),
        (pd.DataFrame(UNITS), pd.DataFrame({"Town.mw": [150, 50]}, index=STAMPS.to_period()[::-1])),
        (pd.DataFrame(UNITS), pd.DataFrame({"Town.mw": [150, 50]}, index=STAMPS[::-1].astype(str))),
        (pd.DataFrame(UNITS), {"Town.mw": pd.Series([150, 50], index=STAMPS[::-1])}),
        (pd.DataFrame(UNITS, index=[7, 3]).convert_dtypes(), {"Town.mw": pd.Series([50, 150])}),
        (
            pl.DataFrame(UNITS, strict=False),
            pl.DataFrame({"time": STAMPS.to_pydatetime().tolist(), "Town.mw": [50, 150]}),
        ),
        (pl.DataFrame(UNITS | {"offer": ["[[40, 5], [100, 7.5]]", None]}).lazy(), {"Town.mw": pl.Series([50, 150])}),
        (pd.DataFrame(UNITS).rename(columns={"max_mw": "Max MW"}), {"Town.mw": np.array([50, 150])}),
    ],
)
def test_frames_are_tables_and_series(units, forecast):
    document = two_units([0, 0], start="2030-01-01", storage=pd.DataFrame()) | {
        "generators": units,
        "forecast": forecast,
    }
    results = clear_day(load_case(document))
    assert results.dispatch["resource"].head(2).to_list() == ["A", "007"]
    assert_close(results.prices["lmp"], [7.5, 50.5])


def test_a_fault_in_a_frame_names_its_row_and_field():
    frames = {
        "generators": pd.DataFrame(UNITS | {"max_mw": [100, "lots"]}),
        "forecast": pd.DataFrame({"Town.mw": [1, None]}),
    }
    with pytest.raises(InputError) as raised:
        load_case(two_units([0, 0]) | frames)
    assert "case: generators: row 2 ('007'): max_mw: 'lots'" in str(raised.value)
    assert "case: forecast: row 2: Town.mw" in str(raised.value)


@pytest.mark.parametrize(("first", "second"), [("csv", "parquet"), ("parquet", "csv")])
def test_a_folder_loads_as_it_was_and_can_be_written_again(tmp_path, first, second):
    results = clear_day(two_units([50, 150], a={"name": "=A"}, start="2030-01-01"), method=["coordinated", "tlmp"])
    results.write(tmp_path / "first", first)
    loaded = load_results(tmp_path / "first")
    loaded.write(tmp_path / "second", second)
    assert loaded.summary == results.summary
    assert_same_tables(loaded, results)
    assert_same_tables(load_results(tmp_path / "second"), results)
    assert verify(tmp_path / "second").problems == []
    with pytest.raises(InputError, match="is not a result folder"):
        load_results(tmp_path)


def test_results_never_read_the_folder_that_replaced_theirs(tmp_path):
    clear_day(CASE).write(tmp_path / "day")
    loaded = load_results(tmp_path / "day")
    clear_day(CASE.changed({"B.price": 60})).write(tmp_path / "day", overwrite=True)
    with pytest.raises(InputError, match="has been replaced"):
        loaded["prices"]


def test_any_iterable_lists_methods():
    assert len(clear_day(CASE, method={"myopic": 1, "tlmp": 2}.keys()).summary["results"]) == 2
