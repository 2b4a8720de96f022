"""New Zealand's runs in the shared folder, and other cases on their networks."""

import copy
import gzip
import json
import random
from functools import cache

import pytest

# In the third run the operator has 3 cents at these buses. In the case as given, 1.2 cents is the only optimal price.
UNMATCHED = {2: {"136", "137", "138", "205", "760", "761", "762"}}


def quadratic_runs(shared):
    """The operator's four test runs, each with its `case` and its right answers."""
    return json.loads((shared / "cases" / "new-zealand.json").read_text())


@cache
def production_runs(shared):
    """Ten of the operator's production runs, each with its `case` and the operator's prices."""
    return json.loads(gzip.decompress((shared / "cases" / "new-zealand-production.json.gz").read_bytes()))


def production_case(shared, number):
    """A production run's network and energy offers. Each resistance loses what its curve does at the curve's end."""
    case = copy.deepcopy(production_runs(shared)[number]["case"])
    for branch in case["lines"] + case["links"]:
        if curve := branch.pop("loss_curve", None):
            mw, lost = max(curve, key=lambda point: abs(point[0]))
            branch["resistance"] = 100 * lost / mw**2 if mw else 0
    return {key: value for key, value in case.items() if key not in ("variables", "constraints", "losses_at")}


def varied(case, load_scale, seed):
    """With its loads scaled, and its buses, lines and offers in another order."""
    draw = random.Random(seed)
    shuffled = {table: draw.sample(case[table], len(case[table])) for table in ("buses", "lines", "generators")}
    return case | shuffled | {"loads": [load | {"mw": load["mw"] * load_scale} for load in case["loads"]]}


def check_production_run(shared, cleared, number):
    run = production_runs(shared)[number]
    results = cleared(run["case"])
    assert results.summary["forward"]["cost"] == pytest.approx(run["reference_cost"], rel=1e-6, abs=1e-3)
    for prefix in ("forward_", ""):
        lmp = dict(results[f"{prefix}prices"]["bus", "lmp"].rows())
        assert {bus: lmp[bus] for bus in run["reference_lmp"]} == pytest.approx(run["reference_lmp"], abs=1e-3)
        off = {bus for bus, price in run["operator_lmp"].items() if abs(lmp[bus] - price) > 1e-3}
        assert off == UNMATCHED.get(number, set())
        shadow_prices = dict(results[f"{prefix}constraints"]["constraint", "shadow_price"].rows())
        reserve_prices = {name: -shadow_prices[name] for name in run["operator_reserve_prices"]}
        assert reserve_prices == pytest.approx(run["operator_reserve_prices"], abs=1e-3)
