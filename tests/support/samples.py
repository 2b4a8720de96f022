"""Shared samples: each is a case, the options of `clear_day`, and the values that it must give."""

import json
from functools import reduce
from operator import getitem

import numpy as np

from tests.support.cases import clear
from tests.support.tables import assert_close, assert_verifies, violations

LABELS = {"prices": ["bus"], "flows": ["line"], "reserves": ["product", "resource"], "windows": []}
LABELS |= {"constraints": ["constraint"], "variables": ["variable"]}
LABELS |= dict.fromkeys(("dispatch", "settlement", "commitment"), ("resource",))


def sample(shared, file, number, count):
    entries = json.loads((shared / "cases" / file).read_text())
    assert len(entries) == count
    return entries[number]


def found(results, key):
    table, *path = key.split("/")
    summary = results.summary
    if table in ("summary", "forward", "perfect"):
        parts = {
            "summary": summary["results"],
            "forward": [summary["forward"]],
            "perfect": summary["perfect_information"],
        }
        return reduce(getitem, path, parts[table][0])
    if table == "explain":
        marginal = results.explain(interval=1, forward=True)["marginal"]
        return next(each["cause"] for each in marginal if each["resource"] == path[0])
    where = dict(zip(LABELS[table.removeprefix("forward_")], path, strict=False))
    rows = results[table].filter(**where) if where else results[table]
    return sum(rows[name].to_numpy() for name in path[-1].split("+"))


def assert_holds(entry, folder):
    results = clear(entry["case"], **entry["options"])
    for key, expected in entry["expect"].items():
        if key.endswith("violations"):
            assert violations(results, key) == list(map(tuple, expected))
        elif isinstance(expected, str):
            assert found(results, key) == expected
        elif isinstance(expected, dict):
            low, high = expected["between"]
            assert np.all((low - 1e-6 <= found(results, key)) & (found(results, key) <= high + 1e-6)), key
        else:
            values, due = found(results, key), np.array(expected, dtype=float)  # null is any value
            assert_close(values, np.where(np.isnan(due), values, due))
    assert_verifies(results, folder)
