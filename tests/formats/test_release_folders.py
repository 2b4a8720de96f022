"""Result folders that the release writes are verified by the rules that they were cleared under."""

import json

import pytest

from clearing.verify.folder import verify
from tests.support.cases import random_case, saved, spin, two_units
from tests.support.examples import scaled
from tests.support.processes import clearing

WRITE = """
import json, sys, clearing
for number, case in enumerate(json.load(sys.stdin)):
    clearing.clear_day(clearing.load_case(case), method=["coordinated", "myopic", "tlmp"], window=2).write(str(number))
"""


def test_a_reserve_that_nobody_asked_for_fails(release, tmp_path):
    series = {"forecast": {"spin.requirement_mw": [0, 0, 0, 20]}}
    series["actual"] = {"spin.requirement_mw": [0] * 4, "Town.mw": [150, 150, 150, 50]}
    case = saved(two_units([150] * 4, reserves=[spin(0, ["A"], shortage_price=500)], **series), tmp_path / "case.json")
    paid = json.loads(release.cli("run", case, "--out", tmp_path / "day", "--json").stdout)["results"][0]
    assert paid["reserve_payments"] == pytest.approx(20e6, rel=1e-3)
    release.cli("verify", tmp_path / "day")
    assert (
        "spin: price below its possible range: interval 1: A: -1000000"
        in clearing("verify", tmp_path / "day", code=1).stdout
    )


def test_correct_folders_pass_with_hourly_series_trips_and_fuel(release, tmp_path):
    hourly = {"interval_minutes": 15, "forward_minutes": 60, "intervals": 12}
    unit = {"ramp_up": 0.5, "ramp_down": 0.5, "min_mw": 10, "initial_mw": 90}
    cases = [
        two_units([60, 130, 170], forecast={"A.max_mw": [100, 70, 40]}, **hourly),
        two_units([90, 120, 150], a=unit, actual={"A.online": [1, 0, 1]}, **hourly),
        two_units([90], a={"energy_limit_mwh": 0}, reserves=[spin(20, ["A"])]),
        *(random_case(seed, errors=True, rough=True) for seed in range(scaled(8))),
    ]
    for case in cases:  # with none required, the release's price for a reserve is wrong
        case["reserves"] = [reserve for reserve in case.get("reserves", []) if reserve["requirement_mw"]]
    release.python(WRITE, cwd=tmp_path, input=json.dumps(cases))
    for number in range(len(cases)):
        assert json.loads((tmp_path / str(number) / "summary.json").read_text())["format"] == 1
        assert verify(tmp_path / str(number)).problems == []
    clearing("report", tmp_path / "0")
    assert "today's rules" in clearing("replay", tmp_path / "0", "--out", tmp_path / "again").stderr
    clearing("verify", tmp_path / "again")
