"""The report in headless Chromium."""

from pathlib import Path

import pytest
from selenium.webdriver.support.select import Select

from tests.support.browser import HOSTILE, opened
from tests.support.cases import across, battery, clear, line, two_units, with_peaker
from tests.support.chains import chained
from tests.support.processes import clearing


def test_a_days_report_draws_every_chart_and_keeps_names_as_text(browser, tmp_path):
    network = {
        "buses": [{"name": "x"}, {"name": "y"}],
        "lines": [{"name": "<i>L", "from_bus": "x", "to_bus": "y", "reactance": 0.1, "limit_mw": 70}],
    }
    unit = {"name": "<b>A</b>", "bus": "x", "kind": "</script>", "ramp_up": 0.1, "initial_mw": 50}
    case = two_units(
        [50, 50, 150], a=unit, storage=[battery(bus="y")], actual={"Town.mw": [50, 90, 400]}, **network, name=HOSTILE
    )
    case["generators"][1]["bus"] = case["loads"][0]["bus"] = "y"
    case["lines"][0]["limit_mw"] = 60
    clear(case, window=1).write(tmp_path / "day")
    clearing("report", tmp_path / "day")
    assert opened(browser, tmp_path / "day") == [
        *("Prices", "Dispatch by kind", "Stored energy", "Opportunity costs"),
        *("Congestion", "Largest lost opportunity costs", "Violations", "Solve times"),
    ]
    text = browser.execute_script(
        "return document.body.innerText + [...document.querySelectorAll('svg text')].map(t => t.textContent)"
    )
    assert all(name in text for name in (HOSTILE, "<b>A</b>", "<i>L", "</script>"))
    assert browser.execute_script("return document.images.length") == 0


def test_a_sweeps_report_shows_the_comparison(browser, tmp_path):
    clearing(
        "sweep",
        "paper-a",
        "--scenarios",
        3,
        "--load-error",
        "normal:0.03",
        "--method",
        "all",
        "--window",
        1,
        "--window",
        2,
        "--out",
        tmp_path / "study",
    )
    assert {"Adjusted cost", "Adjusted cost by window", "Cost"} <= set(opened(browser, tmp_path / "study"))
    rows = browser.execute_script("return [...document.querySelectorAll('table')].map(table => table.rows.length)")
    assert rows[1:6] == [1 + 13] * 5
    clearing("verify", tmp_path / "study")


def test_a_real_grids_report_shows_its_losses_and_binding_contingencies(browser, tmp_path):
    lines = [line(name, limit_mw=60, resistance=0.02) for name in ("<i>one", "<b>two")]
    case = across([50, 90, 90], lines=lines, losses=True, contingencies="lines", actual={"<b>two.online": [1, 1, 0]})
    clear(case).write(tmp_path / "day")
    clearing("report", tmp_path / "day")
    assert {"Binding contingencies", "Losses", "The loss part of prices"} <= set(opened(browser, tmp_path / "day"))
    text = browser.execute_script("return document.body.textContent")
    assert "<i>one after <b>two" in text or "<b>two after <i>one" in text


@pytest.mark.parametrize("forward_only", [False, True])
def test_a_committed_days_report_shows_who_ran_and_who_needed_uplift(browser, tmp_path, forward_only):
    peaker = {"name": "<b>P", "start_minutes": 0}
    case = with_peaker([80, 130, 80, 80], peaker, actual={"Town.mw": [80, 130, 80, 140]})
    clear(case, forward_only=forward_only).write(tmp_path / "day")
    clearing("report", tmp_path / "day")
    assert {"Prices", "Who ran when", "Who needed uplift"} <= set(opened(browser, tmp_path / "day"))
    labels = browser.execute_script("return [...document.querySelectorAll('svg text')].map(t => t.textContent)")
    assert ("<b>P" in labels, "added in real time" in labels) == (True, not forward_only)


def test_a_long_runs_report_shows_any_one_day(browser, tmp_path):
    case = with_peaker([50, 60, 130, 50, 400, 90], storage=[battery()], start="2024-07-01", name=HOSTILE)
    case["generators"][0]["kind"] = "</script>"
    clear(chained(case, 2, 1)).write(tmp_path / "days")
    clearing("report", tmp_path / "days")
    assert opened(browser, tmp_path / "days") == [
        *("Daily cost", "Daily mean price", "Price duration", "Load duration", "Energy by kind", "Curtailment"),
        *("Starts", "Uplift", "Violations"),
    ]

    def load_served():
        return browser.execute_script("return document.getElementById('day-output').data.at(-1).y")

    assert load_served() == [50, 60, 60]
    Select(browser.find_element("id", "day")).select_by_index(1)
    assert load_served() == [130, 50, 50]
    browser.find_element("css selector", ".worst-days td").click()
    assert load_served() == [160, 90, 90]
    assert browser.title.startswith(HOSTILE)

    page = Path(clearing("report", tmp_path / "days", "--day", 3).stdout.strip())
    page.replace(tmp_path / "days" / "report.html")
    assert {"Who ran when", "Stored energy", "Violations"} <= set(opened(browser, tmp_path / "days"))
    assert "has days 1 to 3 (got 4)" in clearing("report", tmp_path / "days", "--day", 4, code=2).stderr
