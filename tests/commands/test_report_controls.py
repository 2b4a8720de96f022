"""What an analyst can ask of the report, in headless Chromium."""

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from clearing.report.run import write_report
from clearing.results.reading import ResultFolder
from tests.support.browser import HOSTILE, assert_no_errors, opened
from tests.support.cases import across, battery, clear, line, spin, two_units
from tests.support.processes import until


@pytest.fixture
def shown(browser, tmp_path):
    def clear_and_open(document, **options):
        results = clear(document, **options)
        results.write(tmp_path / "day")
        write_report(ResultFolder(tmp_path / "day"))
        opened(browser, tmp_path / "day")
        return results

    yield clear_and_open
    assert_no_errors(browser)


def congested(**more):
    """The line binds from 07:00. In real time it is free again at 08:00."""
    buses = [{"name": "west", "longitude": 10, "latitude": 50}, {"name": "east", "longitude": 11, "latitude": 51}]
    case = across([50, 90, 80], lines=[line(HOSTILE, limit_mw=60)], buses=buses, start="2024-07-01T06:00", **more)
    return case | {"actual": {"Town.mw": [50, 95.25, 40]}}


def pick(browser, kind, index):
    Select(browser.find_element("id", kind)).select_by_index(index)


def plotted(browser, plot, axis="y"):
    return browser.execute_script(f"return document.getElementById('{plot}').data.map(trace => trace.{axis})")


def text_of(browser, element):
    return browser.find_element("id", element).text


def click_at(browser, plot, x, y):
    element = browser.find_element("id", plot)
    script = """const [plot, x, y] = arguments, {xaxis, yaxis} = plot._fullLayout;
        plot.scrollIntoView({block: "center"});
        const fromMiddle = (axis, value, size) => axis._offset + axis.d2p(value) - size / 2;
        return [fromMiddle(xaxis, x, plot.clientWidth), fromMiddle(yaxis, y, plot.clientHeight)]"""
    offset = browser.execute_script(script, element, x, y)
    ActionChains(browser).move_to_element_with_offset(element, *map(round, offset)).pause(0.2).click().perform()


def test_pick_a_bus_and_a_time(browser, shown):
    shown(congested())
    assert plotted(browser, "bus-prices")[:2] == [[10, 50, 10, 10], [10, 50, 50, 50]]
    assert plotted(browser, "bus-prices", "x")[0][:2] == ["2024-07-01T06:00:00", "2024-07-01T07:00:00"]
    pick(browser, "bus", 0)
    browser.find_element("id", "interval").send_keys(Keys.ARROW_RIGHT)
    assert text_of(browser, "bus-answer") == (
        "The price at 07:00 (interval 2) is $10.00/MWh: $50.00 for energy and -$40.00 for congestion. "
        f"These limits have a shadow price then: {HOSTILE} (west → east) at $40.00."
    )
    assert text_of(browser, "bus-command") == "clearing explain DIR --bus west --interval 2"
    click_at(browser, "bus-prices", "2024-07-01 08:00", 10)
    until(lambda: "at 08:00 (interval 3)" in text_of(browser, "bus-answer"))
    assert browser.execute_script("return document.images.length") == 0


def test_the_map_follows_the_time_and_picks_a_bus(browser, shown):
    shown(congested())
    assert plotted(browser, "map", "marker?.color")[-1] == [10, 50]
    assert plotted(browser, "map", "x")[1] == [10, 11, None]
    browser.find_element("id", "interval").send_keys(Keys.ARROW_RIGHT)
    assert (plotted(browser, "map", "marker?.color")[-1], plotted(browser, "map", "x")[1]) == ([10, 10], [])
    browser.find_element("id", "whole-day").click()
    assert plotted(browser, "map", "marker?.color")[-1] == pytest.approx([10, 70 / 3])
    click_at(browser, "map", 10, 50)
    until(lambda: "--bus west --interval 3" in text_of(browser, "bus-command"))


def test_pick_a_resource_and_a_line(browser, shown):
    results = shown(congested(storage=[battery(bus="east", name="my battery")]))
    for index, row in enumerate(results.settlement.iter_rows(named=True)):
        pick(browser, "resource", index)
        own = results.dispatch.filter(resource=row["resource"])
        assert plotted(browser, "resource-mw")[0][:-1] == pytest.approx(own["mw"].to_list())
        assert f"profit {'-' * (row['profit'] < 0)}${abs(row['profit']):,.2f}" in text_of(browser, "resource-accounts")
        assert browser.find_element("id", "resource-stored").is_displayed() == (row["resource"] == "my battery")
    pick(browser, "resource", 2)
    assert text_of(browser, "resource-command") == "clearing explain DIR --resource 'my battery'"
    assert "In the forward market its limit had a price for" in text_of(browser, "line-answer")
    assert plotted(browser, "line-price")[0][1] == 40


def test_a_large_case_keeps_what_stands_out(browser, shown, monkeypatch):
    monkeypatch.setattr("clearing.report.explorer.MOST_BYTES", 0)
    shown(congested())
    assert "The 1 of 3 that stand out most" in browser.find_element("tag name", "body").text
    assert plotted(browser, "resource-mw")[0] == [-50, -95.25, -40, -40]


def test_a_spike_is_left_off_the_scale_until_it_is_asked_for(browser, shown):
    shown(two_units([50, 150] * 11 + [50, 250]))

    def top():
        return browser.execute_script("return document.querySelector('.plot').layout.yaxis.range[1]")

    note = browser.find_element("css selector", ".plot + .scale")
    assert (50 < top() < 60, "A spike of 10,000.00 is off the scale" in note.text) == (True, True)
    note.find_element("tag name", "button").click()
    until(lambda: top() > 10_000)
    note.find_element("tag name", "button").click()
    until(lambda: top() < 60)
    assert not browser.find_element("id", "map-section").is_displayed()


def test_axes_follow_the_clock_when_it_changes(browser, shown):
    shown(two_units([50] * 4, start="2024-11-03T00:00", timezone="America/New_York"))
    ticks = "return [...document.querySelector('.plot').querySelectorAll('.xtick')].map(tick => tick.textContent)"
    assert browser.execute_script(ticks) == ["00:00", "01:00", "01:00", "02:00", "03:00"]


def test_the_money_adds_up_and_nothing_is_wider_than_a_phone(browser, shown):
    results = shown(congested(reserves=[spin(10, ["B"], offers={"B": 3})]))
    script = """return Object.fromEntries([...document.querySelectorAll('.table')].map(section => [
        section.firstChild.textContent,
        [...section.querySelectorAll('tr')].map(row => [...row.cells].map(c => c.textContent))
    ]))"""
    tables = browser.execute_script(script)
    assert tables["Who paid, and who was paid"][1:] == [
        ["Generators", "4,290.00", "-137.50", "4,152.50"],
        ["Loads", "-9,000.00", "137.50", "-8,862.50"],
        ["Loads, for reserves", "-90.00", "0.00", "-90.00"],
        ["The operator: congestion rent", "4,800.00", "0.00", "4,800.00"],
        ["Total", "0.00", "0.00", "0.00"],
    ]
    assert tables["What reserves cost"][1] == ["spin", "3.00", "3.00", "90.00", "0.00", "90.00"]
    assert tables["Congestion by line"][1] == [HOSTILE, "west → east", "2", "4,800.00", "1", "2,400.00"]
    amounts = [float(row[1].replace(",", "")) for row in tables["From the lines to the congestion rent"][1:]]
    assert np.allclose(amounts, [4800, 2400, -2400, results.summary["results"][0]["surplus"]["congestion_rent"]])

    phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        until(lambda: browser.execute_script("return document.documentElement.scrollWidth") <= 390)
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
