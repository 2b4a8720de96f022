"""A case that builds on another."""

import json

import pytest
from hypothesis import given

from clearing import InputError, load_case
from tests.support.cases import across, battery, line, saved, seeds, spin, two_units
from tests.support.everything import market


@pytest.fixture
def base(tmp_path):
    case = across([50, 120], lines=[line("N"), line("M")], reserves=[spin(5, ["A", "B"], offers={"A": 2, "B": 3})])
    case["forecast"]["A.max_mw"] = [90, 80]
    case |= {"actual": {"A.max_mw": [70, 60]}, "carbon_price": 3, "contingencies": [{"name": "C", "lines": ["N"]}]}
    case["constraints"] = [{"name": "K", "terms": {"A.mw": 1, "B.mw": 1, "N.mw": 1}, "max": 500}]
    (tmp_path / "grid").mkdir()
    return saved(case, tmp_path / "grid" / "case.json")


def built(base, text):
    (path := base.parents[1] / "variant.toml").write_text(f'base = "grid"\n{text}')
    return load_case(path)


def test_rows_add_to_a_table_or_change_the_given_fields(base):
    (base.parents[1] / "units.csv").write_text("name,bus,max_mw,price\nB,,,60\nC,east,30,5\n")
    case = built(base, 'generators = "units.csv"\nforecast = { "Town.mw" = [1, 2] }')
    assert [(unit.name, unit.bus, unit.max_mw, unit.price) for unit in case.generators] == [
        ("A", "west", 100, 10),
        ("B", "east", 100, 60),
        ("C", "east", 30, 5),
    ]
    assert case.forecast == {"Town.mw": [1, 2], "A.max_mw": [90, 80]}
    assert (case.name, case.carbon_price, case.actual) == ("variant", 3, {"A.max_mw": [70, 60]})


def test_one_value_replaces_the_bases_series_and_an_offer_its_price(base):
    case = load_case(base).added(generators=[{"name": "A", "max_mw": 40}, {"name": "B", "offer": [[100, 7]]}])
    assert ("A.max_mw" in case.forecast, case.actual, case.generators[1].offer) == (False, {}, [(100, 7)])


def test_a_new_battery_names_its_own_products(base, cleared):
    case = load_case(base).added(storage=[battery(bus="east", initial_mwh=10, final_mwh=10, reserves=["spin"])])
    assert case.reserves[0].providers == ["A", "B", "S"]
    assert cleared(case).forward_reserves.filter(resource="S")["mw"].to_list() == pytest.approx([5, 5])


def test_what_is_removed_leaves_no_mention(base):
    case = built(base, 'remove = ["A", "N"]')
    assert case == load_case(base).removed("A", "N").changed({"name": "variant"})
    assert (case.reserves[0].providers, case.reserves[0].offers) == (["B"], {"B": 3})
    assert (case.constraints[0].terms, case.contingencies) == ({"B.mw": 1}, [])
    assert (list(case.forecast), case.actual) == (["Town.mw"], {})


def test_a_removed_name_may_be_given_afresh(base):
    case = built(base, 'remove = ["A"]\ngenerators = [{ name = "A", bus = "east", max_mw = 5, price = 1 }]')
    assert (case.generators[1].max_mw, list(case.forecast), case.reserves[0].providers) == (5, ["Town.mw"], ["B"])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('remove = ["Tonw"]', "remove: the base has no 'Tonw'"),
        ('remove = "A"', "remove: must be a list of names"),
        ('remove = ["A", "B", "N"]', "leaves 'K' with no terms"),
        ('remove = ["east"]', "unknown bus 'east'"),
        ('generators = [{ name = "A", max_mw = -1 }]', "generators row 1 ('A'): max_mw"),
        ('generators = [{ name = "Z", bus = "east" }]', "generators row 1 ('Z'): max_mw"),
        ('generators = [{ name = "B", price = 1 }, { name = "B", price = 2 }]', "row 2 ('B'): name"),
        ('generators = [{ name = "B", reserves = ["spn"] }]', "unknown reserve 'spn'"),
        ("intervals = 3", "forecast of its base"),
    ],
)
def test_a_fault_of_the_variant_names_its_file(base, text, said):
    with pytest.raises(InputError) as error:
        built(base, text)
    assert said in str(error.value)
    assert all("variant.toml" in problem for problem in error.value.problems)


def test_a_fault_of_the_base_names_the_bases_file(base):
    saved(two_units([1], a={"price": "dear"}), base)
    with pytest.raises(InputError, match=r"^\S*grid.case.json: generators row 1"):
        built(base, "")
    saved({"base": "../variant.toml"}, base)
    with pytest.raises(InputError, match="form a circle"):
        built(base, "")
    base.unlink()
    with pytest.raises(InputError, match=r"variant.toml: base: .*holds no case"):
        built(base, "")


@given(seeds)
def test_adding_and_removing_a_unit_gives_any_case_back(seed):
    case = load_case(market(seed, has_rules=True)[0])
    unit = battery(name="New", bus=case.bus_names[0], reserves=[product.name for product in case.reserves])
    larger = case.added(storage=[unit], forecast={"New.charge_mw": [1] * case.intervals})
    assert larger.storage[-1].name == "New"
    assert json.loads(larger.removed("New").to_json()) == json.loads(case.to_json())
