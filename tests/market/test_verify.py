import json
import shutil

import polars as pl
import pytest

from clearing.verify.folder import verify
from tests.support.cases import clear, random_case

# Each must be caught by a rule, with the control totals off.
BY_RULE = [
    *((f"{market}dispatch", name) for market in ("", "forward_") for name in ("mw", "stored_mwh", "interval")),
    *((f"{market}prices", name) for market in ("", "forward_") for name in ("lmp", "energy", "congestion")),
    *((f"{market}flows", name) for market in ("", "forward_") for name in ("mw", "shadow_price")),
    *(("reserves", "mw"), ("forward_reserves", "mw"), ("violations", "amount"), ("windows", "replanned")),
    *(("ledger", name) for name in ("mw", "price", "amount", "interval")),
    *(("settlement", name) for name in ("forward_amount", "realtime_amount", "cost", "profit", "loc", "make_whole")),
]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verify") / "day"
    for seed in range(100):
        results = clear(random_case(seed, errors=True, rough=True), window=2)
        if all(len(frame) for frame in results.values()):
            results.write(folder)
            return folder
    raise AssertionError("no case fills every table")


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "day")


def change(path, name, by):
    table = pl.read_csv(path)
    row = table[name].is_not_null().arg_true()[-1]
    changed = pl.when(pl.int_range(pl.len()) == row).then(pl.col(name) + by).otherwise(pl.col(name))
    table.with_columns(changed.alias(name)).write_csv(path)


def test_a_folder_saved_again_unchanged_passes(folder):
    for path in folder.glob("*.csv"):
        pl.read_csv(path).write_csv(path, float_precision=9, line_terminator="\r\n")
    assert verify(folder).problems == []


@pytest.mark.parametrize(("table", "name"), BY_RULE)
def test_a_rule_catches_one_changed_number(folder, table, name):
    change(folder / f"{table}.csv", name, 1 if name in ("interval", "replanned") else 0.01)
    assert verify(folder, control_totals=False).problems


def test_no_number_in_any_table_can_change_unnoticed(original, folder):
    for path in folder.glob("*.csv"):
        for name, kind in pl.read_csv(path).schema.items():
            if kind.is_numeric():
                change(path, name, 1 if kind.is_integer() else 0.001)
                assert verify(folder).problems, (path.name, name)
                shutil.copy(original / path.name, path)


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
    assert any(path[-1] in problem for problem in verify(folder).problems)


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
    "damage",
    [
        lambda path: path.unlink(),
        lambda path: path.write_text("a,b\n1"),
        lambda path: path.write_bytes(path.read_bytes()[:200]),
    ],
)
def test_a_damaged_table_is_a_finding_not_a_crash(folder, damage):
    damage(folder / "dispatch.csv")
    assert verify(folder).problems
