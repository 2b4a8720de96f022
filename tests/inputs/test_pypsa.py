"""`import pypsa`, against PyPSA's own `optimize()`."""

import re
import sys

import numpy as np
import pandas as pd
import pypsa
import pytest

from clearing import ClearingError, InputError, load_case
from clearing.importers.pypsa_attributes import FATES, Fate, fate_of, listed_fate
from clearing.importers.pypsa_case import import_pypsa
from tests.support.cases import clear
from tests.support.examples import scaled
from tests.support.networks import Draw, random_network, solved, two_buses

pypsa.options.general.allow_network_requests = False
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]


def imported(network, folder):
    network.export_to_netcdf(folder / "n.nc")
    return import_pypsa(folder / "n.nc")


def forward(case):
    return clear(case, forward_only=True, gap=0)


def lmp(results, network):
    return results.forward_prices["lmp"].to_numpy().reshape(len(network.snapshots), -1)


@pytest.mark.parametrize("seed", range(scaled(6)))
def test_a_random_network_costs_what_pypsa_finds(tmp_path, seed):
    network = random_network(seed)
    imported(network, tmp_path).write(tmp_path / "case", overwrite=True)
    assert solved(network)
    results = forward(load_case(tmp_path / "case"))
    assert results.summary["forward"]["cost"] == pytest.approx(network.objective, rel=1e-6)
    if not Draw(seed).commits:
        ours, theirs = lmp(results, network), network.buses_t.marginal_price.to_numpy()
        for t, bus in np.argwhere(abs(ours - theirs) > 1e-4):
            low, high = (slope(load_case(tmp_path / "case"), t, bus, mw) for mw in (-0.01, 0.01))
            assert all(low - 0.01 <= price[t, bus] <= high + 0.01 for price in (ours, theirs))


def slope(case, t, bus, mw):
    """Of the cost, in $/MWh. Where a price is not unique, any is right between those for less load and for more."""
    load = {"Probe.mw": [mw * (each == t) for each in range(case.intervals)]}
    probed = case.added(loads=[{"name": "Probe", "bus": case.bus_names[bus]}], forecast=load)
    before, after = (forward(each).summary["forward"]["cost"] for each in (case, probed))
    return (after - before) / (mw * case.interval_minutes / 60)


def test_the_random_networks_draw_every_imported_attribute():
    """Quadratic costs and cyclic storage are only approximated, so they have tests of their own."""
    drawn = {("Generator", "marginal_cost_quadratic"), ("StorageUnit", "cyclic_state_of_charge"), ("Store", "e_cyclic")}
    for kind, _, values in (each for seed in range(40) for each in Draw(seed).components()):
        drawn |= {(kind, f"{key} as a piecewise curve" if isinstance(values[key], dict) else key) for key in values}
    imported = {(kind, key) for kind, fates in FATES.items() for key, fate in fates.items() if fate is Fate.IMPORTED}
    assert imported - drawn == set()


def test_every_input_of_pypsa_is_imported_refused_named_or_idle():
    network = two_buses()
    network.add("Link", "x", bus0="a", bus1="b", bus2="a", bus3="a")
    inputs = set()
    for table in network.components.values():
        inputs |= {(table.name, key) for key, status in table.defaults["status"].items() if status.startswith("Input")}
        inputs |= {(table.name, f"{key} as a piecewise curve") for key in table.piecewise}
    assert len(inputs) > 300
    assert [each for each in sorted(inputs) if listed_fate(*each) is None] == []
    assert [fate_of("Store", new) for new in ("wear_cost", "wear")] == [Fate.REFUSED, Fate.NAMED]


@pytest.mark.parametrize("sign", [1, -1, 0.001])
@pytest.mark.parametrize("p_nom", [30, np.inf])
def test_a_quadratic_cost_stays_within_the_stated_error(tmp_path, sign, p_nom):
    network = two_buses()
    costs = {"marginal_cost": 20 * sign if sign > 0 else -70, "marginal_cost_quadratic": 0.8 * sign**2}
    network.add("Generator", "x", bus="b", sign=sign, p_nom=p_nom / abs(sign), **costs)
    network.export_to_netcdf(tmp_path / "n.nc")
    found = import_pypsa(tmp_path / "n.nc", blocks=200)
    error = float(re.search(r"off by up to (\S+) \$/MWh", str(found.notes))[1])
    # At 40 $/MWh it gives (40 - 20) / 1.6 MW, or it buys (70 - 40) / 1.6 MW.
    mw = forward(found.case).forward_dispatch.filter(resource="x")["mw"][1]
    assert error < 0.5 and mw == pytest.approx(12.5 if sign > 0 else -18.75, abs=error / 1.6)


def test_scigrid_de(shared):
    """The benchmark `imports` also compares its prices with PyPSA's."""
    from_file, from_folder = (import_pypsa(shared / "data" / "pypsa" / f"scigrid-de{end}").case for end in (".nc", ""))
    assert [line.reactance for line in from_file.lines] == pytest.approx([line.reactance for line in from_folder.lines])
    results = forward(from_folder)
    assert results.summary["forward"]["cost"] == pytest.approx(6_684_817.32, abs=0.01)
    prices = results.forward_prices["lmp"]
    assert (prices.min(), prices.max()) == pytest.approx((-10.50, 84.82), abs=0.005)


def test_optimised_capacities_and_cyclic_storage_are_taken_from_a_solved_network(tmp_path):
    network = two_buses()
    network.add("Generator", "new", bus="b", p_nom_extendable=True, capital_cost=9, marginal_cost=1, p_max_pu=[1, 0.2])
    network.add("StorageUnit", "s", bus="b", p_nom=5, cyclic_state_of_charge=True, standing_loss=0.1)
    assert "not solved, so it keeps the capacity that it has: Generator: 'new'" in str(
        imported(network, tmp_path).notes
    )
    assert solved(network)
    built, case = network.generators.p_nom_opt["new"], imported(network, tmp_path).case
    assert case.generators[-1].max_mw == built > 0
    assert forward(case).summary["forward"]["cost"] == pytest.approx(network.objective - 9 * built)


def test_a_stock_of_fuel_that_is_too_large_for_a_case(tmp_path):
    network = two_buses()
    network.add("Store", "gas", bus="b", e_nom=1e10, e_initial=1e10, marginal_cost=5)
    assert forward(imported(network, tmp_path).case).summary["forward"]["cost"] == pytest.approx(5 * (15 + 40))


def capped(tonnes, sense="<="):
    network = two_buses()
    network.add("Carrier", "coal", co2_emissions=0.4)
    network.generators.loc["cheap", ["carrier", "efficiency"]] = "coal", 0.5
    network.add("GlobalConstraint", "cap", constant=tonnes, sense=sense)
    return network


@pytest.mark.parametrize("sense", ["<=", "=="])
def test_a_limit_on_co2_has_pypsas_cost_and_shadow_price(tmp_path, sense):
    network = capped(20, sense)
    results = forward(imported(network, tmp_path).case)
    assert solved(network)
    # 20 t allow 25 MWh at 0.8 t each, and each saves $30.
    assert results.summary["forward"]["cost"] == pytest.approx(25 * 10 + 30 * 40) == network.objective
    assert results.summary["forward"]["co2_t"] == pytest.approx(20)
    assert results.forward_constraints["shadow_price"][0] == pytest.approx(30 / 0.8)
    assert network.global_constraints.mu["cap"] == pytest.approx(-30 / 0.8)


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("Store", {"e_nom": 50, "e_initial": 50, "marginal_cost": 1}),
        ("Store", {"e_nom": 5e4, "e_initial": 5e4, "sign": 0.001, "carrier": "oil"}),
        ("StorageUnit", {"p_nom": 30, "state_of_charge_initial": 30}),
        ("Generator", {"p_nom": 9, "p_min_pu": -1, "marginal_cost": 25, "efficiency": 0.2}),
    ],
)
def test_a_stock_of_fuel_and_a_unit_that_draws_power_count_in_the_limit(tmp_path, kind, values):
    network = capped(20)
    network.add("Carrier", "oil", co2_emissions=0.0003)
    network.add(kind, "x", **{"bus": "b", "carrier": "coal"} | values)
    cost = forward(imported(network, tmp_path).case).summary["forward"]["cost"]
    assert solved(network)
    assert cost == pytest.approx(network.objective) != 25 * 10 + 30 * 40


def test_a_limit_on_co2_that_cannot_be_stated_is_named(tmp_path):
    network = capped(20)
    network.generators_t.efficiency["cheap"] = [0.4, 0.5]
    found = imported(network, tmp_path)
    assert "since the CO2 of Generator cheap does not follow its output: 'cap'" in str(found.notes)
    assert found.case.constraints == []


def test_weights(tmp_path):
    network = two_buses()
    network.snapshot_weightings.loc[:, :] = [[3] * 3, [2] * 3]
    case = imported(network, tmp_path).case
    assert solved(network)
    assert (case.intervals, forward(case).summary["forward"]["cost"]) == (5, pytest.approx(network.objective))
    network.add("Store", "s", bus="a", e_nom=1)
    network.snapshot_weightings["stores"] = [1.5, 1]
    assert "counts each snapshot 2 times" in str(imported(network, tmp_path).notes)
    network.snapshot_weightings["stores"] = 1
    with pytest.raises(InputError, match="objective is not in proportion to stores"):
        imported(network, tmp_path)


@pytest.mark.parametrize(
    ("kind", "values", "note"),
    [
        ("GlobalConstraint", {"constant": 5}, "Left out: GlobalConstraint that limits nothing: 'x'"),
        ("GlobalConstraint", {"type": "operational_limit"}, "Left out: GlobalConstraint that is no limit on CO2: 'x'"),
        ("Generator", {"bus": "a", "e_sum_min": 5}, "Left out: e_sum_min of Generator: 'x'"),
        ("Generator", {"bus": "a", "active": False}, "not active: Generator: 'x'"),
        ("Generator", {"bus": "a", "p_nom": 1, "marginal_cost_quadratic": 1}, "cut into 10 blocks"),
        ("StorageUnit", {"bus": "a", "state_of_charge_set": [np.nan, 0]}, "Left out: state_of_charge_set"),
        ("Link", {"bus0": "a", "bus1": "b", "p_nom": 1, "p_min_pu": -1, "efficiency": 0.9}, "In reverse"),
        ("Link", {"bus0": "a", "bus1": "b", "ramp_limit_up": 0.1}, "Left out: ramp_limit_up of Link"),
        ("Generator", {"bus": "a", "p_nom": np.inf}, "p_nom is infinite or above 1e+09, and is taken as 1,000,000"),
        ("Generator", {"bus": "a", "maintainable": True}, "Left out: maintainable of Generator"),
        ("Line", {"bus0": "a", "bus1": "b", "x": 1, "v_ang_max": 5}, "Left out: v_ang_max of Line"),
    ],
)
def test_what_is_approximated_or_left_out_is_named(tmp_path, kind, values, note):
    network = two_buses()
    network.add(kind, "x", **values)
    assert note in str(imported(network, tmp_path).notes)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"efficiency": 3}, "efficiency must be from 0.01 to 1: Link: 'x'"),
        ({"efficiency": pd.Series([0.5, 0.6])}, "efficiency cannot vary in time"),
        ({"bus2": "a"}, "more than two buses"),
        ({"committable": True}, "committable cannot be imported: Link"),
    ],
)
def test_what_cannot_be_represented_is_refused(tmp_path, values, message):
    network = two_buses()
    network.add("Link", "x", bus0="a", bus1="b", p_nom=1, **values)
    with pytest.raises(InputError, match=message):
        imported(network, tmp_path)


@pytest.mark.parametrize(
    ("kind", "values", "message"),
    [
        ("Link", {"marginal_cost_quadratic": 1}, "marginal_cost_quadratic cannot be imported: Link"),
        ("Link", {"marginal_cost": {0: 1, 1: 2}}, "marginal_cost as a piecewise curve cannot be imported: Link"),
        ("Store", {"marginal_cost_storage": 1}, "marginal_cost_storage cannot be imported: Store"),
        ("StorageUnit", {"inflow": 1, "spill_cost": 1}, "spill_cost cannot be imported: StorageUnit"),
        ("Generator", {"marginal_cost": {0: 9, 0.5: 9, 1: 2}}, "a marginal cost must not fall as output rises"),
        ("Generator", {"p_max_pu": [1, np.nan]}, "p_max_pu is empty in some snapshots"),
        ("Generator", {"p_set": 2}, "p_set lies outside p_min_pu and p_max_pu"),
    ],
)
def test_no_cost_is_dropped_and_no_limit_passed(tmp_path, kind, values, message):
    network = two_buses()
    place = {"bus0": "a", "bus1": "b"} if kind == "Link" else {"bus": "a"}
    network.add(kind, "x", **place, **{"e_nom" if kind == "Store" else "p_nom": 1}, **values)
    with pytest.raises(InputError, match=f"{message}.*'x'"):
        imported(network, tmp_path)


def test_a_missing_library_names_the_extra(tmp_path, monkeypatch):
    (tmp_path / "n.nc").touch()
    monkeypatch.setitem(sys.modules, "pypsa", None)
    with pytest.raises(ClearingError, match=r"pip install 'clearing\[pypsa\]'"):
        import_pypsa(tmp_path / "n.nc")
