"""Users' constraints, fuels, reserve rules and loss curves, as input."""

import pytest

from clearing import InputError, load_case
from clearing.importers import Imported
from tests.support.cases import across, battery, line, random_case, spin, two_units
from tests.support.processes import clearing
from tests.support.rules import with_curves, with_rules
from tests.support.tables import assert_close, mw

COAL = {"fuels": [{"name": "coal", "co2": 0.1}]}


def limited(terms, **more):
    return {"constraints": [{"name": "K", "terms": terms, "max": 50} | more]}


def curved(points, **more):
    return across([50], lines=[line("L", loss_curve=points, **more)], losses=True)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (two_units([50], **limited({"Aa.mw": 1})), r"row 1 \('K'\): terms: 'Aa.mw': 'Aa' is no resource.*'A'"),
        (two_units([50], **limited({"A": 1})), "must be NAME.QUANTITY, such as 'A.mw'"),
        (two_units([50], **limited({"A.stored_mwh": 1})), "'A' has no quantity 'stored_mwh'; it has mw"),
        (two_units([50], **limited({"A.co2": 1})), "'A' has no heat_rate"),
        (two_units([50], **limited({})), "terms: is required"),
        (across([50], lines=[line("A")], **limited({"A.mw": 1})), "ambiguous; write 'generators.A.mw' or 'lines.A.mw'"),
        (two_units([50], reserves=[spin(5, ["A"])], **limited({"B.spin": 1})), "not among the providers of 'spin'"),
        (two_units([50], **limited({"A.mw": 1}, min=60)), "min: is above max"),
        (two_units([50, 50], forecast={"K.min": [0, 60]}, **limited({"A.mw": 1})), "K.min: interval 2: is above max"),
        (two_units([50], **limited({"A.mw": 1}, max=None)), "max: or min is required"),
        (two_units([50], forecast={"K.max": [9]}, **limited({"A.mw": 1}, over="day")), "cannot be a series"),
        (two_units([50], storage=[battery()], **limited({"S.stored_mwh": 1}, over="case")), "is a level"),
        (two_units([50], variables=[{"name": "v", "price": -1}]), r"'v'.*without end"),
        (two_units([50], variables=[{"name": "v", "price": -9}], **limited({"v.value": 1}, penalty=8)), "without end"),
        (two_units([50], variables=[{"name": "v", "min": 2, "max": 1}]), "min: is above max"),
        (two_units([50], variables=[{"name": "A"}]), "name"),
        (two_units([50], constraint_terms=[{"constraint": "K", "term": "A.mw", "weight": 1}]), "unknown constraint"),
        (two_units([50], a={"fuel": "coal", "heat_rate": [[50, 9], [100, 8]]}, **COAL), "heat_rate: .*must not fall"),
        (two_units([50], a={"fuel": "cole", "heat_rate": 9}, **COAL), "fuel: unknown fuel 'cole'"),
        (two_units([50], a={"fuel": "coal"}, **COAL), "heat_rate: is required with a fuel"),
        (
            two_units([50], a={"fuel": "coal", "heat_rate": [[50, 8], [99, 9]]}, **COAL, **limited({"A.fuel": -1})),
            "is not convex",
        ),
        (two_units([50], reserves=[spin(5, ["A"], shortage_price=[[2, 90], [5, 10]])]), "shortage_price: .*not fall"),
        (two_units([50], reserves=[spin(5, ["A"], covers=["Town"])]), "covers: unknown generator or link 'Town'"),
        (two_units([50], reserves=[spin(5, ["A"], covers=["B"], direction="down")]), "only an up product"),
        (curved([[-50, 1], [0, 0], [20, 1], [50, 1.5]]), "loss_curve: is not convex: its slope falls at 20 MW"),
        (curved([[0, 0], [0, 1]]), "flow_mw must rise"),
        (curved([[0, 0], [50, 1]]), "give points for both directions"),
        (curved([[-1, 50], [0, 0], [1, 50]]), r"each point is \[flow_mw, loss_mw\]"),
        (curved([[-50, 1], [0, 0], [50, 1]], resistance=0.1), "cannot be given with resistance"),
    ],
)
def test_a_fault_is_named(document, message):
    with pytest.raises(InputError, match=message):
        load_case(document)


def test_terms_in_a_spreadsheet_and_a_fault_in_its_row(tmp_path, cleared):
    (tmp_path / "terms.csv").write_text("Constraint;Term;Weight\nK;A.mw;1,5\nK;B.mw;-0,5\n")
    document = two_units([80], **limited({}, max=60), constraint_terms=str(tmp_path / "terms.csv"))
    assert_close(mw(cleared(document), "A"), [50])  # 1.5 × 50 − 0.5 × 30 = 60
    (tmp_path / "terms.csv").write_text("constraint,term,weight\nK,A.mw,1\nK,C.mw,1\n")
    with pytest.raises(InputError, match=r"terms.csv: row 3.*term: 'C.mw'"):
        load_case(document)


@pytest.mark.parametrize("seed", range(4))
def test_a_case_with_rules_is_the_same_from_its_folder(tmp_path, seed):
    case = load_case(with_rules(with_curves(random_case(seed), seed), seed))
    Imported(case, []).write(tmp_path / "case")
    assert load_case(tmp_path / "case").model_dump() == case.model_dump()


def test_the_bundled_cap_binds_and_is_reported(tmp_path):
    assert "constraints" in clearing("check", "carbon-cap").stdout.lower()
    assert "Real-time CO2" in clearing("run", "carbon-cap", "--out", tmp_path / "day").stdout
    assert "passed" in clearing("verify", tmp_path / "day").stdout
    assert "What constraints cost" in (tmp_path / "day" / "report.html").read_text()
