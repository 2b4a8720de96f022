"""Whole days of public data that take too long for `make test`. `make test-long` runs them."""

from datetime import date

import numpy as np
import pytest

from clearing.importers.grid import GridChoice
from clearing.importers.pglib_uc import import_pglib_uc
from clearing.importers.rts_gmlc import import_rts_gmlc
from clearing.market.planning import Approach
from clearing.model.market import Market
from tests.support.new_zealand import check_production_run
from tests.support.tables import assert_close, column


def test_an_rts_gmlc_day_with_plexos_commitments(shared, through_a_folder):
    source = shared / "data" / "rts-gmlc"
    imported = import_rts_gmlc(source, date(2020, 7, 15), source / "PLEXOS_DA_solution_commitment.csv")
    case = imported.case
    assert (case.intervals, case.forward_minutes, len(case.reserves), len(case.links), len(case.storage)) == (
        288,
        60,
        7,
        1,
        2,
    )
    plant = case.storage[1]
    assert (plant.name, plant.charge_mw, plant.discharge_mw, plant.capacity_mwh) == ("212_CSP_1", 0, 200, 1200)
    results = through_a_folder(imported)
    [result] = results.summary["results"]
    assert (result["replans"] <= 3, result["unserved_mwh"]) == (True, 0)  # wind is below its forecast all night
    after_dark = np.array(case.actual["212_CSP_1.inflow_mw"]) == 0
    assert column(results.dispatch, "mw", resource="212_CSP_1")[after_dark].max() > 100
    for unit in (unit for unit in case.generators if f"{unit.name}.online" in case.forecast):
        online, mw = (
            np.repeat(case.forecast[f"{unit.name}.online"], 12),
            column(results.dispatch, "mw", resource=unit.name),
        )
        assert ((online * unit.min_mw - 1e-6 <= mw) & (mw <= online * unit.max_mw + 1e-6)).all()
        account = results.settlement.filter(resource=unit.name).row(0, named=True)
        assert_close(account["make_whole"], max(0, -account["profit"]))


def test_on_a_secure_grid_with_losses_and_many_reserves_the_gap_is_proven(shared, cleared):
    source, grid = shared / "data" / "rts-gmlc", GridChoice(losses=True, contingencies=True)
    case = import_rts_gmlc(source, date(2020, 7, 15), grid=grid, commit=True).case
    summary = cleared(case, gap=1, forward_only=True).summary
    assert summary["forward"]["gap_percent"] <= 1
    assert summary["forward"]["loss_mwh"] > 0
    assert summary["warnings"] == []
    assert Approach.of(Market(case), "auto") is Approach.IN_SPANS


def test_a_ferc_instance_imports_clears_and_verifies(shared, through_a_folder):
    imported = import_pglib_uc(shared / "data" / "pglib-uc" / "ferc-2015-07-01_hw.json")
    [result] = through_a_folder(imported).summary["results"]
    assert (result["cost"] > 0, result["violations"]) == (True, 0)


@pytest.mark.parametrize("number", range(10))
def test_each_of_new_zealands_runs_has_the_operators_prices(shared, cleared, number):
    check_production_run(shared, cleared, number)
