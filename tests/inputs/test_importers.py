import re
from datetime import date

import numpy as np
import pytest

from clearing import InputError, load_case
from clearing.case.time_series import actual_series, forecast_series
from clearing.importers.matpower import import_matpower
from clearing.importers.mfile import read_mfile
from clearing.importers.pglib_uc import import_pglib_uc
from clearing.importers.rts_gmlc import import_rts_gmlc
from tests.support.foreign import MATPOWER, PGLIB_UC, RTS, write_files
from tests.support.tables import assert_close


def matpower(tmp_path, text=MATPOWER, **options):
    return import_matpower(write_files(tmp_path, {"tiny.m": text}) / "tiny.m", **options)


def test_every_part_of_a_matpower_case(tmp_path, through_a_folder):
    imported = matpower(tmp_path, blocks=2)
    case = imported.case
    assert case.bus_names == ["1", "2", "3"]
    assert [(line.reactance, line.limit_mw, line.shift_degrees) for line in case.lines] == [
        (0.21, None, 3),
        (0.4, 60, 0),
    ]
    assert [(link.min_mw, link.max_mw) for link in case.links] == [(-15, 25)]
    assert [(load.name, load.mw, load.bid_price) for load in case.loads] == [
        *(("D2", 100, None), ("D3", -10, None), ("Shunt2", 5, None), ("G4-1", 10, 80), ("G4-2", 20, 30))
    ]
    curved, piecewise = case.generators
    assert (curved.min_mw, curved.ramp_up, curved.offer) == (-20, 3, [(90, 10 + 0.1 * 70), (200, 10 + 0.1 * 290)])
    assert (piecewise.ramp_up, piecewise.offer, piecewise.no_load_cost) == (2, [(50, 30), (80, 40)], 1000 - 20 * 30)
    assert "within 11 $/MWh" in " ".join(imported.notes)
    # 95 MW of fixed load and the $80 bid; G2 stays at its minimum, G1 is at 90 MW and the $30 bid takes the last 5.
    assert through_a_folder(imported).summary["forward"]["cost"] == pytest.approx(
        (0.1 * 90**2 + 10 * 90 + 7) + 1000 - 10 * 80 - 5 * 30
    )


@pytest.mark.parametrize(
    ("limits", "cost", "expected"),
    [
        ("-10 -30", "2 0 0 3 0.1 5 0", 0.1 * 10**2 - 5 * 10),
        ("-10 -30", "2 0 0 3 0 5 7", 7 - 5 * 10),
        ("-10 -30", "1 0 0 3 -30 -100 -20 -80 -10 -40", -40),
        ("0 -30", "2 0 0 3 0 5 7", 7),
        ("0 -30", "2 0 0 3 0.1 50 7", 7 + 0.1 * 30**2 - 50 * 30),
    ],
)
def test_a_unit_that_draws_power_has_its_curves_cost(tmp_path, through_a_folder, limits, cost, expected):
    """The other unit sets a price of $20."""
    width = len(cost.split())
    text = f"""mpc.baseMVA = 100;
        mpc.bus = [1 3 50 0 0];
        mpc.gen = [1 0 0 0 0 1 100 1 200 0; 1 0 0 0 0 1 100 1 {limits}];
        mpc.branch = [];
        mpc.gencost = [2 0 0 2 20 0 {"0 " * (width - 6)}; {cost}];
    """
    settlement = through_a_folder(matpower(tmp_path, text)).settlement
    assert settlement.filter(settlement["resource"].str.starts_with("G2"))["cost"].sum() == pytest.approx(expected)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.bus(:, PD) = mpc.bus(:, PD) / 1e3;",
        "mpc.bus(9, 3) = 1;",
        "mpc.bus(1.5, 3) = 1;",
        "mpc.bus(:, 3) = [1 2];",
        "mpc.bus(2, :) = [];",
        "mpc.bus = mpc.bus * mpc.bus;",
        "for k = 1:3, mpc.bus(k, 3) = 0; end",
        "if exist('x'), mpc.baseMVA = 1; end",
        "[a, b] = size(mpc.bus);",
        "x = system('ls');",
        "mpc = scale_load(2, mpc);",
        "mpc.baseMVA = sqrt(-1);",
        "x = 1:1e12;",
        "x = " + "(" * 500 + "1" + ")" * 500,
        "rescale",
        "mpc.areas = [1 2]';",
    ],
)
def test_a_statement_that_may_change_the_data_is_refused(tmp_path, statement):
    with pytest.raises(InputError, match=rf"tiny.m: line {len(MATPOWER.splitlines()) + 1}: .* may change the data"):
        matpower(tmp_path, MATPOWER + statement)


@pytest.mark.parametrize(
    ("statements", "mw"),
    [
        ("mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;", 0.1),
        ("[~, ~, ~, ~, I, T, P, ...\n Q] = idx_bus;\nmpc.bus(:, [P, Q]) = mpc.bus(:, [P Q]) * 2;", 200),
        ("define_constants;\npf = 0.6; mpc.bus(2, PD) = mpc.bus(2, PD) * sin(acos(pf));", 80),
        ("mpc.bus(2, 3) = -2^2 + 2^3^2 - 8/4/2 + 2^-1;", -4 + 64 - 1 + 0.5),
        ("mpc.bus(2:end, 3) = 2.*mpc.bus(2:end, 3).^2;", 20_000),
        ("k = find(mpc.bus(:, 3) >= 100 & ~isinf(mpc.bus(:, 3)));\nmpc.bus(k, 3) = 7;", 7),
        ("mpc.bus(mpc.bus(:, 1) == 2, 3) = 8;", 8),
        ("a = 0;\nif a\n for k = 1:2\n anything(k);\n end\nelse\n mpc.bus(2, 3) = 9;\nend", 9),
        ("a = mpc.bus; a(2, 3) = 0;", 100),
    ],
)
def test_arithmetic_after_the_tables_is_worked_out(tmp_path, statements, mw):
    assert matpower(tmp_path, MATPOWER + statements).case.loads[0].mw == pytest.approx(mw)


def test_a_cell_may_be_arithmetic(tmp_path):
    assert matpower(tmp_path, MATPOWER.replace("2 1 100 0", "2 1 150/sqrt(9) -1/2")).case.loads[0].mw == 50


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 1 100 0", "2 1 200 / 2 0", r"line 7: '/' is not a number"),
        ("2 1 100 0", "2 1 peak/2 0", r"line 7: 'peak/2' is not a number: 'peak' is not known"),
        ("2 1 100 0", "2 1 NaN 0", r"line 7: mpc.bus row 2: PD: nan is not a number"),
        ("1 3 0 0.2", "1 4 0 0.2", r"mpc.branch row 2: T_BUS: unknown bus 4"),
        ("0 0 0 0 0 0 2 0  0;", ";", r"mpc.gen row 2: has 10 columns, not 19"),
        ("1 0 0 3 20", "1 0 0 9 20", r"mpc.gencost row 2: NCOST"),
    ],
)
def test_a_bad_matpower_cell_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        matpower(tmp_path, MATPOWER.replace(old, new))


@pytest.mark.parametrize(
    ("profile", "minutes"),
    [
        ("load\n0.5\n1\n", 60),
        ("0.5\n1\n", 60),
        ("hour;MW\n1;45\n2;90\n", 60),
        ("time,factor\n2024-01-01 00:00,0.5\n2024-01-01 00:15,1\n", 15),
    ],
)
def test_a_profile_makes_a_day(tmp_path, profile, minutes):
    case = matpower(tmp_path, profile=write_files(tmp_path, {"shape.csv": profile}) / "shape.csv").case
    assert case.interval_minutes == minutes
    assert_close(forecast_series(case).load_mw[:, :3], [[50, -5, 5], [100, -10, 5]])


def test_pglib_uc_keeps_only_must_run_minimums(tmp_path, through_a_folder):
    imported = import_pglib_uc(write_files(tmp_path, {"uc.json": PGLIB_UC}) / "uc.json")
    assert [(unit.min_mw, unit.no_load_cost, unit.ramp_up) for unit in imported.case.generators[:2]] == [
        (20, 700, 1),
        (0, 0, 1),
    ]
    assert through_a_folder(imported).summary["forward"]["cost"] == pytest.approx(2 * 700 + (95 + 100) * 10 + 35 * 40)


def test_rts_format_with_and_without_a_commitment(tmp_path, through_a_folder):
    folder = write_files(tmp_path / "source", RTS)
    free, committed = (import_rts_gmlc(folder, commitment=path) for path in (None, folder / "commitment.csv"))
    assert "minimum outputs and no-load costs are dropped" in " ".join(free.notes)
    assert [(i.case.generators[0].min_mw, i.case.generators[0].no_load_cost) for i in (free, committed)] == [
        (0, 0),
        (40, 40 * (24 - 18)),
    ]
    assert_close(actual_series(free.case).load_mw, np.outer([50, 60, 70, 90], [0.75, 0.25]))
    assert through_a_folder(committed).summary["forward"]["cost"] == pytest.approx(12 * (60 + 80) * 18 + 24 * 240)
    with pytest.raises(InputError, match="has no rows for 2020-01-02; it runs from 2020-01-01"):
        import_rts_gmlc(folder, date(2020, 1, 2))


@pytest.mark.slow
@pytest.mark.parametrize(("source", "commit"), [("rts-gmlc", True), ("prescient-5bus", False)])
def test_with_fuels_each_unit_costs_what_it_does_without(shared, tmp_path, source, commit):
    plain, burning = (import_rts_gmlc(shared / "data" / source, commit=commit, fuels=flag) for flag in (False, True))
    burning.write(tmp_path / "case")
    case = load_case(tmp_path / "case")
    prices = {fuel.name: fuel.price for fuel in case.fuels}

    def area(blocks, mw):
        ends, rates = np.array(blocks).T
        return np.diff(np.minimum([0, *ends[:-1], np.inf], mw)) @ rates

    def cost(unit, mw):
        burnt = area(unit.heat_blocks, mw) + unit.no_load_heat
        return area(unit.offer or [(np.inf, unit.price)], mw) + unit.no_load_cost + burnt * prices.get(unit.fuel, 0)

    assert prices and not plain.case.fuels
    for old, new in zip(plain.case.generators, case.generators, strict=True):
        for mw in np.linspace(old.min_mw, old.max_mw, 7):
            assert cost(new, mw) == pytest.approx(cost(old, mw), abs=1e-6)
        assert new.start_cost == old.start_cost
    if source == "rts-gmlc":
        pounds = {"Oil CT": 160, "Oil ST": 170, "Coal": 210, "NG": 118, "Nuclear": 0}
        assert {fuel.name: fuel.co2 * 2204.62 for fuel in case.fuels} == pytest.approx(pounds, rel=1e-5)
        nuclear = next(unit for unit in case.generators if unit.fuel == "Nuclear")
        assert (case.zones, nuclear.forced_outage_rate, nuclear.repair_hours) == (["1", "2", "3"], 0.12, 150)


def test_a_missing_real_time_file_falls_back_with_a_warning(tmp_path, caplog):
    folder = write_files(tmp_path, {name: text for name, text in RTS.items() if name != "now.csv"})
    assert import_rts_gmlc(folder).case.actual == {}
    assert "now.csv is missing" in caplog.text


@pytest.mark.parametrize(
    ("name", "cost", "prices"),
    [
        ("RTS_GMLC", 225_806.07, 34.009),
        ("pglib_opf_case5_pjm", 17_479.90, [16.98, 26.38, 30, 39.94, 10]),
        ("pglib_opf_case14_ieee", 2_051.53, None),
        ("pglib_opf_case118_ieee", 93_132.68, None),
    ],
)
def test_matpowers_own_answers(shared, through_a_folder, name, cost, prices):
    results = through_a_folder(import_matpower(shared / "data" / "matpower" / f"{name}.m"))
    assert results.summary["forward"]["cost"] == pytest.approx(cost, abs=0.005)
    if prices:
        assert_close(results.prices["lmp"], prices, 0.0005 if name == "RTS_GMLC" else 0.005)


@pytest.mark.slow
@pytest.mark.parametrize(("hour", "blocks"), [*((hour, 10) for hour in range(1, 25)), (18, 200)])
def test_new_england_prices_are_within_the_stated_error(shared, through_a_folder, hour, blocks):
    path = shared / "data" / "isone-8zone" / f"case8_isone_{hour}_1.m"
    imported = import_matpower(path, blocks)
    stated = float(re.search(r"within (\S+) \$/MWh", " ".join(imported.notes))[1])
    assert stated < 20 / blocks
    assert_close(through_a_folder(imported).prices["lmp"], [row[13] for row in read_mfile(path)["bus"].rows], stated)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [
        *(f"matpower/pglib_opf_case{name}.m" for name in ("24_ieee_rts", "300_ieee", "1354_pegase")),
        *("pglib-uc/rts_gmlc-2020-07-06.json", "prescient-5bus"),
    ],
)
def test_the_other_public_files_import_clear_and_verify(shared, through_a_folder, path):
    reader = import_matpower if path.endswith(".m") else import_pglib_uc if path.endswith(".json") else import_rts_gmlc
    result = through_a_folder(reader(shared / "data" / path)).summary["results"][0]
    assert (result["cost"] > 0, result["violations"]) == (True, 0)
