import json
import re
import shutil

import polars as pl
import pytest

from clearing.verify import optimality, sample
from clearing.verify.folder import verify
from tests.support.cases import across, battery, clear, line, random_case, spin, two_units
from tests.support.processes import clearing
from tests.support.tables import change

# A table, its column, and the rule that must catch a change to it with the control totals off.
IN_BOTH_MARKETS = [
    ("dispatch", "mw", "supply less demand"),
    ("dispatch", "stored_mwh", "stored energy"),
    ("prices", "lmp", "lmp, against the shadow prices"),
    ("prices", "energy", "energy price, against the rest of its island"),
    ("prices", "congestion", "lmp, against energy plus congestion"),
    ("flows", "mw", "flow"),
    ("flows", "shadow_price", "a link's shadow price"),
    ("reserves", "mw", "reserve awarded plus its shortage"),
]
IN_REAL_TIME = [
    ("dispatch", "interval", "dispatch: interval"),
    ("violations", "amount", "reserve awarded plus its shortage"),
    ("windows", "replanned", "summary: replans"),
    ("ledger", "mw", "ledger: energy trades, added up"),
    ("ledger", "price", "ledger: gap between prices of one clearing at one bus"),
    ("ledger", "amount", "ledger: amount, against price × MW × hours"),
    ("ledger", "interval", "ledger: intervals between a trade and its delivery"),
    *(
        ("settlement", name, f"settlement: {name}")
        for name in ("forward_amount", "realtime_amount", "cost", "profit", "loc", "make_whole")
    ),
]
BY_RULE = [
    *((table, name, f"window 2: {rule}: ") for table, name, rule in IN_BOTH_MARKETS + IN_REAL_TIME),
    *((f"forward_{table}", name, f"forward market: {rule}: ") for table, name, rule in IN_BOTH_MARKETS),
    ("forward_dispatch", "interval", "forward market: forward_dispatch: interval: "),
]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verify") / "day"
    for seed in range(100):
        results = clear(random_case(seed, errors=True, rough=True), window=2)
        last_flows = [results[table]["shadow_price"].tail(1).sum() for table in ("flows", "forward_flows")]
        if all(len(frame) for frame in results.values()) and all(last_flows):  # an unpriced flow has some freedom
            results.write(folder)
            return folder
    raise AssertionError("no case fills every table")


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "day")


def test_a_folder_saved_again_unchanged_passes(folder):
    for path in folder.glob("*.csv"):
        pl.read_csv(path).write_csv(path, float_precision=9, line_terminator="\r\n")
    assert verify(folder).problems == []


@pytest.mark.parametrize(("table", "name", "complaint"), BY_RULE)
def test_a_rule_catches_one_changed_number(folder, table, name, complaint):
    change(folder / f"{table}.csv", name, 1 if name in ("interval", "replanned") else 0.01)
    assert complaint in "\n".join(verify(folder, control_totals=False).problems)


@pytest.mark.slow
def test_no_number_in_any_table_can_change_unnoticed(original, folder):
    for path in folder.glob("*.csv"):
        for name, kind in pl.read_csv(path).schema.items():
            if kind.is_numeric():
                change(path, name, 1 if kind.is_integer() else 0.001)
                # A row that is out of place may end the checks before they reach the totals.
                misplaced = rf"{path.stem}: (interval: must run from|resource: does not list|.*has \d+ rows)"
                total = f"{path.stem}: {name}: sum less its control total"
                complaint = f"{total}|{misplaced}" if name in ("interval", "window") else total
                assert re.search(complaint, "\n".join(verify(folder).problems))
                shutil.copy(original / path.name, path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [
        ("forward", "cost"),
        *(
            ("results", 0, name)
            for name in ("cost", "penalty_cost", "adjusted_cost", "unserved_mwh", "violations", "replans")
        ),
        *(
            ("results", 0, "surplus", name)
            for name in ("consumers", "producers", "storage", "congestion_rent", "total")
        ),
        *(("results", 0, "loc", name) for name in ("generators", "storage", "loads", "total")),
    ],
    ids=str,
)
def test_a_changed_summary_fails(folder, path):
    summary = node = json.loads((folder / "summary.json").read_text())
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] += 1
    (folder / "summary.json").write_text(json.dumps(summary))
    where, keys = ("forward market", path[1:]) if path[0] == "forward" else ("window 2", path[2:])
    assert f"{where}: summary: {': '.join(keys)}: " in "\n".join(verify(folder).problems)


@pytest.mark.parametrize(
    ("table", "field", "value", "complaint"),
    [
        ("generators", "ramp_up", 1e-4, "beyond the ramp"),
        ("generators", "energy_limit_mwh", 0, "energy_limit_mwh"),
        ("lines", "limit_mw", 0.001, "past the limit"),
        ("storage", "initial_mwh", 0.123, "stored energy"),
    ],
)
def test_results_of_another_case_fail(folder, table, field, value, complaint):
    case = json.loads((folder / "case.json").read_text())
    case[table] = [element | {field: value} for element in case[table]]
    (folder / "case.json").write_text(json.dumps(case))
    assert any(complaint in problem for problem in verify(folder).problems)


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda path: path.unlink(), "has no table dispatch"),
        (lambda path: path.write_text("a,b\n1"), "a table or the summary is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:200]), "dispatch: interval 1: peak-b4: has 0 rows, not one"),
    ],
)
def test_a_damaged_table_is_a_finding_not_a_crash(folder, damage, complaint):
    damage(folder / "dispatch.csv")
    assert complaint in "\n".join(verify(folder).problems)


def problems_under(tmp_path, cleared, claimed, **options):
    """Of results that are right for one case, and are passed off as another's."""
    clear(cleared, **options).write(tmp_path / "day")
    (tmp_path / "day" / "case.json").write_text(json.dumps(claimed))
    return "\n".join(verify(tmp_path / "day").problems)


@pytest.mark.parametrize(
    ("cleared", "claimed", "complaint"),
    [
        # Each dispatch is feasible under the claimed case, costs what it says, and settles to the cent.
        (
            two_units([150]),
            two_units([150], a={"max_mw": 120}),
            f"forward market: loc, which an optimum does not leave: A: {20 * (50 - 10)} should be 0",
        ),
        (
            two_units([50, 150], storage=[battery(capacity_mwh=4)]),
            two_units([50, 150], storage=[battery(capacity_mwh=9)]),
            f"forward market: loc, which an optimum does not leave: S: {5 * (50 - 10)}",
        ),
        (
            two_units([150], a={"energy_limit_mwh": 70}),
            two_units([150], a={"energy_limit_mwh": 71}),
            "forward market: loc, which an optimum does not leave: A: 40",
        ),
        (
            two_units([150]),
            two_units([150], actual={"A.max_mw": [101]}),
            "window 3: settlement: loc: A: 0 should be 40",
        ),
        (
            across([80], lines=[line("tie", limit_mw=30)]),
            across([80], lines=[line("tie", limit_mw=40)]),
            "forward market: shadow price of a limit that does not bind: interval 1: tie: 40 should be 0",
        ),
        (
            across([80], lines=[line("tie", limit_mw=30)]),
            across([80], lines=[line("tie", limit_mw=30)], overload_penalty=39),
            "window 3: shadow price above its possible range: interval 1: tie: 40 against 39",
        ),
        (
            across([80], links=[{"name": "dc", "from_bus": "west", "to_bus": "east", "max_mw": 25}]),
            across([80], links=[{"name": "dc", "from_bus": "west", "to_bus": "east", "max_mw": 26}]),
            "forward market: price difference across a link that is not full",
        ),
        (
            two_units([150]),
            two_units([150], value_of_lost_load=49),
            "forward market: lmp above its possible range: interval 1: system: 50 against 49",
        ),
        (
            two_units([120], reserves=[spin(30, ["A"])]),
            two_units([120], reserves=[spin(30, ["A"], shortage_price=39)]),
            "window 3: spin: price above its possible range: interval 1: A: 40 against 39",
        ),
        (
            two_units([50], reserves=[spin(30, ["A"])]),
            two_units([50], a={"energy_limit_mwh": 60}, reserves=[spin(30, ["A"])]),
            "up reserve above the fuel left: interval 1: A: 30 against 10",
        ),
        (
            two_units([90, 90], a={"ramp_down": 0.25, "initial_mw": 90}, actual={"A.max_mw": [100, 0]}),
            two_units([90, 90], a={"ramp_down": 0.25, "initial_mw": 90}, forecast={"A.max_mw": [100, 0]}),
            "against the least that the known limits force: interval 2: A: 75 against 60",
        ),
    ],
)
def test_a_market_that_did_not_clear_fails(tmp_path, cleared, claimed, complaint):
    assert complaint in problems_under(tmp_path, cleared, claimed)


def test_a_make_whole_for_a_buy_back_fails(tmp_path):
    clear(two_units([80, 80], a={"min_mw": 1}, actual={"A.max_mw": [100, 0]})).write(folder := tmp_path / "day")
    table = pl.read_csv(folder / "settlement.csv")
    table.with_columns(make_whole=(-pl.col("profit")).clip(0) * (pl.col("resource") == "A")).write_csv(
        folder / "settlement.csv"
    )
    assert any("make_whole: A: 3200 should be 0" in problem for problem in verify(folder).problems)


def test_a_large_case_is_sampled_unless_all_is_asked_for(tmp_path, monkeypatch):
    units = [battery(name=f"S{n}") for n in range(8)]
    clear(two_units([50, 150], storage=units)).write(tmp_path / "day")
    monkeypatch.setattr(sample, "RESPONSE_WORK", 3 * (2 + optimality.OVERHEAD_INTERVALS))
    sampled, whole = (verify(tmp_path / "day", all_responses=every) for every in (False, True))
    assert (sampled.problems, sampled.responses, sampled.responses_skipped) == ([], 2 * (3 + 3), 2 * (8 - 3))
    assert (whole.problems, whole.responses, whole.responses_skipped) == ([], 2 * (3 + 8), 0)
    assert json.loads(clearing("verify", tmp_path / "day", "--all", "--json").stdout)["best_responses"] == 22
