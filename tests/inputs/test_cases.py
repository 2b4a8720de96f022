import json
import math
import re

import jsonschema
import pytest

from clearing import InputError, limits, load_case
from clearing.case.reference import field_tables, json_schema
from clearing.case.updates import Update, accepted
from clearing.case.write import write_case
from tests.support.cases import battery, random_case, saved, two_units
from tests.support.examples import scaled
from tests.support.needs import REPO

BUSES = {"buses": [{"name": "x"}, {"name": "y"}], "generators": [], "loads": [{"name": "Town", "bus": "x"}]}


def line(name, **more):
    return {"name": name, "from_bus": "x", "to_bus": "y", "reactance": 0.1} | more


def problems(document, tmp_path):
    with pytest.raises(InputError) as raised:
        load_case(saved(document, tmp_path / "bad.json"))
    assert all("bad.json" in problem for problem in raised.value.problems)
    return raised.value.problems


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"a": {"bus": "north"}}, r"generators row 1 \('A'\): bus: unknown bus 'north'"),
        ({"a": {"name": "B"}}, r"generators row 2 \('B'\): name: duplicate of .*generators row 1"),
        ({"a": {"name": "Town"}}, r"loads row 1 \('Town'\): name: duplicate"),
        ({"a": {"max_mw": math.nan}}, r"\('A'\): max_mw: must be a finite number"),
        ({"a": {"max_mw": True}}, r"\('A'\): max_mw: must be a number, not true or false"),
        ({"a": {"max_mw": [1, 2]}}, r"\('A'\): max_mw: must be one number; values that vary in time go under forecast"),
        ({"a": {"max_mw": None}}, r"\('A'\): max_mw: is required"),
        ({"a": {"min_mw": -5, "energy_limit_mwh": 1}}, r"min_mw: must not be negative with an energy_limit_mwh"),
        ({"a": {"min_mw": 101}}, r"\('A'\): min_mw: is above max_mw"),
        ({"a": {"price": None, "offer": [[50, 20], [100, 10]]}}, r"\('A'\): offer: prices must not fall"),
        ({"a": {"price": None, "offer": [[50, 20], [50, 30]]}}, r"\('A'\): offer: up_to_mw must rise"),
        ({"a": {"offer": [[100, 20]]}}, r"\('A'\): price: cannot be given with offer"),
        ({"a": {"initial_mw": 5, "min_mw": 10}}, r"\('A'\): initial_mw: 5 is neither 0 nor at least min_mw"),
        ({"a": {"ramp_upp": 1}}, r"\('A'\): ramp_upp: unknown field; did you mean 'ramp_up'\?"),
        ({"a": {"profile": "sun"}}, r"\('A'\): profile: the forecast has no column 'sun'"),
        ({"storage": [battery(initial_mwh=11)]}, r"\('S'\): initial_mwh: 11 is outside"),
        ({"storage": [battery(final_mwh=11)]}, r"\('S'\): final_mwh: 11 is above"),
        ({"storage": [battery(charge_efficiency=90)]}, r"\('S'\): charge_efficiency: must be less than or equal to 1"),
        ({"generator": []}, r"generator: unknown field; did you mean 'generators'\?"),
        ({"format": 2}, r"format: 2 is newer"),
        ({"forward_minutes": 90}, r"interval_minutes: must divide forward_minutes"),
        (
            {"timezone": "America/New_Yrok", "start": "2024-01-01"},
            r"timezone: unknown zone .* did you mean 'America/New_York'",
        ),
        ({"forecast": {"A.max_mw": [1]}}, r"forecast: A.max_mw: has 1 value, but the case has 2 intervals"),
        ({"forecast": {"A.max_mw": [1, math.nan]}}, r"forecast: A.max_mw: value 2: NaN"),
        ({"forecast": {"A.min_mw": [1, 200]}}, r"forecast: A.min_mw: interval 2: is above max_mw"),
        ({"forecast": {"A.online": [1, 0.5]}}, r"forecast: A.online: interval 2: must be 0 or 1"),
        ({"forecast": {"A.ramp_up": [1, 1]}}, r"forecast: A.ramp_up: 'ramp_up' is not a field of 'A' that varies"),
        ({"actual": {"Twon.mw": [1, 1]}}, r"actual: Twon.mw: .* did you mean 'Town.mw'\?"),
        ({"actual": {"A.max_mw": [1, -1]}}, r"actual: A.max_mw: interval 2: must not be negative"),
        (BUSES | {"loads": [{"name": "Town"}]}, r"\('Town'\): bus: is required when the case has buses"),
        (BUSES | {"lines": [line("L", to_bus="x")]}, r"\('L'\): to_bus: is the same as from_bus"),
        (BUSES | {"lines": [line("L"), line("M", reactance=-0.1)]}, r"reactance: negative values \('M'\) cancel"),
        (BUSES | {"interfaces": [{"name": "I", "lines": {"L": 1}}]}, r"\('I'\): lines: unknown line 'L'"),
    ],
)
def test_one_fault_gives_one_error_naming_file_element_and_field(tmp_path, change, message):
    [problem] = problems(two_units([50, 60], **change), tmp_path)
    assert re.search(message, problem)


def test_all_faults_come_at_once(tmp_path):
    case = two_units(
        [50, 60], a={"bus": "north", "colour": 1, "min_mw": 200}, storage=[battery(min_mwh=-1)], actual={"Town.mw": [1]}
    )
    found = " ".join(problems(case, tmp_path))
    assert all(field in found for field in ("bus:", "colour:", "min_mw:", "min_mwh:", "Town.mw:"))


def test_limits_are_checked_before_the_work(tmp_path):
    many = [{"name": f"b{n}"} for n in range(limits.BUSES + 1)]
    assert "over the limit of 200,000" in problems(two_units([1], buses=many), tmp_path)[0]
    assert "over the limit of 20,000" in problems(two_units([1], intervals=10**6), tmp_path)[0]
    assert "make an LP of size" in problems(two_units([1], buses=many[:6000], intervals=20_000), tmp_path)[0]
    for name, text in (
        ("deep.json", "[" * 100_000),
        ("nested.json", '{"a":' * 30 + "1" + "}" * 30),
        ("deep.toml", "a = " + "[" * 5000),
    ):
        (tmp_path / name).write_text(text)
        with pytest.raises(InputError, match="nested deeper than the limit"):
            load_case(tmp_path / name)
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 200 MB"):
        load_case(tmp_path / "huge.json")


def test_a_repeated_json_key_is_refused(tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(two_units([1])).replace('"price": 10', '"price": 10, "price": 11'))
    with pytest.raises(InputError, match="field 'price' is given twice in 'A'"):
        load_case(tmp_path)


@pytest.mark.parametrize("seed", range(scaled(10)))
def test_a_case_survives_being_written_as_a_folder_and_as_json(tmp_path, seed):
    case = load_case(random_case(seed, errors=True, rough=True))
    write_case(case, tmp_path)
    assert load_case(tmp_path).model_dump() == load_case(json.loads(case.to_json())).model_dump() == case.model_dump()


def test_the_published_schema_and_tables_come_from_the_models():
    schema = json_schema()
    assert json.loads((REPO / "docs" / "case.schema.json").read_text()) == schema
    assert field_tables() in (REPO / "docs" / "cases.md").read_text()
    jsonschema.validate(random_case(3, errors=True) | {"storage": "storage.csv"}, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(two_units([1], a={"ramp_upp": 1}), schema)


def test_a_bad_setting_or_forecast_hides_no_other_fault(tmp_path):
    case = two_units([50, 60], a={"min_mw": 200}, value_of_lost_load=-1, actual={"B.online": [1, 2], "Town.mw": [1]})
    assert len(problems(case, tmp_path)) == 4


def test_a_minimum_is_judged_by_interval_under_longer_forward_periods(tmp_path):
    def case(most):
        return two_units(
            [50] * 4, a={"min_mw": 40}, interval_minutes=15, forward_minutes=60, forecast={"A.max_mw": most}
        )

    assert load_case(case([100, 0, 0, 0]))
    assert "interval 2: is above max_mw" in problems(case([100, 20, 100, 100]), tmp_path)[0]


def test_an_update_must_fit_the_actuals_too(tmp_path):
    cut = {"lines": [line("L")], "interfaces": [{"name": "I", "lines": {"L": 1}}], "actual": {"I.max_mw": [20, 20]}}
    case = load_case(two_units([50, 60], **BUSES | cut))
    with pytest.raises(InputError, match=r"actual: I.min_mw: interval 2: is above max_mw"):
        accepted(Update(first_interval=2, forecast={"I.min_mw": [60]}), tmp_path, case, [], 1)
