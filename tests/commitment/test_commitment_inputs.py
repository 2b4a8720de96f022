"""Commitment data as users and importers give it, and what `verify` makes of a commitment that was changed."""

import ctypes
import json
import re
import shutil

import polars as pl
import pytest

from clearing import InputError, load_case
from clearing.case.write import write_case
from clearing.importers.pglib_uc import import_pglib_uc
from clearing.importers.rts_gmlc import import_rts_gmlc
from clearing.verify.folder import verify
from clearing.verify.quiet import without_native_output
from tests.support.cases import clear, saved, spin, with_peaker
from tests.support.tables import assert_close, mw


@pytest.mark.parametrize(
    ("fields", "series", "message"),
    [
        (
            {"initial_hours": -2, "initial_mw": 30},
            {},
            "row 2 ('P'): initial_hours: -2 says offline, but initial_mw is 30",
        ),
        ({"initial_hours": 2, "initial_mw": 0}, {}, "initial_hours: 2 says online, but initial_mw is 0"),
        ({"initial_hours": 0}, {}, "initial_hours: 0 says neither"),
        ({"start_mw": 10}, {}, "row 2 ('P'): min_mw: is above start_mw"),
        ({"stop_mw": 25}, {"P.min_mw": [20, 30, 20]}, "P.min_mw: interval 2: is above stop_mw"),
        (
            {"must_run": 1, "initial_hours": -1, "min_down_hours": 2},
            {},
            "must_run: interval 1: lies inside the minimum down",
        ),
        ({"min_down_hours": 2}, {"P.must_run": [1, 0, 1], "P.online": [1, 0, 1]}, "must_run: interval 3: lies inside"),
        ({"must_run": 1}, {"P.online": [1, 0, 1]}, "P.must_run: interval 2: is 1 while online is 0"),
        ({"must_run": 0.5}, {}, "must_run: must be 0 or 1"),
        ({"min_mw": -5}, {}, "min_mw: must not be negative for a committable unit"),
        ({"start_cost": [[0, 9], [2, 5]]}, {}, "start_cost: must not fall"),
        ({"start_cost": [[2, 5], [2, 9]]}, {}, "start_cost: hours_offline must rise"),
        ({"start_cost": -1}, {}, "start_cost as one number: must be greater than or equal to 0"),
        ({"start_cost": []}, {}, "start_cost steps: must have at least 1 item"),
        ({"committable": "maybe"}, {}, "committable: must be true or false"),
    ],
)
def test_a_bad_unit_is_named(fields, series, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_case(with_peaker([50] * 3, fields, forecast=series))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"counts_toward": ["lowr"]}, "counts_toward: unknown reserve 'lowr'; did you mean 'lower'"),
        ({"counts_toward": ["lower"]}, "counts_toward: names a product of the other direction"),
        ({"counts_toward": ["spin"]}, "counts_toward: names the product itself"),
        ({"offers": {"P": 1}}, "offers: 'P' is not among the providers"),
        ({"offline": True, "direction": "down"}, "offline: a unit that is off has nothing to lower"),
    ],
)
def test_a_bad_reserve_is_named(fields, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_case(
            with_peaker([50], reserves=[spin(5, ["A"], **fields), spin(5, ["A"], name="lower", direction="down")])
        )


def test_every_new_field_survives_a_folder_a_frame_and_a_change(tmp_path):
    reserves = [
        spin(5, ["P"], offline=True, shares_ramp=True, offers={"P": 2}, counts_toward=["all"]),
        spin(9, [], name="all"),
    ]
    document = with_peaker([50], {"start_cost": [[0, 5], [2.5, 1200.5]], "must_run": 1}, reserves=reserves)
    case = load_case(document)
    write_case(case, tmp_path)
    assert load_case(tmp_path) == case
    plain = with_peaker([50])
    assert load_case(plain | {"generators": pl.DataFrame(plain["generators"])}) == load_case(plain)
    assert load_case(plain).changed({"P.start_cost": [[0, 1], [2, 3]]}).generators[1].start_steps == [(0, 1), (2, 3)]


def test_pglib_ucs_ramps_count_from_the_minimum_and_its_reserve_has_no_response_time(tmp_path):
    unit = {
        **{"power_output_minimum": 10, "power_output_maximum": 100, "ramp_up_limit": 20, "ramp_down_limit": 40},
        **{"ramp_startup_limit": 100, "ramp_shutdown_limit": 30, "time_up_minimum": 2, "time_down_minimum": 1},
        **{"unit_on_t0": 0, "time_down_t0": 3, "startup": [{"lag": 1, "cost": 50}, {"lag": 3, "cost": 80}]},
        "piecewise_production": [{"mw": 10, "cost": 300}, {"mw": 100, "cost": 1200}],
    }
    instance = {"time_periods": 3, "demand": [30, 50, 20], "reserves": [0, 0, 50], "thermal_generators": {"G": unit}}
    imported = import_pglib_uc(saved(instance, tmp_path / "uc.json"), commit=True)
    [generator] = imported.case.generators
    assert (generator.start_mw, generator.stop_mw, generator.initial_hours) == (30, 30, -3)
    results = clear(imported.case, forward_only=True)
    assert_close(mw(results, "G", "forward_dispatch"), [30, 50, 20])
    assert (results.summary["forward"]["cost"], results.summary["forward"]["penalty_cost"]) == pytest.approx(
        (80 + 600 + 1000, 0)
    )


@pytest.mark.slow
def test_prescients_files_bring_their_starts_and_their_initial_state(shared, cleared):
    source = shared / "data" / "prescient-5bus"
    case = import_rts_gmlc(source, commit=True).case
    units = {unit.name: unit for unit in case.committable}
    assert units["10_STEAM"].start_steps == [(4, 7355.42), (10, 10488.35), (12, 11383.41)]
    assert [(unit.initial_hours, unit.initial_mw) for unit in units.values()] == [
        (24, 14),
        (-24, 0),
        (24, 40),
        (-24, 0),
    ]
    assert (units["3_CT"].start_minutes, units["4_CC"].start_minutes) == (60, None)
    assert cleared(case, forward_only=True).summary["forward"]["gap_percent"] <= 0.5
    with pytest.raises(InputError, match="--commit: cannot be combined with --commitment"):
        import_rts_gmlc(source, commitment=source / "gen.csv", commit=True)


@pytest.mark.slow
def test_an_initial_status_names_its_units_in_any_letter_case_and_none_that_is_unknown(shared, tmp_path):
    source = shutil.copytree(shared / "data" / "prescient-5bus", tmp_path / "source", copy_function=shutil.copyfile)
    (source / "initial_status.csv").write_text("Before the day\n3_ct,4_CC\n7,-3\n")
    imported = import_rts_gmlc(source, commit=True)
    hours = {unit.name: unit.initial_hours for unit in imported.case.committable}
    assert (hours["3_CT"], hours["4_CC"]) == (7, -3)
    assert any("no initial_status.csv entry" in note for note in imported.notes)
    (source / "initial_status.csv").write_text("3_CT,10_STAEM\n7,-3\n")
    with pytest.raises(InputError, match=r"header: '10_STAEM' is not in gen\.csv; did you mean '10_STEAM'"):
        import_rts_gmlc(source, commit=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"min_up_hours": 2}, "hours short of the minimum time"),
        ({"min_down_hours": 3}, "hours short of the minimum time"),
        ({"start_cost": [[0, 500], [2, 501]]}, "settlement: cost"),
        ({"stop_cost": 1}, "settlement: cost"),
        ({"start_mw": 29}, "output above max_mw"),
        ({"stop_mw": 29}, "output above max_mw"),
        ({"must_run": 1}, "offline though it must run"),
        ({"start_minutes": None}, "a start in real time with no start_minutes"),
        ({"max_mw": 60}, "forward_settlement: loc"),
    ],
)
def test_verify_refuses_the_results_of_other_rules(tmp_path, change, complaint):
    case = with_peaker([130, 50, 50, 50, 50], {"start_minutes": 0}, actual={"Town.mw": [130, 50, 50, 130, 50]})
    clear(case, pricing="convex-hull", window=1).write(tmp_path / "day")
    assert verify(tmp_path / "day").problems == []
    document = json.loads((tmp_path / "day" / "case.json").read_text())
    document["generators"][1] |= change
    saved(document, tmp_path / "day" / "case.json")
    assert any(complaint in problem for problem in verify(tmp_path / "day").problems)


def test_what_a_solver_prints_does_not_reach_the_output_of_verify(capfd):
    native = ctypes.CDLL(None)
    with without_native_output():
        native.printf(b"noise\n")
    native.printf(b"kept\n")
    native.fflush(None)
    assert capfd.readouterr().out == "kept\n"
