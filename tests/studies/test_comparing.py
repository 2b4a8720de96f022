"""`compare`, its report and its workbook."""

import json
from datetime import datetime

import numpy as np
import openpyxl
import polars as pl
import pytest

from clearing import InputError, compare, load_case, sweep
from clearing.report import workbook
from tests.support.browser import HOSTILE, opened
from tests.support.cases import across, battery, clear, line, saved, two_units, with_peaker
from tests.support.chains import chained
from tests.support.processes import clearing

DRAWS = {"scenarios": 5, "load_error": "uniform:-0.2:0.2"}


def row(table, variant, measure, element=None, **where):
    rows = table.filter(pl.col("element").eq_missing(element), variant=variant, measure=measure, **where)
    [found] = rows.to_dicts()
    return found


def costs(results, method="coordinated"):
    return np.array([each["cost"] for each in results.summary["results"] if each["method"] == method])


def cells(path):
    return {sheet.title: list(sheet.iter_rows()) for sheet in openpyxl.load_workbook(path)}


def test_differences_are_paired_by_scenario():
    base = load_case(two_units([50, 150]))
    runs = {"base": clear(base, **DRAWS), "dear": clear(base.changed({"A.price": 11}), **DRAWS)}
    found, differences = row(compare(runs).table, "dear", "cost"), costs(runs["dear"]) - costs(runs["base"])
    assert (found["mean"], found["difference"]) == pytest.approx((costs(runs["dear"]).mean(), differences.mean()))
    assert found["standard_error"] == pytest.approx(differences.std(ddof=1) / 5**0.5)
    assert found["standard_error"] < 0.1 * found["standard_error_of_mean"]


@pytest.mark.parametrize("days", [1, 2])
@pytest.mark.parametrize("forward_only", [False, True])
def test_a_resource_that_one_side_lacks_earns_nothing_there(days, forward_only):
    case = two_units([50, 150] * days)
    base = load_case(chained(case, 2, 0) if days > 1 else case)
    other = base.added(storage=[battery(owner="Us")], generators=[{"name": "A", "owner": "Us"}])
    runs = {"base": clear(base, forward_only=forward_only), "stored": clear(other)}
    table, back = compare(runs).table, compare(dict(reversed(runs.items()))).table
    assert row(table, "stored", "profit", "S")["difference"] == pytest.approx(400 * days)
    assert row(table, "stored", "owner_profit", "Us")["mean"] == pytest.approx((400 + 4000) * days)
    assert row(table, "stored", "cost")["difference"] == pytest.approx(-400 * days)
    assert row(back, "base", "profit", "S")["difference"] == pytest.approx(-400 * days)


def test_a_difference_within_the_gaps_is_marked(tmp_path):
    base = load_case(with_peaker([120]))
    for name, price in (("base", 30), ("near", 30.1), ("far", 40)):
        clear(base.changed({"P.price": price})).write(tmp_path / name)
        summary = json.loads((tmp_path / name / "summary.json").read_text())
        summary["forward"]["bound"] -= 5
        saved(summary, tmp_path / name / "summary.json")
    printed = clearing("compare", "base", "near", "far", "--out", "out", cwd=tmp_path).stdout
    table = pl.read_csv(tmp_path / "out" / "comparison.csv")
    assert [row(table, name, "cost")["within_gap"] for name in ("base", "near", "far")] == [None, True, False]
    assert (" ~+2 " in printed, " +200 " in printed) == (True, True)


@pytest.mark.slow
def test_a_sweep_compares_its_methods_in_the_same_way(tmp_path):
    case = two_units([50, 150], storage=[battery()])
    results = sweep(case, method=["coordinated", "myopic"], window=1, workers=1, out=tmp_path / "out", **DRAWS)
    found = row(pl.read_csv(tmp_path / "out" / "comparison.csv"), "base", "cost", method="myopic")
    assert found["difference"] == pytest.approx((costs(results, "myopic") - costs(results)).mean())
    assert found["difference"] > 0


def test_runs_that_are_not_alike_are_compared_with_a_warning(caplog):
    case = two_units([50, 150])
    compare({"a": clear(case, **DRAWS), "b": clear(case, seed=1, **DRAWS), "c": clear(two_units([50]), **DRAWS)})
    assert [record.message.partition(",")[0] for record in caplog.records] == [
        "b has other draws than a",
        "c lasts 1 hours and a 2",
    ]
    wind, error = {"A.max_mw": [50, 60]}, {"scenarios": 1, "renewable_error": "normal:0.1"}
    cases = {"one": two_units([9, 9], forecast=wind), "two": two_units([9, 9], forecast=wind | {"B.max_mw": [1, 2]})}
    compare({name: clear(each, **error) for name, each in cases.items()})
    assert "give its case a base" in caplog.records[-1].message


def test_a_result_folder_is_not_written_over(tmp_path):
    (results := clear(two_units([50]))).write(tmp_path / "a")
    with pytest.raises(InputError, match="choose another folder"):
        compare({"a": results, "b": results}, out=tmp_path / "a", overwrite=True)
    assert "two or more" in clearing("compare", tmp_path / "a", "--out", tmp_path / "out", code=2).stderr


def test_a_releases_folder_is_compared_by_what_it_has(second_release, tmp_path):
    path = saved(two_units([50, 150]), tmp_path / "case.json")
    second_release.python(f"import clearing; clearing.clear_day('{path}').write('old')", cwd=tmp_path)
    runs = {"old": tmp_path / "old", "new": clear(two_units([50, 160]))}
    table = compare(runs, out=tmp_path / "out", xlsx=True).table
    assert row(table, "new", "cost")["difference"] == pytest.approx(500)
    assert row(table, "new", "bill", "Town")["difference"] is None
    clearing("report", tmp_path / "old", "--xlsx")
    assert "Prices" in cells(tmp_path / "old" / "report.xlsx")


def test_the_report_draws_its_charts_and_keeps_text_as_text(browser, tmp_path):
    case = across([50, 150], lines=[line("Tie", limit_mw=60)], name=HOSTILE)
    case["generators"][0] |= {"kind": HOSTILE, "owner": HOSTILE}
    base = load_case(case | {"buses": [{"name": "west", "zone": HOSTILE}, {"name": "east", "zone": "2"}]})
    runs = {f"Tie.limit_mw={mw}": clear(base.changed({"Tie.limit_mw": mw}), **DRAWS) for mw in (70, 90)}
    compare({HOSTILE: clear(base, **DRAWS)} | runs, out=tmp_path / "out")
    titles = opened(browser, tmp_path / "out")
    assert {"Cost by Tie.limit_mw", "Cost", "Mean price", "Tie.limit_mw=90", "Change in output"} <= set(titles)
    assert browser.execute_script("return document.images.length") == 0
    assert browser.execute_script("return document.body.textContent").count(HOSTILE) > 4


def test_a_sweeps_report_shows_the_spread(browser, tmp_path):
    case = two_units([50, 150], a={"forced_outage_rate": 0.4, "repair_hours": 1})
    clear(case, outages=True, scenarios=8).write(tmp_path / "out")
    clearing("report", tmp_path / "out")
    assert opened(browser, tmp_path / "out")[:3] == ["Prices through the day", "Mean price", "Unserved energy"]
    assert "standard error" in browser.execute_script("return document.body.textContent")


def test_a_runs_workbook_has_wide_tables_with_units_and_text_as_text(tmp_path):
    names = ["=1+1", "<r>x</r>", "007", "http://example.org"]
    generators = [{"name": name, "max_mw": 40, "price": price} for price, name in enumerate(names, 1)]
    results = clear(two_units([50, 150], generators=generators, start="2030-01-02T03:00"))
    results.write(tmp_path / "out")
    clearing("report", tmp_path / "out", "--xlsx")
    sheets = cells(tmp_path / "out" / "report.xlsx")
    note, header, first, _ = sheets["Dispatch"]
    assert list(sheets)[:2] == ["Summary", "Contents"]
    assert note[0].value.endswith("in MW.")
    assert [(cell.value, cell.data_type) for cell in header[2:6]] == [(name, "s") for name in names]
    assert [cell.value for cell in first] == [1, datetime(2030, 1, 2, 3), 40, 10, 0, 0, -50]
    assert (first[1].number_format, sheets["Prices"][2][2].number_format) == ("yyyy-mm-dd hh:mm", "#,##0.00")
    assert [cell.value for cell in sheets["Summary"][2]] == ["cost", "$", 420, 420]
    compare({"=A1": results, "b": results}, out=tmp_path / "both", xlsx=True)
    both = cells(tmp_path / "both" / "report.xlsx")
    assert both["Summary"][2][0].value == "=A1"
    assert not any(cell.data_type == "f" or cell.hyperlink for rows in both.values() for own in rows for cell in own)
    assert "\n=A1" not in (tmp_path / "both" / "comparison.csv").read_text()


def test_a_table_that_is_too_long_for_a_sheet_is_named_and_not_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 50)
    clear(two_units([50] * 49), window=1).write(tmp_path / "out")
    assert "Prices: It is left out" in clearing("report", tmp_path / "out", "--xlsx").stderr
    sheets = cells(tmp_path / "out" / "report.xlsx")
    assert ("Prices" in sheets, "Settlement" in sheets) == (False, True)
    assert {name.value: note.value for name, note in sheets["Contents"]}["Prices"].endswith("is in prices.csv.")
