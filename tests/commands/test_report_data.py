"""The report's figures, without a browser."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clearing.report.fuels import colours_of, fuel_of, stacked
from clearing.report.money import FORWARD, RENT, payments
from clearing.report.run import write_report
from clearing.results.market_view import MarketView
from clearing.results.reading import ResultFolder
from tests.support.cases import clear
from tests.support.degenerate import degenerate_case
from tests.support.examples import fewer
from tests.support.grids import grid_cases


@fewer
@given(grid_cases(surprises=True) | st.integers(0, 2**31).map(degenerate_case), st.booleans())
def test_any_day_has_a_report_whose_payments_add_up_to_zero(tmp_path_factory, document, forward_only):
    path = tmp_path_factory.mktemp("day") / "day"
    clear(document, window=2, forward_only=forward_only).write(path)
    folder = ResultFolder(path)
    assert "A closer look" in write_report(folder).read_text()
    market = MarketView(folder, None if forward_only else folder.summary["results"][0])
    paid = payments(market)
    assert [sum(column.values()) for column in paid.values()] == pytest.approx([0] * len(paid), abs=1e-3)
    if not folder.summary["forward"]["violations"] and not any(line.shift_degrees for line in market.case.lines):
        limits = market.forward().limits().select((pl.col("shadow_price") * pl.col("mw")).sum()).collect().item()
        assert paid[FORWARD][RENT] == pytest.approx(limits * market.hours, abs=0.01)


def test_a_fuel_keeps_its_colour_whatever_it_is_called_and_whatever_else_runs():
    assert {fuel_of(kind) for kind in ("NG", "Gas CC", "natural_gas", "CCGT")} == {"gas"}
    assert [fuel_of(kind) for kind in ("offwind-ac", "Brown Coal", "Windsor")] == ["wind", "lignite", "Windsor"]
    few, many = (stacked({kind: np.ones(1) for kind in kinds}) for kinds in (["gas"], [*"abcdefgh", "gas", "coal"]))
    assert list(many) == ["coal", "gas", *"abcdef", "all other kinds"]
    assert colours_of(few)[0] == colours_of(many)[1]
    assert len(set(colours_of(many))) == len(many)
