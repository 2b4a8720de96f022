"""The contributors' pages agree with the model."""

import re

import numpy as np
import pyomo.environ as pyomo
import pytest

from clearing import load_case
from clearing.commitment.formulation import REPLACED
from clearing.model import market
from clearing.model.market import Market
from tests.support.cases import across, battery, line, spin
from tests.support.needs import REPO
from tests.support.tables import assert_close, column, mw


def test_the_added_rules_example(monkeypatch, capsys):
    monkeypatch.setattr(market, "RULES", market.RULES)  # the page replaces it, and this puts it back
    page, names = (REPO / "docs" / "adding-a-rule.md").read_text(), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert capsys.readouterr().out.splitlines()[-1] == re.search(r"\.ub\)  # (.*)", page)[1]

    rows = re.findall(r"^\| `(before|after)` \| (.*) \|$", page, re.MULTILINE)
    assert len(rows) == 2
    for name, cells in rows:
        results = names[name]
        stated = [np.array(cell.split(","), dtype=float) for cell in cells.split("|")]
        cost, loc = results.summary["results"][0]["cost"], column(results.settlement, "loc", resource="A")
        for found, numbers in zip(
            (mw(results, "A"), mw(results, "B"), results.prices["lmp"], cost, loc), stated, strict=True
        ):
            assert_close(found, numbers)
    assert not names["before"].verify()
    assert any("loc" in problem.lower() for problem in names["after"].verify())


def with_every_family():
    unit = {"bus": "west", "min_mw": 10, "max_mw": 100, "price": 20, "ramp_up": 0.5, "ramp_down": 0.5}
    switched = {"committable": True, "start_minutes": 5, "start_cost": [[1, 10], [3, 50]], "initial_hours": -1}
    providers, burning = ["A", "B", "S"], {"fuel": "gas", "heat_rate": 7, "no_load_heat": 9}
    return across(
        [50, 80, 60, 70],
        generators=[unit | {"name": "A", "energy_limit_mwh": 200} | burning, unit | switched | {"name": "B"}],
        storage=[battery(bus="east", final_mwh=5, charge_efficiency=0.9, one_way=True)],
        loads=[{"name": "Town", "bus": "east"}, {"name": "Mill", "bus": "east", "mw": 5, "bid_price": 30}],
        lines=[line("North", limit_mw=70, resistance=0.01), line("South", limit_mw=70)],
        links=[{"name": "Cable", "from_bus": "west", "to_bus": "east", "max_mw": 10}],
        contingencies=[{"name": "Storm", "lines": ["South"]}],
        reserves=[
            spin(5, providers, shares_ramp=True, covers=["A"], shortage_price=[[2, 50], [5, 700]]),
            spin(5, providers, name="lower", direction="down", shares_ramp=True),
            spin(5, providers, name="quick", offline=True),
            spin(5, providers, name="slow", offline=True, response_minutes=30),
        ],
        fuels=[{"name": "gas"}],
        variables=[{"name": "Bought", "price": 9}],
        constraints=[{"name": "Take", "terms": {"gas.fuel": 1, "Bought.value": -1}, "max": 900, "over": "day"}],
    )


@pytest.fixture(scope="module")
def page():
    return (REPO / "docs" / "formulation.md").read_text()


def tabled(page, *headers):
    """The first cells of the tables that have one of these headers."""
    tables = re.findall(rf"^\| (?:{'|'.join(headers)}) \|.*\n((?:\|.*\n)+)", page, re.MULTILINE)
    return set(re.findall(r"^\| `(\w+)` \|", "".join(tables), re.MULTILINE))


def test_the_formulation_has_every_family_and_no_other(page):
    case = with_every_family()
    stage, model = Market(load_case(case | {"losses": True})).stage, load_case(case).model()
    suffixes = {*tabled(page, "Suffix"), "_coupling"}
    of_stage = {label.family for label in (*stage.column_labels, *stage.row_labels)}
    derived = {family + suffix for family in of_stage for suffix in suffixes}
    for kind, labels, headers in (
        (pyomo.Var, stage.column_labels, ["Column"]),
        (pyomo.Constraint, stage.row_labels, ["Row", "Coupling", "Limit"]),
    ):
        exported = {component.name for component in model.component_objects(kind)}
        assert tabled(page, *headers) == {label.family for label in labels} | (exported - derived)
    assert tabled(page, "Coupling") == {label.family for label in list(stage.row_labels)[: stage.couplings]}


def test_the_formulation_names_the_replaced_families(page):
    listed = re.search(r"`REPLACED`.*?They are (.*?)\. ", page, re.DOTALL)[1]
    assert set(re.findall(r"`(\w+)`", listed)) == set(REPLACED)
